//! `report.json` of a suite or a fuzz run.

use std::time::Duration;

use lab::record::{RunRecord, Subject};
use lab::rig::Shutdown;
use lab::survey::Reaction;
use lab::titles;
use lab::verdict::Outcome;
use model::assumptions::{Mapped, Part};
use model::text::Text;
use serde_json::{Value, json};

const VERSION: u32 = 1;

fn seconds(time: Duration) -> f64 {
    time.as_millis() as f64 / 1000.0
}

pub fn render(record: &RunRecord) -> Value {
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
        "version": VERSION, "tool": concat!("protosniff ", env!("CARGO_PKG_VERSION")), "suite": record.subject.name(),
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
                ("standard", json!(standard)),
                ("clause", json!(clause)),
                ("strict", json!(strict)),
                ("not_covered", json!(record.not_covered())),
                ("method", json!(method)),
            ]
        }
        Subject::Fuzz { seed, findings, .. } => vec![("seed", json!(seed)), ("findings", json!(findings))],
    };
    more.into_iter().for_each(|(key, value)| report[key] = value);
    add_grounds(&mut report, record);
    report
}

/// What a verdict rests on where the protocol was guessed at or the charger relayed.
fn add_grounds(report: &mut Value, record: &RunRecord) {
    let changes = |message: &Mapped<Reaction>| {
        let change = |Part { name, bytes, change, .. }: &Part<Reaction>| {
            change.map(|it| json!({ "message": message.name, "field": name, "at": bytes.start, "size": bytes.len(), "reaction": it }))
        };
        message.parts.iter().filter_map(change).collect::<Vec<_>>()
    };
    report["through"] = json!(record.through);
    report["learned"] = json!(record.assumptions.learned);
    report["guesses"] = json!(record.assumptions.guesses);
    report["byte_map"] = record.conclusion.survey.messages.iter().flat_map(changes).collect();
}
