//! Guesses which fields are challenges, and which are the answers to them.

use std::ops::Range;

use describe::meaning::Meaning;
use model::counting::set_of;
use model::phrases::count;
use model::side::Side;

use super::columns::Columns;
use super::fields::{Field, Role, fresh, guess};
use super::messages::Message;

/// Fewer random bytes are as likely a noisy reading, unless they answer a challenge.
const SHORTEST_CHALLENGE: usize = 4;
const SHORTEST_PROOF: usize = 2;

/// Finds the challenges, and the answers to them. The messages are in the order in which they first came.
pub fn find(messages: &mut [Message], columns: &[Columns], sessions: &[Vec<usize>]) {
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
            let mut values: Vec<_> = own.frames.iter().map(|frame| &frame.bytes[run.clone()]).collect();
            values.dedup();
            // A challenge is new in each session or in every few frames, and hardly ever comes back.
            let sessions = sessions.iter().filter(|session| session.contains(&kind)).count();
            let is_renewed = sessions > 1 && values.len() * 2 > sessions || values.len() * 4 > own.frames.len();
            let is_fresh = set_of(&values).len() * 10 >= values.len() * 9;
            if run.len() < shortest || !is_renewed || !is_fresh || !looks_random(&values) {
                continue;
            }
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

/// Whether the values take nearly as many bits when they are written as readings, which mostly stay, move a little, or
/// are 00 or FF.
fn looks_random(values: &[&[u8]]) -> bool {
    let pairs = values.windows(2).flat_map(|pair| pair[0].iter().zip(pair[1]));
    let bits = pairs.map(|(&last, &byte)| match (byte.wrapping_sub(last) as i8).unsigned_abs() {
        0 => 1.0,
        _ if [last, byte].iter().any(|byte| matches!(byte, 0x00 | 0xFF)) => 3.0,
        1..16 => 5.0,
        _ => 8.5,
    });
    let bits: Vec<f32> = bits.collect();
    // Random bytes take 8 bits each, give or take 1.5.
    let count = bits.len() as f32;
    count > 0.0 && bits.iter().sum::<f32>() >= (8.0 * count - 3.5 * count.sqrt()).max(6.7 * count)
}
