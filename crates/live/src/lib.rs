//! Ports joined to the record stream: listening to them, playing on them and replaying to them.

pub mod emulator;
pub mod exchange;
pub mod lines;
pub mod relay;
pub mod replay;
pub mod tampering;
mod tap;
pub mod unechoed;
pub mod watcher;

pub use tap::Tap;
