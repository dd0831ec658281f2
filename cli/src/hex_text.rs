//! Bytes that a user typed as hex.

pub use crate::capture::parse_hex;
