//! Meters and supplies.

mod guard;
mod polling;
mod program;
pub mod reply;
mod scpi;
mod traits;

use std::str::FromStr;

use crate::engine::profile::Profile;
use crate::error::{Error, Result};
use crate::interrupt::Interrupt;
use crate::link::{Address, Clock};
use crate::text::{Text, text};
pub use guard::{Applied, Guarded, raise_alarm};
use polling::Polling;
use program::Program;
use scpi::{ScpiSupply, Shared};
pub use traits::{Meter, Probe, Query, Reading, SetUp, Setting, Supply, Trip, Voltage, VoltsWatch};

/// An instrument, if there is one, and who works it.
pub enum Instrument<T> {
    Absent,
    ByOperator,
    /// With its identity.
    ByUs(T, String),
}

impl<T> Instrument<T> {
    pub fn describe(&self) -> Text {
        match self {
            Self::Absent => text!("none", "无"),
            Self::ByOperator => text!("the operator, by hand", "由操作员手动完成"),
            Self::ByUs(_, identity) => text!("{identity}", "{identity}"),
        }
    }
}

/// `--meter` or `--supply`.
#[derive(Clone, Debug, PartialEq)]
pub enum Choice {
    Scpi(Address),
    Program(Program),
    Ask,
}

impl FromStr for Choice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.strip_prefix("cmd:") {
            Some(line) => Program::parse(line).map(Self::Program),
            None if text == "ask" => Ok(Self::Ask),
            None => match text.parse()? {
                address @ (Address::Serial(_) | Address::Tcp(_)) if !text.starts_with("sim:") => {
                    Ok(Self::Scpi(address))
                }
                _ => Err(Error::new(
                    format!("`{text}` is not an instrument"),
                    "give tcp://HOST:PORT, a serial port, cmd:PROGRAM or ask",
                )),
            },
        }
    }
}

/// The supply is first, so that it goes off before the meter is waited for.
pub struct Instruments {
    pub supply: Instrument<Guarded>,
    pub meter: Instrument<Box<dyn Meter>>,
}

impl Instruments {
    pub fn connect(meter: Option<&Choice>, supply: Option<&Choice>, profile: &Profile, clock: &Clock) -> Result<Self> {
        if supply.is_some() {
            Interrupt::catch_suspension()?;
        }
        let is_shared = meter == supply;
        let mut shared = None;
        let supply = match supply {
            None => Instrument::Absent,
            Some(Choice::Ask) => Instrument::ByOperator,
            Some(Choice::Program(program)) => Instrument::ByUs(Guarded::new(program.clone()), program.describe()),
            Some(Choice::Scpi(address)) => {
                let scpi = shared.insert(
                    Shared::connect(address, &profile.supply.connection).map_err(|error| error.at("--supply"))?,
                );
                let identity = scpi.lock().describe();
                Instrument::ByUs(Guarded::new(ScpiSupply::new(scpi.clone(), &profile.supply)), identity)
            }
        };
        let meter =
            connect_meter(meter, shared.filter(|_| is_shared), profile, clock).map_err(|error| error.at("--meter"))?;
        Ok(Self { supply, meter })
    }
}

fn connect_meter(
    choice: Option<&Choice>,
    shared: Option<Shared>,
    profile: &Profile,
    clock: &Clock,
) -> Result<Instrument<Box<dyn Meter>>> {
    let commands = profile.meter.clone();
    Ok(match choice.cloned() {
        None => Instrument::Absent,
        Some(Choice::Ask) => Instrument::ByOperator,
        Some(Choice::Program(program)) => {
            let (identity, timeout) = (program.describe(), commands.connection.timeout);
            // A program that cannot start is a mistake in the arguments; one that fails is trouble in the test.
            let _ = program.run(None, timeout)?;
            Instrument::ByUs(
                Box::new(Polling::new(clock.clone(), commands.scale, move || program.run(None, timeout)?)),
                identity,
            )
        }
        Some(Choice::Scpi(address)) => {
            shared.iter().try_for_each(|scpi| scpi.lock().set_up(&commands.connection))?;
            let scpi = shared.map_or_else(|| Shared::connect(&address, &commands.connection), Ok)?;
            let identity = scpi.lock().describe();
            Instrument::ByUs(
                Box::new(Polling::new(clock.clone(), commands.scale, move || scpi.lock().query(&commands.read))),
                identity,
            )
        }
    })
}
