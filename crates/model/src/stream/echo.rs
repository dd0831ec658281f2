//! Tells our own bytes coming back from the peer's: for the decoder, the relay and the lab.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use super::entry::Record;
use super::reader::is_stray;
use crate::chunks::{SENT, Time};

/// An echo comes back within the adapter's latency; this allows for a serial server too.
pub const LONGEST_ECHO_DELAY: Duration = Duration::from_millis(500);
/// Fewer bytes may match ours by chance.
pub const SHORTEST_PROOF: usize = 4;

struct Write<T> {
    length: usize,
    time: Time,
    note: T,
}

/// What we sent lately and have not heard back, each write with a note of the caller's.
pub struct Echoes<T> {
    due: Vec<u8>,
    writes: VecDeque<Write<T>>,
    most_writes: usize,
    /// Something has come back that the peer would not have sent.
    pub line_echoes: bool,
}

impl<T> Echoes<T> {
    pub fn new(most_writes: usize) -> Self {
        Self { due: Vec::new(), writes: VecDeque::new(), most_writes, line_echoes: false }
    }

    pub fn due(&self) -> &[u8] {
        &self.due
    }

    pub fn sent(&mut self, time: Time, bytes: &[u8], note: T) {
        self.due.extend_from_slice(bytes);
        self.writes.push_back(Write { length: bytes.len(), time, note });
    }

    /// Gives up the writes that are too old or too many, and says how many bytes they were.
    pub fn expire(&mut self, now: Time) -> usize {
        let mut length = 0;
        while let Some(write) = self.writes.front()
            && (self.writes.len() > self.most_writes || !is_recent(write.time, now))
        {
            length += write.length;
            self.writes.pop_front();
        }
        self.due.drain(..length).len()
    }

    /// Where `raw` stands in what is due: as whole writes, or anywhere if it is an intact frame of some length.
    pub fn find(&self, raw: &[u8], is_frame: bool) -> Option<Range<usize>> {
        let ends = self.writes.iter().scan(0, |end, write| {
            *end += write.length;
            Some(*end)
        });
        let is_whole = |&at: &usize| self.due[at..].starts_with(raw) && ends.clone().any(|end| end == at + raw.len());
        let start = match is_frame && raw.len() >= SHORTEST_PROOF {
            true => memchr::memmem::find(&self.due, raw),
            false => [0].into_iter().chain(ends.clone()).find(is_whole),
        };
        start.map(|start| start..start + raw.len())
    }

    /// The bytes at `place` were heard, so nothing before them will be. Gives the note of their last write if they are an echo.
    ///
    /// The peer may repeat our bytes, as a Modbus device does to confirm a write. Those are its own until the line has echoed.
    pub fn take(&mut self, place: Range<usize>, peer_may_repeat: impl FnOnce(&T) -> bool) -> Option<T>
    where
        T: Default,
    {
        // A stray byte on each wire shows nothing about the line.
        let is_proof = !is_stray(&self.due[place.clone()]);
        let (mut left, mut note) = (self.due.drain(..place.end).len(), T::default());
        while left > 0 {
            let write = self.writes.front_mut()?;
            let used = left.min(write.length);
            (left, write.length, note) = (left - used, write.length - used, std::mem::take(&mut write.note));
            self.writes.pop_front_if(|write| write.length == 0);
        }
        let is_echo = self.line_echoes || !peer_may_repeat(&note);
        self.line_echoes |= is_echo && is_proof;
        is_echo.then_some(note)
    }
}

fn is_recent(sent: Time, now: Time) -> bool {
    now.zip(sent).is_none_or(|(now, sent)| now.saturating_sub(sent) <= LONGEST_ECHO_DELAY)
}

/// Whether a record that the decoder left in may still be an echo: a test must not take it for a sign of life.
pub fn may_be_echo(traffic: &[Record], index: usize) -> bool {
    let record = &traffic[index];
    let mut recent = traffic[..index].iter().rev().take_while(|it| is_recent(Some(it.time), Some(record.time)));
    record.channel != SENT && recent.any(|earlier| earlier.channel == SENT && earlier.raw == record.raw)
}
