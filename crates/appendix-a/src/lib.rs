//! The one adapter onto the `protosniff-protocol` codec. Nothing outside this crate knows Appendix A.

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

use model::dialogue::Dialogue;
use model::error::Result;
use model::product::Product;
use model::profile::Profile;
use model::protocol::{Pace, Protocol};
use model::relay::Interceptor;
use protosniff_protocol::{BatteryConfig, ChargerConfig, LinkConfig};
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

/// The profile's devices, speaking Appendix A.
pub fn product(profile: Profile) -> Result<Product> {
    let protocol = Arc::new(AppendixA::new(&profile)?);
    Ok(Product::new(profile, protocol))
}

/// Appendix A as we read it, with no device described.
pub fn default_product() -> Product {
    product(Profile::default()).expect("the defaults suit Appendix A")
}

impl Protocol for AppendixA {
    fn name(&self) -> &str {
        Self::NAME
    }

    fn pace(&self) -> Pace {
        Pace { baud: self.link.baud, period: self.period(), timeout: self.timeout() }
    }

    fn dialogue(&self, profile: &Profile) -> Result<Arc<dyn Dialogue>> {
        Ok(Arc::new(acting::Pair::new(self, profile)))
    }

    fn relayed_dialogue(&self, profile: &Profile) -> Result<Arc<dyn Dialogue>> {
        Ok(Arc::new(acting::Pair::new(self, profile).relayed()))
    }

    fn interceptor(&self) -> Box<dyn Interceptor> {
        acting::Pair::new(self, &Profile::default()).interceptor()
    }

    fn settings(&self) -> String {
        checksums::describe(self.link.dialect.checksum())
    }
}
