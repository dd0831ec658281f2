//! The report of a suite or a fuzz run: on the terminal, and as JSON, JUnit and CSV.

mod json;

use std::fmt::Write;

use lab::record::RunRecord;
use lab::verdict::{Outcome, Verdict};
use model::error::Result;
use model::mismatch::Kind;
use model::phrases::printable;
use model::text::{Lang, Text, text};

use super::folder::Folder;
use super::{html, junit, padded, style};
use crate::styles::{DIM, ODD};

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
    let word = padded(&word.get(lang).to_lowercase(), lang.pick(12, 8));
    let kind = padded(kind.get(lang), lang.pick(8, 4));
    format!("{style}{word}{style:#} {:<21} {kind} {}", printable(name), printable(reason.get(lang)))
}

pub fn headline(record: &RunRecord, lang: Lang) -> String {
    let (style, verdict) = (style(record.conclusion.verdict).bold(), record.conclusion.verdict.text());
    let reason = record.caveats().iter().fold(record.conclusion.reason.clone(), Text::then);
    format!("{style}{}{style:#}  {}", verdict.get(lang), printable(reason.get(lang)))
}

pub fn write(record: &RunRecord, lang: Lang, folder: &Folder) -> Result<()> {
    folder.write("report.json", format!("{:#}\n", json::render(record)))?;
    folder.write("report.html", html::lab::render(record, lang))?;
    folder.write("junit.xml", junit(record))?;
    // A protection test has written its readings as they came.
    if record.protection_clause().is_some() { Ok(()) } else { folder.write("readings.csv", readings(record)) }
}

/// The verdict is a test case too, so that a partial run is never all green.
fn junit(record: &RunRecord) -> String {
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
    junit::render(&record.subject.name(), &cases.chain(left_out).chain([verdict]).collect::<Vec<_>>())
}

fn readings(record: &RunRecord) -> String {
    let mut table = String::from("time,current\n");
    for (at, amps) in record.conclusion.outcomes.iter().flat_map(|outcome| &outcome.seen.trace.readings) {
        let _ = writeln!(table, "{:.3},{amps}", at.as_secs_f64());
    }
    table
}
