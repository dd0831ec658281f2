//! Seeded traffic for any description: each of its messages in turn, with values that vary.

use std::sync::Arc;

use describe::field::Shape;
use describe::{Description, FieldId, Reader, Strictness};
use model::decimal::Decimal;
use model::message::{Fields, Message, Value};

/// Too many for a branch predictor to learn, when they are repeated to fill a file.
const FRAMES: usize = 20_000;
/// Each quantity goes up to so many of its steps above its example.
const STEPS: i128 = 64;

/// A reply comes after its request. A message that needs a transport, or that cannot be made, is left out.
pub fn frames(description: &Arc<Description>) -> Vec<Vec<u8>> {
    let samples = Vec::from_iter((0..description.messages.len()).map(|index| sample(description, index)));
    let exchange = |(index, message): (usize, &describe::MessageType)| {
        let turns = message.reply_to.first().into_iter().chain([&index]);
        turns.map(|&turn| Some((turn, samples[turn].as_ref()?))).collect::<Option<Vec<_>>>()
    };
    let round = Vec::from_iter(description.messages.iter().enumerate().filter_map(exchange).flatten());
    let mut rng = fastrand::Rng::with_seed(42_295);
    let varied = |(index, message): (usize, &Message)| {
        let mut message = message.clone();
        vary(description, &Vec::from_iter(description.fields_of(index)), &mut message.fields, &mut rng);
        Some(description.build(&message, Strictness::Nearest).ok()?.wire(description))
    };
    round.into_iter().cycle().take(FRAMES).filter_map(varied).collect()
}

/// The values of the message's first example, or else its usual ones and zeros.
fn sample(description: &Arc<Description>, index: usize) -> Option<Message> {
    let (kind, mut reader) = (&description.messages[index], Reader::new(description.clone()));
    let blank = Message { name: kind.name.clone(), fields: Fields::new() };
    let wire = match description.examples().find(|(of, _)| *of == index) {
        Some((_, wire)) => wire.to_vec(),
        None => description.build(&blank, Strictness::Nearest).ok()?.wire(description),
    };
    kind.reply_to.iter().take(1).for_each(|&request| reader.expect_reply_to(request));
    let is_one_frame = description.medium.can_frame(&wire).is_none_or(|frame| frame.is_sound());
    (is_one_frame && description.would_do_as_example(index, &wire))
        .then(|| reader.read(&wire, kind.layout).to_message())?
}

/// Moves each number that has a unit within its range, and gives a code that has no name one that has.
fn vary(description: &Description, ids: &[FieldId], fields: &mut Fields, rng: &mut fastrand::Rng) {
    for (name, value) in fields {
        let Some(field) = ids.iter().map(|&id| &description.fields[id]).find(|it| it.label.name == *name) else {
            continue;
        };
        for member in if let Value::List(members) = value { members } else { std::slice::from_mut(value) } {
            match (&mut *member, &field.shape) {
                (Value::Group(fields), Shape::Group { members, .. }) => vary(description, members, fields, rng),
                (Value::Number(number), _) if !field.label.unit.is_empty() => {
                    let moved = Decimal { units: number.units + rng.i128(0..STEPS), ..*number };
                    *number =
                        field.number().and_then(|it| it.range).map_or(moved, |(low, high)| moved.clamp(low, high));
                }
                (Value::Number(_), Shape::Number(number)) if let Some((_, name)) = number.names.first() => {
                    *member = Value::Text(name.clone())
                }
                _ => {}
            }
        }
    }
}
