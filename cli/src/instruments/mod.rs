//! Meters and supplies.

mod polling;
mod program;
pub mod reply;
mod scpi;

use std::str::FromStr;
use std::time::Duration;

use crate::console::{self, excerpt};
use crate::engine::profile::Profile;
use crate::error::{Error, Result};
use crate::link::{Address, Clock};
use crate::text::{Text, text};
use polling::Polling;
use program::Program;
use reply::BadReading;
use scpi::{ScpiSupply, Shared};

pub struct Reading {
    pub at: Duration,
    /// The magnitude, since leads get swapped; or what went wrong.
    pub amps: std::result::Result<f64, Text>,
}

impl Reading {
    pub fn from_reply(at: Duration, reply: Result<String>, scale: f64) -> Self {
        let amps = match reply.as_ref().map(|reply| (reply::amps(reply), excerpt(reply))).map_err(Error::cause) {
            Ok((Ok(amps), _)) => Ok(amps.abs() * scale),
            Ok((Err(BadReading::Overload), reply)) => {
                Err(text!("The meter overloaded ({reply}).", "电流表过载（{reply}）。"))
            }
            Ok((Err(BadReading::Garbled), reply)) => {
                Err(text!("The meter sent `{reply}`, which is no reading.", "电流表返回“{reply}”，不是有效读数。"))
            }
            Err(cause) => Err(text!("The meter failed: {cause}.", "电流表故障：{cause}。")),
        };
        Self { at, amps }
    }
}

pub trait Meter {
    fn set_polling(&mut self, on: bool);

    /// The readings since the last call. It never waits.
    fn take(&mut self) -> Vec<Reading>;
}

pub trait Supply {
    /// Fails if the supply shows that it did not obey.
    fn switch(&mut self, on: bool) -> Result<()>;

    /// `None` if it cannot be asked.
    fn is_on(&mut self) -> Result<Option<bool>>;

    /// Whether a switch that succeeds is known to have happened.
    fn confirms(&self) -> bool;
}

/// A supply that goes off when it is dropped: on success, error and panic alike.
pub struct Guarded {
    pub supply: Box<dyn Supply>,
    is_off: bool,
}

impl Guarded {
    pub fn new(supply: impl Supply + 'static) -> Self {
        Self { supply: Box::new(supply), is_off: false }
    }

    pub fn switch(&mut self, on: bool) -> Result<()> {
        self.is_off = false;
        self.supply.switch(on)?;
        self.is_off = !on;
        Ok(())
    }
}

impl Drop for Guarded {
    fn drop(&mut self) {
        if let Some(Err(error)) = (!self.is_off).then(|| self.switch(false)) {
            raise_alarm(error.cause());
        }
    }
}

pub fn raise_alarm(cause: &str) {
    console::say(
        console::BAD,
        "DANGER: THE SUPPLY MAY STILL BE ON. SWITCH IT OFF BY HAND. 电源可能仍未关闭，请立即手动断电。",
        cause,
    );
}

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
