//! Guesses which fields are challenges, and which are the answers to them.

use std::ops::Range;

use describe::meaning::Meaning;
use model::counting::once_each;
use model::phrases::count;
use model::side::Side;

use super::fields::{Columns, Field, Role, fresh, guess};
use super::messages::Message;

/// Fewer random bytes are as likely a noisy reading, unless they answer a challenge.
const SHORTEST_CHALLENGE: usize = 4;
const SHORTEST_PROOF: usize = 2;

/// Finds the challenges, and the answers to them. The messages are in the order in which they first came.
pub fn find(messages: &mut [Message], columns: &[Columns]) {
    let mut challenges: Vec<(usize, String, Range<usize>)> = Vec::new();
    for (kind, own) in columns.iter().enumerate() {
        let message = &messages[kind];
        let is_theirs = |(asker, ..): &&(usize, _, _)| {
            message.sender.is_some() && messages[*asker].sender == message.sender.map(Side::other)
        };
        let asked = challenges.iter().filter(is_theirs).find(|(asker, ..)| message.requests.contains(asker)).cloned();
        let shortest = if asked.is_some() { SHORTEST_PROOF } else { SHORTEST_CHALLENGE };
        // The answer need not be the reply: a charger may read a challenge, and then write its answer.
        let asked = asked.or(challenges.iter().rfind(is_theirs).cloned());
        let most = own.jumps[own.data.clone()].iter().copied().max().unwrap_or(0);
        let is_wild =
            |at: usize| own.changes[at] > 0 && (own.jumps[at] * 2 >= own.changes[at].max(most) || own.changes[at] <= 3);
        for run in own.runs(&message.fields, is_wild) {
            let total = |counts: &[usize]| counts[run.clone()].iter().sum::<usize>();
            if run.len() < shortest || total(&own.jumps) * 10 < total(&own.changes) * 6 {
                continue;
            }
            let values = once_each(own.frames.iter().map(|frame| &frame.bytes[run.clone()]));
            let seen = format!("It took {} that look random", count(values.len() as u64, "value"));
            let (fields, sender) = (&messages[kind].fields, messages[kind].sender);
            let random = |name| Field::bytes(fresh(fields, name), run.clone(), Role::Random, String::new());
            let meant = |meaning: Meaning, evidence: String| Field {
                role: Role::Guess(meaning),
                keys: guess(meaning, &evidence),
                ..random(meaning.name())
            };
            let field = match &asked {
                Some((asker, name, place)) => {
                    let is_copy = values
                        .iter()
                        .all(|value| columns[*asker].frames.iter().any(|frame| frame.bytes[place.clone()] == **value));
                    match is_copy {
                        true => Field {
                            with: Some(format!("\"{}.{name}\"", messages[*asker].name)),
                            comment: format!("repeats {name}"),
                            ..random("echo")
                        },
                        false => {
                            meant(Meaning::Proof, format!("{seen}, after the challenge in {}.", messages[*asker].name))
                        }
                    }
                }
                None if sender == Some(Side::Battery) => meant(Meaning::Challenge, format!("{seen}.")),
                // It may be a signed token that no random one can replace, so our charger sends the captured one.
                None => Field { comment: format!("{seen}. The example's is sent"), ..random("challenge") },
            };
            challenges.extend(asked.is_none().then(|| (kind, field.name.clone(), run.clone())));
            messages[kind].fields.push(field);
        }
    }
}
