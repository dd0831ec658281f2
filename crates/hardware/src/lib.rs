//! Ports, meters and supplies, real and at the far end of a network. None of them knows a protocol.

pub mod instruments;
pub mod link;
