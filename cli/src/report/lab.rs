//! The report of a suite or a fuzz run: on the terminal, and as JSON, JUnit and CSV.

use std::fmt::Write;
use std::time::Duration;

use serde_json::{Value, json};

use super::folder::Folder;
use super::{html, junit};
use crate::console::{BAD, DIM, GOOD, ODD, printable};
use crate::engine::mismatch::Kind;
use crate::error::Result;
use crate::lab::record::{RunRecord, Subject};
use crate::lab::rig::Shutdown;
use crate::lab::suites::Method;
use crate::lab::titles;
use crate::lab::verdict::{Outcome, Verdict};
use crate::text::{Lang, Text, text};

const VERSION: u32 = 1;

fn style(verdict: Verdict) -> anstyle::Style {
    match verdict {
        Verdict::Pass => GOOD,
        Verdict::Fail => BAD,
        Verdict::Inconclusive => ODD,
    }
}

/// One case, for the terminal.
pub fn line(outcome: &Outcome, lang: Lang) -> String {
    let is_warning = outcome.kind == Kind::Advisory && outcome.verdict == Verdict::Fail;
    let (style, word) =
        if is_warning { (ODD, text!("warning", "警告")) } else { (style(outcome.verdict), outcome.verdict.text()) };
    columns(style, &word, &outcome.name, &outcome.kind.text(), &outcome.reason, lang)
}

/// A line for each case that the protocol cannot express.
pub fn not_applicable(record: &RunRecord, lang: Lang) -> impl Iterator<Item = String> {
    let word = text!("n/a", "不适用");
    record.not_applicable().iter().map(move |(name, reason)| columns(DIM, &word, name, &Text::default(), reason, lang))
}

fn columns(style: anstyle::Style, word: &Text, name: &str, kind: &Text, reason: &Text, lang: Lang) -> String {
    let (word, name, kind, reason) =
        (word.get(lang).to_lowercase(), printable(name), kind.get(lang), printable(reason.get(lang)));
    // A Chinese character takes two columns.
    let narrowed = |width: usize, text: &str| width.saturating_sub(text.chars().count());
    let (word_width, kind_width) = lang.pick((12, 8), (narrowed(8, &word), narrowed(4, kind)));
    format!("{style}{word:<word_width$}{style:#} {name:<21} {kind:<kind_width$} {reason}")
}

fn seconds(time: Duration) -> f64 {
    time.as_millis() as f64 / 1000.0
}

pub fn headline(record: &RunRecord, lang: Lang) -> String {
    let (style, verdict) = (style(record.conclusion.verdict).bold(), record.conclusion.verdict.text());
    let reason = record.caveats().iter().fold(record.conclusion.reason.clone(), Text::then);
    format!("{style}{}{style:#}  {}", verdict.get(lang), printable(reason.get(lang)))
}

pub fn write(record: &RunRecord, lang: Lang, folder: &Folder) -> Result<()> {
    folder.write("report.json", format!("{:#}\n", json(record)))?;
    folder.write("report.html", html::lab::render(record, lang))?;
    folder.write("junit.xml", junit(record)?)?;
    // A protection test has written its readings as they came.
    if record.protection_clause().is_some() { Ok(()) } else { folder.write("readings.csv", readings(record)) }
}

fn suite_name(record: &RunRecord) -> String {
    match &record.subject {
        Subject::Suite { suite, .. } => suite.to_string(),
        Subject::Fuzz { device, .. } => format!("fuzz-{device}"),
    }
}

fn json(record: &RunRecord) -> Value {
    let test = record.profile.test;
    let case = |outcome: &Outcome| {
        let Outcome { name, kind, verdict, reason, sent, expected, limit, seen } = outcome;
        json!({
            "name": name, "kind": kind, "required": outcome.counts(record.is_strict()), "verdict": verdict, "reason": reason,
            "sent": sent, "expected": expected, "from": seconds(seen.watched.start), "to": seconds(seen.watched.end),
            "limit": limit, "readings": seen.flow.readings, "peak": (seen.flow.readings > 0).then_some(seen.flow.peak),
            "above_ms": seen.flow.time_above.as_millis(), "title": outcome.title(), "volts": seen.volts,
            "acted": seen.acted.map(|acted| json!({ "after": seconds(acted.after), "amps": acted.amps, "volts": acted.volts })),
        })
    };
    let left_out =
        |(name, reason): &(String, Text)| json!({ "name": name, "title": titles::of(name), "reason": reason });
    let mut report = json!({
        "version": VERSION, "tool": concat!("protosniff ", env!("CARGO_PKG_VERSION")), "suite": suite_name(record),
        "verdict": record.conclusion.verdict, "reason": record.conclusion.reason, "caveats": record.caveats(), "simulated": record.is_simulated,
        "sample": record.sample, "operator": record.operator, "port": record.port,
        "meter": record.meter, "supply": record.supply, "supply_confirmed_off": record.conclusion.shutdown == Shutdown::Confirmed,
        "started": record.started.timestamp().to_string(), "duration": seconds(record.duration),
        "profile": { "origin": record.profile.origin, "name": record.profile.name, "text": record.profile.text },
        "description": record.description, "bench": record.conclusion.checks,
        "not_applicable": record.not_applicable().iter().map(left_out).collect::<Vec<_>>(),
        "thresholds": {
            "hold_ms": test.hold.as_millis(), "threshold": test.amps,
            "transient_ms": test.transient.as_millis(), "max_gap_ms": test.max_gap.as_millis(),
        },
        "cases": record.conclusion.outcomes.iter().map(case).collect::<Vec<_>>(),
    });
    let more = match &record.subject {
        Subject::Suite { method, standard, clause, strict, .. } => {
            vec![
                ("standard", json!(standard.name())),
                ("clause", json!(clause)),
                ("strict", json!(strict)),
                ("not_covered", json!(record.not_covered())),
                ("method", json!(if *method == Method::A { "a" } else { "b" })),
            ]
        }
        Subject::Fuzz { seed, findings, .. } => vec![("seed", json!(seed)), ("findings", json!(findings))],
    };
    more.into_iter().for_each(|(key, value)| report[key] = value);
    super::grounds::add_to(&mut report, record);
    report
}

/// The verdict is a test case too, so that a partial run is never all green.
fn junit(record: &RunRecord) -> Result<String> {
    let case = |name: &str, verdict, counts: bool, reason: &Text| {
        let status = match verdict {
            Verdict::Pass => junit::Status::Passed,
            _ if !counts => junit::Status::Skipped,
            Verdict::Fail => junit::Status::Failed,
            Verdict::Inconclusive => junit::Status::Inconclusive,
        };
        junit::Row { name: name.into(), status, reason: reason.en.clone() }
    };
    let cases = record
        .conclusion
        .outcomes
        .iter()
        .map(|outcome| case(&outcome.name, outcome.verdict, outcome.counts(record.is_strict()), &outcome.reason));
    let left_out =
        record.not_applicable().iter().map(|(name, reason)| case(name, Verdict::Inconclusive, false, reason));
    let verdict = case("verdict", record.conclusion.verdict, true, &record.conclusion.reason);
    junit::render(&suite_name(record), &cases.chain(left_out).chain([verdict]).collect::<Vec<_>>())
}

fn readings(record: &RunRecord) -> String {
    let mut table = String::from("time,current\n");
    for (at, amps) in record.conclusion.outcomes.iter().flat_map(|outcome| &outcome.seen.trace.readings) {
        let _ = writeln!(table, "{:.3},{amps}", at.as_secs_f64());
    }
    table
}
