//! Puts the records of several channels in the order of their first bytes.

use std::collections::VecDeque;

use crate::chunks::{Mark, Time};
use crate::stream::CutKind;

/// A channel that stalls in the middle of a frame holds the others up by this many records at most.
const MAX_WAITING: usize = 256;

pub enum Item {
    Record { channel: usize, offset: u64, raw: Vec<u8>, kind: CutKind },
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
