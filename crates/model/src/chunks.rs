//! Timed bytes on named channels: what files and ports give, and what the decoder takes.

use std::time::Duration;

use super::pulses::Pulses;
use crate::error::Result;
use crate::medium::Medium;

/// The label of the only channel of a capture without directions.
pub const ONLY: &str = "a";
/// The label of bytes that the capturing side sent. The same bytes coming back are an echo.
pub const SENT: &str = "tx";
pub const RECEIVED: &str = "rx";

/// Time from the capture's start, where the capture has times.
pub type Time = Option<Duration>;

/// What a recording keeps of its protocol.
#[derive(Clone, Copy, Default)]
pub struct RecordedProtocol<'a> {
    /// The text of its description, so that the recording decodes anywhere. It may be empty.
    pub description: &'a str,
    pub medium: Medium,
}

/// Where timed bytes go.
pub trait Sink {
    /// The wall-clock time of time zero. It comes before anything else, or never.
    fn start(&mut self, _at: jiff::Timestamp) {}

    fn bytes(&mut self, channel: &str, time: Time, bytes: &[u8]) -> Result<()>;

    fn mark(&mut self, time: Time, mark: Mark) -> Result<()>;

    /// The timings that were measured on a pulse-coded channel. They come before its bytes.
    fn pulses(&mut self, _channel: &str, _measured: Pulses) {}

    /// The baud rate at `time`, if a negotiation can change it.
    fn baud_at(&mut self, _time: Duration) -> Option<u32> {
        None
    }
}

/// Something that happened beside the bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mark {
    /// Bytes may be missing from a channel here.
    Gap { channel: String, reason: String },
    /// A change of state, or the start of a test case.
    Note(String),
}
