//! The rate of a line and the times of its dialogue.

use std::time::Duration;

/// How fast a line runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pace {
    pub baud: u32,
    /// The time from one regular message to the next.
    pub period: Duration,
    /// The silence after which an end gives its peer up.
    pub timeout: Duration,
}

impl Pace {
    /// How long after the last frame a sound device has surely stopped: its timeout and a margin.
    pub fn release_time(self) -> Duration {
        self.timeout + (self.timeout / 4).max(2 * self.period)
    }
}
