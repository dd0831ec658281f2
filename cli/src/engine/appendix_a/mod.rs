//! The one adapter onto the `protosniff-protocol` codec. Nothing outside this folder knows Appendix A.

mod acting;
mod alignment;
mod audit;
pub mod checksums;
mod clues;
mod dashboard;
mod encode;
mod familiar;
mod identify;
mod meaning;
mod negotiation;
mod reader;
mod reading;
mod settings;
mod tally;
pub mod vocabulary;
mod wireshark;

use std::sync::Arc;
use std::time::Duration;

use protosniff_protocol::{BatteryConfig, ChargerConfig, LinkConfig};

use super::dialogue::Dialogue;
use super::profile::Profile;
use super::protocol::{Pace, Protocol};
use super::relay::Interceptor;
use crate::error::Result;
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

    fn dialogue(&self, profile: &Profile) -> Result<Arc<dyn Dialogue>> {
        Ok(Arc::new(acting::Ends::new(self, profile)))
    }

    fn relayed_dialogue(&self, profile: &Profile) -> Result<Arc<dyn Dialogue>> {
        Ok(Arc::new(acting::Ends::new(self, profile).relayed()))
    }

    fn interceptor(&self) -> Box<dyn Interceptor> {
        acting::Ends::new(self, &Profile::default()).interceptor()
    }

    fn settings(&self) -> String {
        checksums::describe(self.link.dialect.checksum())
    }
}
