//! Guesses what fields mean. Each guess carries its evidence.
//!
//! A wrong guess costs an inconclusive run, or worse: a pack that refuses a changed maker's code would seem to check
//! the voltage. So a number must equal the profile's exactly, and few constants are taken for an identity.

use std::ops::Range;

use describe::meaning::{Meaning, Topic};
use model::counting::{constant, once_each};
use model::decimal::Decimal;
use model::phrases::{count, spaced_hex};
use model::profile::Profile;
use model::side::Side;

use super::bits::Bits;
use super::fields::{Columns, Field, Role};
use super::messages::Message;

const SCALES: [(u8, &str); 3] = [(1, "0.1"), (2, "0.01"), (3, "0.001")];
/// Fewer random bytes are as likely a noisy reading, unless they answer a challenge.
const SHORTEST_CHALLENGE: usize = 4;
const SHORTEST_PROOF: usize = 2;

fn guess(meaning: Meaning, evidence: &str) -> String {
    format!("means = \"{}\", guess = \"{evidence}\"", meaning.name())
}

/// A name that no field of the message has yet.
fn fresh(fields: &[Field], stem: &str) -> String {
    let names = (1..).map(|number| if number == 1 { stem.into() } else { format!("{stem}_{number}") });
    names.into_iter().find(|name| fields.iter().all(|field| field.name != *name)).unwrap_or_default()
}

/// Finds the challenges, and the answers to them. The messages are in the order in which they first came.
pub fn secrets(messages: &mut [Message], columns: &[Columns]) {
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

/// Finds the constants that equal the profile's voltage or current. Gives the byte order that they show, if any.
pub fn ratings(messages: &mut [Message], columns: &[Columns], profile: &Profile) -> Option<bool> {
    let mut order = None;
    for is_voltage in [true, false] {
        for (message, own) in messages.iter_mut().zip(columns) {
            let (battery, charger) = (&profile.battery, &profile.charger);
            let wanted = match (message.sender, is_voltage) {
                (Some(Side::Charger), true) => (Meaning::ChargerVoltage, [charger.voltage.max, battery.charge_voltage]),
                (Some(Side::Charger), false) => {
                    (Meaning::ChargerCurrent, [charger.current.max, battery.max_charge_current])
                }
                (_, true) => (Meaning::BatteryVoltage, [battery.charge_voltage; 2]),
                (_, false) => (Meaning::BatteryCurrent, [profile.charge_current(), battery.max_charge_current]),
            };
            for quantity in wanted.1 {
                while let Some(field) = rating(&message.fields, own, (wanted.0, quantity), order, profile) {
                    order = order.or((field.bits.count > 8).then_some(field.bits.is_little));
                    message.fields.push(field);
                }
            }
        }
    }
    order
}

fn rating(
    fields: &[Field],
    own: &Columns,
    (meaning, quantity): (Meaning, Decimal),
    order: Option<bool>,
    profile: &Profile,
) -> Option<Field> {
    let is_voltage = meaning.topic() == Topic::Voltage;
    let (stem, unit) = if is_voltage { ("voltage", "V") } else { ("current", "A") };
    // One byte equals a number too often, unless a voltage stands in the same message.
    let has_voltage =
        fields.iter().any(|field| matches!(field.role, Role::Guess(other) if other.topic() == Topic::Voltage));
    let sizes: &[usize] = if is_voltage {
        &[2, 4, 3]
    } else if has_voltage {
        &[2, 1]
    } else {
        &[2]
    };
    let runs = own.runs(fields, |at| own.changes[at] == 0);
    let orders = [order.unwrap_or(false), !order.unwrap_or(false)];
    let forms = sizes.iter().flat_map(|&size| orders.map(|is_little| (size, is_little)));
    let mut places = forms.flat_map(|(size, is_little)| {
        runs.iter().flat_map(move |run| {
            (run.start..(run.end + 1).saturating_sub(size)).map(move |at| Bits::whole(at, size, is_little))
        })
    });
    places.find_map(|bits| {
        let raw = constant(own.values(bits)).filter(|&raw| raw > 0)?;
        let (_, scale) = SCALES.iter().find(|(decimals, _)| quantity.units_at(*decimals) == Some(raw.into()))?;
        let frames = count(own.frames.len() as u64, "frame");
        let evidence = format!("It is {raw} in {frames}, and the profile's {stem} is {} {unit}.", quantity.to_f64());
        let keys = format!("scale = {scale}, unit = \"{unit}\", {}", guess(meaning, &evidence));
        let with = (meaning.quantity(profile).map(Decimal::to_f64) != Some(quantity.to_f64()))
            .then(|| quantity.to_f64().to_string());
        Some(Field { with, ..Field::number(fresh(fields, stem), bits, Role::Guess(meaning), keys) })
    })
}

/// Remarks on the pack's changing numbers that could be its present voltage.
pub fn readings(message: &mut Message, own: &Columns, profile: &Profile) {
    let full = profile.battery.charge_voltage.to_f64();
    for field in message.fields.iter_mut().filter(|field| field.role == Role::Changing && field.is_number) {
        let fits = |(decimals, _): &&(u8, &str)| {
            own.values(field.bits)
                .all(|raw| (0.7 * full..=1.02 * full).contains(&(raw as f64 / 10_f64.powi((*decimals).into()))))
        };
        if let Some((_, scale)) = SCALES.iter().find(fits) {
            field.comment += &format!("; a guess: the present voltage, with scale = {scale}");
        }
    }
}

/// A charger names its maker where it states its voltage, or else in the first message that has room for it.
pub fn identities(messages: &mut [Message], columns: &[Columns]) {
    let states_voltage =
        |message: &Message| message.fields.iter().any(|field| field.role == Role::Guess(Meaning::ChargerVoltage));
    let codes = |kind: usize, shortest: usize| {
        let own = &columns[kind];
        let mut runs =
            own.runs(&messages[kind].fields, |at| own.changes[at] == 0 && !matches!(own.first()[at], 0x00 | 0xFF));
        runs.retain(|run| run.len() >= shortest && own.first()[run.clone()] != [1]);
        Some((kind, runs)).filter(|(_, runs)| !runs.is_empty())
    };
    let chargers = || (0..messages.len()).filter(|&kind| messages[kind].sender == Some(Side::Charger));
    let stating = chargers().find(|&kind| states_voltage(&messages[kind]));
    let tries = stating.map(|kind| (kind, 2)).into_iter().chain(chargers().map(|kind| (kind, 2)));
    let mut tries = tries.chain(stating.into_iter().chain(chargers()).map(|kind| (kind, 1)));
    let Some((kind, runs)) = tries.find_map(|(kind, shortest)| codes(kind, shortest)) else { return };
    let place = if stating == Some(kind) {
        "beside the charger's voltage"
    } else {
        "among the first things that the charger says"
    };
    for run in runs {
        let (own, fields) = (&columns[kind], &mut messages[kind].fields);
        let evidence = format!("It is the same in {}, {place}.", count(own.frames.len() as u64, "frame"));
        let keys =
            format!("value = \"{}\", {}", spaced_hex(&own.first()[run.clone()]), guess(Meaning::Identity, &evidence));
        fields.push(Field::bytes(fresh(fields, "identity"), run, Role::Guess(Meaning::Identity), keys));
    }
}
