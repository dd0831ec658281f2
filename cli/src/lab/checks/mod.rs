//! The checks of the bench that open every run.

mod finding;

pub use finding::{Check, State};
