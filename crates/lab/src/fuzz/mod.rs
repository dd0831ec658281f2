//! The on-wire fuzzer: a real or simulated device, a meter, and spoilt handshakes.

mod campaign;
pub mod case;
mod files;
pub mod generate;
mod player;
mod recover;
mod shrink;
#[cfg(test)]
mod tests;
mod trial;

pub use campaign::{Cases, Plan, Save, run};
pub use files::FindingFiles;
