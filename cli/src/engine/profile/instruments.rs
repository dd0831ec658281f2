//! `[meter]` and `[supply]`: the SCPI commands, with presets for common instruments.

use std::time::Duration;

use super::link::BAUDS;
use super::schema::{self, Field};
use super::source::Source;
use crate::error::{Error, Result};

/// How to talk to an instrument, whatever it is asked.
#[derive(Clone, Debug, PartialEq)]
pub struct Connection {
    pub baud: u32,
    pub line_end: &'static str,
    pub timeout: Duration,
    pub setup: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MeterCommands {
    pub connection: Connection,
    pub read: String,
    /// Amps for each unit of the reading, for a shunt or a clamp.
    pub scale: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SupplyCommands {
    pub connection: Connection,
    pub on: String,
    pub off: String,
    /// Empty if the supply cannot be asked.
    pub state: String,
}

#[derive(Clone, Copy)]
struct Preset {
    baud: u32,
    line_end: &'static str,
    setup: &'static [&'static str],
    read: &'static str,
    on: &'static str,
    off: &'static str,
    state: &'static str,
}

const SCPI: Preset = Preset {
    baud: 9600,
    line_end: "\n",
    setup: &[],
    read: "MEAS:CURR?",
    on: "OUTP ON",
    off: "OUTP OFF",
    state: "OUTP?",
};
const RIGOL: Preset =
    Preset { read: ":MEAS:CURR? CH1", on: ":OUTP CH1,ON", off: ":OUTP CH1,OFF", state: ":OUTP? CH1", ..SCPI };
const ITECH: Preset = Preset { setup: &["SYST:REM"], ..SCPI };
/// A fixed 10 A range: auto-ranging pauses, and may overload, just as the current starts.
const BENCH_METER: Preset = Preset { setup: &["CONF:CURR:DC 10", "CURR:DC:NPLC 1"], read: "READ?", ..SCPI };
const OWON: Preset =
    Preset { baud: 115_200, line_end: "\r\n", setup: &["CONF:CURR:DC 10", "RATE F"], read: "MEAS1?", ..SCPI };

const SUPPLIES: &[(&str, Preset)] = &[("scpi", SCPI), ("rigol", RIGOL), ("itech", ITECH)];
const METERS: &[(&str, Preset)] = &[
    ("scpi", SCPI),
    ("rigol", RIGOL),
    ("itech", ITECH),
    ("siglent", BENCH_METER),
    ("keysight", BENCH_METER),
    ("owon", OWON),
];

fn command(source: &Source, field: Option<&Field>, default: &str) -> Result<String> {
    let Some(field) = field else { return Ok(default.into()) };
    source.read(field, |text| match text.chars().find(|c| !matches!(c, ' '..='~')) {
        Some(c) => Err(Error::new(format!("a command cannot hold {c:?}"), "write one line of plain ASCII")),
        None => Ok(text.trim().to_owned()),
    })
}

fn connection(
    source: &Source,
    preset: Preset,
    [baud, line_end, timeout_ms]: [&Option<Field>; 3],
    setup: &Option<Vec<Field>>,
) -> Result<Connection> {
    let line_ends = [("lf", "\n"), ("crlf", "\r\n"), ("cr", "\r")];
    Ok(Connection {
        baud: source.whole_or(baud, BAUDS, preset.baud)?,
        line_end: line_end.as_ref().map_or(Ok(preset.line_end), |field| source.choice(field, &line_ends))?,
        timeout: Duration::from_millis(source.whole_or(timeout_ms, 10..=10_000, 1000)?.into()),
        setup: match setup {
            Some(fields) => fields.iter().map(|field| command(source, Some(field), "")).collect::<Result<_>>()?,
            None => preset.setup.iter().map(|&line| line.to_owned()).collect(),
        },
    })
}

pub(super) fn meter(source: &Source, table: &schema::Meter) -> Result<MeterCommands> {
    let preset = table.preset.as_ref().map_or(Ok(SCPI), |field| source.choice(field, METERS))?;
    Ok(MeterCommands {
        connection: connection(source, preset, [&table.baud, &table.line_end, &table.timeout_ms], &table.setup)?,
        read: command(source, table.read.as_ref(), preset.read)?,
        scale: table.scale.as_ref().map_or(Ok(1.0), |field| source.number(field, 1e-6..=1e6))?,
    })
}

pub(super) fn supply(source: &Source, table: &schema::Supply) -> Result<SupplyCommands> {
    let preset = table.preset.as_ref().map_or(Ok(SCPI), |field| source.choice(field, SUPPLIES))?;
    Ok(SupplyCommands {
        connection: connection(source, preset, [&table.baud, &table.line_end, &table.timeout_ms], &table.setup)?,
        on: command(source, table.on.as_ref(), preset.on)?,
        off: command(source, table.off.as_ref(), preset.off)?,
        state: command(source, table.state.as_ref(), preset.state)?,
    })
}
