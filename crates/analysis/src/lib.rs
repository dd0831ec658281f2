//! Conclusions drawn from a capture.

mod bus;
mod cause;
pub mod diagnose;
mod fit;
pub mod identify;
pub mod learn;
mod losses;
mod misread;
mod pattern;
