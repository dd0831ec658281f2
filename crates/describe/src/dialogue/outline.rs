//! What one end of a description sends, as the test policy needs it.

use model::decimal::Decimal;
use model::message::{Item, Message, Value};
use model::side::Side;
use model::tamper::Target;
use model::traffic::Matcher;
use policy::{Form, Outline};

use super::Pair;
use super::script::{Binding, Claim, Term};
use crate::Strictness;
use crate::field::{Counter, Field, FieldId, Raw, Shape, Shown};
use crate::meaning::{Meaning, Topic};

impl Field {
    /// The nearest quantity that the field can hold.
    fn nearest(&self, wanted: f64) -> Option<Decimal> {
        let wanted = Value::Number(Decimal::from_f64((wanted * 1e6).round() / 1e6).unwrap_or_default());
        let (number, Ok(Raw::Number(raw))) = (self.number()?, self.raw(&wanted, Strictness::Nearest)) else {
            return None;
        };
        let whole = match &number.conversion {
            Some((read, _)) => read.whole(|_| 0, Some(number.whole(raw) as i64), &[]).ok()?.into(),
            None => number.whole(raw),
        };
        if let Item::Number(value) = number.item(raw, whole) { Some(value) } else { None }
    }

    /// A value that is none of these names.
    fn other_than(&self, names: &[String]) -> Option<String> {
        let raw_of = |name: &String| self.raw(&Value::Text(name.clone()), Strictness::Exact).ok();
        let number = self.number()?;
        let mut all = number.names.iter().map(|(raw, _)| *raw).chain(0..=number.width.mask());
        let raw = all.find(|&raw| names.iter().all(|name| raw_of(name) != Some(Raw::Number(raw))))?;
        Some(number.name_of(raw).map_or(format!("{raw:#x}"), String::from))
    }
}

impl Pair {
    pub(super) fn outline(&self, sender: Side) -> Outline {
        self.outline_of(sender, &self.script(sender).sent())
    }

    pub(super) fn outline_of(&self, sender: Side, messages: &[usize]) -> Outline {
        let (description, rules) = (&self.description, &self.script(sender).rules);
        let last_state = rules.iter().rev().find_map(|rule| rule.next_state).unwrap_or(0);
        let lasting = || rules.iter().filter(|rule| rule.states.is_empty() || rule.states.contains(&last_state));
        let message = |&index: &usize| {
            let checks = description.fields_of(index).map(|id| &description.fields[id]).filter(|it| it.check.is_some());
            let sample = self.sample_bytes(index);
            policy::Message {
                target: Target::Named(description.messages[index].name.clone()),
                length: sample.len().saturating_sub(description.medium.header_length()),
                sample,
                check_bits: checks.map(|check| check.number().map_or(64, |number| number.width.bits.into())).max(),
                is_repeated: lasting().flat_map(|rule| &rule.sends).any(|sending| sending.message == index),
            }
        };
        let fields = |&index: &usize| description.fields_of(index).map(move |id| self.outlined(sender, index, id));
        Outline {
            sender,
            profile: self.profile.clone(),
            pace: self.pace,
            origin: description.origin.clone(),
            is_learned: description.is_learned,
            messages: messages.iter().map(message).collect(),
            fields: messages.iter().flat_map(fields).collect(),
        }
    }

    pub(super) fn outlined(&self, sender: Side, message: usize, id: FieldId) -> policy::Field {
        let (description, all) = (self.description.clone(), &self.description.fields);
        let (field, name) = (&all[id], description.messages[message].name.clone());
        let is_selector = description.messages[message].selectors.iter().any(|guard| guard.field == id);
        let has_dependents = |meaning: Meaning| {
            // The profile cannot change what a rule gives, but a false identity is made from the real one.
            let is_fixed = meaning != Meaning::Identity && self.script(sender).values().any(|(given, _)| *given == id);
            let is_used = self.derived_from(sender, Claim { message, field: id, meaning }).next().is_some();
            meaning.quantity(&self.profile).is_some() || is_used && !is_fixed && !self.is_relayed(sender)
        };
        policy::Field {
            id,
            message: Target::Named(name.clone()),
            name: field.label.name.clone(),
            meaning: field.means,
            form: match field.number() {
                Some(number) => Form::Number {
                    bits: number.width.bits.into(),
                    nearest: Box::new(move |wanted| description.fields[id].nearest(wanted)),
                },
                None if matches!(field.shape, Shape::Text { .. }) => Form::Text,
                None => Form::Bytes,
            },
            size: field.member_bits(all).map_or(1, |bits| bits.div_ceil(8).max(1)),
            precision: field.precision(),
            counter: field.counter.zip(field.counter_range()).and_then(|(counter, (lowest, highest))| match counter {
                Counter::Rising => Some(policy::Counter::Rising { lowest }),
                Counter::RepeatedInReply => self.is_reply(message).then_some(policy::Counter::Repeated { highest }),
            }),
            expected: match &field.usual {
                Some(Raw::Number(raw)) => raw.to_be_bytes().into(),
                Some(Raw::Bytes(bytes)) => bytes.clone(),
                None => Vec::new(),
            },
            foreign: (field.means == Some(Meaning::BatteryChemistry))
                .then(|| field.other_than(&self.profile.charger.chemistries))
                .flatten(),
            is_free: field.number().is_some() && field.means.is_none() && (field.shown != Shown::Never || is_selector),
            has_dependents: field.means.is_some_and(has_dependents),
            guessed_at: field.guess.as_ref().map(|_| field.line),
            reached: vec![Matcher { is_ours: true, message: Message { name, fields: Vec::new() } }],
        }
    }

    /// The values that the sender's rules may work out from the claim. A change on the way out would not reach them.
    pub(super) fn derived_from(&self, sender: Side, claim: Claim) -> impl Iterator<Item = &(FieldId, Term)> {
        let script = self.script(sender);
        // A rule may take the voltage from the profile, where a relayed charger has the one that it states.
        let is_voltage = claim.meaning.topic() == Topic::Voltage;
        let uses_it = script.resting_on(move |source| {
            source == Binding::Message(claim.message) || is_voltage && source == Binding::Charger
        });
        script.values().filter(move |(_, term)| uses_it(term))
    }
}
