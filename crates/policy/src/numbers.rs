//! Attempts that state another voltage, current or temperature, as nearly as the fields can hold it.

use model::counting::once_each;
use model::decimal::Decimal;
use model::mismatch::{Attempt, CURRENT_TOLERANCE, Expect};
use model::profile::{Profile, Span};
use model::side::Side;
use model::tamper::{Edit, Step};
use model::text::{Text, text};
use model::variations::Departure;

use crate::leniency::Leniency;
use crate::meaning::{Meaning, Topic};
use crate::outline::{Field, Form, Outline, Possible};

impl Field {
    /// The nearest number that the field holds at or beyond `wanted`, or its last one. `sign` is 1 or -1.
    pub(crate) fn at_or_beyond(&self, wanted: f64, sign: f64) -> Option<Decimal> {
        let Form::Number { nearest, .. } = &self.form else { return None };
        nearest(wanted)
            .filter(|value| sign * (value.to_f64() - wanted) > -1e-6)
            .or_else(|| nearest(wanted + sign * self.precision.step))
            .or_else(|| nearest(wanted - sign * self.precision.step))
    }
}

impl Outline {
    /// The lowest and highest voltage that suits the device, before any tolerance.
    pub(crate) fn right_voltages(&self) -> (f64, f64) {
        self.pick(Meaning::BatteryVoltage, Meaning::ChargerVoltage).accepted(&self.profile)
    }

    /// The temperatures beyond which the device surely refuses. We do not know how warm a real pack is.
    pub(crate) fn right_temperatures(&self) -> (f64, f64) {
        let (Span { min, max }, now) = (self.profile.battery.charge_temperature, self.profile.temperature);
        self.pick(Meaning::BatteryTemperature.accepted(&self.profile), (min.min(now).to_f64(), max.max(now).to_f64()))
    }

    pub(crate) fn pick<T>(&self, as_pack: T, as_charger: T) -> T {
        if self.sender == Side::Battery { as_pack } else { as_charger }
    }

    pub(crate) fn is_refused(&self, field: &Field, value: Decimal) -> bool {
        field.meaning.is_some_and(|it| !Leniency::default().accepts(it, field.precision, value.to_f64(), &self.profile))
    }

    /// A value for each field of the topic, at or beyond `wanted` in the direction of `sign`.
    pub(crate) fn values(&self, topic: Topic, wanted: f64, sign: f64) -> Vec<(&Field, Decimal)> {
        let fields = self.meaning(|meaning| meaning.topic() == topic && meaning.subject() == Some(self.sender));
        let has = |end| fields.iter().any(|field| field.meaning.is_some_and(|meaning| meaning.end() == end));
        let is_range = has(1.0) && has(-1.0) && !has(0.0);
        let stated = |field: &Field| {
            // The far end of a range stays as near the truth as it can, so that only the near end gives cause to refuse.
            let own = field.meaning.filter(|it| is_range && it.end() == sign).and_then(|it| it.quantity(&self.profile));
            let wanted = own.map_or(wanted, |own| sign * (sign * own.to_f64()).max(sign * wanted + 1.0));
            let nearest = field.at_or_beyond(wanted, sign)?;
            // In a coarse field, that may still be within the tolerance and half a step.
            let next = field.at_or_beyond(nearest.to_f64() + sign * field.precision.step, sign);
            Some(
                next.filter(|&next| !self.is_refused(field, nearest) && self.is_refused(field, next))
                    .unwrap_or(nearest),
            )
        };
        fields.iter().filter_map(|&field| Some((field, stated(field)?))).collect()
    }

    /// States `wanted` in every field of the topic.
    pub(crate) fn other_number(&self, topic: Topic, wanted: f64, sign: f64) -> Possible {
        let values = self.values(topic, wanted, sign);
        let (refused, numbers): (Vec<_>, Vec<_>) =
            values.iter().copied().filter(|&(field, value)| self.is_refused(field, value)).unzip();
        let Some((first, &value)) = refused.first().zip(numbers.first()) else {
            return Err(match topic {
                _ if !self.about(topic).is_empty() => text!(
                    "No field can state a value on that side which would be wrong.",
                    "没有字段能表示该方向上不匹配的数值。"
                ),
                Topic::Voltage => self.lacks(self.pick(Meaning::BatteryVoltage, Meaning::ChargerVoltage)),
                Topic::Current => self.lacks(Meaning::ChargerMinCurrent),
                _ => self.lacks(self.pick(Meaning::BatteryTemperature, Meaning::ChargerMinTemperature)),
            });
        };
        let (name, unit) = (first.label(), topic.unit());
        let sent =
            text!("The right messages, but `{name}` is {value} {unit}.", "报文正确，但“{name}”为 {value} {unit}。");
        Ok(self.stating(topic, value, &values, sent, &refused))
    }

