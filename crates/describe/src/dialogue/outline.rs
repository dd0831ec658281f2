//! What one end of a description sends, as the test policy needs it.

use model::counting::once_each;
use model::decimal::Decimal;
use model::message::{Item, Message, Value};
use model::side::Side;
use model::tamper::Target;
use model::traffic::Matcher;
use policy::{Check, Form, Outline};

use super::Pair;
use super::script::{Binding, Claim, Rule, Term, Trigger};
use crate::Strictness;
use crate::field::{Counter, Field, FieldId, Raw, Shape, Shown};
use crate::meaning::{Meaning, Topic};
use crate::number::Kind;

const MOST_CHEMISTRIES: usize = 6;

impl Field {
    /// The nearest quantity that the field can hold.
    fn nearest(&self, wanted: f64) -> Option<Decimal> {
        let wanted = Value::Number(self.signed(Decimal::from_f64((wanted * 1e6).round() / 1e6).unwrap_or_default()));
        let (number, Ok(Raw::Number(raw))) = (self.number()?, self.raw(&wanted, Strictness::Nearest)) else {
            return None;
        };
        let whole = match &number.conversion {
            Some((read, _)) => read.whole(|_| 0, Some(number.whole(raw) as i64), &[]).ok()?.into(),
            None => number.whole(raw),
        };
        if let Item::Number(value) = number.item(raw, whole) { Some(self.signed(value)) } else { None }
    }

    /// Values that are none of these names: a few that have a name, and the two ends of the field.
    fn other_than(&self, names: &[String]) -> Vec<String> {
        let raw_of = |name: &String| self.raw(&Value::Text(name.clone()), Strictness::Exact).ok();
        let Some(number) = self.number() else { return Vec::new() };
        let is_other = |raw: &u64| names.iter().all(|name| raw_of(name) != Some(Raw::Number(*raw)));
        let named = number.names.iter().map(|(raw, _)| *raw).filter(is_other).take(MOST_CHEMISTRIES);
        let (mut all, lowest) = (0..=number.width.mask(), (0..=number.width.mask()).find(is_other));
        let others = once_each(named.chain(lowest).chain(all.rfind(is_other)));
        others.into_iter().map(|raw| number.name_of(raw).map_or(format!("{raw:#x}"), String::from)).collect()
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
        // The rules that a relayed charger is given for lack of its own say nothing of when it really speaks.
        let is_broadcast = |rule: &&Rule| {
            matches!(rule.trigger, Trigger::Every(_))
                && rule.states.is_empty()
                && rule.condition.is_none()
                && self.described(sender).is_ok()
        };
        let message = |&index: &usize| {
            let (sample, name) = (self.sample_bytes(index), description.messages[index].name.clone());
            let sends_it = |rule: &Rule| rule.sends.iter().any(|sending| sending.message == index);
            policy::Message {
                target: Target::Named(name.clone()),
                name,
                length: sample.len().saturating_sub(description.medium.header_length()),
                sample,
                checks: self.sure_checks(index),
                is_repeated: lasting().any(sends_it),
                is_optional: description.messages[index].is_optional,
                is_reply: self.is_reply(index),
                is_unasked: rules.iter().filter(is_broadcast).any(sends_it),
            }
        };
        let fields = |&index: &usize| description.fields_of(index).map(move |id| self.outlined(sender, index, id));
        Outline {
            sender,
            profile: self.profile.clone(),
            pace: self.stricter_pace(),
            origin: description.origin.clone(),
            is_learned: description.is_learned,
            is_relayed: self.is_relayed(sender),
            messages: messages.iter().map(message).collect(),
            fields: messages.iter().flat_map(fields).collect(),
        }
    }

    fn sure_checks(&self, message: usize) -> Vec<Check> {
        let (description, message) = (&self.description, &self.description.messages[message]);
        let own = message.checks.iter().map(|&id| (id, &*message.name));
        let layout = &description.layouts[message.layout];
        let of_frame = if description.layouts.len() > 1 { &*layout.name } else { "" };
        let check = |(id, owner): (FieldId, &str)| {
            let field = Some(&description.fields[id]).filter(|field| field.guess.is_none())?;
            let name = format!("{owner}.check").trim_start_matches('.').into();
            Some(Check { id, name, bits: field.number()?.width.bits.into() })
        };
        own.chain(layout.checks.iter().map(|placed| (placed.part.field, of_frame))).filter_map(check).collect()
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
                    all_ones: Some(number.scaled(number.whole(number.width.mask())).to_f64()).filter(|&largest| {
                        let is_plain = number.offset == 0 && number.conversion.is_none() && number.kind != Kind::Float;
                        is_plain && largest > 0.0 && field.nearest(0.0).is_some_and(|zero| zero.units == 0)
                    }),
                    nearest: Box::new(move |wanted| description.fields[id].nearest(wanted)),
                },
                None if matches!(field.shape, Shape::Text { .. }) => Form::Text,
                None => Form::Bytes,
            },
            size: match (field.member_bits(all), &field.usual) {
                (Some(bits), _) => bits.div_ceil(8).max(1),
                (_, Some(Raw::Bytes(bytes))) => bytes.len().max(1),
                _ => 1,
            },
            precision: field.precision(),
            is_negative: field.is_negative,
            counter: field.counter.zip(field.counter_range()).and_then(|(counter, (lowest, highest))| match counter {
                Counter::Rising => Some(policy::Counter::Rising { lowest }),
                Counter::RepeatedInReply => self.is_reply(message).then_some(policy::Counter::Repeated { highest }),
            }),
            expected: match &field.usual {
                Some(Raw::Number(raw)) => raw.to_be_bytes().into(),
                Some(Raw::Bytes(bytes)) => bytes.clone(),
                None => Vec::new(),
            },
            foreign: match field.means {
                Some(Meaning::BatteryChemistry) => field.other_than(&self.profile.charger.chemistries),
                _ => Vec::new(),
            },
            is_free: field.number().is_some() && field.means.is_none() && (field.shown != Shown::Never || is_selector),
            is_check: field.check.is_some(),
            has_dependents: field.means.is_some_and(has_dependents),
            guessed_at: field.guess.as_ref().map(|_| field.line),
            reached: vec![Matcher { is_ours: true, message: Message { name, fields: Vec::new() } }],
            consents: Vec::new(),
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
