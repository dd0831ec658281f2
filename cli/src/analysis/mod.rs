//! Conclusions drawn from a capture.

mod cause;
pub mod diagnose;
mod fit;
pub mod identify;
mod misread;
mod pattern;
