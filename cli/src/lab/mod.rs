//! The test bench: suites, verdicts, instruments and the on-wire fuzzer.
//!
//! One engine drives real hardware in real time and simulated devices in simulated time.

pub mod case;
pub mod engine;
pub mod flow;
pub mod fuzz;
pub mod operator;
pub mod rig;
pub mod session;
pub mod standards;
mod stimuli;
pub mod suites;
#[cfg(test)]
mod tests;
pub mod verdict;
