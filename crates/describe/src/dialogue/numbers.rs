//! Attempts that state another voltage, current or temperature, as nearly as the fields can carry it.

use model::decimal::Decimal;
use model::message::{Item, Value};
use model::mismatch::{Attempt, CURRENT_TOLERANCE, Expect};
use model::profile::{Profile, Span};
use model::side::Side;
use model::tamper::Edit;
use model::text::text;

use super::accept::Leniency;
use super::script::Claim;
use super::tester::{Possible, Tester};
use crate::Strictness;
use crate::field::Raw;
use crate::meaning::{Meaning, Topic};

impl Tester<'_> {
    /// The nearest number that a field carries at or beyond `wanted`, or its last one.
    pub fn carried(&self, claim: Claim, wanted: f64, is_upward: bool) -> Option<Decimal> {
        let field = &self.pair.description.fields[claim.field];
        let nearest = |wanted| {
            let (number, Ok(Raw::Number(raw))) =
                (field.number()?, field.raw(&Value::Number(decimal(wanted)), Strictness::Nearest))
            else {
                return None;
            };
            let whole = match &number.conversion {
                Some((read, _)) => read.whole(|_| 0, Some(number.whole(raw) as i64), &[]).ok()?.into(),
                None => number.whole(raw),
            };
            if let Item::Number(value) = number.item(raw, whole) { Some(value) } else { None }
        };
        let sign = if is_upward { 1.0 } else { -1.0 };
        let is_far_enough = |value: &Decimal| sign * (value.to_f64() - wanted) > -1e-6;
        nearest(wanted)
            .filter(is_far_enough)
            .or_else(|| nearest(wanted + sign * field.step()))
            .or_else(|| nearest(wanted - sign * field.step()))
    }

    /// States `wanted` in every field that carries this topic.
    pub fn other_number(&self, topic: Topic, wanted: f64, is_upward: bool) -> Possible {
        let claims = self.about(topic);
        let is_refused = |(claim, value): &(Claim, Decimal)| {
            !self.pair.suits(
                claim.meaning,
                &self.pair.description.fields[claim.field],
                value.to_f64(),
                &Leniency::default(),
            )
        };
        let stated = |&claim: &Claim| {
            let nearest = (claim, self.carried(claim, wanted, is_upward)?);
            // In a coarse field, that may still be within the tolerance and half a step.
            let step = self.pair.description.fields[claim.field].step() * if is_upward { 1.0 } else { -1.0 };
            let next = self.carried(claim, nearest.1.to_f64() + step, is_upward).map(|value| (claim, value));
            Some(next.filter(|next| !is_refused(&nearest) && is_refused(next)).unwrap_or(nearest))
        };
        let values: Vec<_> = claims.iter().filter_map(stated).collect();
        let refused: Vec<_> = values.iter().copied().filter(is_refused).collect();
        let Some(&(first, value)) = refused.first() else {
            return Err(match (topic, self.ours) {
                _ if !claims.is_empty() => text!(
                    "No field can state a value on that side which would be wrong.",
                    "没有字段能表示该方向上不匹配的数值。"
                ),
                (Topic::Voltage, Side::Charger) => self.lacks(Meaning::ChargerVoltage),
                (Topic::Voltage, Side::Battery) => self.lacks(Meaning::BatteryVoltage),
                (Topic::Current, _) => self.lacks(Meaning::ChargerMinCurrent),
                (_, Side::Charger) => self.lacks(Meaning::ChargerMinTemperature),
                (_, Side::Battery) => self.lacks(Meaning::BatteryTemperature),
            });
        };

        let steps = values
            .iter()
            .map(|&(claim, value)| self.step(claim, |field| Edit::Set { field, value: value.to_string() }));
        let (name, unit) = (self.name(first), unit_of(topic));
        let sent =
            text!("The right messages, but `{name}` is {value} {unit}.", "报文正确，但“{name}”为 {value} {unit}。");
        let refused: Vec<_> = refused.iter().map(|(claim, _)| *claim).collect();
        Ok(Attempt { profile: Some(self.stating(topic, value)), ..self.attempt(sent, &refused, steps.collect()) })
    }

    /// The profile of an end that really has this value, so that expressions and proofs agree with it.
    fn stating(&self, topic: Topic, value: Decimal) -> Profile {
        let (mut profile, only) = (Profile::clone(&self.pair.profile), Span { min: value, max: value });
        match (topic, self.ours) {
            (Topic::Voltage, Side::Charger) => profile.charger.voltage = only,
            (Topic::Voltage, Side::Battery) => profile.battery.charge_voltage = value,
            (Topic::Current, Side::Charger) => profile.charger.current = only,
            (Topic::Current, Side::Battery) => profile.battery.max_charge_current = value,
            (_, Side::Charger) => profile.charger.temperature = only,
            (_, Side::Battery) => (profile.temperature, profile.battery.charge_temperature) = (value, only),
        }
        profile
    }

    pub fn half_current(&self) -> Possible {
        let (description, profile) = (&self.pair.description, &self.pair.profile);
        let all = self.pair.script(self.ours).sent().into_iter().flat_map(|message| description.meanings_in(message));
        let claims: Vec<_> = all.filter(|claim| claim.meaning == Meaning::BatteryCurrent).collect();
        let half = (profile.charge_current().to_f64() / 2.0).max(profile.charger.current.min.to_f64());
        let values: Vec<_> =
            claims.iter().filter_map(|&claim| Some((claim, self.carried(claim, half, true)?))).collect();
        let amps = values.iter().map(|(_, amps)| *amps).max().ok_or_else(|| self.lacks(Meaning::BatteryCurrent))?;
        let steps =
            values.iter().map(|&(claim, amps)| self.step(claim, |field| Edit::Set { field, value: amps.to_string() }));
        let attempt =
            self.attempt(text!("A pack that asks for {amps} A.", "电池组请求 {amps} A。"), &claims, steps.collect());
        Ok(Attempt {
            profile: Some(self.stating(Topic::Current, amps)),
            expect: Expect::AtMost(amps.to_f64() * CURRENT_TOLERANCE),
            ..attempt
        })
    }
}

fn decimal(number: f64) -> Decimal {
    Decimal::from_f64((number * 1e6).round() / 1e6).unwrap_or_default()
}

pub fn unit_of(topic: Topic) -> &'static str {
    match topic {
        Topic::Voltage => "V",
        Topic::Current => "A",
        _ => "°C",
    }
}
