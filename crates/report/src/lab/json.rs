//! `report.json` of a suite or a fuzz run. It is for scripts, and always in English.

use std::io::Write;

use capture::folder::Folder;
use lab::bench_check::BenchCheck;
use lab::record::{ByteMap, CaseRecord, RunRecord, Subject};
use lab::shutdown::Shutdown;
use lab::titles;
use model::error::Result;
use model::phrases::printable_json;
use model::text::{Lang, Text};
use serde_json::{Value, json};

pub(super) const VERSION: u32 = 1;

pub fn write(out: &mut dyn Write, record: &RunRecord, folder: &Folder) -> Result<()> {
    // The cases come last, so that they can be written one at a time.
    let head = printable_json(format_args!("{:#}", head(record)));
    write!(out, "{},\n  \"cases\": [", head.trim_end_matches('}').trim_end())?;
    let mut comma = "";
    super::each_case(record, folder, &mut |it| {
        let indented =
            printable_json(format_args!("\n{:#}", case(it, record.is_strict(), Lang::En))).replace('\n', "\n    ");
        Ok(write!(out, "{}{indented}", std::mem::replace(&mut comma, ","))?)
    })?;
    Ok(writeln!(out, "\n  ]\n}}")?)
}

pub(super) fn case(case: &CaseRecord, is_strict: bool, lang: Lang) -> Value {
    json!({
        "name": case.name, "kind": case.kind, "required": case.kind.counts(is_strict), "verdict": case.verdict,
        "reason": case.reason.get(lang), "sent": case.sent.get(lang), "expected": case.expected.get(lang),
        "from": case.watched.start, "to": case.watched.end, "limit": case.limit,
        "readings": case.readings, "peak": (case.readings > 0).then_some(case.peak), "above_ms": case.above_ms,
        "title": titles::of(&case.name).get(lang), "volts": case.volts, "acted": case.acted,
    })
}

fn english<'a>(texts: impl IntoIterator<Item = &'a Text>) -> Value {
    texts.into_iter().map(|text| &*text.en).collect()
}

fn head(record: &RunRecord) -> Value {
    let RunRecord { setup, ending, .. } = record;
    let left_out =
        |(name, reason): &(String, Text)| json!({ "name": name, "title": titles::of(name).en, "reason": reason.en });
    let check = |BenchCheck { name, title, state, found, advice }: &BenchCheck| {
        let advice = advice.as_ref().map(|advice| &advice.en);
        json!({ "name": name, "title": title.en, "state": state, "found": found.en, "advice": advice })
    };
    let mut report = json!({
        "version": VERSION, "tool": setup.tool, "suite": setup.subject.name(),
        "verdict": ending.verdict, "reason": ending.reason.en,
        "caveats": english(&record.caveats()), "dangers": english(record.dangers()), "simulated": setup.is_simulated,
        "sample": setup.sample, "operator": setup.operator, "port": setup.port, "through": setup.through,
        "meter": setup.meter.en, "supply": setup.supply.en, "supply_confirmed_off": ending.shutdown == Shutdown::Confirmed,
        "started": setup.started, "duration": ending.duration,
        "profile": setup.profile, "thresholds": setup.thresholds,
        "description": setup.description, "learned": setup.learned, "guesses": setup.guesses,
        "bench": ending.checks.iter().map(check).collect::<Value>(),
        "not_applicable": record.not_applicable().iter().map(left_out).collect::<Value>(),
        "accepts": ending.accepts.as_ref().map(crate::accepts::json),
        "byte_map": ending.byte_maps.iter().flat_map(changes).collect::<Value>(),
    });
    let more = match &setup.subject {
        Subject::Suite { method, standard, clause, strict, .. } => vec![
            ("standard", json!(standard)),
            ("clause", json!(clause.en)),
            ("strict", json!(strict)),
            ("not_covered", english(&record.not_covered())),
            ("method", json!(method)),
        ],
        Subject::Fuzz { seed, .. } => vec![("seed", json!(seed)), ("findings", json!(ending.findings))],
        Subject::Screen { .. } => Vec::new(),
    };
    more.into_iter().for_each(|(key, value)| report[key] = value);
    report
}

fn changes(map: &ByteMap) -> impl Iterator<Item = Value> {
    map.parts.iter().filter(|part| part.2.is_some()).map(|(name, bytes, reaction)| {
        json!({ "message": map.message, "field": name, "at": bytes.start, "size": bytes.len(), "reaction": reaction })
    })
}
