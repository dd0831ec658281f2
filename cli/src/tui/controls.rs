//! What the keys can change in an emulator.

use protosniff_protocol::{BatteryConfig, ChargerConfig, Current, Temperature, Voltage};

use crate::emulation::faults::Fault;
use crate::emulation::{Emulator, Machine, Side};
use crate::engine::profile::Profile;

pub enum Order {
    Battery(BatteryConfig),
    Temperature(Temperature),
    Charger(ChargerConfig),
    Toggle(Fault),
}

impl Order {
    pub fn apply(self, emulator: &mut Emulator) {
        match (self, &mut emulator.role.machine) {
            (Self::Battery(config), Machine::Battery(battery)) => battery.set_config(config),
            (Self::Temperature(temperature), Machine::Battery(battery)) => battery.set_temperature(temperature),
            (Self::Charger(config), Machine::Charger(charger)) => charger.set_config(config),
            (Self::Toggle(fault), _) => emulator.faults.toggle(fault),
            _ => {}
        }
    }
}

enum Knob<'a> {
    Volts(&'a mut Voltage),
    Amps(&'a mut Current),
    Celsius(&'a mut Temperature),
}

impl Knob<'_> {
    /// A step is 0.1 V, 0.1 A or 1 °C. Values stay inside the ranges of Appendix A.
    fn turn(self, steps: i16) {
        let moved = |hundredths: u16, max: u16| hundredths.saturating_add_signed(steps * 10).min(max);
        match self {
            Self::Volts(value) => {
                *value = Voltage::from_hundredths(moved(value.hundredths(), Voltage::MAX.hundredths()))
            }
            Self::Amps(value) => {
                *value = Current::from_hundredths(moved(value.hundredths(), Current::MAX.hundredths()))
            }
            Self::Celsius(value) => *value = Temperature::saturating_from_celsius(value.celsius() + steps),
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Volts(value) => value.to_string(),
            Self::Amps(value) => value.to_string(),
            Self::Celsius(value) => value.to_string(),
        }
    }
}

/// The view's copy of the emulator's settings. Each change gives the order that makes the emulator follow.
pub struct Controls {
    side: Side,
    battery: BatteryConfig,
    temperature: Temperature,
    charger: ChargerConfig,
    pub(super) selected: usize,
    pub(super) faults: [(Fault, bool); Fault::ALL.len()],
}

impl Controls {
    pub fn new(emulator: &Emulator, profile: &Profile) -> Self {
        let Profile { battery, temperature, charger, .. } = *profile;
        let faults = Fault::ALL.map(|fault| (fault, emulator.faults.is_on(fault)));
        Self { side: emulator.role.side(), battery, temperature, charger, selected: 0, faults }
    }

    /// Each with the words in front of it.
    fn knobs(&mut self) -> Vec<(&'static str, Knob<'_>)> {
        let limits = &mut self.charger.limits;
        match self.side {
            Side::Battery => vec![
                ("Our pack: ", Knob::Volts(&mut self.battery.charge_voltage)),
                (" up to ", Knob::Amps(&mut self.battery.max_charge_current)),
                (" at ", Knob::Celsius(&mut self.temperature)),
            ],
            Side::Charger => vec![
                ("Ours: ", Knob::Volts(&mut limits.voltage.min)),
                ("-", Knob::Volts(&mut limits.voltage.max)),
                (" ", Knob::Amps(&mut limits.current.min)),
                ("-", Knob::Amps(&mut limits.current.max)),
                (" ", Knob::Celsius(&mut limits.temperature.min)),
                ("-", Knob::Celsius(&mut limits.temperature.max)),
            ],
        }
    }

    pub(super) fn values(&mut self) -> Vec<(&'static str, String)> {
        self.knobs().iter().map(|(words, knob)| (*words, knob.text())).collect()
    }

    pub(super) fn select(&mut self, step: isize) {
        self.selected = (self.selected as isize + step).rem_euclid(self.knobs().len() as isize) as usize;
    }

    pub(super) fn adjust(&mut self, steps: i16) -> Order {
        let selected = self.selected;
        let (_, knob) = self.knobs().swap_remove(selected);
        let is_temperature = matches!(knob, Knob::Celsius(_));
        knob.turn(steps);
        match self.side {
            Side::Charger => Order::Charger(self.charger),
            // A new reading, unlike new limits, does not restart the handshake.
            Side::Battery if is_temperature => Order::Temperature(self.temperature),
            Side::Battery => Order::Battery(self.battery),
        }
    }

    /// Faults are numbered from 1.
    pub(super) fn toggle(&mut self, number: u32) -> Option<Order> {
        let (fault, is_on) = self.faults.get_mut((number as usize).checked_sub(1)?)?;
        *is_on = !*is_on;
        Some(Order::Toggle(*fault))
    }
}