    /// Sets the fields to `values`. If need be our end really has them, so that expressions and proofs agree.
    pub(crate) fn stating(
        &self,
        topic: Topic,
        value: Decimal,
        values: &[(&Field, Decimal)],
        sent: Text,
        of: &[&Field],
    ) -> Attempt {
        let (mut profile, only) = (Profile::clone(&self.profile), Span { min: value, max: value });
        match (topic, self.sender) {
            (Topic::Voltage, Side::Charger) => profile.charger.voltage = only,
            (Topic::Current, Side::Charger) => profile.charger.current = only,
            (Topic::Temperature, Side::Charger) => profile.charger.temperature = only,
            (Topic::Temperature, Side::Battery) => profile.battery.charge_temperature = only,
            _ => {}
        }
        values.iter().rev().for_each(|(field, value)| field.meaning.iter().for_each(|it| it.set(&mut profile, *value)));
        let profile = values.iter().any(|(field, _)| field.has_dependents).then_some(profile);
        // A real charger knows nothing of our false limits, so its consent to a value outside them is dropped.
        let consents = values.iter().flat_map(|(field, _)| &field.consents).filter(|_| self.is_relayed);
        let dropped = once_each(consents).into_iter().map(|consent| Step::new(consent.clone(), Edit::Drop));
        let signed = |field: &Field, value: Decimal| {
            Decimal::new(if field.is_negative { -value.units } else { value.units }, value.decimals)
        };
        let steps = values.iter().map(|&(field, value)| field.set(signed(field, value))).chain(dropped);
        let departure = (topic == Topic::Voltage).then(|| Departure::Voltage(value.to_f64()));
        Attempt { profile, departure, ..self.attempt(sent, of, steps) }
    }

    pub(crate) fn half_current(&self) -> Possible {
        let half = (self.profile.charge_current().to_f64() / 2.0).max(self.profile.charger.current.min.to_f64());
        let values = self.values(Topic::Current, half, 1.0);
        let amps = values.iter().map(|(_, amps)| *amps).max().ok_or_else(|| self.lacks(Meaning::BatteryCurrent))?;
        let sent = text!("A pack that asks for {amps} A.", "电池组请求 {amps} A。");
        let attempt =
            self.stating(Topic::Current, amps, &values, sent, &self.meaning(|it| it == Meaning::BatteryCurrent));
        Ok(Attempt { expect: Expect::AtMost(amps.to_f64() * CURRENT_TOLERANCE), ..attempt })
    }

    /// The steps that state the temperatures of `profile`, where they are not the sender's own.
    pub fn restating(&self, profile: &Profile) -> Vec<Step> {
        let step = |field: &Field| {
            let meaning = field.meaning.filter(|it| it.quantity(profile) != it.quantity(&self.profile))?;
            Some(field.set(field.at_or_beyond(meaning.quantity(profile)?.to_f64(), meaning.end())?))
        };
        self.about(Topic::Temperature).into_iter().filter_map(step).collect()
    }

    /// A guessed voltage, one step off, and towards the side that suits where only one does.
    pub fn nudge(&self) -> Option<Attempt> {
        let claims = self.about(Topic::Voltage);
        let step = |field: &&Field| {
            let sign =
                if matches!(field.meaning?, Meaning::ChargerVoltage | Meaning::ChargerMaxVoltage) { 1.0 } else { -1.0 };
            let nudged = self.profile.battery.charge_voltage.to_f64() + sign * field.precision.step;
            Some(field.set(field.at_or_beyond(nudged, sign)?))
        };
        Some(self.attempt(Text::default(), &claims, claims.iter().filter_map(step))).filter(|it| it.guess.is_some())
    }
}
