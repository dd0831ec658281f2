//! A simulated device with its wiring, its supply and its meter, moved forward event by event.

use std::ops::Range;
use std::time::Duration;

use hardware::instruments::Setting;
use model::actor::{Actor, DEVICE, Heard, Outbox, Timetable};
use model::decimal::Decimal;
use model::dialogue::Role;
use model::error::Result;
use model::product::Product;
use model::side::Side;
use model::tamper::Tamperer;

use super::cells::Cells;
use super::device::Device;
use super::meter::Ammeter;
use super::spec::{Quirk, Spec};
use crate::operator::Answer;

const LATENCY: Duration = Duration::from_millis(1);
const HISTORY_KEPT: usize = 20_000;
const LOAD_AMPS: f64 = 2.0;

/// What is plugged into the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wiring {
    /// Our adapter and the bench supply.
    Bench,
    /// Its own sound charger or pack; we only listen.
    Counterpart,
    /// A charger that is live and says nothing.
    DumbCharger,
    Nothing,
    Load,
    Vehicle,
}

pub struct World {
    pub spec: Spec,
    product: Product,
    device: Device,
    /// The cells count only in a protection test, and the supply's settings with them.
    cells: Option<Cells>,
    pub settings: [f64; Setting::ALL.len()],
    /// The voltage is read with every reading of the current.
    pub samples_volts: bool,
    /// No current can flow during this time, whatever the pack wants.
    circuit_open: Range<Duration>,
    /// While it is plugged in.
    counterpart: Option<Tamperer<dyn Role>>,
    wiring: Wiring,
    now: Duration,
    to_device: Timetable<Vec<u8>>,
    to_counterpart: Timetable<Vec<u8>>,
    pub to_us: Timetable<Vec<u8>>,
    pub our_baud: u32,
    /// When the single wire is next free.
    wire_free: Duration,
    /// What the simulated operator says to the last question.
    pub answer: Answer,
    switched_on: Option<Duration>,
    /// When the trouble starts, once that is known, and how long it lasts.
    trouble: (Option<Duration>, Duration),
    charging_since: Option<Duration>,
    meter: Ammeter,
    /// The readings that nobody has collected yet.
    pub samples: Vec<(Duration, f64)>,
    /// Whether the supply has tripped since it was last asked, and the changes of its voltage that nobody has collected yet.
    pub has_tripped: bool,
    pub volts: Vec<(Duration, f64)>,
    was_powered: bool,
    sampling: Option<Duration>,
    /// The latest changes of the true current, for judging the verdict from outside.
    pub history: Vec<(Duration, f64)>,
}

impl World {
    pub const SAMPLE_INTERVAL: Duration = Duration::from_millis(10);

    pub fn new(spec: Spec, product: &Product) -> Result<Self> {
        // A nap outlasts every retry of a control.
        let length = product.profile.test.hold * if spec.has(Quirk::Naps) { 40 } else { 3 };
        let trouble = spec.trouble.map_or((None, length), |(start, length)| (Some(start), length));
        Ok(Self {
            device: Device::new(spec.clone(), product)?,
            cells: None,
            settings: [
                product.profile.battery.charge_voltage.to_f64(),
                product.profile.charge_current().to_f64(),
                1000.0,
                0.0,
                0.0,
            ],
            samples_volts: false,
            circuit_open: Range::default(),
            counterpart: None,
            wiring: Wiring::Bench,
            now: Duration::ZERO,
            to_device: Timetable::default(),
            to_counterpart: Timetable::default(),
            to_us: Timetable::default(),
            our_baud: product.pace().baud,
            wire_free: Duration::ZERO,
            answer: Answer::No,
            switched_on: Some(Duration::ZERO),
            charging_since: None,
            meter: Ammeter::new(&spec, &product.profile),
            samples: Vec::new(),
            has_tripped: false,
            volts: Vec::new(),
            was_powered: false,
            sampling: None,
            history: Vec::new(),
            product: product.clone(),
            trouble,
            spec,
        })
    }

    /// Whether `quirk` is making trouble at `time`.
    pub fn suffers(&self, quirk: Quirk, time: Duration) -> bool {
        let Some(start) = self.trouble.0 else { return false };
        let is_lasting = matches!(quirk, Quirk::Dies | Quirk::PortLost);
        time >= start && (is_lasting || time < start + self.trouble.1) && self.spec.has(quirk)
    }

    pub fn is_switched_on(&self) -> bool {
        self.switched_on.is_some()
    }

    pub fn is_powered(&self) -> bool {
        self.is_switched_on()
            && !self.suffers(Quirk::SupplyTrips, self.now)
            && !self.suffers(Quirk::SupplyTripsSilently, self.now)
    }

