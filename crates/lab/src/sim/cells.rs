//! A simulated pack's cells and protection circuit, on a supply or load that can be set.

use std::time::Duration;

use model::profile::Profile;

use super::spec::{Quirk, Spec};

const OHMS: f64 = 0.02;
/// The cells are tiny, so that they fill or empty in about this time.
const SECONDS_TO_FILL: f64 = 120.0;
const CURRENT_DELAY: Duration = Duration::from_millis(300);

pub struct Cells {
    volts: f64,
    volts_per_coulomb: f64,
    /// The voltages and the currents between which the switch stays closed. A discharge is negative.
    allowed_volts: (f64, f64),
    allowed_amps: (f64, f64),
    is_too_hot_above: f64,
    pub celsius: f64,
    pub is_tripped: bool,
    amps: f64,
    last: Duration,
    last_allowed: Duration,
}

impl Cells {
    /// At `percent` of their charge.
    pub fn new(spec: &Spec, profile: &Profile, percent: u8, now: Duration) -> Self {
        let (figures, most) = (profile.protection, profile.battery.max_charge_current.to_f64());
        let upper = figures.upper_voltage.unwrap_or(profile.battery.charge_voltage.to_f64());
        let cutoff = figures.cutoff_voltage.unwrap_or(0.7 * upper);
        let unless = |flaw, limit: f64| if spec.has(flaw) { f64::INFINITY } else { limit };
        let trip = |stated: Option<(f64, f64)>, most: f64| {
            stated.map_or(f64::INFINITY, |(low, _)| 0.99 * low).clamp(most * 1.001, 1.1 * most)
        };
        let most_out = [
            figures.max_discharge_current.or(figures.discharge_current),
            figures.capacity.map(|amp_hours| amp_hours / 2.0),
        ];
        let most_out = most_out.into_iter().flatten().fold(0.01, f64::max);
        Self {
            volts: cutoff + (upper - cutoff) * (0.12 + 0.0076 * f64::from(percent)),
            volts_per_coulomb: (upper - cutoff) / (SECONDS_TO_FILL * most.max(most_out)),
            allowed_volts: (
                -unless(Quirk::NoUnderVoltage, -1.005 * cutoff),
                unless(Quirk::NoOverVoltage, 0.997 * upper),
            ),
            allowed_amps: (
                -unless(Quirk::NoOverload, trip(figures.discharge_trip_current, most_out)),
                unless(Quirk::NoOverCurrent, trip(figures.charge_trip_current, most)),
            ),
            is_too_hot_above: unless(Quirk::DischargesHot, figures.max_discharge_temperature.unwrap_or(45.0)),
            celsius: profile.temperature.to_f64(),
            is_tripped: false,
            amps: 0.0,
            last: now,
            last_allowed: now,
        }
    }

    /// The current that flows if the pack is unlocked. A load has no `set_volts`.
    pub fn carry(&mut self, now: Duration, is_unlocked: bool, set_volts: Option<f64>, set_amps: f64) -> f64 {
        self.volts += self.amps * self.volts_per_coulomb * (now - std::mem::replace(&mut self.last, now)).as_secs_f64();
        self.amps = match set_volts {
            _ if !is_unlocked || self.is_tripped => 0.0,
            Some(volts) => ((volts - self.volts) / OHMS).clamp(0.0, set_amps),
            None if self.celsius > self.is_too_hot_above => 0.0,
            None => -set_amps,
        };
        if (self.allowed_amps.0..=self.allowed_amps.1).contains(&self.amps) {
            self.last_allowed = now;
        }
        let (volts, (lowest, highest)) = (self.volts + self.amps * OHMS, self.allowed_volts);
        self.is_tripped |= now > self.last_allowed + CURRENT_DELAY
            || self.amps > 0.0 && volts > highest
            || self.amps < 0.0 && volts < lowest;
        self.amps.abs()
    }

    /// What the terminals show, while current flows.
    pub fn terminals(&self) -> Option<f64> {
        (self.amps != 0.0).then_some(self.volts + self.amps * OHMS)
    }
}
