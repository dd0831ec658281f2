//! `[meter]` and `[supply]`: how to talk to the instruments. The presets are data, in `instruments.toml`.

mod command;
mod layers;

use std::time::Duration;

pub use command::{Command, Form, Register, hex_bytes};
use layers::Layers;
pub use layers::{is_meter_only, preset_for, presets};

use super::link::BAUDS;
use super::schema::Instrument as Table;
use crate::document::Source;
use crate::error::{Error, Result};

pub const DEFAULT_PRESET: &str = "scpi";

const LINK_KEYS: &str = "preset channel baud line_end pause_ms timeout_ms modbus_unit send_as identity right_models wrong_models errors remote local setup";
const METER_KEYS: &str = "read scale mode";
const SUPPLY_KEYS: &str = "on off state trip read_voltage set_voltage voltage set_current current \
    set_voltage_limit voltage_limit set_timer timer timer_off set_watchdog watchdog watchdog_off";

/// How to talk to an instrument, whatever it is asked.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Connection {
    #[serde(skip)]
    pub preset: &'static str,
    pub baud: u32,
    /// If it is empty, a reply ends when the line falls quiet.
    pub line_end: String,
    /// The least time from one command to the next.
    pub pause: Duration,
    pub timeout: Duration,
    /// With a unit, the commands are Modbus RTU.
    pub modbus_unit: Option<u8>,
    /// The commands are bytes written in hex, and have no line end.
    pub is_hex: bool,
    pub identity: Option<Command>,
    /// How the identities start that these commands suit. If it is empty, they suit any but the wrong ones.
    pub right_models: Vec<String>,
    pub wrong_models: Vec<String>,
    pub errors: Option<Command>,
    /// What takes the front panel, on each new connection, and what gives it back.
    pub remote: Vec<String>,
    pub local: Vec<String>,
    /// The commands that are sent only once.
    pub setup: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MeterCommands {
    pub connection: Connection,
    pub read: Command,
    /// Amps for each unit of the reading, for a shunt or a clamp.
    pub scale: f64,
    /// Asks the meter what it measures.
    pub mode: Option<Command>,
}

/// How one value is set and read back.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct SetPoint {
    pub set: Vec<Command>,
    pub get: Option<Command>,
    /// For a timer or a watchdog that is not ended by setting it to zero.
    pub off: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct SupplyCommands {
    pub connection: Connection,
    pub on: Vec<String>,
    pub off: Vec<String>,
    pub state: Option<Command>,
    /// The supply has tripped if any of these queries says yes.
    pub trip: Vec<Command>,
    pub read_voltage: Option<Command>,
    pub voltage: SetPoint,
    pub current: SetPoint,
    pub voltage_limit: SetPoint,
    pub timer: SetPoint,
    pub watchdog: SetPoint,
}

fn keys(own: &'static str) -> Vec<&'static str> {
    LINK_KEYS.split(' ').chain(own.split(' ')).collect()
}

fn connection(layers: &Layers) -> Result<Connection> {
    let line_ends = [("lf", "\n"), ("crlf", "\r\n"), ("cr", "\r"), ("none", "")];
    let millis = |key, range| Ok::<_, Error>(Duration::from_millis(layers.whole(key, range)?.unwrap_or(0).into()));
    let models =
        |key| layers.get(key).map_or(Ok(Vec::new()), |(source, field)| source.list(field, |text| Ok(text.into())));
    // A profile with its own list of wrong models has taken the choice from its preset.
    let is_overruled = layers.is_own("wrong_models") && !layers.is_own("right_models");
    let is_hex = layers.is_hex()?;
    let line_end = layers.get("line_end").filter(|_| !is_hex);
    layers.require("send_as", !is_hex || layers.get("modbus_unit").is_none(), || {
        Error::new("Modbus commands cannot be sent as hex", "leave out `send_as` or `modbus_unit`")
    })?;
    Ok(Connection {
        is_hex,
        preset: layers.preset,
        baud: layers.whole("baud", BAUDS)?.unwrap_or(9600),
        line_end: line_end.map_or(Ok(""), |(source, field)| source.choice(field, &line_ends))?.into(),
        pause: millis("pause_ms", 0..=2_000)?,
        timeout: millis("timeout_ms", 10..=10_000)?,
        modbus_unit: layers.whole("modbus_unit", 1..=247)?.map(|unit| unit as u8),
        identity: layers.query("identity")?,
        right_models: if is_overruled { Vec::new() } else { models("right_models")? },
        wrong_models: models("wrong_models")?,
        errors: layers.query("errors")?,
        remote: layers.texts("remote")?,
        local: layers.texts("local")?,
        setup: layers.texts("setup")?,
    })
}

/// `preset` serves if the table names none.
pub fn meter(source: &Source, table: &Table, preset: &'static str) -> Result<MeterCommands> {
    let layers = Layers::new(source, table, &keys(METER_KEYS), presets(), preset)?;
    Ok(MeterCommands {
        connection: connection(&layers)?,
        read: layers.query("read")?.unwrap_or_else(|| Command::plain("")),
        scale: layers.get("scale").map_or(Ok(1.0), |(source, field)| source.number(field, 1e-6..=1e6))?,
        mode: layers.query("mode")?,
    })
}

pub(super) fn supply(source: &Source, table: &Table) -> Result<SupplyCommands> {
    let choices = presets().filter(|name| !layers::is_meter_only(name));
    let layers = Layers::new(source, table, &keys(SUPPLY_KEYS), choices, DEFAULT_PRESET)?;
    // A profile that switches in its own words may mean another channel, and the first must then be left alone.
    let is_channel_unknown = layers.is_own("on") && !layers.is_own("channel");
    let is_usable = |key: &str| layers.is_own(key) || !(is_channel_unknown && layers.names_channel(key));
    let commands = |key: &str| if is_usable(key) { layers.commands(key) } else { Ok(Vec::new()) };
    let query = |key: &str| if is_usable(key) { layers.query(key) } else { Ok(None) };
    let set_point = |name: &str| {
        let key = format!("set_{name}");
        let set = commands(&key)?;
        let has_place = set.is_empty() || set.iter().any(|command| command.text.contains("{}"));
        let error = || Error::new(format!("`{key}` has no place for the value"), "write {} there, as in \"VOLT {}\"");
        layers.require(&key, has_place, error)?;
        Ok::<_, Error>(SetPoint { set, get: query(name)?, off: layers.texts(&format!("{name}_off"))? })
    };
    let off = layers.texts("off")?;
    layers.require("off", !off.is_empty(), || {
        Error::new("[supply] has no `off`", "give the command that switches off")
    })?;
    Ok(SupplyCommands {
        connection: connection(&layers)?,
        on: layers.texts("on")?,
        off,
        state: layers.query("state")?,
        trip: commands("trip")?,
        read_voltage: query("read_voltage")?,
        voltage: set_point("voltage")?,
        current: set_point("current")?,
        voltage_limit: set_point("voltage_limit")?,
        timer: set_point("timer")?,
        watchdog: set_point("watchdog")?,
    })
}
