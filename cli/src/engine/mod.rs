//! Messages, protocols, framing, roles and tampering. Nothing here has I/O or a clock.

pub mod appendix_a;
pub mod chunks;
pub mod decimal;
pub mod described;
pub mod message;
pub mod product;
pub mod profile;
pub mod protocol;
pub mod side;
pub mod stream;
