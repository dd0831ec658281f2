//! Joins a file's short untimed chunks, since each chunk costs the decoder more than a frame does.

use std::time::Duration;

use crate::chunks::{Mark, Sink, Time};
use crate::error::Result;
use crate::pulses::Pulses;

const LONG: usize = 32 * 1024;

pub struct Joined<'a> {
    sink: &'a mut dyn Sink,
    /// The channel of the last chunk, if that had no time.
    channel: Option<String>,
    held: Vec<u8>,
}

impl<'a> Joined<'a> {
    pub fn new(sink: &'a mut dyn Sink) -> Self {
        Self { sink, channel: None, held: Vec::new() }
    }

    /// Call it at the end, and after an error too.
    pub fn flush(&mut self) -> Result<()> {
        let Some(channel) = self.channel.as_deref().filter(|_| !self.held.is_empty()) else { return Ok(()) };
        let sent = self.sink.bytes(channel, None, &self.held);
        self.held.clear();
        sent
    }
}

impl Sink for Joined<'_> {
    fn start(&mut self, at: jiff::Timestamp) {
        self.sink.start(at);
    }

    #[inline]
    fn bytes(&mut self, channel: &str, time: Time, bytes: &[u8]) -> Result<()> {
        if time.is_none() && self.held.len() + bytes.len() < LONG && self.channel.as_deref() == Some(channel) {
            self.held.extend_from_slice(bytes);
            return Ok(());
        }
        self.flush()?;
        self.channel = time.is_none().then(|| channel.into());
        self.sink.bytes(channel, time, bytes)
    }

    fn mark(&mut self, time: Time, mark: Mark) -> Result<()> {
        self.flush()?;
        self.sink.mark(time, mark)
    }

    fn pulses(&mut self, channel: &str, measured: Pulses) {
        self.sink.pulses(channel, measured);
    }

    fn baud_at(&mut self, time: Duration) -> Option<u32> {
        self.sink.baud_at(time)
    }
}
