//! What we have done to a supply, and must undo. The run and its guard each hold a copy.

use serde::{Deserialize, Serialize};

use super::Setting;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub enum Output {
    /// The supply has not yet obeyed any command to switch.
    #[default]
    Untouched,
    Off,
    MayBeOn,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Ledger {
    pub output: Output,
    /// The settings that we changed, in order, each with the value that it had if that could be read.
    pub changed: Vec<(Setting, Option<f64>)>,
    pub ceilings: Vec<(Setting, f64)>,
}

impl Ledger {
    pub fn has_changed(&self, setting: Setting) -> bool {
        self.changed.iter().any(|changed| changed.0 == setting)
    }

    /// Whether the bench would be unsafe if the run stopped here.
    pub fn is_hazardous(&self) -> bool {
        self.output != Output::Off || self.changed.iter().any(|changed| !changed.0.is_countdown())
    }

    pub fn doubt_output(&mut self) {
        if self.output == Output::Off {
            self.output = Output::MayBeOn;
        }
    }

    /// What a setting goes back to, given the value that was `found`.
    pub fn safe_value(&self, setting: Setting, found: Option<f64>) -> Option<f64> {
        let ceilings = self.ceilings.iter().filter(|ceiling| ceiling.0 == setting).map(|ceiling| ceiling.1);
        ceilings.chain(found).reduce(f64::min)
    }
}
