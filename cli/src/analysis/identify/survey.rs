//! Gathers the different frames of a capture of any length, in bounded memory.

use std::collections::HashMap;
use std::time::Duration;

use protosniff_protocol::{Dialect, FRAME_LEN};

use super::search::Seen;
use crate::analysis::alignment::{self, Window};
use crate::analysis::diagnose::Evidence;
use crate::capture::{Mark, Sink, Time};
use crate::error::{Error, Result};

const BLOCK: usize = 8192;
/// Frames this near the end of a block wait for the next, which may hold a better rival.
const OVERLAP: usize = 4 * FRAME_LEN;
/// Far more than any checksum needs.
const MAX_DIFFERENT: usize = 512;
const MAX_CHANNELS: usize = 64;
/// Longer than an adapter's batching.
const PAUSE: Duration = Duration::from_millis(25);

#[derive(Default)]
pub struct Channel {
    pub name: String,
    pub evidence: Evidence,
    pub first_frame: Option<u64>,
    unaligned: Vec<u8>,
    /// Each different frame, with its place in the order of first sight and its count.
    different: HashMap<Window, (u64, u64)>,
    /// The offset and time of each chunk in the evidence's sample.
    arrivals: Vec<(usize, Duration)>,
}

impl Channel {
    pub fn is_aligned(&self) -> bool {
        alignment::is_aligned(self.evidence.frames, self.evidence.bytes)
    }

    /// Takes the frames that start before the last `keep` bytes.
    fn align(&mut self, keep: usize, dialect: &Dialect, order: &mut u64) {
        let mut end = self.unaligned.len().saturating_sub(keep);
        let offset = self.evidence.bytes - self.unaligned.len() as u64;
        let mut windows = alignment::align(&self.unaligned, dialect);
        windows.retain(|&(at, _)| at < end);
        for (at, window) in windows {
            self.first_frame.get_or_insert(offset + at as u64);
            self.evidence.frames += 1;
            *order += 1;
            if self.different.len() < MAX_DIFFERENT || self.different.contains_key(&window) {
                self.different.entry(window).or_insert((*order, 0)).1 += 1;
            }
            end = end.max(at + FRAME_LEN);
        }
        self.unaligned.drain(..end);
    }

    pub fn after_pauses(&self) -> Vec<usize> {
        self.arrivals
            .windows(2)
            .filter(|pair| pair[1].1.saturating_sub(pair[0].1) > PAUSE)
            .map(|pair| pair[1].0)
            .collect()
    }

    /// The mean time from one frame of `length` bytes to the next.
    pub fn period(&self, length: usize) -> Time {
        let &(start, first) = self.arrivals.first()?;
        let &(end, last) = self.arrivals.iter().rfind(|(at, _)| (at - start) % length == 0)?;
        last.checked_sub(first).filter(|span| !span.is_zero())?.checked_div(((end - start) / length) as u32)
    }
}

pub struct Survey {
    pub(super) channels: Vec<Channel>,
    dialect: Dialect,
    order: u64,
}

impl Survey {
    pub fn new(dialect: Dialect) -> Self {
        Self { channels: Vec::new(), dialect, order: 0 }
    }

    pub(super) fn finish(&mut self) {
        self.channels.iter_mut().for_each(|channel| channel.align(0, &self.dialect, &mut self.order));
    }

    /// The different frames of every channel that has the layout, in the order of first sight.
    pub(super) fn frames(&self) -> Vec<Seen> {
        let mut merged = HashMap::new();
        for channel in self.channels.iter().filter(|channel| channel.is_aligned()) {
            for (&window, &(order, times)) in &channel.different {
                merged.entry(window).or_insert((order, Seen { window, times: 0 })).1.times += times;
            }
        }
        let mut frames: Vec<_> = merged.into_values().collect();
        frames.sort_by_key(|(order, _)| *order);
        frames.into_iter().take(2 * MAX_DIFFERENT).map(|(_, seen)| seen).collect()
    }
}

impl Sink for Survey {
    fn bytes(&mut self, name: &str, time: Time, bytes: &[u8]) -> Result<()> {
        let index = self.channels.iter().position(|channel| channel.name == name).unwrap_or(self.channels.len());
        if index == MAX_CHANNELS {
            return Err(Error::new(
                format!("it has more than {MAX_CHANNELS} channels"),
                "export only the serial channels",
            ));
        }
        for part in bytes.chunks(BLOCK) {
            if index == self.channels.len() {
                self.channels.push(Channel { name: name.into(), ..Channel::default() });
            }
            let channel = &mut self.channels[index];
            let sampled = channel.evidence.sample.len();
            channel.evidence.add(part);
            channel
                .arrivals
                .extend(time.filter(|_| channel.evidence.sample.len() > sampled).map(|time| (sampled, time)));
            channel.unaligned.extend(part);
            if channel.unaligned.len() >= BLOCK {
                channel.align(OVERLAP, &self.dialect, &mut self.order);
            }
        }
        Ok(())
    }

    fn mark(&mut self, _time: Time, mark: Mark) -> Result<()> {
        if let Mark::Gap { channel: name, .. } = mark
            && let Some(channel) = self.channels.iter_mut().find(|channel| channel.name == name)
        {
            channel.align(0, &self.dialect, &mut self.order);
        }
        Ok(())
    }
}
