//! Conclusions drawn from a capture.

mod alignment;
pub mod audit;
mod cause;
pub mod diagnose;
pub mod identify;
mod misread;
mod pattern;
