//! Reads the folder of a release that kept no `record.jsonl`, from its `report.json` and its readings.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use lab::bench_check::BenchCheck;
use lab::record::{CaseRecord, Ending, Evidence, RunRecord, Setup, Subject};
use lab::shutdown::Shutdown;
use lab::standards::Standard;
use lab::verdict::damage_report;
use model::error::{Error, Result};
use model::text::Text;
use serde::de::DeserializeOwned;
use serde_json::Value;

pub const FILE: &str = "report.json";
/// A plot shows the highest reading in each of so many stretches of its case.
const STRETCHES: f64 = 400.0;

/// A JSON object, whose absent keys are null.
#[derive(Clone, Copy)]
struct Object<'a>(&'a Value);

impl<'a> Object<'a> {
    fn get<T: DeserializeOwned>(self, key: &str) -> Result<T> {
        T::deserialize(&self.0[key]).map_err(|error| Error::bare(format!("`{key}`: {error}")))
    }

    fn or_default<T: DeserializeOwned + Default>(self, key: &str) -> Result<T> {
        self.get::<Option<T>>(key).map(Option::unwrap_or_default)
    }

    /// Those releases stored only the English.
    fn text(self, key: &str) -> Result<Text> {
        self.get::<String>(key).map(Text::untranslated)
    }

    fn each<T>(self, key: &str, read: impl Fn(Self) -> Result<T>) -> Result<Vec<T>> {
        self.0[key].as_array().into_iter().flatten().map(Self).map(read).collect()
    }
}

pub fn read(folder: &Path) -> Result<RunRecord> {
    let path = folder.join(FILE);
    let file = File::open(&path).map_err(|error| Error::file("read", &path, &error))?;
    let json = serde_json::from_reader(BufReader::new(file)).map_err(|error| Error::bare(error.to_string()));
    let mut record = json.and_then(|json: Value| record(Object(&json))).map_err(|error| {
        error
            .at(path.display())
            .with_hint("name the folder of a `test` or a `fuzz`, with its files as they were written")
    })?;
    add_readings(&mut record.cases, &folder.join("readings.csv"));
    Ok(record)
}

fn record(report: Object) -> Result<RunRecord> {
    if report.0["cases"].is_null() {
        return Err(Error::bare("it is not the report of a test"));
    } else if report.get::<u32>("version")? > super::json::VERSION {
        return Err(Error::bare("a newer protosniff wrote it"));
    }
    let subject = match report.get::<String>("suite")?.strip_prefix("fuzz-") {
        Some(device) => {
            let device = serde_json::from_value(device.into()).map_err(|error| Error::bare(error.to_string()))?;
            Subject::Fuzz { device, seed: report.get("seed")? }
        }
        None => {
            let (suite, (method, strict)) = (report.get("suite")?, (report.get("method")?, report.get("strict")?));
            let (standard, clause) = Standard::clause(report.get("standard")?, suite)?;
            let not_applicable = report.each("not_applicable", |it| Ok((it.get("name")?, it.text("reason")?)))?;
            Subject::Suite { suite, method, standard, clause, strict, not_applicable }
        }
    };
    let started: String = report.get("started")?;
    let time: jiff::Timestamp = started.parse().map_err(|_| Error::bare("`started` is no time"))?;
    let setup = Setup {
        tool: report.get("tool")?,
        subject,
        profile: report.get("profile")?,
        thresholds: report.get("thresholds")?,
        description: report.get("description")?,
        learned: report.get("learned")?,
        guesses: report.or_default("guesses")?,
        timing: Vec::new(),
        sample: report.get("sample")?,
        operator: report.get("operator")?,
        port: report.get("port")?,
        link: String::new(),
        through: report.get("through")?,
        is_simulated: report.get("simulated")?,
        meter: report.text("meter")?,
        supply: report.text("supply")?,
        is_read_by_operator: report.0["meter"] == "the operator, by hand",
        started,
        started_locally: time.strftime("%Y-%m-%d %H:%M:%S +00:00").to_string(),
    };
    let ending = Ending {
        verdict: report.get("verdict")?,
        reason: report.text("reason")?,
        retraction: None,
        checks: report.each("bench", check)?,
        shutdown: if report.get("supply_confirmed_off")? { Shutdown::Confirmed } else { Shutdown::Unconfirmed },
        byte_maps: Vec::new(),
        caveat: None,
        accepts: None,
        findings: report.or_default("findings")?,
        duration: report.get("duration")?,
    };
    let cases = report.each("cases", case)?;
    let mut record =
        RunRecord { setup, case_count: cases.len(), cases, notices: Vec::new(), ending, is_finished: true };
    // Most caveats follow from the set-up, and so come in both languages.
    let (known, mut others) = (record.caveats(), report.get::<Vec<String>>("caveats")?);
    others.retain(|caveat| known.iter().all(|known| known.en != *caveat));
    record.ending.caveat = (!others.is_empty()).then(|| Text::untranslated(others.join(" ")));
    Ok(record)
}

fn check(check: Object) -> Result<BenchCheck> {
    Ok(BenchCheck {
        name: check.get("name")?,
        title: check.text("title")?,
        state: check.get("state")?,
        found: check.text("found")?,
        advice: check.get::<Option<String>>("advice")?.map(Text::untranslated),
    })
}

fn case(case: Object) -> Result<CaseRecord> {
    let reason = case.text("reason")?;
    let is_damaged = [true, false].into_iter().find(|&is_damaged| reason.en.contains(&damage_report(is_damaged).en));
    Ok(CaseRecord {
        name: case.get("name")?,
        kind: case.get("kind")?,
        verdict: case.get("verdict")?,
        reason,
        sent: case.text("sent")?,
        expected: case.text("expected")?,
        limit: case.get("limit")?,
        watched: case.get("from")?..case.get("to")?,
        readings: case.get("readings")?,
        peak: case.or_default("peak")?,
        above_ms: case.get("above_ms")?,
        volts: case.get("volts")?,
        acted: case.get("acted")?,
        is_damaged,
        evidence: None,
    })
}

/// Gives each case the readings of its watch, if the folder still has them.
fn add_readings(cases: &mut [CaseRecord], path: &Path) {
    let Ok(file) = File::open(path) else { return };
    let reading = |line: String| {
        let mut numbers = line.split(',').map(str::parse::<f64>);
        Some((numbers.next()?.ok()?, numbers.next()?.ok()?))
    };
    let mut readings = BufReader::new(file).lines().map_while(std::result::Result::ok).filter_map(reading).peekable();
    for case in cases.iter_mut().filter(|case| !case.watched.is_empty()) {
        let (span, mut amps) = ((case.watched.start, case.watched.end), Vec::<(f64, f64)>::new());
        while let Some((at, value)) = readings.next_if(|(at, _)| *at <= span.1) {
            match amps.last_mut() {
                Some(last) if at - last.0 < (span.1 - span.0) / STRETCHES / 2.0 => last.1 = last.1.max(value),
                _ => amps.extend((at >= span.0).then_some((at, value))),
            }
        }
        case.evidence = (!amps.is_empty()).then(|| Evidence { span, amps, ..Evidence::default() });
    }
}
