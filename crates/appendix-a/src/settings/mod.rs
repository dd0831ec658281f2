//! Reads a profile as Appendix A needs it, and refuses the values that its frames cannot carry.

mod link;

use model::decimal::Decimal;
use model::error::Result;
use model::profile::schema::Field;
use model::profile::{Profile, Span};
use protosniff_protocol::{
    BatteryConfig, ChargerConfig, Chemistry, Current, Handshake, Limits, Temperature, Voltage, Window,
};

use super::AppendixA;
use super::vocabulary::{self, Vocabulary};

impl AppendixA {
    pub fn new(profile: &Profile) -> Result<Self> {
        let (link, words) = link::read(profile)?;
        check_devices(profile, &words)?;
        let (mut battery, charger) = devices(profile, &words);
        if let Some(field) = &profile.file.link.handshake {
            let kinds =
                [("negotiate", Handshake::Negotiate), ("query", Handshake::Query), ("announce", Handshake::Announce)];
            battery.handshake = profile.source().choice(field, &kinds)?;
        }
        Ok(Self { link, words, has_battery: profile.has_battery, has_charger: profile.has_charger, battery, charger })
    }

    /// The same link between the devices of an altered profile. Values beyond the wire's range become its nearest.
    pub(super) fn with_devices(&self, profile: &Profile) -> Self {
        let (mut battery, charger) = devices(profile, &self.words);
        battery.handshake = self.battery.handshake;
        Self { battery, charger, ..self.clone() }
    }
}

fn check_devices(profile: &Profile, words: &Vocabulary) -> Result<()> {
    let source = profile.source();
    let check_temperatures = |fields: &[&Option<Field>]| {
        fields.iter().copied().flatten().try_for_each(|field| source.list(field, vocabulary::temperature).map(drop))
    };
    if let Some(table) = &profile.file.battery {
        source.read(&table.chemistry, |name| words.chemistry(name))?;
        source.list(&table.charge_voltage, vocabulary::voltage)?;
        source.list(&table.max_charge_current, vocabulary::current)?;
        check_temperatures(&[&table.charge_temperature, &table.temperature])?;
    }
    if let Some(table) = &profile.file.charger {
        source.list(&table.chemistries, |name| words.chemistry(name))?;
        source.list(&table.voltage, vocabulary::voltage)?;
        source.list(&table.current, vocabulary::current)?;
        check_temperatures(&[&table.temperature])?;
    }
    Ok(())
}

fn devices(profile: &Profile, words: &Vocabulary) -> (BatteryConfig, ChargerConfig) {
    let Profile { battery, charger, .. } = profile;
    let limits = Limits::new(
        window(charger.voltage, volts),
        window(charger.current, amps),
        window(charger.temperature, celsius),
    );
    let charger = ChargerConfig::new(charger.chemistries.iter().filter_map(|name| words.chemistry(name).ok()), limits);
    let chemistry =
        if profile.has_battery { words.chemistry(&battery.chemistry).ok() } else { charger.chemistries().next() };
    let battery = BatteryConfig::new(
        chemistry.unwrap_or(Chemistry::LFP),
        volts(battery.charge_voltage),
        amps(battery.max_charge_current),
        window(battery.charge_temperature, celsius),
    );
    (battery, charger)
}

fn window<T: PartialOrd>(span: Span, convert: fn(Decimal) -> T) -> Window<T> {
    Window::new(convert(span.min), convert(span.max))
}

fn word(value: Decimal) -> u16 {
    (value.to_f64() * 100.0).round() as u16
}

pub(super) fn volts(value: Decimal) -> Voltage {
    Voltage::from_hundredths(word(value)).min(Voltage::MAX)
}

pub(super) fn amps(value: Decimal) -> Current {
    Current::from_hundredths(word(value)).min(Current::MAX)
}

pub(super) fn celsius(value: Decimal) -> Temperature {
    Temperature::saturating_from_celsius(value.to_f64().round() as i16)
}

pub(super) fn hundredths(word: u16) -> Decimal {
    Decimal::new(word.into(), 2)
}
