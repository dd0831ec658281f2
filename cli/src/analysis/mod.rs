//! Conclusions drawn from a capture.

mod cause;
pub mod diagnose;
pub mod identify;
mod misread;
mod pattern;
