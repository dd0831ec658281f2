//! A frame that was found, and the pauses between frames.

use std::time::Duration;

use model::chunks::Time;
use model::counting::median;

/// A shorter silence does not end a session, however fast the link.
pub const SHORTEST_REST: Duration = Duration::from_millis(500);

pub struct Frame {
    pub form: usize,
    /// With any coding undone, and as it was sent.
    pub bytes: Vec<u8>,
    pub wire: Vec<u8>,
    pub time: Time,
    pub channel: usize,
    pub capture: usize,
}

pub fn pause(one: &Frame, next: &Frame) -> Option<Duration> {
    next.time?.checked_sub(one.time?).filter(|_| one.capture == next.capture)
}

/// The silence that ends a session on a link with these usual pauses. `None` if there are none.
pub fn rest_among(pauses: impl IntoIterator<Item = Duration>) -> Option<Duration> {
    median(pauses).map(|usual| SHORTEST_REST.max(usual * 10))
}
