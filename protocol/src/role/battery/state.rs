//! What a pack shows of itself.

use core::fmt;

use crate::{Current, Refusal, Voltage};

/// What a pack is doing, and why. `Refused` and `TimedOut` stay while it queries again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BatteryState {
    /// Asking for the charger's limits.
    Querying,
    /// The limits suit; waiting for the charger to confirm the settings.
    Setting,
    /// The switch is closed, and it asks for this voltage and current.
    Charging(Voltage, Current),
    /// It sends basic frames with no handshake.
    Announcing,
    /// The last charger did not suit.
    Refused(Refusal),
    /// The charger stopped replying.
    TimedOut,
}

impl fmt::Display for BatteryState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Querying => f.write_str("asking for the charger's limits"),
            Self::Setting => f.write_str("the limits suit; confirming the settings"),
            Self::Charging(voltage, current) => write!(f, "switch closed: charging at {voltage}, {current}"),
            Self::Announcing => f.write_str("announcing, with no handshake"),
            Self::Refused(refusal) => write!(f, "refused: {refusal}"),
            Self::TimedOut => f.write_str("switch open: no valid reply in time"),
        }
    }
}
