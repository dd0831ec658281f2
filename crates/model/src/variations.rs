//! The families of variations on a good session, which measure what a device accepts.

use serde::{Deserialize, Serialize};

pub use crate::departure::Departure;
use crate::mismatch::{Attempt, Kind};
use crate::tamper::tape::Tape;
use crate::text::Text;

/// What the test policy makes of one end's messages.
pub trait Variations {
    /// The families that vary the session on `tape`. Without one, they are all that some session may call for.
    fn families(&self, tape: Option<&Tape>) -> Vec<Family>;

    /// `None` if our end states no voltage.
    fn voltage_scale(&self) -> Option<VoltageScale>;

    /// States this voltage, whether or not the device should refuse it.
    fn at_voltage(&self, volts: f64) -> Option<Attempt>;

    /// The message of ours that the dialogue on `tape` never came to, if recognition needs one.
    fn missing_step(&self, tape: &Tape) -> Option<String>;
}

/// The variations of a family all spoil the same claim, so no mixture of them makes a good session either.
pub struct Family {
    pub name: String,
    pub kind: Kind,
    pub sent: Text,
    pub variations: Vec<Attempt>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct VoltageScale {
    /// What the control states.
    pub matched: f64,
    /// The lowest and the highest that suit the device by its profile.
    pub right: (f64, f64),
    /// One step on the wire.
    pub step: f64,
}
