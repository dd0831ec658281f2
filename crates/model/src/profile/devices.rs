//! `[battery]` and `[charger]`, and deriving each from the other. Quantities are in V, A and °C.

use super::schema::{self, Field};
use crate::decimal::Decimal;
use crate::document::Source;
use crate::error::{Error, Result};
use crate::phrases::excerpt;

/// A range that includes both ends.
pub type Span = crate::stream::Span<Decimal>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Battery {
    /// As it was typed. The protocol decides which names it knows.
    pub chemistry: String,
    pub charge_voltage: Decimal,
    pub max_charge_current: Decimal,
    pub charge_temperature: Span,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Charger {
    /// Never empty.
    pub chemistries: Vec<String>,
    pub voltage: Span,
    pub current: Span,
    pub temperature: Span,
}

const USUAL_WINDOW: Span = Span { min: Decimal::new(0, 0), max: Decimal::new(45, 0) };
const ROOM: Decimal = Decimal::new(23, 0);

/// Far beyond any pack. Whatever a protocol cannot carry, it refuses itself.
const LARGEST: i128 = 10_000;

/// A number from `lowest` up, shown with at least `decimals` places.
fn quantity(typed: &str, unit: &[char], lowest: i128, decimals: u8, example: &str) -> Result<Decimal> {
    let refuse = |cause: &str| {
        let comma = if typed.contains([',', '，']) { "write a decimal point, not a decimal comma; " } else { "" };
        Error::new(format!("`{}` {cause}", excerpt(typed)), format!("{comma}give {example}"))
    };
    let number = Decimal::parse(typed.trim().trim_end_matches(unit)).ok_or_else(|| refuse("is not a number"))?;
    if !(Decimal::from(lowest)..=Decimal::from(LARGEST)).contains(&number) {
        return Err(refuse("is out of range"));
    }
    Ok(number.units_at(decimals).map_or(number, |units| Decimal::new(units, decimals)))
}

fn voltage(typed: &str) -> Result<Decimal> {
    quantity(typed, &['V', 'v'], 0, 2, "a voltage in V, as 58.4")
}

fn current(typed: &str) -> Result<Decimal> {
    quantity(typed, &['A', 'a'], 0, 2, "a current in A, as 3.0")
}

fn temperature(typed: &str) -> Result<Decimal> {
    quantity(typed, &['°', 'C', '℃'], -273, 0, "a temperature in °C, as 45")
}

fn temperatures(source: &Source, field: &Option<Field>) -> Result<Span> {
    field.as_ref().map_or(Ok(USUAL_WINDOW), |field| source.span(field, temperature))
}

impl Battery {
    /// Stands in where a profile describes only the link, which is enough for decoding.
    pub(super) fn example() -> Self {
        Self {
            chemistry: "lfp".into(),
            charge_voltage: Decimal::new(5840, 2),
            max_charge_current: Decimal::new(300, 2),
            charge_temperature: USUAL_WINDOW,
        }
    }

    pub(super) fn read(source: &Source, table: &schema::Battery) -> Result<Self> {
        Ok(Self {
            chemistry: source.read(&table.chemistry, |name| Ok(name.into()))?,
            charge_voltage: source.read(&table.charge_voltage, voltage)?,
            max_charge_current: source.read(&table.max_charge_current, current)?,
            charge_temperature: temperatures(source, &table.charge_temperature)?,
        })
    }

    pub(super) fn suiting(charger: &Charger) -> Self {
        Self {
            chemistry: charger.chemistries[0].clone(),
            charge_voltage: charger.voltage.max,
            max_charge_current: charger.current.max,
            charge_temperature: charger.temperature,
        }
    }

    pub(super) fn reported_temperature(&self, source: &Source, table: Option<&schema::Battery>) -> Result<Decimal> {
        let Span { min, max } = self.charge_temperature;
        let field = table.and_then(|table| table.temperature.as_ref());
        field.map_or(Ok(ROOM.clamp(min, max)), |field| source.read(field, temperature))
    }
}

impl Charger {
    pub(super) fn read(source: &Source, table: &schema::Charger) -> Result<Self> {
        let chemistries = source.list(&table.chemistries, |name| Ok(name.to_owned()))?;
        if chemistries.is_empty() {
            let error = Error::new("the list is empty", "name a chemistry, as [\"lfp\"]");
            return Err(source.blame(&table.chemistries, error));
        }
        Ok(Self {
            chemistries,
            voltage: source.span(&table.voltage, voltage)?,
            current: source.span(&table.current, current)?,
            temperature: temperatures(source, &table.temperature)?,
        })
    }

    pub(super) fn suiting(battery: &Battery) -> Self {
        let (volts, amps) = (battery.charge_voltage, battery.max_charge_current);
        Self {
            chemistries: vec![battery.chemistry.clone()],
            voltage: Span { min: Decimal::new(volts.units * 72 / 100, volts.decimals), max: volts },
            current: Span { min: Decimal::new(20, 2).min(amps), max: amps },
            temperature: battery.charge_temperature,
        }
    }
}
