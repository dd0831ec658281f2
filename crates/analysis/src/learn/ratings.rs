//! Guesses which fields state a voltage or a current.
//!
//! A wrong guess costs an inconclusive run, or worse: a pack that refuses a changed maker's code would seem to check
//! the voltage. So a constant must equal the profile's figure exactly, and only a number that wanders may be near it.

use describe::meaning::{Meaning, Topic};
use model::counting::constant;
use model::decimal::Decimal;
use model::phrases::count;
use model::profile::Profile;
use model::side::Side;

use super::bits::Bits;
use super::columns::Columns;
use super::fields::{Field, Role, fresh, guess};
use super::messages::Message;

const SCALES: [(u8, &str); 3] = [(1, "0.1"), (2, "0.01"), (3, "0.001")];
/// How far from its rating a charger's measured voltage may be, as a share of the rating.
const MEASURED_WITHIN: f64 = 0.01;

/// A figure of the profile that a field may state.
#[derive(Clone, Copy)]
struct Wanted {
    meaning: Meaning,
    quantity: Decimal,
    is_measured: bool,
}

/// Finds the fields that state the profile's voltage or current. Gives the byte order that they show, if any.
pub fn find(messages: &mut [Message], columns: &[Columns], profile: &Profile) -> Option<bool> {
    let (battery, charger, mut order) = (&profile.battery, &profile.charger, None);
    for (topic, is_measured) in [(Topic::Voltage, false), (Topic::Voltage, true), (Topic::Current, false)] {
        // Beside a rated voltage, one that wanders is as likely the present voltage of a pack that is nearly full.
        if is_measured && messages.iter().any(|message| voltages(&message.fields).next().is_some()) {
            continue;
        }
        for (message, own) in messages.iter_mut().zip(columns) {
            let (meaning, quantities) = match (message.sender, topic) {
                (Some(Side::Charger), Topic::Voltage) => {
                    (Meaning::ChargerVoltage, [charger.voltage.max, battery.charge_voltage])
                }
                _ if is_measured => continue,
                (Some(Side::Charger), _) => {
                    (Meaning::ChargerCurrent, [charger.current.max, battery.max_charge_current])
                }
                (_, Topic::Voltage) => (Meaning::BatteryVoltage, [battery.charge_voltage; 2]),
                _ => (Meaning::BatteryCurrent, [profile.charge_current(), battery.max_charge_current]),
            };
            for wanted in quantities.map(|quantity| Wanted { meaning, quantity, is_measured }) {
                while let Some(field) = wanted.field(&message.fields, own, order, profile) {
                    order = order.or((field.bits.count > 8).then_some(field.bits.is_little));
                    message.fields.push(field);
                }
            }
        }
    }
    order
}

/// The places of the fields that are taken for the charger's voltage.
pub fn voltages(fields: &[Field]) -> impl Iterator<Item = Bits> {
    fields.iter().filter(|field| field.role == Role::Guess(Meaning::ChargerVoltage)).map(|field| field.bits)
}

impl Wanted {
    /// The first place that none of the `fields` has and that states it, in the byte `order` if it can.
    fn field(self, fields: &[Field], own: &Columns, order: Option<bool>, profile: &Profile) -> Option<Field> {
        let Self { meaning, quantity, is_measured } = self;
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
        let runs = own.runs(fields, |at| is_measured || own.changes[at] == 0);
        let orders = [order.unwrap_or(false), !order.unwrap_or(false)];
        let forms = sizes.iter().flat_map(|&size| orders.map(|is_little| (size, is_little)));
        let mut places = forms.flat_map(|(size, is_little)| {
            runs.iter().flat_map(move |run| {
                (run.start..(run.end + 1).saturating_sub(size)).map(move |at| Bits::whole(at, size, is_little))
            })
        });
        places.find_map(|bits| {
            let follows_voltage = voltages(fields).any(|voltage| voltage.end() == bits.start);
            let mut scales = SCALES.into_iter().chain((follows_voltage && !is_voltage).then_some((0, "1")));
            let (scale, seen) = scales.find_map(|(decimals, scale)| Some((scale, self.seen(own, bits, decimals)?)))?;
            let frames = count(own.frames.len() as u64, "frame");
            let evidence = format!("It {seen} in {frames}, and the profile's {stem} is {} {unit}.", quantity.to_f64());
            let keys = format!("scale = {scale}, unit = \"{unit}\", {}", guess(meaning, &evidence));
            let with = (meaning.quantity(profile).map(Decimal::to_f64) != Some(quantity.to_f64()))
                .then(|| quantity.to_f64().to_string());
            Some(Field { with, ..Field::number(fresh(fields, stem), bits, Role::Guess(meaning), keys) })
        })
    }

    /// What the number at `bits` does, in words, if it states the quantity with so many `decimals`.
    fn seen(self, own: &Columns, bits: Bits, decimals: u8) -> Option<String> {
        let (units, values) = (self.quantity.units_at(decimals).filter(|&units| units > 0)?, || own.values(bits));
        if !self.is_measured {
            return values().all(|raw| i128::from(raw) == units).then(|| format!("is {units}"));
        }
        let is_near = |raw: u64| (raw as f64 / units as f64 - 1.0).abs() <= MEASURED_WITHIN;
        if !values().all(is_near) || constant(values()).is_some() {
            return None;
        }
        Some(format!("stays between {} and {}", values().min()?, values().max()?))
    }
}

/// Remarks on the changing numbers that could be the pack's present voltage.
pub fn remark_on_readings(message: &mut Message, own: &Columns, profile: &Profile) {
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
