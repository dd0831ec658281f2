//! What a pack needs of a charger.

use crate::{Chemistry, Current, Flag, Limits, Refusal, Temperature, Voltage, Window};

/// How much of the reference handshake a pack goes through.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Handshake {
    /// Query the six limits, check them, then set the voltage and current.
    #[default]
    Negotiate,
    /// Query the six limits and check them.
    Query,
    /// Send basic frames only. Nothing is recognised, so the role never closes the switch.
    Announce,
}

/// A pack's safe limits and habits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BatteryConfig {
    /// Its chemistry.
    pub chemistry: Chemistry,
    /// The voltage that it asks for.
    pub charge_voltage: Voltage,
    /// The most current that it takes.
    pub max_charge_current: Current,
    /// The temperatures at which it may be charged.
    pub charge_temperature: Window<Temperature>,
    /// How it recognises a charger.
    pub handshake: Handshake,
    /// The order of its queries. Limits left out are asked last, so all six are always checked.
    pub query_order: [Flag; 6],
}

impl BatteryConfig {
    /// A pack with the full handshake.
    pub const fn new(
        chemistry: Chemistry,
        charge_voltage: Voltage,
        max_charge_current: Current,
        charge_temperature: Window<Temperature>,
    ) -> Self {
        Self {
            chemistry,
            charge_voltage,
            max_charge_current,
            charge_temperature,
            handshake: Handshake::Negotiate,
            query_order: Flag::LIMITS,
        }
    }

    /// The current to ask of a charger with these limits, or why it does not suit.
    pub fn check(&self, charger: &Limits, temperature: Temperature) -> Result<Current, Refusal> {
        let current = self.max_charge_current.min(charger.current.max);
        if !charger.voltage.contains(self.charge_voltage) {
            Err(Refusal::ChargerVoltage(self.charge_voltage, charger.voltage))
        } else if charger.current.min > current {
            Err(Refusal::ChargerCurrent(self.max_charge_current, charger.current))
        } else if !self.charge_temperature.contains(temperature) {
            Err(Refusal::Temperature(temperature, self.charge_temperature))
        } else if !charger.temperature.contains(temperature) {
            Err(Refusal::ChargerTemperature(temperature, charger.temperature))
        } else {
            Ok(current)
        }
    }
}
