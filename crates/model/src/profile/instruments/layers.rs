//! A profile's table on top of its preset, and of the presets that one builds on. The topmost value of a key counts.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

use super::command::{Command, Register, hex_bytes};
use crate::document::Source;
use crate::error::{Error, Result};
use crate::phrases::{excerpt, spaced_hex, suggest};
use crate::profile::schema::{Field, Instrument as Table};
use crate::profile::values::{members, typed};

static SOURCE: Source = Source { origin: "the presets", text: include_str!("../../../instruments.toml") };
static PRESETS: LazyLock<BTreeMap<String, Table>> =
    LazyLock::new(|| toml::from_str(SOURCE.text).expect("a test reads every preset"));

pub fn presets() -> impl Iterator<Item = &'static str> {
    PRESETS.keys().map(String::as_str)
}

/// The preset that is made for the meter with this identity.
pub fn preset_for(identity: &str) -> Option<&'static str> {
    let identity = identity.to_lowercase();
    let fits =
        |field: &Field| members(field.get_ref()).iter().any(|model| identity.contains(&typed(model).to_lowercase()));
    presets().find(|&name| PRESETS[name].get("models").is_some_and(fits))
}

fn lineage(name: &str) -> impl Iterator<Item = &'static Table> + use<> {
    std::iter::successors(PRESETS.get(name), |table| PRESETS.get(table.get("preset")?.get_ref().as_str()?))
}

pub fn is_meter_only(name: &str) -> bool {
    lineage(name).any(|table| table.contains_key("meter_only"))
}

pub(super) struct Layers<'a> {
    pub preset: &'static str,
    layers: Vec<(&'a Source<'a>, &'a Table)>,
}

impl<'a> Layers<'a> {
    /// `table` may hold `keys`, and name one of `choices` in place of `preset`.
    pub fn new(
        source: &'a Source,
        table: &'a Table,
        keys: &[&str],
        choices: impl Iterator<Item = &'static str>,
        preset: &'static str,
    ) -> Result<Self> {
        if let Some((key, field)) = table.iter().find(|(key, _)| !keys.contains(&key.as_str())) {
            let error = Error::new(format!("unknown key `{}`", excerpt(key)), suggest(key, keys.iter().copied()));
            return Err(source.blame(field, error));
        }
        let choices: Vec<_> = choices.map(|name| (name, name)).collect();
        let preset = table.get("preset").map_or(Ok(preset), |field| source.choice(field, &choices))?;
        let below = lineage(preset).map(|table| (&SOURCE, table));
        Ok(Self { preset, layers: [(source, table)].into_iter().chain(below).collect() })
    }

    pub fn get(&self, key: &str) -> Option<(&'a Source<'a>, &'a Field)> {
        self.layers.iter().find_map(|&(source, table)| Some((source, table.get(key)?)))
    }

    pub fn is_own(&self, key: &str) -> bool {
        self.layers[0].1.contains_key(key)
    }

    pub fn whole(&self, key: &str, range: RangeInclusive<u32>) -> Result<Option<u32>> {
        self.get(key).map(|(source, field)| source.whole(field, range)).transpose()
    }

    pub fn is_hex(&self) -> Result<bool> {
        self.get("send_as").map_or(Ok(false), |(source, field)| source.choice(field, &[("text", false), ("hex", true)]))
    }

    /// The commands of a key. `""` and `[]` are none.
    pub fn commands(&self, key: &str) -> Result<Vec<Command>> {
        let Some((source, field)) = self.get(key) else { return Ok(Vec::new()) };
        let (channel, is_hex) = (self.whole("channel", 1..=99)?.unwrap_or(1), self.is_hex()?);
        let channel = if is_hex { format!("{channel:02X}") } else { channel.to_string() };
        let mut commands = Vec::new();
        for value in members(field.get_ref()) {
            let mut command = Command::parse(value).map_err(|error| source.blame(field, error))?;
            if command.text.is_empty() {
                continue;
            }
            command.text = command.text.replace("{channel}", &channel);
            let checked = if self.get("modbus_unit").is_some() {
                command.decimals = Some(0);
                Register::parse(&command.with_value(0.0)).map(drop)
            } else if is_hex {
                hex_bytes(&command.text).map(|bytes| command.text = spaced_hex(&bytes))
            } else {
                Ok(())
            };
            match checked {
                Ok(()) => commands.push(command),
                // A preset for another language has nothing to offer here.
                Err(_) if !self.is_own(key) => {}
                Err(error) => return Err(source.blame(field, error)),
            }
        }
        Ok(commands)
    }

    pub fn texts(&self, key: &str) -> Result<Vec<String>> {
        Ok(self.commands(key)?.into_iter().map(|command| command.text).collect())
    }

    pub fn query(&self, key: &str) -> Result<Option<Command>> {
        let mut commands = self.commands(key)?;
        self.require(key, commands.len() <= 1, || Error::new(format!("`{key}` is one command"), "leave out the list"))?;
        Ok(commands.pop())
    }

    /// Blames the line of `key` unless `holds`.
    pub fn require(&self, key: &str, holds: bool, error: impl Fn() -> Error) -> Result<()> {
        if holds {
            return Ok(());
        }
        Err(self.get(key).map_or_else(&error, |(source, field)| source.blame(field, error())))
    }

    /// Whether the preset's command for `key` names a channel.
    pub fn names_channel(&self, key: &str) -> bool {
        let inherited = self.layers[1..].iter().find_map(|layer| layer.1.get(key));
        inherited.is_some_and(|field| typed(field.get_ref()).contains("{channel}"))
    }
}
