//! The two ends of the link, as state machines. The caller brings bytes and the time.

mod arrivals;
mod battery;
mod charger;
mod limits;
mod link;
mod refusal;

pub use battery::{Battery, BatteryConfig, BatteryState, Handshake};
pub use charger::{Charger, ChargerConfig, ChargerState};
pub use limits::Limits;
pub use link::{Change, LinkConfig, LinkSettings, Offer};
pub use refusal::Refusal;
