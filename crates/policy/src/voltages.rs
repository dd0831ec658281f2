//! The voltages that are tried beyond the nearest wrong ones, and in search of the edges of what a device accepts.

use model::decimal::Decimal;
use model::mismatch::Attempt;
use model::text::{Text, text};
use model::variations::{Departure, Family, VoltageScale};

use crate::cases::required_family;
use crate::meaning::Topic;
use crate::outline::{Field, Form, Outline};

/// Where the usual chargers of light vehicles end.
const USUAL_CHARGERS: [f64; 12] = [29.2, 29.4, 42.0, 43.8, 54.6, 58.4, 58.8, 67.2, 71.4, 73.0, 84.0, 87.6];
/// So many steps apart, two values look the same to firmware that keeps them in too small a number.
const WRAPS: [f64; 2] = [256.0, 65_536.0];
const BEYOND_ANY_FIELD: f64 = 1e9;

fn volts(attempt: &Attempt) -> Option<f64> {
    if let Some(Departure::Voltage(volts)) = attempt.departure { Some(volts) } else { None }
}

impl Outline {
    fn own(&self, field: &Field) -> Option<f64> {
        Some(field.meaning?.quantity(&self.profile)?.to_f64())
    }

    /// The fields that can be too high if `sign` is 1, and too low if it is -1.
    fn facing(&self, sign: f64) -> Vec<&Field> {
        let mut fields = self.about(Topic::Voltage);
        fields.retain(|field| field.meaning.is_some_and(|meaning| meaning.end() != sign));
        fields
    }

    /// States `wanted`, or the nearest value further out. A range is moved whole, until its near end is there.
    fn moved_to(&self, wanted: f64, sign: f64) -> Option<(Attempt, bool)> {
        let (facing, fields) = (self.facing(sign), self.about(Topic::Voltage));
        let near_end = facing.iter().find(|field| field.meaning.is_some_and(|meaning| meaning.end() != 0.0));
        let value = |field: &Field| {
            let is_range = field.meaning?.end() != 0.0;
            let width = near_end.filter(|_| is_range).and_then(|near| Some(self.own(field)? - self.own(near)?));
            field.at_or_beyond((wanted + width.unwrap_or_default()).max(0.0), sign)
        };
        let values: Vec<(&Field, Decimal)> = fields.iter().filter_map(|&it| Some((it, value(it)?))).collect();
        let is_refused = values.iter().any(|&(field, value)| self.is_refused(field, value));
        Some((self.stating(Topic::Voltage, value(facing.first()?)?, &values, Text::default(), &facing), is_refused))
    }

    /// Every bit set, where that is beyond the values that the fields may hold.
    fn all_ones(&self, largest: &Attempt) -> Option<Attempt> {
        let fields = self.about(Topic::Voltage);
        let stated = |field: &&Field| if let Form::Number { all_ones, .. } = field.form { all_ones } else { None };
        let all_ones = fields.iter().map(stated).collect::<Option<Vec<_>>>()?.first().copied()?;
        let flips = fields.iter().flat_map(|field| [field.set(0), field.flip(vec![0xFF; field.size])]);
        let (attempt, _) = self.moved_to(BEYOND_ANY_FIELD, 1.0).filter(|_| volts(largest) < Some(all_ones))?;
        let steps = attempt.steps.into_iter().chain(flips).collect();
        Some(Attempt { steps, departure: Some(Departure::Voltage(all_ones)), ..attempt })
    }

    fn further_out(&self, sign: f64) -> Vec<Attempt> {
        let nearest =
            self.wrong_voltage(sign).ok().and_then(|attempt| volts(&attempt)).unwrap_or(self.voltage_off(sign));
        let wraps = self.facing(sign).into_iter().flat_map(|field| {
            let (own, step) = (self.own(field).unwrap_or_default(), field.precision.step);
            let wrapped = WRAPS.map(|steps| {
                let turns = (sign * (nearest - own) / (steps * step) + 1e-6).floor() + 1.0;
                own + sign * turns * steps * step
            });
            let is_held = move |&wanted: &f64| {
                field.at_or_beyond(wanted, sign).is_some_and(|it| (it.to_f64() - wanted).abs() < step)
            };
            wrapped.into_iter().filter(is_held)
        });
        let mut wanted: Vec<_> = USUAL_CHARGERS.into_iter().chain(wraps).chain([0.0, BEYOND_ANY_FIELD]).collect();
        wanted.retain(|wanted| sign * (wanted - nearest) > 0.0);
        wanted.sort_by(|one, other| (sign * one).total_cmp(&(sign * other)));
        let mut attempts: Vec<_> = (wanted.into_iter().filter_map(|wanted| self.moved_to(wanted, sign)))
            .filter(|(attempt, is_refused)| *is_refused && volts(attempt).is_some_and(|it| sign * (it - nearest) > 0.0))
            .map(|(attempt, _)| attempt)
            .collect();
        attempts.dedup_by_key(|attempt| volts(attempt));
        if let Some(all_ones) = attempts.last().filter(|_| sign > 0.0).and_then(|largest| self.all_ones(largest)) {
            attempts.pop();
            attempts.push(all_ones);
        }
        attempts
    }

    pub(crate) fn voltages(&self) -> Vec<Family> {
        let family = |(name, sign)| {
            let variations = self.further_out(sign);
            let Text { en, zh } = Text::list(variations.iter().filter_map(volts).map(Text::untranslated));
            let sent = text!(
                "The right messages, but with each of these voltages: {en} V.",
                "报文正确，但电压依次为 {zh} V。"
            );
            (!variations.is_empty()).then(|| required_family(name, sent, variations))
        };
        [("voltages-above", 1.0), ("voltages-below", -1.0)].into_iter().filter_map(family).collect()
    }

    pub(crate) fn scale(&self) -> Option<VoltageScale> {
        let (fields, right) = (self.about(Topic::Voltage), self.right_voltages());
        let step = fields.iter().map(|field| field.precision.step).reduce(f64::max)?;
        let single = fields.iter().find(|field| field.meaning.is_some_and(|meaning| meaning.end() == 0.0));
        let matched = single.and_then(|field| field.at_or_beyond(self.own(field)? - step / 2.0, 1.0));
        Some(VoltageScale { matched: matched.map_or(right.0, Decimal::to_f64), right, step })
    }

    pub(crate) fn edge(&self, volts: f64) -> Option<Attempt> {
        let sign = if volts > self.scale()?.matched { 1.0 } else { -1.0 };
        self.moved_to(volts, sign).map(|(attempt, _)| attempt)
    }
}
