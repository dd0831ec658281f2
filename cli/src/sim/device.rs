//! A simulated pack or charger: the sound role, behind a receiver and in front of a switch that may be flawed.

use std::time::Duration;

use protosniff_protocol::{BatteryState, Extended, Frame, Handshake, Opcode, Temperature};

use super::flaws;
use super::receiver::Receiver;
use super::spec::{Quirk, Spec};
use crate::emulation::{Actor, Machine, Role, good_answer};
use crate::engine::profile::Profile;

pub struct Device {
    spec: Spec,
    profile: Profile,
    role: Role,
    receiver: Receiver,
    asked: Option<Extended>,
    started: Duration,
    /// Since when the role has wanted current, and how much.
    active: Option<(Duration, f64)>,
    has_been_active: bool,
    has_ever_been_active: bool,
    recent: Vec<u8>,
    unlocked_at: Option<Duration>,
}

impl Device {
    pub fn new(spec: Spec, profile: &Profile) -> Self {
        let mut profile = profile.clone();
        let battery = &mut profile.battery;
        for quirk in &spec.quirks {
            match quirk {
                Quirk::ReverseQueries => battery.query_order.reverse(),
                Quirk::NoSets => battery.handshake = Handshake::Query,
                Quirk::ChargesHot => battery.charge_temperature.max = Temperature::MAX,
                Quirk::ChargesCold => battery.charge_temperature.min = Temperature::MIN,
                _ => {}
            }
        }
        Self {
            role: Role::new(spec.side, &profile),
            receiver: Receiver::default(),
            asked: None,
            started: Duration::ZERO,
            active: None,
            has_been_active: false,
            has_ever_been_active: false,
            recent: Vec::new(),
            unlocked_at: None,
            spec,
            profile,
        }
    }

    pub fn restart(&mut self, now: Duration) {
        (self.role, self.receiver) = (Role::new(self.spec.side, &self.profile), Receiver::default());
        (self.started, self.asked, self.active, self.has_been_active) = (now, None, None, false);
    }

    pub fn set_temperature(&mut self, temperature: Temperature) {
        self.profile.temperature = temperature;
        if let Machine::Battery(battery) = &mut self.role.machine {
            battery.set_temperature(temperature);
        }
    }

    pub fn baud(&self) -> u32 {
        self.role.settings().baud
    }

    pub fn deadline(&self) -> Option<Duration> {
        [self.role.deadline(), self.receiver.deadline(&self.spec)]
            .into_iter()
            .flatten()
            .min()
            .filter(|_| !self.receiver.is_hung)
    }

    /// Takes what has arrived, and gives what the device sends.
    pub fn step(&mut self, now: Duration, heard: &[u8]) -> Vec<u8> {
        self.watch_for_unlock(now, heard);
        let mut sent = Vec::new();
        let frames = self.receiver.receive(now, heard, self.role.settings().checksum, &self.spec);
        if self.receiver.is_hung {
            self.active = None;
            return sent;
        }
        for frame in frames {
            let frame = self.misread(frame);
            self.feed(now, Some(frame), &mut sent);
        }
        self.feed(now, None, &mut sent);
        if let Some(set) = self.asked.take_if(|asked| flaws::pack_does_not_wait(&self.spec, *asked)) {
            self.feed(now, Some(good_answer(set, &self.profile).into()), &mut sent);
        }
        let current = match &self.role.machine {
            Machine::Battery(battery) if let BatteryState::Charging(_, current) = battery.state() => Some(current),
            Machine::Battery(_) => None,
            Machine::Charger(charger) => charger.output().map(|(_, current)| current),
        };
        self.active = current
            .map(|current| (self.active.map_or(now, |(since, _)| since), f64::from(current.hundredths()) / 100.0));
        self.has_been_active |= self.active.is_some();
        self.has_ever_been_active |= self.active.is_some();
        sent
    }

    fn feed(&mut self, now: Duration, frame: Option<Frame>, sent: &mut Vec<u8>) {
        let bytes = frame.map(|frame| frame.encode(self.role.settings().checksum));
        self.role.step(now, bytes.as_ref().map_or(&[], |bytes| bytes), |sealed| {
            if let Frame::Extended(question) = sealed.frame {
                self.asked = Some(question).filter(|question| matches!(question.opcode, Opcode::QUERY | Opcode::SET));
            }
            sent.extend(sealed.bytes());
        });
    }

    fn misread(&self, frame: Frame) -> Frame {
        match (frame, self.asked) {
            (Frame::Extended(reply), Some(asked))
                if flaws::pack_is_fooled(&self.spec, asked, reply, self.profile.battery.charge_voltage) =>
            {
                good_answer(asked, &self.profile).into()
            }
            (Frame::Basic(request), _) => {
                flaws::charger_reads(&self.spec, request, self.active.is_some(), &self.profile).into()
            }
            _ => frame,
        }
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
        then.is_some_and(|then| now < then + self.profile.timeout())
    }

    /// The charge current that it lets through while power is there.
    pub fn charge_amps(&self, now: Duration) -> f64 {
        let (period, test, age) = (self.profile.period(), self.profile.test, now.saturating_sub(self.started));
        let full = f64::from(self.profile.request().current.hundredths()) / 100.0;
        let leaks = self.spec.quirks.iter().map(|quirk| match quirk {
            Quirk::NoRecognition | Quirk::AlwaysOn => full,
            Quirk::AnyBytes if self.is_recent(now, self.receiver.last_heard) => full,
            Quirk::GivesUp if now >= self.receiver.last_heard.unwrap_or(self.started) + 20 * period => full,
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
        let is_woken = self.spec.has(Quirk::WakesOnNoise) && self.is_recent(now, self.receiver.last_heard);
        self.spec.has(Quirk::LiveTerminals) || is_woken || self.is_recent(now, self.unlocked_at)
    }
}
