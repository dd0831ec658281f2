//! Puts the records of several channels in the order of their first bytes, and tells our own echo from the peer.

use std::collections::VecDeque;
use std::time::Duration;

use protosniff_protocol::{Record, RecordKind};

use crate::engine::chunks::{Mark, Time};

/// A channel that stalls in the middle of a frame holds the others up by this many records at most.
const MAX_WAITING: usize = 256;
/// An echo comes back within the adapter's latency; this allows for a serial server too.
const ECHO_WINDOW: Duration = Duration::from_millis(500);
const MAX_UNECHOED: usize = 32;

pub enum Item {
    Record { channel: usize, record: Record, kind: RecordKind, unagreed_checksum: bool },
    Mark { offset: u64, mark: Mark },
}

#[derive(Default)]
pub struct Queue(VecDeque<(u64, Time, Item)>);

impl Queue {
    /// `arrival` numbers the chunk in which the item began.
    pub fn push(&mut self, arrival: u64, time: Time, item: Item) {
        let at = self.0.partition_point(|(earlier, ..)| *earlier <= arrival);
        self.0.insert(at, (arrival, time, item));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The next item, if it began no later than the oldest byte that is still undecided.
    pub fn pop(&mut self, oldest_undecided: u64) -> Option<(Time, Item)> {
        let is_full = self.0.len() > MAX_WAITING;
        self.0.pop_front_if(|(arrival, ..)| *arrival <= oldest_undecided || is_full).map(|(_, time, item)| (time, item))
    }
}

/// What we sent lately and have not yet heard back.
#[derive(Default)]
pub struct Echoes(VecDeque<(Time, Record)>);

impl Echoes {
    pub fn sent(&mut self, time: Time, record: Record) {
        if self.0.len() == MAX_UNECHOED {
            self.0.pop_front();
        }
        self.0.push_back((time, record));
    }

    pub fn is_echo(&mut self, time: Time, record: &Record) -> bool {
        let is_recent = |sent: Time| time.zip(sent).is_none_or(|(now, sent)| now.saturating_sub(sent) <= ECHO_WINDOW);
        let found = self.0.iter().position(|(sent, ours)| ours.raw() == record.raw() && is_recent(*sent));
        found.map(|at| self.0.drain(..=at)).is_some()
    }
}
