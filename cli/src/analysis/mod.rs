//! Conclusions drawn from a capture.

pub mod diagnose;
