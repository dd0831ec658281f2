//! The keys of a profile. Values stay raw here, with their place, so that every later error can point at its line.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::{Spanned, Value};

pub type Field = Spanned<Value>;
/// `[meter]`, `[supply]` or a preset. Its keys are checked as it is read.
pub type Instrument = BTreeMap<String, Field>;

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct File {
    pub battery: Option<Battery>,
    pub charger: Option<Charger>,
    pub link: Link,
    pub dialect: Dialect,
    pub negotiate: Negotiate,
    pub test: Test,
    pub discharge: Discharge,
    pub protection: Protection,
    pub meter: Instrument,
    pub supply: Instrument,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Battery {
    pub name: Option<String>,
    pub chemistry: Field,
    pub charge_voltage: Field,
    pub max_charge_current: Field,
    pub charge_temperature: Option<Field>,
    pub temperature: Option<Field>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Charger {
    pub name: Option<String>,
    pub chemistries: Field,
    pub voltage: Field,
    pub current: Field,
    pub temperature: Option<Field>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Link {
    pub baud: Option<Field>,
    pub period_ms: Option<Field>,
    pub timeout_ms: Option<Field>,
    pub checksum: Option<Field>,
    pub handshake: Option<Field>,
    pub format: Option<Field>,
    pub reply_delay_ms: Option<Field>,
    pub byte_gap_ms: Option<Field>,
    pub wake: Option<Field>,
    pub wake_break_ms: Option<Field>,
    pub wake_pause_ms: Option<Field>,
    pub wake_after_ms: Option<Field>,
    pub direction: Option<Field>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Dialect {
    pub chemistries: Vec<Term>,
    pub opcodes: Vec<Term>,
    pub flags: Vec<Term>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Term {
    pub code: Field,
    pub name: Field,
    pub scale: Option<Field>,
    pub offset: Option<Field>,
    pub unit: Option<Field>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Negotiate {
    pub baud: Option<Offer>,
    pub period_ms: Option<Offer>,
    pub checksum: Option<Offer>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Offer {
    pub flag: Field,
    pub to: Field,
    pub data: Option<Field>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Test {
    pub hold_ms: Option<Field>,
    pub threshold: Option<Field>,
    pub transient_ms: Option<Field>,
    pub max_gap_ms: Option<Field>,
    pub inrush_coulombs: Option<Field>,
    pub silence_ms: Option<Field>,
    pub rest_ms: Option<Field>,
    pub recovery_ms: Option<Field>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Discharge {
    pub unlock: Vec<Field>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Protection {
    pub upper_voltage: Option<Field>,
    pub cutoff_voltage: Option<Field>,
    pub charge_current: Option<Field>,
    pub discharge_current: Option<Field>,
    pub charge_trip_current: Option<Field>,
    pub discharge_trip_current: Option<Field>,
    pub max_discharge_current: Option<Field>,
    pub capacity: Option<Field>,
    pub max_discharge_temperature: Option<Field>,
}
