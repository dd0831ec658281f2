//! Profiles: what a pack, its charger, their link and the bench are like.

pub mod builtin;
mod devices;
pub mod instruments;
pub mod link;
mod protection;
pub mod schema;
pub mod values;

use std::sync::Arc;
use std::time::Duration;

pub use devices::{Battery, Charger, Span};
use instruments::{MeterCommands, SupplyCommands};
use link::Link;
use protection::Protection;

use super::decimal::Decimal;
use crate::document::Source;
use crate::encoding;
use crate::error::{Error, Result};

#[derive(Clone, Debug)]
pub struct Profile {
    /// The built-in name or the path.
    pub origin: String,
    pub text: String,
    /// The keys as they were typed, for a protocol to read its own and to point at a value that it cannot carry.
    pub file: Arc<schema::File>,
    pub name: Option<String>,
    /// Which devices the text describes. The other is derived; with neither, both are examples.
    pub has_battery: bool,
    pub has_charger: bool,
    pub battery: Battery,
    /// What an emulated pack reports, in °C.
    pub temperature: Decimal,
    pub charger: Charger,
    /// In a test case, the id of each identity field in which our end states another value, and the bits that differ.
    pub false_identities: Vec<(usize, Vec<u8>)>,
    pub link: Link,
    pub test: Thresholds,
    /// What a vehicle sends to unlock discharge.
    pub unlock: Vec<Vec<u8>>,
    pub protection: Protection,
    pub meter: MeterCommands,
    pub supply: SupplyCommands,
}

pub const USUAL_HOLD: Duration = Duration::from_secs(10);

/// Our own figures: the clauses give none.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Thresholds {
    pub hold: Duration,
    pub amps: f64,
    pub transient: Duration,
    /// The longest time between two readings in which charging cannot hide.
    pub max_gap: Duration,
    /// The most charge that inrush moves, in coulombs.
    pub inrush: f64,
    /// How long a silence is watched.
    pub silence: Duration,
    /// How long the power is off for a recognition to be forgotten. By default it follows from the link's timeout.
    pub rest: Option<Duration>,
    /// For how long a control that fails is tried again.
    pub recovery: Duration,
}

impl Default for Profile {
    /// No device is described, and the link is left to the protocol.
    fn default() -> Self {
        Self::parse("the defaults", b"").expect("every key is optional")
    }
}

impl Profile {
    pub fn parse(origin: &str, bytes: &[u8]) -> Result<Self> {
        let text = encoding::decode_file(bytes);
        let source = &Source { origin, text: &text };
        let file = source.parse()?;
        let battery = file.battery.as_ref().map(|table| Battery::read(source, table)).transpose()?;
        let charger = file.charger.as_ref().map(|table| Charger::read(source, table)).transpose()?;
        let battery = battery.or(charger.as_ref().map(Battery::suiting)).unwrap_or_else(Battery::example);
        let names = [file.battery.as_ref().map(|table| &table.name), file.charger.as_ref().map(|table| &table.name)];
        let name = names.into_iter().flatten().find_map(Clone::clone);
        let unlock = file.discharge.unlock.iter().map(|field| source.read(field, crate::hex_text::parse_hex));

        Ok(Self {
            origin: origin.into(),
            name,
            has_battery: file.battery.is_some(),
            has_charger: file.charger.is_some(),
            temperature: battery.reported_temperature(source, file.battery.as_ref())?,
            charger: charger.unwrap_or_else(|| Charger::suiting(&battery)),
            false_identities: Vec::new(),
            test: thresholds(source, &file.test)?,
            unlock: unlock.collect::<Result<_>>()?,
            protection: Protection::read(source, &file.protection, &battery)?,
            meter: instruments::meter(source, &file.meter, instruments::DEFAULT_PRESET)?,
            supply: instruments::supply(source, &file.supply)?,
            battery,
            link: Link::read(source, &file.link)?,
            file: Arc::new(file),
            text,
        })
    }

    /// Playing or testing a device needs its real limits, never the examples.
    pub fn require_device(&self) -> Result<()> {
        if self.has_battery || self.has_charger {
            return Ok(());
        }
        let cause = format!("{} has neither [battery] nor [charger]", self.origin);
        Err(Error::new(cause, "add one; `protosniff profile lfp-48v` prints an example"))
    }

    pub fn source(&self) -> Source<'_> {
        Source { origin: &self.origin, text: &self.text }
    }

    /// The amps that the pack asks of its own charger.
    pub fn charge_current(&self) -> Decimal {
        self.battery.max_charge_current.min(self.charger.current.max)
    }
}

fn thresholds(source: &Source, table: &schema::Test) -> Result<Thresholds> {
    let hold_ms = source.whole_or(&table.hold_ms, 10..=3_600_000, USUAL_HOLD.as_millis() as u32)?;
    let transient_ms = source.whole_or(&table.transient_ms, 0..=5_000, 200)?;
    if let Some(field) = table.hold_ms.as_ref().filter(|_| hold_ms < 2 * transient_ms) {
        let cause = format!("in {hold_ms} ms, charging cannot be told from a transient of {transient_ms} ms");
        return Err(source.blame(field, Error::new(cause, format!("set hold_ms to {} or more", 2 * transient_ms))));
    }
    let max_gap_ms = source.whole_or(&table.max_gap_ms, 20..=5_000, transient_ms.max(100))?;
    let [hold, transient, max_gap] = [hold_ms, transient_ms, max_gap_ms].map(|ms| Duration::from_millis(ms.into()));
    let amps = table.threshold.as_ref().map_or(Ok(0.05), |field| source.number(field, 0.0001..=10.0))?;
    let inrush = table.inrush_coulombs.as_ref().map_or(Ok(0.3), |field| source.number(field, 0.0..=100.0))?;
    let time = |field, least, usual| {
        source.whole_or(field, least..=86_400_000, usual).map(|ms| Duration::from_millis(ms.into()))
    };
    let rest = table.rest_ms.is_some().then(|| time(&table.rest_ms, 0, 0)).transpose()?;
    let (silence, recovery) =
        (time(&table.silence_ms, hold_ms, 6 * hold_ms)?, time(&table.recovery_ms, 0, 18 * hold_ms)?);
    Ok(Thresholds { hold, amps, transient, max_gap, inrush, silence, rest, recovery })
}
