//! The test bench: suites, verdicts and the on-wire fuzzer.
//!
//! One runner drives real hardware in real time and simulated devices in simulated time.

mod attempt;
pub mod bench_check;
mod case;
pub mod conclusion;
pub mod conformity;
pub mod event;
mod flow;
pub mod fuzz;
mod gauge;
mod habits;
mod notice;
mod observation;
pub mod operator;
mod plug_ins;
pub mod protection;
pub mod record;
pub mod rehearsal;
mod rig;
pub mod run;
mod runner;
mod series;
pub mod shutdown;
pub mod sim;
mod stall;
pub mod standards;
mod stimuli;
pub mod suite;
pub mod suites;
mod survey;
#[cfg(test)]
mod tests;
pub mod thinned;
pub mod titles;
mod trace;
pub mod trouble;
pub mod verdict;
mod vigil;