    pub fn terminal_volts(&self) -> f64 {
        let open = if self.cells.is_some() {
            self.set_volts().unwrap_or(0.0)
        } else {
            self.settings[Setting::Voltage as usize]
        };
        if self.is_powered() { self.cells.as_ref().and_then(Cells::terminals).unwrap_or(open) } else { 0.0 }
    }

    /// A load has none.
    fn set_volts(&self) -> Option<f64> {
        (self.wiring != Wiring::Load).then_some(self.settings[Setting::Voltage as usize])
    }

    pub fn condition(&mut self, percent: u8) {
        self.cells = Some(Cells::new(&self.spec, &self.product.profile, percent, self.now));
    }

    pub fn has_current(&self) -> bool {
        self.charging_since.is_some()
    }

    pub fn switch(&mut self, on: bool) {
        if on != self.is_switched_on() && !self.spec.has(Quirk::SupplyStuck) && !self.spec.has(Quirk::SupplyDeaf) {
            self.switched_on = on.then_some(self.now);
            self.device.switch(on, self.now);
            self.cells.iter_mut().for_each(|cells| cells.is_tripped = false);
            self.note_current();
        }
    }

    pub fn rewire(&mut self, wiring: Wiring) -> Result<()> {
        let role = (wiring == Wiring::Counterpart).then(|| self.product.dialogue()?.role(self.spec.side.other()));
        self.counterpart = role.transpose()?.map(|role| Tamperer::new(role, Vec::new(), 0));
        self.wiring = wiring;
        Ok(())
    }

    pub fn replug(&mut self) {
        self.device.restart(self.now);
    }

    pub fn set_temperature(&mut self, temperature: Decimal) {
        match &mut self.cells {
            Some(cells) => cells.celsius = temperature.to_f64(),
            None => self.device.firmware.set_temperature(temperature),
        }
    }

    pub fn set_sampling(&mut self, on: bool) {
        self.sampling = on.then_some(self.now);
    }

    /// When a frame that is ready at `time` has passed. Only the single wire is slow enough for that to count.
    pub fn take_wire(&mut self, time: Duration, frame: &[u8]) -> Duration {
        let Some(pulses) = self.product.protocol().pulses() else { return time };
        self.wire_free = self.wire_free.max(time) + pulses.frame_time(frame.len());
        self.wire_free
    }

    pub fn write(&mut self, bytes: &[u8]) {
        if self.spec.has(Quirk::Echo) {
            self.to_us.add(self.now + LATENCY / 2, bytes.into());
        }
        self.to_device.add(self.now + LATENCY, garble(bytes, self.our_baud != self.device.baud()));
    }

    /// When a device next does something.
    pub fn next_event(&self) -> Option<Duration> {
        let counterpart = self.counterpart.as_ref().and_then(Actor::deadline);
        let mut next = self.device.firmware.deadline();
        for due in [counterpart, self.to_device.deadline(), self.to_counterpart.deadline()] {
            next = if next.is_none() || due.is_some() && due < next { due } else { next };
        }
        next.map(|due| due.max(self.now))
    }

    /// A reading changes nothing, so the devices are not stepped for it.
    pub fn advance(&mut self, until: Duration) {
        loop {
            let event = self.next_event().filter(|&due| due <= until);
            while let Some(due) = self.sampling.filter(|&due| event.map_or(due <= until, |event| due < event)) {
                self.now = self.now.max(due);
                let amps = self.note_current();
                self.samples.push((self.now, self.meter.read(self.now, amps)));
                if self.samples_volts {
                    self.volts.push((self.now, self.terminal_volts()));
                }
                self.sampling = Some(self.now + Self::SAMPLE_INTERVAL);
            }
            let Some(now) = event else { break };
            self.now = now;
            self.step_device();
            self.step_counterpart();
            self.note_current();
        }
        self.now = self.now.max(until);
    }

    fn is_dead(&self) -> bool {
        self.suffers(Quirk::Dies, self.now) || self.suffers(Quirk::Naps, self.now) || self.spec.has(Quirk::Mute)
    }

