//! Fills in a message that an end is about to send.

use std::collections::BTreeMap;

use model::error::Result;
use model::message::{Message, Value};

use super::Pair;
use super::memory::{Memory, Seen};
use super::script::Sending;
use crate::field::{Counter, Field, FieldId, Raw, Shown};
use crate::meaning::Meaning;
use crate::{Description, Strictness, Unsealed};

/// A reply may carry the counter of a request this many messages back.
const COUNTERS_KEPT: usize = 4;

pub struct Composer {
    rng: fastrand::Rng,
    /// A challenge lasts for a session.
    challenges: Vec<(FieldId, Value)>,
    /// The last few values that were sent, by the counter's name.
    counters: BTreeMap<String, Vec<u64>>,
}

impl Composer {
    pub fn new(seed: u64) -> Self {
        Self { rng: fastrand::Rng::with_seed(seed), challenges: Vec::new(), counters: BTreeMap::new() }
    }

    pub fn end_session(&mut self) {
        self.challenges.clear();
    }

    /// Whether a counter in a reply is one that we sent lately. True if we send no such counter.
    pub fn was_sent(&self, counter: &str, value: u64) -> bool {
        self.counters.get(counter).is_none_or(|sent| sent.contains(&value))
    }

    /// A value comes from the rule, or else from the field's meaning or counter, its `value`, the message's example, or is zero.
    pub fn compose(
        &mut self,
        pair: &Pair,
        sending: &Sending,
        cause: Option<&Seen>,
        memory: &mut Memory,
    ) -> Result<Unsealed> {
        let (description, index) = (&pair.description, sending.message);
        let cause = cause.filter(|_| pair.is_reply(index));
        let mut message =
            Message { name: description.messages[index].name.clone(), fields: pair.samples[index].clone() };
        for id in description.fields_of(index).filter(|id| sending.values.iter().all(|(given, _)| given != id)) {
            let field = &description.fields[id];
            if let Some(value) = self.own_value(pair, field, cause) {
                message.set(&field.label.name, value);
            }
        }
        for (id, term) in &sending.values {
            // A proof may cover the fields that are filled in before it.
            memory.note(pair.as_sent(&description.build(&message, Strictness::Nearest)?));
            let (field, mut value) = (&description.fields[*id], memory.work_out(term, pair)?);
            if pair.profile.false_identities.iter().any(|(other, _)| other == id) {
                value = identity(field, &field.raw(&value, Strictness::Nearest)?, pair);
            }
            message.set(&field.label.name, value);
        }
        let frame = description.build(&message, Strictness::Nearest)?;
        memory.note(pair.as_sent(&frame));
        Ok(frame)
    }

    fn own_value(&mut self, pair: &Pair, field: &Field, cause: Option<&Seen>) -> Option<Value> {
        match (field.means, field.counter) {
            (Some(Meaning::Challenge), _) => Some(self.challenge(field, pair)),
            // A tagged or optional field is sent only if it is given a value.
            (Some(Meaning::Identity), _) => Some(identity(field, field.usual.as_ref()?, pair)),
            (Some(Meaning::BatteryChemistry), _) => Some(Value::Text(pair.profile.battery.chemistry.clone())),
            (Some(meaning), _) => meaning.quantity(&pair.profile).map(|number| Value::Number(field.signed(number))),
            (_, Some(Counter::RepeatedInReply))
                if let Some(asked) = cause.and_then(|seen| seen.named(&field.label.name)) =>
            {
                Some(asked.clone())
            }
            (_, Some(_)) if field.shown != Shown::Never => Some(Value::Number(self.count(field, pair)?.into())),
            _ => None,
        }
    }

    fn challenge(&mut self, field: &Field, pair: &Pair) -> Value {
        if let Some((_, value)) = self.challenges.iter().find(|(id, _)| *id == field.label.id) {
            return value.clone();
        }
        let value = match field.number() {
            Some(number) => Value::Text(format!("{:#x}", self.rng.u64(..=number.width.mask()))),
            None => Value::Bytes(
                (0..field.member_bits(&pair.description.fields).unwrap_or(64) / 8).map(|_| self.rng.u8(..)).collect(),
            ),
        };
        self.challenges.push((field.label.id, value.clone()));
        value
    }

    fn count(&mut self, field: &Field, pair: &Pair) -> Option<u64> {
        let (lowest, highest) = field.counter_range()?;
        let sent = self.counters.entry(pair.description.counter_name(field)).or_default();
        let next = sent.last().filter(|&&last| last < highest).map_or(lowest, |last| last + 1);
        sent.push(next);
        // A counter with few values must not have them all count as recent.
        let kept = usize::try_from((highest - lowest) / 2).unwrap_or(usize::MAX).clamp(1, COUNTERS_KEPT);
        sent.drain(..sent.len().saturating_sub(kept));
        Some(next)
    }
}

/// The real one, unless the profile makes it false.
fn identity(field: &Field, real: &Raw, pair: &Pair) -> Value {
    let false_one = pair.profile.false_identities.iter().find(|(id, _)| *id == field.label.id);
    match real.flipped(false_one.map_or(&[], |(_, bits)| bits)) {
        Raw::Number(raw) => Value::Text(format!("{:#x}", raw & field.number().map_or(u64::MAX, |it| it.width.mask()))),
        Raw::Bytes(bytes) => Value::Bytes(bytes),
    }
}

impl Description {
    /// Counters of one name count together, but on a CAN bus each message counts for itself.
    pub fn counter_name(&self, field: &Field) -> String {
        let is_own = self.medium.is_bus() && field.counter == Some(Counter::Rising);
        if is_own { format!("{} {}", field.label.name, field.label.id) } else { field.label.name.clone() }
    }
}

impl Field {
    /// The first and last value of a counter.
    pub fn counter_range(&self) -> Option<(u64, u64)> {
        let number = self.number()?;
        let whole = |end: model::decimal::Decimal| (end.to_f64() as u64).min(number.width.mask());
        Some(number.range.map_or((0, number.width.mask()), |(low, high)| (whole(low), whole(high))))
    }
}
