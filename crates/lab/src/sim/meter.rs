//! What a simulated meter shows of the true current.

use std::time::Duration;

use model::profile::Profile;

use super::spec::{Quirk, Spec};

#[derive(Default)]
pub struct Ammeter {
    gain: f64,
    offset: f64,
    /// One standard deviation.
    noise: f64,
    rng: fastrand::Rng,
    /// How long it repeats a value, and that value with its end.
    refresh: Duration,
    held: (Duration, f64),
}

impl Ammeter {
    pub fn new(spec: &Spec, profile: &Profile) -> Self {
        let mut meter = Self { gain: 1.0, rng: fastrand::Rng::with_seed(1), ..Self::default() };
        let threshold = profile.test.amps;
        for quirk in &spec.quirks {
            match quirk {
                Quirk::SwappedLeads => meter.gain = -meter.gain,
                Quirk::MeterInMilliamps => meter.gain *= 1000.0,
                Quirk::MeterOnVolts => {
                    (meter.gain, meter.offset) = (0.0, 0.9 * profile.battery.charge_voltage.to_f64())
                }
                Quirk::MeterSlightlyOff => meter.offset += 0.4 * threshold,
                Quirk::MeterOffset => meter.offset -= 1.6 * threshold,
                Quirk::MeterJitters => meter.noise += 0.08 * threshold,
                Quirk::MeterNoisy => meter.noise += 0.8 * threshold,
                Quirk::MeterCached => meter.refresh = 2 * profile.test.max_gap,
                _ => {}
            }
        }
        meter
    }

    pub fn read(&mut self, now: Duration, amps: f64) -> f64 {
        if now >= self.held.0 {
            let mut reading = self.gain * amps + self.offset;
            if self.noise > 0.0 {
                // Three even draws are near enough to a bell curve, and scaled so they have its spread.
                reading += self.noise * 2.0 * (self.rng.f64() + self.rng.f64() + self.rng.f64() - 1.5);
            }
            self.held = (now + self.refresh, reading);
        }
        self.held.1
    }
}
