//! `[battery]` and `[charger]`, and deriving each from the other.

use protosniff_protocol::{BatteryConfig, ChargerConfig, Chemistry, Current, Limits, Temperature, Voltage, Window};

use super::schema::{self, Field};
use super::source::Source;
use crate::engine::appendix_a::vocabulary::{self, Vocabulary};
use crate::error::{Error, Result};

const USUAL_WINDOW: Window<Temperature> =
    Window::new(Temperature::saturating_from_celsius(0), Temperature::saturating_from_celsius(45));
const ROOM: Temperature = Temperature::saturating_from_celsius(23);

/// Stands in where a profile describes only the link, which is enough for decoding.
pub const EXAMPLE_BATTERY: BatteryConfig =
    BatteryConfig::new(Chemistry::LFP, Voltage::from_hundredths(5840), Current::from_hundredths(300), USUAL_WINDOW);

fn temperatures(source: &Source, field: &Option<Field>) -> Result<Window<Temperature>> {
    field.as_ref().map_or(Ok(USUAL_WINDOW), |field| source.window(field, vocabulary::temperature))
}

pub fn battery(source: &Source, table: &schema::Battery, words: &Vocabulary) -> Result<BatteryConfig> {
    Ok(BatteryConfig::new(
        source.read(&table.chemistry, |name| words.chemistry(name))?,
        source.read(&table.charge_voltage, vocabulary::voltage)?,
        source.read(&table.max_charge_current, vocabulary::current)?,
        temperatures(source, &table.charge_temperature)?,
    ))
}

pub fn reported_temperature(
    source: &Source,
    table: Option<&schema::Battery>,
    battery: &BatteryConfig,
) -> Result<Temperature> {
    let window = battery.charge_temperature;
    let field = table.and_then(|table| table.temperature.as_ref());
    field.map_or(Ok(ROOM.clamp(window.min, window.max)), |field| source.read(field, vocabulary::temperature))
}

pub fn charger(source: &Source, table: &schema::Charger, words: &Vocabulary) -> Result<ChargerConfig> {
    let chemistries = source.list(&table.chemistries, |name| words.chemistry(name))?;
    if chemistries.is_empty() {
        return Err(source.blame(&table.chemistries, Error::new("the list is empty", "name a chemistry, as [\"lfp\"]")));
    }
    let voltage = source.window(&table.voltage, vocabulary::voltage)?;
    let current = source.window(&table.current, vocabulary::current)?;
    Ok(ChargerConfig::new(chemistries, Limits::new(voltage, current, temperatures(source, &table.temperature)?)))
}

pub fn charger_for(battery: &BatteryConfig) -> ChargerConfig {
    let lowest = Voltage::from_hundredths((u32::from(battery.charge_voltage.hundredths()) * 72 / 100) as u16);
    let current = Window::new(Current::from_hundredths(20).min(battery.max_charge_current), battery.max_charge_current);
    let limits = Limits::new(Window::new(lowest, battery.charge_voltage), current, battery.charge_temperature);
    ChargerConfig::new([battery.chemistry], limits)
}

pub fn battery_for(charger: &ChargerConfig) -> BatteryConfig {
    let (chemistry, limits) = (charger.chemistries().next().unwrap_or(Chemistry::LFP), charger.limits);
    BatteryConfig::new(chemistry, limits.voltage.max, limits.current.max, limits.temperature)
}
