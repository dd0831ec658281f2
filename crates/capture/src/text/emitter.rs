//! Passes bytes on with the time and side that were last given.

use std::collections::BTreeSet;
use std::time::Duration;

use model::error::Result;

use crate::stamp::{Clock, Stamp};
use crate::{ONLY, Remarks, Sink, Tally};

/// As many channels as the summary names.
const CHANNELS_NAMED: usize = 8;

pub struct Emitter<'a> {
    pub stamp: Option<Stamp>,
    /// The bytes that were sent last.
    pub last: Vec<u8>,
    sink: &'a mut dyn Sink,
    clock: Clock,
    time: Option<Duration>,
    channel: String,
    /// Bytes have been sent on it since it was set.
    is_channel_used: bool,
    channels: BTreeSet<String>,
    steps_back: Tally,
}

impl<'a> Emitter<'a> {
    pub fn new(sink: &'a mut dyn Sink) -> Self {
        let (stamp, last, clock, time, channels, steps_back) = Default::default();
        Self { stamp, last, sink, clock, time, channel: ONLY.into(), is_channel_used: false, channels, steps_back }
    }

    pub fn set_channel(&mut self, channel: &str) {
        if self.channel != channel {
            channel.clone_into(&mut self.channel);
            self.is_channel_used = false;
        }
    }

    pub fn has_begun(&self) -> bool {
        !self.last.is_empty()
    }

    pub fn send(&mut self, bytes: &[u8], line: u64) -> Result<()> {
        let is_new = !std::mem::replace(&mut self.is_channel_used, true);
        if is_new && self.channels.len() < CHANNELS_NAMED && !self.channels.contains(&self.channel) {
            self.channels.insert(self.channel.clone());
        }
        bytes.clone_into(&mut self.last);
        let time = self.stamp.map(|stamp| self.clock.elapsed(stamp, |at| self.sink.start(at)));
        self.steps_back.add_if_step_back(self.time, time, line);
        self.time = time;
        self.sink.bytes(&self.channel, time, bytes)
    }

    pub fn sides(&self) -> String {
        let channels: Vec<_> = self.channels.iter().map(String::as_str).collect();
        if channels == [ONLY] { "no sides".into() } else { format!("the sides {}", channels.join(", ")) }
    }

    pub fn report(&self, remarks: &mut Remarks) {
        self.steps_back.report_steps_back(remarks);
    }
}
