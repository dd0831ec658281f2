//! The on-wire fuzzer: a real or simulated device, a meter, and spoilt handshakes.

mod campaign;
pub mod case;
pub mod generate;
mod player;
mod recover;
mod shrink;
#[cfg(test)]
mod tests;
mod trial;

pub use campaign::{Plan, run};
