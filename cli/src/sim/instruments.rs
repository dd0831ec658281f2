//! The simulated bench as a meter, a supply and an operator.

use protosniff_protocol::Temperature;

use super::world::Wiring;
use super::{Bench, Quirk};
use crate::engine::profile::Profile;
use crate::error::{Error, Result};
use crate::instruments::{Guarded, Instruments, Meter, Reading, Supply, Worked};
use crate::lab::operator::{Action, Answer, Operator, Prompt};
use crate::lab::rig::Rig;

impl Bench {
    pub fn rig(&self, profile: &Profile) -> Rig {
        let spec = self.world().spec.clone();
        let identity = || format!("simulated (sim:{spec})");
        let instruments = Instruments {
            supply: if spec.has(Quirk::NoSupply) {
                Worked::Absent
            } else {
                Worked::ByUs(Guarded::new(self.clone()), identity())
            },
            meter: if spec.has(Quirk::NoMeter) {
                Worked::Absent
            } else {
                Worked::ByUs(Box::new(self.clone()), identity())
            },
        };
        Rig::new(self.link(), self.clock.clone(), instruments, Box::new(self.clone()), profile)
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
        let read = |(at, amps): (std::time::Duration, f64)| {
            let reply = match () {
                () if world.suffers(Quirk::MeterSlow, at) && at.subsec_millis() >= 10 => return None,
                () if world.suffers(Quirk::MeterStops, at) => Err(Error::bare("it did not answer in time")),
                () if world.suffers(Quirk::MeterOverloads, at) => Ok("+9.90000000E+37".into()),
                () if world.suffers(Quirk::MeterGarbles, at) => Ok("0.0?x".into()),
                () => Ok(amps.to_string()),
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
        if !on && world.is_powered() { Err(Error::bare("it stays on")) } else { Ok(()) }
    }

    fn is_on(&mut self) -> Result<Option<bool>> {
        Ok(Some(self.is_powered()))
    }

    fn confirms(&self) -> bool {
        true
    }
}

impl Operator for Bench {
    fn ask(&mut self, prompt: &Prompt) {
        let mut world = self.world();
        match prompt.0 {
            Action::Power(on) => world.switch(on),
            Action::Replug => world.replug(),
            Action::Disconnect => world.rewire(Wiring::Nothing),
            Action::ConnectOwnCharger => world.rewire(Wiring::Counterpart),
            Action::ConnectMismatchedCharger => world.rewire(Wiring::DumbCharger),
            Action::ConnectLoad => world.rewire(Wiring::Load),
            Action::ConnectVehicle => world.rewire(Wiring::Vehicle),
            Action::Chamber(celsius) => world.set_temperature(Temperature::saturating_from_celsius(celsius)),
            Action::Agree | Action::ReadMeter | Action::LookForDamage => {}
        }
        world.answer = if prompt.0 == Action::LookForDamage { "n" } else { "y" };
    }

    fn answer(&mut self) -> Answer {
        Answer::Typed(self.world().answer.into())
    }
}
