//! The simulated bench as a meter, a supply and an operator.

use std::sync::atomic::Ordering;
use std::time::Duration;

use hardware::instruments::{
    Guarded, Instrument, Instruments, Meter, Probe, Query, Reading, Setting, Supply, Trip, Voltage, VoltsWatch,
};
use hardware::link::paced;
use model::error::{Error, Result};
use model::product::Product;

use super::world::Wiring;
use super::{Bench, Quirk};
use crate::operator::{Answer, Operator, Question, Reply, Task};
use crate::rig::{Rig, RunLog};

impl Bench {
    pub fn rig(&self, product: &Product) -> Rig {
        self.rig_logging_to(RunLog::default(), product)
    }

    pub fn rig_logging_to(&self, log: RunLog, product: &Product) -> Rig {
        let spec = self.world().spec.clone();
        let identity = || format!("simulated (sim:{spec})");
        let instruments = Instruments {
            supply: if spec.has(Quirk::NoSupply) {
                Instrument::Absent
            } else if spec.has(Quirk::SupplyByHand) {
                Instrument::ByOperator
            } else {
                Instrument::ByUs(Guarded::new(Box::new(self.clone()), &self.clock, &log.notifier), identity())
            },
            meter: if spec.has(Quirk::NoMeter) {
                Instrument::Absent
            } else {
                Instrument::ByUs(Box::new(self.clone()), identity())
            },
        };
        let link = paced(self.link(), product.link_settings(), &self.clock);
        let mut rig = Rig::new(link, self.clock.clone(), instruments, Box::new(self.clone()), product);
        rig.log = log;
        // Most turns of a run see no change, and each one costs time that is not simulated.
        rig.turn_time = rig.turn_time.max(product.pace().period.min(product.profile.test.max_gap / 2));
        rig
    }

    /// How often the operator has been asked to switch the supply, on or off.
    pub fn switch_prompts(&self) -> usize {
        self.switch_prompts.load(Ordering::Relaxed)
    }

    pub fn is_powered(&self) -> bool {
        self.world().is_powered()
    }
}

impl Meter for Bench {
    fn set_polling(&mut self, on: bool) {
        self.world().set_sampling(on);
    }

    fn take(&mut self) -> Vec<Reading> {
        let mut world = self.world();
        let samples = std::mem::take(&mut world.samples);
        let read = |(at, amps): (Duration, f64)| {
            let reply = match () {
                () if world.suffers(Quirk::MeterSlow, at) && at.subsec_millis() >= 10 => return None,
                () if world.suffers(Quirk::MeterStops, at) => Err(Error::bare("it did not answer in time")),
                () if world.suffers(Quirk::MeterOverloads, at) => Ok("+9.90000000E+37".into()),
                () if world.suffers(Quirk::MeterGarbles, at) => Ok("0.0?x".into()),
                () => return Some(Reading { at, amps: Ok(amps.abs()), is_negative: amps < 0.0 }),
            };
            Some(Reading::from_reply(at, reply, 1.0))
        };
        samples.into_iter().filter_map(read).collect()
    }
}

impl Supply for Bench {
    fn switch(&mut self, on: bool) -> Result<()> {
        let mut world = self.world();
        world.switch(on);
        let stays_on = !on && world.is_powered() && !world.spec.has(Quirk::SupplyDeaf);
        if stays_on { Err(Error::bare("it stays on")) } else { Ok(()) }
    }

    fn is_on(&mut self) -> Result<Option<bool>> {
        Ok(self.confirms().then(|| self.world().is_switched_on()))
    }

    fn confirms(&self) -> bool {
        !self.world().spec.has(Quirk::SupplyDeaf)
    }

    fn trip(&mut self) -> Result<Trip> {
        let mut world = self.world();
        Ok(match std::mem::take(&mut world.has_tripped) {
            _ if world.spec.has(Quirk::SupplyDeaf) || world.spec.has(Quirk::SupplyTripsSilently) => Trip::Unknown,
            true => Trip::Tripped("simulated".into()),
            false => Trip::Clear,
        })
    }

    fn volts(&mut self) -> Result<Option<f64>> {
        Ok(self.confirms().then(|| self.world().terminal_volts()))
    }

    fn probes(&self) -> Vec<Probe> {
        vec![Probe { query: Query::Volts, command: "simulated".into(), is_answered: self.confirms() }]
    }

    fn can_set(&self, _: Setting) -> bool {
        true
    }

    fn send_setting(&mut self, setting: Setting, value: f64) -> Result<()> {
        self.world().settings[setting as usize] = value;
        Ok(())
    }

    fn setting(&mut self, setting: Setting) -> Result<Option<f64>> {
        Ok(Some(self.world().settings[setting as usize]))
    }

    fn watch_volts(&mut self, how: VoltsWatch) {
        self.world().samples_volts = how == VoltsWatch::Continuous;
    }

    fn take_volts(&mut self) -> Vec<Voltage> {
        let changes = std::mem::take(&mut self.world.lock().volts);
        changes.into_iter().map(|(at, volts)| Voltage { at, volts: Ok(volts) }).collect()
    }
}

impl Operator for Bench {
    fn ask(&mut self, question: &Question) {
        let mut world = self.world();
        let mut done = Ok(());
        match question.task {
            Task::Power(on) => {
                self.switch_prompts.fetch_add(1, Ordering::Relaxed);
                world.switch(on);
            }
            Task::Replug => world.replug(),
            Task::Disconnect => done = world.rewire(Wiring::Nothing),
            Task::ConnectOwnCharger => done = world.rewire(Wiring::Counterpart),
            Task::ConnectMismatchedCharger => done = world.rewire(Wiring::DumbCharger),
            Task::ConnectLoad => done = world.rewire(Wiring::Load),
            Task::ConnectVehicle => done = world.rewire(Wiring::Vehicle),
            Task::Chamber(celsius) => world.set_temperature(celsius.into()),
            Task::Condition(percent) => world.condition(percent),
            Task::Agree | Task::Set | Task::ReadMeter | Task::TellOfSwitchingOff | Task::LookForDamage => {}
        }
        world.answer = if done.is_err() || question.task == Task::LookForDamage { Answer::No } else { Answer::Yes };
    }

    fn reply(&mut self) -> Reply {
        Reply::Given(self.world().answer)
    }
}
