//! A simulated pack or charger: its protocol's firmware, in front of a switch that may be flawed.

use std::time::Duration;

use super::spec::{Quirk, Spec};
use crate::engine::dialogue::Firmware;
use crate::engine::product::Product;
use crate::engine::profile::Profile;
use crate::engine::protocol::Pace;
use crate::error::Result;

pub struct Device {
    pub firmware: Box<dyn Firmware>,
    spec: Spec,
    profile: Profile,
    pace: Pace,
    started: Duration,
    last_heard: Option<Duration>,
    /// Since when the firmware has wanted current, and how much.
    active: Option<(Duration, f64)>,
    has_been_active: bool,
    has_ever_been_active: bool,
    recent: Vec<u8>,
    unlocked_at: Option<Duration>,
}

impl Device {
    pub fn new(spec: Spec, product: &Product) -> Result<Self> {
        let mut profile = product.profile.clone();
        let window = &mut profile.battery.charge_temperature;
        for quirk in &spec.quirks {
            match quirk {
                Quirk::ChargesHot => window.max = 1000.into(),
                Quirk::ChargesCold => window.min = (-273).into(),
                _ => {}
            }
        }
        Ok(Self {
            firmware: product.dialogue()?.firmware(spec.side, &profile, &spec.firmware_flaws())?,
            pace: product.pace(),
            started: Duration::ZERO,
            last_heard: None,
            active: None,
            has_been_active: false,
            has_ever_been_active: false,
            recent: Vec::new(),
            unlocked_at: None,
            spec,
            profile,
        })
    }

    pub fn restart(&mut self, now: Duration) {
        self.firmware.restart();
        (self.started, self.last_heard, self.active, self.has_been_active) = (now, None, None, false);
    }

    pub fn baud(&self) -> u32 {
        self.firmware.baud().unwrap_or(self.pace.baud)
    }

    /// Takes what has arrived, and gives the device's writes.
    pub fn step(&mut self, now: Duration, heard: &[u8]) -> Vec<Vec<u8>> {
        self.watch_for_unlock(now, heard);
        self.last_heard = if heard.is_empty() { self.last_heard } else { Some(now) };
        let sent = self.firmware.step(now, heard);
        self.active = self.firmware.amps().map(|amps| (self.active.map_or(now, |(since, _)| since), amps));
        self.has_been_active |= self.active.is_some();
        self.has_ever_been_active |= self.active.is_some();
        sent
    }

    fn watch_for_unlock(&mut self, now: Duration, heard: &[u8]) {
        let Some(key) = self.profile.unlock.last() else { return };
        for &byte in heard {
            self.recent.push(byte);
            self.recent.drain(..self.recent.len().saturating_sub(key.len()));
            self.unlocked_at = if self.recent == *key { Some(now) } else { self.unlocked_at };
        }
    }

    fn is_recent(&self, now: Duration, then: Option<Duration>) -> bool {
        then.is_some_and(|then| now < then + self.pace.timeout)
    }

    /// The charge current that it lets through while power is there.
    pub fn charge_amps(&self, now: Duration) -> f64 {
        let (period, test, age) = (self.pace.period, self.profile.test, now.saturating_sub(self.started));
        let full = self.profile.charge_current().to_f64();
        let leaks = self.spec.quirks.iter().map(|quirk| match quirk {
            Quirk::NoRecognition | Quirk::AlwaysOn => full,
            Quirk::AnyBytes if self.is_recent(now, self.last_heard) => full,
            Quirk::GivesUp if now >= self.last_heard.unwrap_or(self.started) + 20 * period => full,
            Quirk::Pulses if age.as_millis() % 250 < 75 => full,
            Quirk::NoTimeout | Quirk::StaysOn if self.has_been_active && self.active.is_none() => full,
            Quirk::Latches if self.has_ever_been_active => full,
            Quirk::Trickle => 2.0 * test.amps,
            _ => 0.0,
        });
        let delay = if self.spec.has(Quirk::SlowStart) { 10 * period } else { Duration::ZERO };
        let wanted = self.active.filter(|(since, _)| now >= *since + delay).map_or(0.0, |(_, amps)| amps);
        leaks.fold(wanted, f64::max)
    }

    /// Whether it feeds a load that is merely connected.
    pub fn discharges(&self, now: Duration) -> bool {
        let is_woken = self.spec.has(Quirk::WakesOnNoise) && self.is_recent(now, self.last_heard);
        self.spec.has(Quirk::LiveTerminals) || is_woken || self.is_recent(now, self.unlocked_at)
    }
}
