//! The test bench: suites, verdicts and the on-wire fuzzer.
//!
//! One runner drives real hardware in real time and simulated devices in simulated time.

mod attempt;
pub mod bench_check;
pub mod case;
pub mod conclusion;
pub mod event;
pub mod flow;
pub mod fuzz;
pub mod gauge;
pub mod habits;
mod naps;
mod notice;
pub mod observation;
pub mod operator;
mod plug_ins;
pub mod protection;
pub mod record;
pub mod rehearsal;
pub mod rig;
pub mod run;
pub mod runner;
pub mod shutdown;
pub mod sim;
pub mod standards;
mod stimuli;
pub mod suite;
pub mod suites;
pub mod survey;
#[cfg(test)]
mod tests;
pub mod thinned;
pub mod titles;
pub mod trace;
pub mod verdict;
