//! The one test policy: test cases, the fuzzer's ideas, its judge, and the flaws of simulated firmware.
//!
//! Nothing here knows a protocol. An adapter says what one end sends in an [`Outline`], reads frames for the judge as a
//! [`Monitor`], and lets its sound role compare claims through a [`Leniency`].

mod cases;
mod families;
mod ideas;
mod judge;
mod leniency;
pub mod meaning;
mod mutants;
mod mutation;
mod numbers;
mod outline;
mod voltages;

pub use ideas::Idea;
pub use judge::{Monitor, Reaction, Stated, Statement};
pub use leniency::Leniency;
pub use mutation::{Comparison, Mutant, Mutation, Skip};
pub use outline::{Check, Counter, Field, Form, Message, Outline, Precision};
