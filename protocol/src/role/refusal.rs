//! Why one end will not work with the other.

use core::fmt;

use crate::{Chemistry, Current, Limits, Temperature, Voltage, Window};

/// The reason for a refusal. It displays from the refusing end's point of view.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refusal {
    /// The charger does not support this chemistry.
    Chemistry(Chemistry),
    /// The voltage asked for is outside the charger's own range.
    RequestedVoltage(Voltage, Window<Voltage>),
    /// The current asked for is outside the charger's own range, or that of Appendix A.
    RequestedCurrent(Current, Window<Current>),
    /// The pack's temperature is outside the refusing end's own window.
    Temperature(Temperature, Window<Temperature>),
    /// The pack's charge voltage is outside the range that the charger reported.
    ChargerVoltage(Voltage, Window<Voltage>),
    /// No current that the charger reported is within the pack's maximum.
    ChargerCurrent(Current, Window<Current>),
    /// The pack's temperature is outside the window that the charger reported.
    ChargerTemperature(Temperature, Window<Temperature>),
}

impl Refusal {
    /// Why a charger with `limits` turns down a set of `flag` to `data`.
    pub(super) fn of_set(limits: &Limits, flag: crate::Flag, data: u16) -> Option<Self> {
        match flag.code() {
            1 | 2 => Some(Self::RequestedVoltage(Voltage::from_hundredths(data), limits.voltage)),
            3 | 4 => Some(Self::RequestedCurrent(Current::from_hundredths(data), limits.current)),
            5 | 6 => Some(Self::Temperature(Temperature::from_raw(data.min(255) as u8), limits.temperature)),
            _ => None,
        }
    }
}

fn outside_mine<T: fmt::Display + PartialOrd>(f: &mut fmt::Formatter<'_>, value: T, mine: Window<T>) -> fmt::Result {
    if value > mine.max {
        write!(f, "{value} is above my {}", mine.max)
    } else {
        write!(f, "{value} is below my {}", mine.min)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Chemistry(chemistry) => write!(f, "I do not charge {chemistry}"),
            Self::RequestedVoltage(voltage, mine) => outside_mine(f, voltage, mine),
            Self::RequestedCurrent(current, mine) => outside_mine(f, current, mine),
            Self::Temperature(temperature, mine) => outside_mine(f, temperature, mine),
            Self::ChargerVoltage(mine, theirs) => write!(f, "I need {mine} and the charger offers {theirs}"),
            Self::ChargerCurrent(mine, theirs) => write!(f, "I take up to {mine} and the charger offers {theirs}"),
            Self::ChargerTemperature(mine, theirs) => write!(f, "I am at {mine} and the charger works from {theirs}"),
        }
    }
}
