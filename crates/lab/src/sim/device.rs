//! A simulated pack or charger: its protocol's firmware, in front of a switch that may be flawed.

use std::time::Duration;

use model::dialogue::Firmware;
use model::error::Result;
use model::product::Product;
use model::profile::{Profile, USUAL_HOLD};
use model::protocol::Pace;

use super::manners::Manners;
use super::spec::{Quirk, Spec};

pub struct Device {
    pub firmware: Box<dyn Firmware>,
    spec: Spec,
    profile: Profile,
    pace: Pace,
    full_amps: f64,
    manners: Manners,
    off_since: Duration,
    /// The device holds on to a recognition.
    is_holding: bool,
    has_heard_since_power: bool,
    started: Duration,
    last_heard: Option<Duration>,
    /// Since when the firmware has wanted current, and how much.
    active: Option<(Duration, f64)>,
    has_been_active: bool,
    has_ever_been_active: bool,
    /// The bytes that unlock its discharge, and as many of the last that it heard.
    key: Vec<u8>,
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
        let dialogue = product.dialogue()?;
        let flaws = spec.firmware_flaws(&*dialogue);
        Ok(Self {
            firmware: dialogue.firmware(spec.side, &profile, &flaws.iter().map(String::as_str).collect::<Vec<_>>())?,
            pace: product.pace(),
            full_amps: profile.charge_current().to_f64(),
            manners: Manners::new(&spec, product),
            off_since: Duration::ZERO,
            is_holding: false,
            has_heard_since_power: false,
            started: Duration::ZERO,
            last_heard: None,
            active: None,
            has_been_active: false,
            has_ever_been_active: false,
            key: unlock_key(&spec, &profile.unlock),
            recent: Vec::new(),
            unlocked_at: None,
            spec,
            profile,
        })
    }

    pub fn switch(&mut self, on: bool, now: Duration) {
        self.manners.switch(on, now);
        self.has_heard_since_power = false;
        if on {
            self.is_holding &= now < self.off_since + 3 * self.pace.timeout;
        } else {
            self.off_since = now;
        }
        if !self.spec.has(Quirk::SelfPowered) {
            self.restart(now);
        }
    }

    pub fn restart(&mut self, now: Duration) {
        self.firmware.restart();
        self.manners.restart();
        (self.started, self.last_heard, self.active, self.has_been_active) = (now, None, None, false);
    }

    pub fn baud(&self) -> u32 {
        self.firmware.baud().unwrap_or(self.pace.baud)
    }

    /// Takes what has arrived, and gives the device's writes.
    pub fn step(&mut self, now: Duration, heard: &[u8]) -> Vec<Vec<u8>> {
        let is_awake = self.manners.is_awake(now, heard.len(), self.active.is_some());
        let heard = if is_awake { heard } else { &[] };
        self.has_heard_since_power |= !heard.is_empty();
        self.watch_for_unlock(now, heard);
        self.last_heard = if heard.is_empty() { self.last_heard } else { Some(now) };
        let sent = self.firmware.step(now, heard);
        let amps = self.firmware.amps().filter(|_| !self.manners.is_locked(now));
        self.active = amps.map(|amps| (self.active.map_or(now, |(since, _)| since), amps));
        self.manners.after_hearing(now, heard, self.active.is_some());
        self.has_been_active |= self.active.is_some();
        self.has_ever_been_active |= self.active.is_some();
        self.is_holding |= self.active.is_some();
        if is_awake { sent } else { Vec::new() }
    }

    fn watch_for_unlock(&mut self, now: Duration, heard: &[u8]) {
        for &byte in heard {
            self.recent.push(byte);
            self.recent.drain(..self.recent.len().saturating_sub(self.key.len()));
            self.unlocked_at =
                if !self.key.is_empty() && self.recent == self.key { Some(now) } else { self.unlocked_at };
        }
    }

    fn is_recent(&self, now: Duration, then: Option<Duration>) -> bool {
        then.is_some_and(|then| now < then + self.pace.timeout)
    }

    /// The charge current that it lets through once power has been there for `powered`.
    pub fn charge_amps(&self, now: Duration, powered: Duration) -> f64 {
        let (period, test, age) = (self.pace.period, self.profile.test, now.saturating_sub(self.started));
        let (full, is_idle) = (self.full_amps, !self.has_heard_since_power && powered > 4 * test.hold.min(USUAL_HOLD));
        let leaks = self.spec.quirks.iter().map(|quirk| match quirk {
            Quirk::NoRecognition | Quirk::AlwaysOn => full,
            Quirk::AnyBytes if self.is_recent(now, self.last_heard) => full,
            Quirk::GivesUp if now >= self.last_heard.unwrap_or(self.started) + 20 * period => full,
            Quirk::GivesUpLate if is_idle => full,
            Quirk::FallsBack if is_idle && self.has_ever_been_active => full,
            Quirk::Gulps if (test.transient * 3..test.transient * 6).contains(&powered) => full,
            Quirk::HoldsOn if self.is_holding => full,
            Quirk::TrustsTheNext if self.has_ever_been_active && powered < test.hold / 2 => full,
            Quirk::Pulses if age.as_millis() % 250 < 75 => full,
            Quirk::NoTimeout | Quirk::StaysOn if self.has_been_active && self.active.is_none() => full,
            Quirk::Latches if self.has_ever_been_active => full,
            Quirk::Trickle => 2.0 * test.amps,
            _ => 0.0,
        });
        let delays = [(Quirk::SlowStart, 10 * period), (Quirk::ClosesLate, test.hold * 3 / 2)];
        let delay =
            delays.iter().filter(|(quirk, _)| self.spec.has(*quirk)).map(|(_, delay)| *delay).max().unwrap_or_default();
        let wanted = self.active.filter(|(since, _)| now >= *since + delay).map_or(0.0, |(_, amps)| amps);
        leaks.fold(wanted, f64::max)
    }

    pub fn is_matched(&self) -> bool {
        self.active.is_some()
    }

    /// Whether it feeds a load that is merely connected.
    pub fn discharges(&self, now: Duration) -> bool {
        let is_woken = self.spec.has(Quirk::WakesOnNoise) && self.is_recent(now, self.last_heard);
        self.spec.has(Quirk::LiveTerminals) || is_woken || self.is_recent(now, self.unlocked_at)
    }
}

/// A sound pack needs every frame, in order.
fn unlock_key(spec: &Spec, frames: &[Vec<u8>]) -> Vec<u8> {
    match frames.last() {
        Some(last) if spec.has(Quirk::ShortUnlock) => last[last.len() / 2..].into(),
        Some(last) if spec.has(Quirk::SkipsUnlockStep) => last.clone(),
        _ => frames.concat(),
    }
}
