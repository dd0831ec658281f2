//! The one adapter onto the `protosniff-protocol` codec. Nothing outside this crate knows Appendix A.

mod acting;
mod alignment;
mod audit;
pub mod checksums;
mod clues;
mod dashboard;
mod encode;
mod identify;
mod layout;
mod meaning;
mod negotiation;
mod protocol;
mod reader;
mod settings;
mod tally;
mod uneventful;
mod vocabulary;
mod wireshark;

use std::sync::Arc;
use std::time::Duration;

use model::error::Result;
use model::product::Product;
use model::profile::Profile;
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

/// Whether the profile has a voltage or a current above those of Appendix A, which other protocols may carry.
pub fn is_exceeded_by(Profile { battery, charger, .. }: &Profile) -> bool {
    let (volts, amps) =
        (battery.charge_voltage.max(charger.voltage.max), battery.max_charge_current.max(charger.current.max));
    vocabulary::voltage(&format!("{:.2}", volts.to_f64())).is_err()
        || vocabulary::current(&format!("{:.2}", amps.to_f64())).is_err()
}
