#![doc = include_str!("../README.md")]
#![no_std]
#![warn(missing_docs)]
// This crate goes into firmware, where a panic stops the protection board.
#![cfg_attr(not(test), deny(clippy::indexing_slicing, clippy::unwrap_used, clippy::expect_used, clippy::panic))]

mod checksum;
mod codes;
mod dialect;
mod frame;
mod framer;
mod role;
mod units;
mod warning;

pub use checksum::Checksum;
pub use codes::{Chemistry, Flag, Opcode};
/// The version of the `crc` crate that [`Checksum::crc`] takes.
pub use crc;
pub use dialect::{Dialect, DialectFull};
pub use frame::{Basic, Extended, FRAME_LEN, Frame, ParseError, START_BYTE};
pub use framer::{Framer, Record, RecordKind};
pub use role::{
    Battery, BatteryConfig, BatteryState, Change, Charger, ChargerConfig, ChargerState, Handshake, Limits, LinkConfig,
    LinkSettings, Offer, Refusal,
};
pub use units::{Current, QuantityError, Temperature, Voltage, Window};
pub use warning::{Warning, Warnings};
