//! The report of a suite or a fuzz run: on the terminal, and as HTML, JSON and JUnit.

pub mod earlier;
pub mod events;
mod json;

use capture::folder::Folder;
use lab::record::{CaseRecord, RunRecord, journal};
use lab::verdict::Verdict;
use model::error::Result;
use model::phrases::printable;
use model::text::{Lang, Text, text};
use records::styles::{DIM, ODD};

use super::{accepts, html, junit, padded, style};

/// One case, for the terminal.
pub fn line(case: &CaseRecord, is_strict: bool, lang: Lang) -> String {
    let (style, word) = if case.is_warning(is_strict) {
        (ODD, text!("warning", "警告"))
    } else {
        (style(case.verdict), case.verdict.text())
    };
    columns(style, &word, &case.name, &case.kind.text(), &case.reason, lang)
}

/// A line for each case that the protocol cannot express.
pub fn not_applicable(record: &RunRecord, lang: Lang) -> impl Iterator<Item = String> {
    let word = text!("n/a", "不适用");
    record.not_applicable().iter().map(move |(name, reason)| columns(DIM, &word, name, &Text::default(), reason, lang))
}

/// A line for each thing that was measured of what the device accepts.
pub fn measurements(record: &RunRecord, lang: Lang) -> impl Iterator<Item = String> {
    let rows = record.ending.accepts.iter().flat_map(move |accepts| accepts::rows(accepts, lang));
    rows.map(|(name, words)| format!("{DIM}{}{DIM:#} {}", padded(name, 18), printable(&words)))
}

fn columns(style: anstyle::Style, word: &Text, name: &str, kind: &Text, reason: &Text, lang: Lang) -> String {
    let word = padded(&word.get(lang).to_lowercase(), lang.pick(12, 8));
    let kind = padded(kind.get(lang), lang.pick(8, 4));
    format!("{style}{word}{style:#} {:<21} {kind} {}", printable(name), printable(reason.get(lang)))
}

pub fn headline(record: &RunRecord, lang: Lang) -> String {
    let (style, verdict) = (style(record.ending.verdict).bold(), record.verdict_text());
    let reason = record.caveats().iter().fold(record.ending.reason.clone(), Text::then);
    format!("{style}{}{style:#}  {}", verdict.get(lang), printable(reason.get(lang)))
}

/// `folder` is the run's own, with its journal. Its list of hashes comes last.
pub fn write(record: &RunRecord, lang: Lang, folder: &Folder) -> Result<()> {
    folder.stream("report.json", |out| json::write(out, record, folder))?;
    folder.write("report.html", html::lab::render(record, lang))?;
    folder.stream("junit.xml", |out| {
        junit::write(out, &record.setup.subject.name(), &|visit| junit_rows(record, folder, visit))
    })?;
    folder.seal().map(drop)
}

fn each_case(record: &RunRecord, folder: &Folder, visit: &mut dyn FnMut(&CaseRecord) -> Result<()>) -> Result<()> {
    if record.cases.len() == record.case_count {
        return record.cases.iter().try_for_each(visit);
    }
    journal::cases(&folder.path(journal::FILE), &record.ending)?.try_for_each(|case| visit(&case?))
}

/// The verdict is a test case too, so that a partial run is never all green.
fn junit_rows(record: &RunRecord, folder: &Folder, visit: &mut dyn FnMut(junit::Row) -> Result<()>) -> Result<()> {
    let mut row = |name: &str, verdict, counts: bool, reason: &Text| {
        let status = match verdict {
            Verdict::Pass => junit::Status::Passed,
            _ if !counts => junit::Status::Skipped,
            Verdict::Fail => junit::Status::Failed,
            Verdict::Inconclusive => junit::Status::Inconclusive,
        };
        visit(junit::Row { name: name.into(), status, reason: reason.en.clone() })
    };
    each_case(record, folder, &mut |case| {
        row(&case.name, case.verdict, case.kind.counts(record.is_strict()), &case.reason)
    })?;
    record.not_applicable().iter().try_for_each(|(name, reason)| row(name, Verdict::Inconclusive, false, reason))?;
    row("verdict", record.ending.verdict, true, &record.ending.reason)
}
