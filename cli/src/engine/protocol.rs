//! The one seam between the program and whatever is spoken on the line.

use std::time::Duration;

use super::appendix_a::AppendixA;

/// How fast a line runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pace {
    pub baud: u32,
    /// The time from one regular message to the next.
    pub period: Duration,
    /// The silence after which an end gives its peer up.
    pub timeout: Duration,
}

/// A protocol, with a profile's settings already applied. It is shared as `Arc<dyn Protocol>`.
pub trait Protocol: Send + Sync {
    /// As `--protocol` takes it.
    fn name(&self) -> &str;

    fn pace(&self) -> Pace;

    fn appendix_a(&self) -> Option<&AppendixA> {
        None
    }
}
