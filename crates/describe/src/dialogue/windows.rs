//! Finds every valid frame at every alignment, as the most forgiving receiver would.

use std::ops::Range;
use std::sync::Arc;

use super::memory::Seen;
use crate::probe::{Fit, Scratch};
use crate::{Decoded, Description};

pub struct Windows {
    pub description: Arc<Description>,
    /// The earlier bytes in which a frame may still start.
    tail: Vec<u8>,
    scratch: Scratch,
}

impl Windows {
    pub fn new(description: Arc<Description>) -> Self {
        Self { description, tail: Vec::new(), scratch: Scratch::default() }
    }

    /// The frames that `bytes` would complete, each with its layout and its place in `joined(bytes)`.
    pub fn completed_by(&mut self, bytes: &[u8]) -> Vec<(usize, Range<usize>)> {
        let (all, mut found) = (self.joined(bytes), Vec::new());
        for start in self.starts(&all) {
            for (index, layout) in self.description.layouts.iter().enumerate() {
                match layout.probe(&self.description, &all[start..], &mut self.scratch) {
                    Fit::Intact(len) if start + len > self.tail.len() => found.push((index, start..start + len)),
                    _ => {}
                }
            }
        }
        found
    }

    /// A CAN controller knows where each frame starts.
    fn starts(&self, all: &[u8]) -> Vec<usize> {
        let next = |&at: &usize| Some(at + self.description.medium.unit_length(&all[at..])?);
        std::iter::successors(Some(0), next).take_while(|&at| at < all.len()).collect()
    }

    pub fn joined(&self, bytes: &[u8]) -> Vec<u8> {
        [&self.tail, bytes].concat()
    }

    pub fn add(&mut self, bytes: &[u8]) {
        let all = self.joined(bytes);
        let starts = self.starts(&all);
        let mut may_go_on = |start: &usize| {
            self.description
                .layouts
                .iter()
                .any(|layout| layout.probe(&self.description, &all[*start..], &mut self.scratch) == Fit::More)
        };
        let first = starts.into_iter().find(&mut may_go_on).unwrap_or(all.len());
        self.tail = all[first..].into();
    }

    /// A frame read as `message`, whatever was asked, and whether the message's own checks hold.
    pub fn read_as(&mut self, message: usize, wire: &[u8]) -> Option<(Seen, bool)> {
        let (description, Scratch { plain, slots, .. }) = (&*self.description, &mut self.scratch);
        let plain = description.layouts[description.messages[message].layout].open(description, wire, plain);
        let decoded = Decoded::as_message(description, message, plain, slots);
        Some((Seen::of(&decoded, description)?, decoded.wrong_check().is_none()))
    }

    /// Takes `bytes`, and gives each of `messages` that a frame which they complete could be taken for.
    pub fn messages(&mut self, bytes: &[u8], messages: &[usize]) -> Vec<Seen> {
        let (all, mut found) = (self.joined(bytes), Vec::new());
        for (layout, place) in self.completed_by(bytes) {
            for &message in messages {
                if self.description.messages[message].layout == layout {
                    found.extend(
                        self.read_as(message, &all[place.clone()]).filter(|(_, holds)| *holds).map(|(seen, _)| seen),
                    );
                }
            }
        }
        self.add(bytes);
        found
    }
}
