//! The report of a suite or a fuzz run: on the terminal, and as JSON, JUnit and CSV.

use std::fmt::Write;
use std::time::Duration;

use serde_json::{Value, json};

use super::folder::Folder;
use super::{html, junit};
use crate::console::{BAD, GOOD, ODD, printable};
use crate::emulation::Side;
use crate::engine::profile::Profile;
use crate::error::Result;
use crate::lab::case::Kind;
use crate::lab::rig::Shutdown;
use crate::lab::session::Setup;
use crate::lab::standards::Standard;
use crate::lab::suites::{Method, Suite};
use crate::lab::verdict::{Outcome, Verdict};
use crate::text::{Lang, Text, text};

const VERSION: u32 = 1;

pub enum Subject {
    Suite { suite: Suite, method: Method, standard: Standard, clause: Text, strict: bool },
    Fuzz { device: Side, seed: u64, findings: Vec<String> },
}

pub struct Report<'a> {
    pub subject: Subject,
    pub verdict: Verdict,
    pub reason: Text,
    pub outcomes: Vec<Outcome>,
    pub shutdown: Shutdown,
    pub setup: &'a Setup,
    pub profile: &'a Profile,
    pub meter: Text,
    pub supply: Text,
    pub is_read_by_operator: bool,
    pub started: jiff::ZonedDateTime,
    pub duration: Duration,
}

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
    let (name, kind, reason) = (printable(&outcome.name), outcome.kind.text(), printable(outcome.reason.get(lang)));
    let word = word.get(lang).to_lowercase();
    // A Chinese character takes two columns.
    let (word_width, kind_width) = lang.pick((12, 8), (8 - word.chars().count().min(8), 2));
    format!("{style}{word:<word_width$}{style:#} {name:<21} {:<kind_width$} {reason}", kind.get(lang))
}

fn seconds(time: Duration) -> f64 {
    time.as_millis() as f64 / 1000.0
}

impl Report<'_> {
    pub fn is_strict(&self) -> bool {
        matches!(self.subject, Subject::Suite { strict: true, .. })
    }

    /// What a reader must know before trusting the verdict.
    pub fn caveats(&self) -> Vec<Text> {
        let simulated = text!(
            "The device and its bench are simulated. This is no test of a real product.",
            "被测设备和试验台均为仿真，本报告不代表对真实产品的试验。"
        );
        let by_eye = text!(
            "The readings are the operator's. Short pulses of current could have been missed.",
            "读数由操作员提供，可能遗漏短暂的电流脉冲。"
        );
        [self.setup.is_simulated().then_some(simulated), self.is_read_by_operator.then_some(by_eye)]
            .into_iter()
            .flatten()
            .collect()
    }

    pub fn headline(&self, lang: Lang) -> String {
        let (style, verdict) = (style(self.verdict).bold(), self.verdict.text());
        let reason = self.caveats().iter().fold(self.reason.clone(), Text::then);
        format!("{style}{}{style:#}  {}", verdict.get(lang), printable(reason.get(lang)))
    }

    pub fn write(&self, folder: &Folder) -> Result<()> {
        folder.write("report.json", format!("{:#}\n", self.json()))?;
        folder.write("report.html", html::lab::render(self))?;
        folder.write("junit.xml", self.junit()?)?;
        folder.write("readings.csv", self.readings())
    }

    fn name(&self) -> String {
        match &self.subject {
            Subject::Suite { suite, .. } => suite.to_string(),
            Subject::Fuzz { device, .. } => format!("fuzz-{device}"),
        }
    }

    fn json(&self) -> Value {
        let (setup, test) = (self.setup, self.profile.test);
        let case = |outcome: &Outcome| {
            let Outcome { name, kind, verdict, reason, sent, expected, limit, seen } = outcome;
            json!({
                "name": name, "kind": kind, "required": outcome.counts(self.is_strict()), "verdict": verdict, "reason": reason,
                "sent": sent, "expected": expected, "from": seconds(seen.watched.start), "to": seconds(seen.watched.end),
                "limit": limit, "readings": seen.flow.readings, "peak": (seen.flow.readings > 0).then_some(seen.flow.peak),
                "above_ms": seen.flow.time_above.as_millis(),
            })
        };
        let mut report = json!({
            "version": VERSION, "tool": concat!("protosniff ", env!("CARGO_PKG_VERSION")), "suite": self.name(),
            "verdict": self.verdict, "reason": self.reason, "caveats": self.caveats(), "simulated": setup.is_simulated(),
            "sample": setup.sample, "operator": setup.operator, "port": setup.port.as_ref().map(ToString::to_string),
            "meter": self.meter, "supply": self.supply, "supply_confirmed_off": self.shutdown == Shutdown::Confirmed,
            "started": self.started.timestamp().to_string(), "duration": seconds(self.duration),
            "profile": { "origin": self.profile.origin, "name": self.profile.name, "text": self.profile.text },
            "thresholds": {
                "hold_ms": test.hold.as_millis(), "threshold": test.amps,
                "transient_ms": test.transient.as_millis(), "max_gap_ms": test.max_gap.as_millis(),
            },
            "cases": self.outcomes.iter().map(case).collect::<Vec<_>>(),
        });
        let more = match &self.subject {
            Subject::Suite { method, standard, clause, strict, .. } => {
                vec![
                    ("standard", json!(standard.name())),
                    ("clause", json!(clause)),
                    ("strict", json!(strict)),
                    ("method", json!(if *method == Method::A { "a" } else { "b" })),
                ]
            }
            Subject::Fuzz { seed, findings, .. } => vec![("seed", json!(seed)), ("findings", json!(findings))],
        };
        more.into_iter().for_each(|(key, value)| report[key] = value);
        report
    }

    /// The verdict is a test case too, so that a partial run is never all green.
    fn junit(&self) -> Result<String> {
        let case = |name: &str, verdict, counts: bool, reason: &Text| {
            let status = match verdict {
                Verdict::Pass => junit::Status::Passed,
                _ if !counts => junit::Status::Skipped,
                Verdict::Fail => junit::Status::Failed,
                Verdict::Inconclusive => junit::Status::Inconclusive,
            };
            junit::Case { name: name.into(), status, reason: reason.en.clone() }
        };
        let cases = self
            .outcomes
            .iter()
            .map(|outcome| case(&outcome.name, outcome.verdict, outcome.counts(self.is_strict()), &outcome.reason));
        junit::render(
            &self.name(),
            &cases.chain([case("verdict", self.verdict, true, &self.reason)]).collect::<Vec<_>>(),
        )
    }

    fn readings(&self) -> String {
        let mut table = String::from("time,current\n");
        for (at, amps) in self.outcomes.iter().flat_map(|outcome| &outcome.seen.trace.readings) {
            let _ = writeln!(table, "{:.3},{amps}", at.as_secs_f64());
        }
        table
    }
}
