//! The inside of the `protosniff` program. **Internal: any release may change any of it.**
//!
//! It is a library only so that the tests can reach it.
//! Programs should use the `protosniff-protocol` crate, and scripts the command line.
#![doc(hidden)]

mod attendant;
mod batch;
pub mod commands;
mod console;
mod extcap;
mod keyboard;
mod progress;
mod signals;
mod tui;
