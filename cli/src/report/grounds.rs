//! What a verdict rests on where the protocol was guessed at or the charger relayed, for `report.json`.

use serde_json::{Value, json};

use crate::engine::grounds::{Mapped, Part};
use crate::lab::record::RunRecord;
use crate::lab::survey::Reaction;

pub fn add_to(report: &mut Value, record: &RunRecord) {
    let changes = |message: &Mapped<Reaction>| {
        let change = |Part { name, bytes, change, .. }: &Part<Reaction>| {
            change.map(|it| json!({ "message": message.name, "field": name, "at": bytes.start, "size": bytes.len(), "reaction": it }))
        };
        message.parts.iter().filter_map(change).collect::<Vec<_>>()
    };
    report["through"] = json!(record.through);
    report["learned"] = json!(record.grounds.learned);
    report["guesses"] = json!(record.grounds.guesses);
    report["byte_map"] = record.conclusion.survey.messages.iter().flat_map(changes).collect();
}