    fn step_device(&mut self) {
        let is_off = self.is_dead() || (self.spec.side == Side::Charger && !self.is_powered());
        let heard = self.to_device.take_due(self.now).filter(|_| !is_off).unwrap_or_default();
        let baud = self.device.baud();
        let sent = self.device.step(self.now, &heard);
        if sent.is_empty() || is_off {
            return;
        }
        // An end falls back before it sends, but agrees to another rate at the old one.
        let baud = if self.device.baud() == self.product.pace().baud { self.device.baud() } else { baud };
        let passed = sent.iter().fold(self.now, |time, frame| self.take_wire(time, frame));
        let mut ours: Vec<_> = sent.iter().map(|bytes| garble(bytes, baud != self.our_baud)).collect();
        if self.spec.has(Quirk::Batched) {
            let joined = ours.concat();
            let (first, rest) = joined.split_at((joined.len() / 2).min(4));
            self.to_us.add(passed + 4 * LATENCY, rest.into());
            ours = vec![first.into()];
        }
        ours.into_iter().for_each(|bytes| self.to_us.add(passed + LATENCY, bytes));
        if self.counterpart.is_some() {
            sent.into_iter().for_each(|bytes| self.to_counterpart.add(passed + 5 * LATENCY, bytes));
        }
    }

    fn step_counterpart(&mut self) {
        let heard = self.to_counterpart.take_due(self.now);
        let Some(counterpart) = &mut self.counterpart else { return };
        let (heard, mut outbox) = (heard.unwrap_or_default(), Outbox::default());
        counterpart.act(self.now, Heard { line: DEVICE, bytes: &heard }, &mut outbox);
        while let Some((due, (_, bytes))) = outbox.deadline().zip(outbox.take_due(Duration::MAX)) {
            let due = self.take_wire(due, &bytes);
            self.to_us.add(due + LATENCY, bytes.clone());
            self.to_device.add(due + 2 * LATENCY, bytes);
        }
    }

    fn amps(&self) -> f64 {
        let (test, has) = (&self.product.profile.test, |quirk| self.spec.has(quirk));
        let Some(since) = self.switched_on.filter(|_| self.is_powered() && !self.is_dead() && !has(Quirk::Full)) else {
            return 0.0;
        };
        let age = self.now - since;
        // A capacitor fills while the voltage rises; the cells take nothing until it has passed theirs.
        let powered = if has(Quirk::SupplySlow) { age.checked_sub(test.hold * 3 / 10) } else { Some(age) };
        let filling = if has(Quirk::FillsCapacitor) && age < test.transient * 2 { 2.4 * test.amps } else { 0.0 };
        filling.max(match (self.wiring, powered) {
            (Wiring::Nothing, _) => return 0.0,
            _ if has(Quirk::Inrush) && age < test.transient / 2 => LOAD_AMPS,
            (_, None) => 0.0,
            (Wiring::Bench | Wiring::Counterpart | Wiring::DumbCharger, Some(powered)) => {
                self.device.charge_amps(self.now, powered)
            }
            (Wiring::Load, _) if !self.device.discharges(self.now) => 0.0,
            (Wiring::Load | Wiring::Vehicle, _) => LOAD_AMPS,
        })
    }

    /// Gives the true current, and notes what has changed.
    fn note_current(&mut self) -> f64 {
        let (mut amps, is_powered, set_volts) = (self.amps(), self.is_powered(), self.set_volts());
        if let Some(cells) = &mut self.cells {
            let is_unlocked = amps > 0.0 || is_powered && self.device.is_matched() && self.wiring == Wiring::Load;
            let is_closed = is_unlocked && !self.circuit_open.contains(&self.now);
            amps = cells.carry(self.now, is_closed, set_volts, self.settings[Setting::Current as usize]);
        }
        if self.history.last().is_none_or(|(_, last)| *last != amps) {
            if self.history.len() == HISTORY_KEPT {
                self.history.drain(..HISTORY_KEPT / 2);
            }
            self.history.push((self.now, amps));
        }
        if std::mem::replace(&mut self.was_powered, is_powered) != is_powered {
            self.volts.extend(is_powered.then_some((self.now, 0.0)));
            self.volts.push((self.now, self.terminal_volts()));
        }
        self.has_tripped |= !is_powered && self.is_switched_on();
        if amps > 0.0 {
            self.charging_since.get_or_insert(self.now);
        } else if self.charging_since.take().is_some_and(|since| self.now > since + self.product.profile.test.transient)
        {
            self.trouble.0.get_or_insert(self.now);
        }
        amps
    }
}

#[cfg(test)]
impl super::Bench {
    /// As a fuse does for ever, and a protection that latches does for a while.
    pub fn open_the_circuit(&self, during: Range<Duration>) {
        self.world().circuit_open = during;
    }
}

/// At the wrong baud rate, bytes arrive but mean nothing.
fn garble(bytes: &[u8], wrong_rate: bool) -> Vec<u8> {
    bytes.iter().map(|&byte| if wrong_rate { byte | 0xF8 } else { byte }).collect()
}
