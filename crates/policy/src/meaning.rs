//! What a field means for recognition: where its value comes from, and when the other end accepts it.

use model::decimal::Decimal;
use model::named::Named;
use model::profile::Profile;
use model::side::Side;

macro_rules! meanings {
    ($($meaning:ident $name:literal),+ $(,)?) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Meaning { $($meaning),+ }

        impl Meaning {
            pub const ALL: &[Self] = &[$(Self::$meaning),+];
            pub const NAMES: &[&str] = &[$($name),+];
        }
    };
}

meanings! {
    Identity "identity", Challenge "challenge", Proof "proof",
    ChargerVoltage "charger.voltage", ChargerMinVoltage "charger.min-voltage", ChargerMaxVoltage "charger.max-voltage",
    ChargerCurrent "charger.current", ChargerMinCurrent "charger.min-current",
    ChargerMinTemperature "charger.min-temperature", ChargerMaxTemperature "charger.max-temperature",
    BatteryVoltage "battery.voltage", BatteryCurrent "battery.current",
    BatteryTemperature "battery.temperature", BatteryChemistry "battery.chemistry",
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    Identity,
    Proof,
    Voltage,
    Current,
    Temperature,
    Chemistry,
    Counter,
}

impl Topic {
    pub fn unit(self) -> &'static str {
        match self {
            Self::Voltage => "V",
            Self::Current => "A",
            _ => "°C",
        }
    }
}

/// A rated voltage may be this many percent off, where the description does not say.
pub const USUAL_TOLERANCE: f64 = 4.0;
/// No device is blamed for taking a voltage or a current that is this many percent off, since no real one is exact.
pub const LEAST_TOLERANCE: f64 = 1.0;

impl Meaning {
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// Without `battery.` or `charger.` in front.
    pub fn short_name(self) -> &'static str {
        self.name().rsplit('.').next().unwrap_or_default()
    }

    /// The device that it describes, if only one can state it.
    pub(crate) fn subject(self) -> Option<Side> {
        Side::from_name(self.name().split_once('.')?.0)
    }

    /// -1 for the lower end of a range, 1 for the upper, and 0 for a single value.
    pub(crate) fn end(self) -> f64 {
        match self {
            Self::ChargerMinVoltage | Self::ChargerMinCurrent | Self::ChargerMinTemperature => -1.0,
            Self::ChargerMaxVoltage | Self::ChargerCurrent | Self::ChargerMaxTemperature => 1.0,
            _ => 0.0,
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|meaning| meaning.name() == name)
    }

    pub fn topic(self) -> Topic {
        match self {
            Self::Identity => Topic::Identity,
            Self::Challenge | Self::Proof => Topic::Proof,
            Self::ChargerVoltage | Self::ChargerMinVoltage | Self::ChargerMaxVoltage | Self::BatteryVoltage => {
                Topic::Voltage
            }
            Self::ChargerCurrent | Self::ChargerMinCurrent | Self::BatteryCurrent => Topic::Current,
            Self::ChargerMinTemperature | Self::ChargerMaxTemperature | Self::BatteryTemperature => Topic::Temperature,
            Self::BatteryChemistry => Topic::Chemistry,
        }
    }

    /// Whether it is `sender`'s claim about itself, which the other end may refuse.
    pub fn is_claim_of(self, sender: Side) -> bool {
        match self {
            Self::Identity | Self::Proof => true,
            // A charger limits its current to what it can give and to what is asked, so neither is a mismatch.
            Self::Challenge | Self::ChargerCurrent | Self::BatteryCurrent => false,
            other => other.subject() == Some(sender),
        }
    }

    /// The number that the profile gives it.
    pub fn quantity(self, profile: &Profile) -> Option<Decimal> {
        let charger = &profile.charger;
        Some(match self {
            Self::ChargerVoltage | Self::ChargerMaxVoltage => charger.voltage.max,
            Self::ChargerMinVoltage => charger.voltage.min,
            Self::ChargerCurrent => charger.current.max,
            Self::ChargerMinCurrent => charger.current.min,
            Self::ChargerMinTemperature => charger.temperature.min,
            Self::ChargerMaxTemperature => charger.temperature.max,
            Self::BatteryVoltage => profile.battery.charge_voltage,
            Self::BatteryCurrent => profile.charge_current(),
            Self::BatteryTemperature => profile.temperature,
            Self::Identity | Self::Challenge | Self::Proof | Self::BatteryChemistry => return None,
        })
    }

    /// Makes [`Self::quantity`] give `value`.
    pub fn set(self, profile: &mut Profile, value: Decimal) {
        let charger = &mut profile.charger;
        *match self {
            Self::ChargerVoltage | Self::ChargerMaxVoltage => &mut charger.voltage.max,
            Self::ChargerMinVoltage => &mut charger.voltage.min,
            Self::ChargerCurrent => &mut charger.current.max,
            Self::ChargerMinCurrent => &mut charger.current.min,
            Self::ChargerMinTemperature => &mut charger.temperature.min,
            Self::ChargerMaxTemperature => &mut charger.temperature.max,
            Self::BatteryVoltage => &mut profile.battery.charge_voltage,
            Self::BatteryCurrent => {
                charger.current.max = charger.current.max.max(value);
                &mut profile.battery.max_charge_current
            }
            Self::BatteryTemperature => &mut profile.temperature,
            Self::Identity | Self::Challenge | Self::Proof | Self::BatteryChemistry => return,
        } = value;
    }

    /// The lowest and highest number that the other end accepts, before any tolerance.
    pub fn accepted(self, profile: &Profile) -> (f64, f64) {
        let (volts, celsius) = (profile.battery.charge_voltage.to_f64(), profile.temperature.to_f64());
        let (charger, any) = (&profile.charger, f64::INFINITY);
        match self {
            Self::ChargerVoltage => (volts, volts),
            Self::ChargerMinVoltage => (-any, volts),
            Self::ChargerMaxVoltage => (volts, any),
            Self::ChargerMinCurrent => (-any, profile.battery.max_charge_current.to_f64()),
            Self::ChargerMinTemperature => (-any, celsius),
            Self::ChargerMaxTemperature => (celsius, any),
            Self::BatteryVoltage => (charger.voltage.min.to_f64(), charger.voltage.max.to_f64()),
            Self::BatteryTemperature => (charger.temperature.min.to_f64(), charger.temperature.max.to_f64()),
            _ => (-any, any),
        }
    }
}
