//! `[protection]`: the maker's figures, by which the protection suites drive a pack beyond its limits.

use super::devices::{Battery, Span};
use super::schema::{self, Field};
use crate::decimal::Decimal;
use crate::document::Source;
use crate::error::{Error, Result};

/// In V, A, Ah and °C, for the whole pack. None has a default.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Protection {
    pub upper_voltage: Option<f64>,
    pub cutoff_voltage: Option<f64>,
    pub charge_current: Option<f64>,
    pub discharge_current: Option<f64>,
    /// The lowest and the highest.
    pub charge_trip_current: Option<(f64, f64)>,
    pub discharge_trip_current: Option<(f64, f64)>,
    pub max_discharge_current: Option<f64>,
    pub capacity: Option<f64>,
    pub max_discharge_temperature: Option<f64>,
}

impl Protection {
    pub(super) fn read(source: &Source, table: &schema::Protection, battery: &Battery) -> Result<Self> {
        let number = |field: &Option<Field>, range| field.as_ref().map(|field| source.number(field, range)).transpose();
        let amps = |field: &Option<Field>| number(field, 0.01..=1000.0);
        let trip = |field: &Option<Field>| match field {
            Some(field) if field.get_ref().is_array() => {
                let read = |text: &str| {
                    Decimal::parse(text).ok_or_else(|| Error::new("this is not a number", "give amps, as 4.0"))
                };
                source.span(field, read).map(|Span { min, max }| Some((min.to_f64(), max.to_f64())))
            }
            one => Ok(amps(one)?.map(|amps| (amps, amps))),
        };
        let figures = Self {
            upper_voltage: number(&table.upper_voltage, 1.0..=1500.0)?,
            cutoff_voltage: number(&table.cutoff_voltage, 0.5..=1500.0)?,
            charge_current: amps(&table.charge_current)?,
            discharge_current: amps(&table.discharge_current)?,
            charge_trip_current: trip(&table.charge_trip_current)?,
            discharge_trip_current: trip(&table.discharge_trip_current)?,
            max_discharge_current: amps(&table.max_discharge_current)?,
            capacity: number(&table.capacity, 0.1..=10_000.0)?,
            max_discharge_temperature: number(&table.max_discharge_temperature, 0.0..=100.0)?,
        };
        figures.check(source, table, battery).map(|()| figures)
    }

    /// A slip of the decimal point here would drive the pack ten times too hard.
    fn check(&self, source: &Source, table: &schema::Protection, battery: &Battery) -> Result<()> {
        let volts = (Some(battery.charge_voltage.to_f64()), "[battery] charge_voltage");
        let amps = (Some(battery.max_charge_current.to_f64()), "[battery] max_charge_current");
        let ends = |trip: Option<(f64, f64)>| (trip.map(|(low, _)| low), trip.map(|(_, high)| high));
        let ((charge_low, charge_high), (discharge_low, discharge_high)) =
            (ends(self.charge_trip_current), ends(self.discharge_trip_current));
        let discharge = (self.discharge_current, "discharge_current");
        let most_discharge = (self.max_discharge_current.or(self.discharge_current), "the discharge current");
        // A figure, the one that it is compared with, and the ratios between which the two agree.
        let rules = [
            (&table.upper_voltage, self.upper_voltage, volts, 0.995, 1.15),
            (&table.cutoff_voltage, self.cutoff_voltage, volts, 0.3, 0.95),
            (&table.charge_current, self.charge_current, amps, 0.01, 1.0),
            (&table.charge_trip_current, charge_low, amps, 1.0, 10.0),
            (&table.charge_trip_current, charge_high, amps, 1.001, 10.0),
            (&table.max_discharge_current, self.max_discharge_current, discharge, 1.0, 20.0),
            (&table.discharge_trip_current, discharge_low, most_discharge, 1.0, 20.0),
            (&table.discharge_trip_current, discharge_high, most_discharge, 1.001, 20.0),
        ];
        for (field, figure, (other, name), least, most) in rules {
            if let (Some(field), Some(figure), Some(other)) = (field, figure, other)
                && let (low, high) = (least * other, most * other)
                && !(low..=high).contains(&figure)
            {
                let cause = format!("{figure} contradicts {name}, which is {other}");
                let hint =
                    format!("compare both with the maker's figures; this one must lie from {low:.2} to {high:.2}");
                return Err(source.blame(field, Error::new(cause, hint)));
            }
        }
        Ok(())
    }
}
