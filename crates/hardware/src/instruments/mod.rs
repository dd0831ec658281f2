//! Meters and supplies.

pub mod guard;
mod guarded;
mod ledger;
mod line;
mod meter;
mod modbus;
mod opening;
mod polling;
mod program;
mod program_supply;
pub mod reply;
mod supply;
mod traits;

use std::str::FromStr;

use guard::{Guard, Target};
pub use guarded::{Applied, Guarded, may_still_be_on};
use line::{Line, Shared};
use meter::RealMeter;
use model::error::{Error, Result};
use model::notice::Notifier;
use model::profile::Profile;
use model::profile::instruments::{self as presets, MeterCommands};
use model::text::{Text, text};
pub use program::Program;
use program_supply::ProgramSupply;
use supply::RealSupply;
pub use traits::{Meter, Probe, Query, Reading, SetUp, Setting, Supply, Trip, Voltage, VoltsWatch};

use crate::link::{Address, Clock};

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
    /// `guard` starts the process that guards the supply. Call this on the thread that will watch the current.
    pub fn connect(
        meter: Option<&Choice>,
        supply: Option<&Choice>,
        guard: Option<&Program>,
        profile: &Profile,
        clock: &Clock,
        notifier: &Notifier,
    ) -> Result<Self> {
        let is_shared = meter == supply;
        let (supply, line) =
            connect_supply(supply, guard, profile, clock, notifier).map_err(|error| error.at("--supply"))?;
        let meter = connect_meter(meter, line.filter(|_| is_shared), profile, clock, notifier)
            .map_err(|error| error.at("--meter"))?;
        Ok(Self { supply, meter })
    }
}

fn connect_supply(
    choice: Option<&Choice>,
    guard: Option<&Program>,
    profile: &Profile,
    clock: &Clock,
    notifier: &Notifier,
) -> Result<(Instrument<Guarded>, Option<Shared>)> {
    let start_guard = || guard.map(|program| Guard::start(program, notifier)).transpose();
    let (supply, identity, line, guard, target): (Box<dyn Supply>, _, _, _, _) = match choice {
        None => return Ok((Instrument::Absent, None)),
        Some(Choice::Ask) => return Ok((Instrument::ByOperator, None)),
        Some(Choice::Program(program)) => {
            let guard = start_guard()?;
            let supply = ProgramSupply { program: program.clone(), guard: guard.clone(), notifier: notifier.clone() };
            (Box::new(supply), program.describe(), None, guard, Target::Program(program.clone()))
        }
        Some(Choice::Scpi(address)) => {
            let guard = start_guard()?;
            let line =
                Shared::new(Line::connect(address, &profile.supply.connection, guard.as_ref(), notifier)?.into());
            let supply = RealSupply::new(line.clone(), profile.supply.clone(), profile.test.max_gap, clock.clone())?;
            let (identity, commands) = (line.lock().identity.clone(), Box::new(supply.commands().clone()));
            let described = line.lock().describe();
            (
                Box::new(supply),
                described,
                Some(line),
                guard,
                Target::Instrument { address: address.to_string(), identity, commands },
            )
        }
    };
    let supply = Guarded::new(supply, clock, notifier).with_guard(guard.clone());
    guard.map_or(Ok(()), |guard| guard.arm(target))?;
    Ok((Instrument::ByUs(supply, identity), line))
}

fn connect_meter(
    choice: Option<&Choice>,
    shared: Option<Shared>,
    profile: &Profile,
    clock: &Clock,
    notifier: &Notifier,
) -> Result<Instrument<Box<dyn Meter>>> {
    let (meter, identity) = match choice {
        None => return Ok(Instrument::Absent),
        Some(Choice::Ask) => return Ok(Instrument::ByOperator),
        Some(Choice::Program(program)) => (
            RealMeter::of_program(program.clone(), &profile.meter, clock.clone(), notifier.clone())?,
            program.describe(),
        ),
        Some(Choice::Scpi(address)) => {
            let (line, commands) = match shared {
                Some(line) => (line.clone(), readback_commands(&mut line.lock(), profile)?),
                None => {
                    let line = Line::connect(address, &profile.meter.connection, None, notifier)?;
                    let commands = meter_commands(line.identity.as_deref(), profile, notifier)?;
                    (Shared::new(line.into()), commands)
                }
            };
            let meter = RealMeter::on_line(line.clone(), commands, clock.clone())?;
            (meter, line.lock().describe())
        }
    };
    Ok(Instrument::ByUs(Box::new(meter), identity))
}

/// The commands of a meter that is the supply's own readback. It has the supply's preset and channel unless it names its own.
fn readback_commands(line: &mut Line, profile: &Profile) -> Result<MeterCommands> {
    let (meter, supply) = (&profile.file.meter, &profile.file.supply);
    let table = supply.iter().filter(|(key, _)| *key == "channel").chain(meter);
    let table = table.map(|(key, field)| (key.clone(), field.clone())).collect();
    // A supply that is switched in the profile's own words may be on another channel than its preset reads.
    let is_known = supply.contains_key("channel") || !supply.contains_key("on");
    let preset = if is_known { profile.supply.connection.preset } else { presets::DEFAULT_PRESET };
    let commands = presets::meter(&profile.source(), &table, preset)?;
    // Another model's preset may read a tenth of the current.
    if commands.connection.preset != profile.supply.connection.preset {
        line.check_model(&commands.connection)?;
    }
    if line.connection.remote.is_empty() {
        line.release()?;
        line.connection.remote.clone_from(&commands.connection.remote);
        line.connection.local.extend_from_slice(&commands.connection.local);
    }
    Ok(commands)
}

/// The commands of a meter on its own. Where the profile gives none, its identity may choose a preset.
fn meter_commands(identity: Option<&str>, profile: &Profile, notifier: &Notifier) -> Result<MeterCommands> {
    let is_open = ["preset", "setup", "read"].iter().all(|&key| !profile.file.meter.contains_key(key));
    let Some(preset) = identity.filter(|_| is_open).and_then(presets::preset_for) else {
        return Ok(profile.meter.clone());
    };
    notifier.note(format_args!("using the preset `{preset}` for this meter; `preset` in [meter] chooses another"));
    presets::meter(&profile.source(), &profile.file.meter, preset)
}
