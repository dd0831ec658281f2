//! The one adapter onto the `protosniff-protocol` codec. Nothing outside this folder knows Appendix A.

mod alignment;
mod audit;
pub mod checksums;
mod clues;
mod dashboard;
mod encode;
mod identify;
mod meaning;
mod negotiation;
mod reader;
mod reading;
mod tally;
pub mod vocabulary;
mod wireshark;

use std::time::Duration;

use protosniff_protocol::{BatteryConfig, ChargerConfig, LinkConfig};

use super::protocol::{Pace, Protocol};
pub use alignment::frame_of;
use vocabulary::Vocabulary;

/// Appendix A, in the dialect of one profile.
#[derive(Clone, Debug)]
pub struct AppendixA {
    pub link: LinkConfig,
    pub words: Vocabulary,
    /// Which devices the profile describes. The other is derived; with neither, both are examples.
    pub has_battery: bool,
    pub has_charger: bool,
    pub battery: BatteryConfig,
    pub charger: ChargerConfig,
}

impl AppendixA {
    pub const NAME: &str = "appendix-a";

    pub fn new(profile: &super::profile::Profile) -> crate::error::Result<Self> {
        Ok(profile.appendix_a())
    }

    pub fn period(&self) -> Duration {
        Duration::from_millis(self.link.period_ms.into())
    }

    pub fn timeout(&self) -> Duration {
        Duration::from_millis(self.link.timeout_ms.into())
    }
}

impl Protocol for AppendixA {
    fn name(&self) -> &str {
        Self::NAME
    }

    fn pace(&self) -> Pace {
        Pace { baud: self.link.baud, period: self.period(), timeout: self.timeout() }
    }

    fn appendix_a(&self) -> Option<&AppendixA> {
        Some(self)
    }
}
