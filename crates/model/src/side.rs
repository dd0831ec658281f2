//! The two ends of a link.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Side {
    /// The pack's protection board
    #[value(alias = "pack")]
    Battery,
    /// The charger
    Charger,
}

impl Side {
    pub fn other(self) -> Self {
        if self == Self::Battery { Self::Charger } else { Self::Battery }
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Battery { "battery" } else { "charger" })
    }
}
