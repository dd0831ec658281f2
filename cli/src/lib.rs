//! The inside of the `protosniff` program. **Internal: any release may change any of it.**
//!
//! It is a library only so that the tests, fuzz targets and benchmarks can reach it.
//! Programs should use the `protosniff-protocol` crate, and scripts the command line.
#![doc(hidden)]

pub mod analysis;
pub mod capture;
pub mod commands;
pub mod console;
mod encoding;
pub mod engine;
pub mod error;
mod files;
pub mod hex_text;
pub mod instruments;
pub mod interrupt;
pub mod lab;
pub mod link;
pub mod live;
pub mod load;
pub mod report;
pub mod sim;
pub mod text;
pub mod tui;
pub mod wireshark;
