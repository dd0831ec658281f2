//! Profiles: what a pack, its charger, their link and the bench are like.

pub mod builtin;
mod devices;
pub mod instruments;
mod link;
mod schema;
pub mod source;

use std::sync::Arc;
use std::time::Duration;

use protosniff_protocol::{Basic, BatteryConfig, ChargerConfig, Handshake, LinkConfig, Temperature};

use crate::encoding;
use crate::engine::appendix_a::AppendixA;
use crate::engine::appendix_a::vocabulary::Vocabulary;
use crate::engine::protocol::Protocol;
use crate::error::{Error, Result};
use instruments::{MeterCommands, SupplyCommands};
use source::Source;

#[derive(Clone, Debug)]
pub struct Profile {
    /// The built-in name or the path.
    pub origin: String,
    pub text: String,
    pub name: Option<String>,
    /// Which devices the text describes. The other is derived; with neither, both are examples.
    pub has_battery: bool,
    pub has_charger: bool,
    pub battery: BatteryConfig,
    /// What an emulated pack reports.
    pub temperature: Temperature,
    pub charger: ChargerConfig,
    pub link: LinkConfig,
    pub words: Vocabulary,
    pub test: Thresholds,
    /// What a vehicle sends to unlock discharge.
    pub unlock: Vec<Vec<u8>>,
    pub meter: MeterCommands,
    pub supply: SupplyCommands,
}

/// Our own figures: the clauses give none.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Thresholds {
    pub hold: Duration,
    pub amps: f64,
    pub transient: Duration,
    /// The longest time between two readings in which charging cannot hide.
    pub max_gap: Duration,
}

impl Default for Profile {
    /// Appendix A as we read it, with no device described.
    fn default() -> Self {
        Self::parse("the defaults", b"").expect("every key is optional")
    }
}

impl Profile {
    /// Applies `--baud` and `--checksum`.
    pub fn override_link(&mut self, baud: Option<u32>, checksum: Option<&str>) {
        self.link.baud = baud.unwrap_or(self.link.baud);
        let checksum = checksum.and_then(|name| super::appendix_a::checksums::by_name(name).ok());
        checksum.into_iter().for_each(|checksum| self.link.dialect.set_checksum(checksum));
    }

    pub fn parse(origin: &str, bytes: &[u8]) -> Result<Self> {
        let text = encoding::decode_file(bytes);
        let source = &Source { origin, text: &text };
        let file = source.parse()?;
        let (link, words) = link::read(source, &file)?;

        let battery = file.battery.as_ref().map(|table| devices::battery(source, table, &words)).transpose()?;
        let charger = file.charger.as_ref().map(|table| devices::charger(source, table, &words)).transpose()?;
        let mut battery = battery.or(charger.as_ref().map(devices::battery_for)).unwrap_or(devices::EXAMPLE_BATTERY);
        if let Some(field) = &file.link.handshake {
            let kinds =
                [("negotiate", Handshake::Negotiate), ("query", Handshake::Query), ("announce", Handshake::Announce)];
            battery.handshake = source.choice(field, &kinds)?;
        }
        let names = [file.battery.as_ref().map(|table| &table.name), file.charger.as_ref().map(|table| &table.name)];
        let unlock = file.discharge.unlock.iter().map(|field| source.read(field, crate::hex_text::parse_hex));

        Ok(Self {
            origin: origin.into(),
            name: names.into_iter().flatten().find_map(Clone::clone),
            has_battery: file.battery.is_some(),
            has_charger: file.charger.is_some(),
            temperature: devices::reported_temperature(source, file.battery.as_ref(), &battery)?,
            charger: charger.unwrap_or_else(|| devices::charger_for(&battery)),
            test: thresholds(source, &file.test)?,
            unlock: unlock.collect::<Result<_>>()?,
            meter: instruments::meter(source, &file.meter)?,
            supply: instruments::supply(source, &file.supply)?,
            battery,
            link,
            words,
            text,
        })
    }

    /// What is spoken on the line, with this profile's settings.
    pub fn protocol(&self) -> Arc<dyn Protocol> {
        Arc::new(self.appendix_a())
    }

    pub fn appendix_a(&self) -> AppendixA {
        let Self { link, has_battery, has_charger, battery, charger, .. } = *self;
        AppendixA { link, words: self.words.clone(), has_battery, has_charger, battery, charger }
    }

    /// Playing or testing a device needs its real limits, never the examples.
    pub fn require_device(&self) -> Result<()> {
        if self.has_battery || self.has_charger {
            return Ok(());
        }
        let cause = format!("{} has neither [battery] nor [charger]", self.origin);
        Err(Error::new(cause, "add one; `protosniff profile lfp-48v` prints an example"))
    }

    /// What the pack asks of its own charger.
    pub fn request(&self) -> Basic {
        let current = self.battery.max_charge_current.min(self.charger.limits.current.max);
        Basic::new(self.battery.chemistry, self.battery.charge_voltage, current, self.temperature)
    }

    pub fn period(&self) -> Duration {
        Duration::from_millis(self.link.period_ms.into())
    }

    pub fn timeout(&self) -> Duration {
        Duration::from_millis(self.link.timeout_ms.into())
    }

    /// How long after the last frame a sound device has surely stopped: its timeout and a margin.
    pub fn release_time(&self) -> Duration {
        self.timeout() + (self.timeout() / 4).max(2 * self.period())
    }
}

fn thresholds(source: &Source, table: &schema::Test) -> Result<Thresholds> {
    let hold_ms = source.whole_or(&table.hold_ms, 10..=3_600_000, 10_000)?;
    let transient_ms = source.whole_or(&table.transient_ms, 0..=5_000, 200)?;
    if let Some(field) = table.hold_ms.as_ref().filter(|_| hold_ms < 2 * transient_ms) {
        let cause = format!("in {hold_ms} ms, charging cannot be told from a transient of {transient_ms} ms");
        return Err(source.blame(field, Error::new(cause, format!("set hold_ms to {} or more", 2 * transient_ms))));
    }
    let max_gap_ms = source.whole_or(&table.max_gap_ms, 20..=5_000, transient_ms.max(100))?;
    let [hold, transient, max_gap] = [hold_ms, transient_ms, max_gap_ms].map(|ms| Duration::from_millis(ms.into()));
    let amps = table.threshold.as_ref().map_or(Ok(0.05), |field| source.number(field, 0.0001..=10.0))?;
    Ok(Thresholds { hold, amps, transient, max_gap })
}
