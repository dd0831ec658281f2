//! Gathers the different frames of a capture of any length, in bounded memory.

use std::collections::HashMap;

use model::clues::{DialectFound, DialectSearch};
use model::counting::Order;
use model::phrases::count;
use protosniff_protocol::{Dialect, FRAME_LEN};

use super::fragment::Fragment;
use super::search::Seen;
use crate::AppendixA;
use crate::alignment::{self, Window};

const BLOCK: usize = 8192;
/// Frames this near the end of a block wait for the next, which may hold a better rival.
const OVERLAP: usize = 4 * FRAME_LEN;
/// Far more than any checksum needs.
const MAX_DIFFERENT: usize = 512;

#[derive(Default)]
struct Channel {
    bytes: u64,
    frames: u64,
    first_frame: Option<u64>,
    unaligned: Vec<u8>,
    /// Each different frame, with its place in the order of first sight and its count.
    different: HashMap<Window, (u64, u64)>,
}

impl Channel {
    fn is_aligned(&self) -> bool {
        alignment::is_aligned(self.frames, self.bytes)
    }

    /// Takes the frames that start before the last `keep` bytes.
    fn align(&mut self, keep: usize, dialect: &Dialect, order: &mut u64) {
        let mut end = self.unaligned.len().saturating_sub(keep);
        let offset = self.bytes - self.unaligned.len() as u64;
        let mut windows = alignment::align(&self.unaligned, dialect);
        windows.retain(|&(at, _)| at < end);
        for (at, window) in windows {
            self.first_frame.get_or_insert(offset + at as u64);
            self.frames += 1;
            *order += 1;
            if self.different.len() < MAX_DIFFERENT || self.different.contains_key(&window) {
                self.different.entry(window).or_insert((*order, 0)).1 += 1;
            }
            end = end.max(at + FRAME_LEN);
        }
        self.unaligned.drain(..end);
    }

    fn contents(&self) -> Option<String> {
        let offset = self.first_frame.filter(|_| self.is_aligned())?;
        let (frames, bytes) = (count(self.frames, "frame"), count(self.bytes, "byte"));
        Some(format!("{frames} of 9 bytes in {bytes}, the first at offset {offset}"))
    }
}

pub struct ChecksumSearch<'a> {
    protocol: &'a AppendixA,
    channels: Vec<Channel>,
    order: u64,
}

impl<'a> ChecksumSearch<'a> {
    pub fn new(protocol: &'a AppendixA) -> Self {
        Self { protocol, channels: Vec::new(), order: 0 }
    }

    /// The different frames of every channel that has the layout, in the order of first sight.
    fn frames(&self) -> Vec<Seen> {
        let mut merged = HashMap::new();
        for channel in self.channels.iter().filter(|channel| channel.is_aligned()) {
            for (&window, &(order, times)) in &channel.different {
                merged.entry(window).or_insert((order, Seen { window, times: 0 })).1.times += times;
            }
        }
        let mut frames: Vec<_> = merged.into_values().collect();
        frames.order_by_key(|(order, _)| *order);
        frames.into_iter().take(2 * MAX_DIFFERENT).map(|(_, seen)| seen).collect()
    }
}

impl DialectSearch for ChecksumSearch<'_> {
    fn bytes(&mut self, index: usize, bytes: &[u8]) {
        self.channels.resize_with(self.channels.len().max(index + 1), Channel::default);
        let channel = &mut self.channels[index];
        for part in bytes.chunks(BLOCK) {
            channel.bytes += part.len() as u64;
            channel.unaligned.extend(part);
            if channel.unaligned.len() >= BLOCK {
                channel.align(OVERLAP, &self.protocol.link.dialect, &mut self.order);
            }
        }
    }

    fn gap(&mut self, index: usize) {
        // A pulse-coded line may have a gap before its first whole byte.
        if let Some(channel) = self.channels.get_mut(index) {
            channel.align(0, &self.protocol.link.dialect, &mut self.order);
        }
    }

    fn conclude(mut self: Box<Self>) -> DialectFound {
        (0..self.channels.len()).for_each(|index| self.gap(index));
        let mut fragment = Fragment::default();
        let is_identified = super::identify_checksum(&self.frames(), self.protocol, &mut fragment);
        let channels = self.channels.iter().map(Channel::contents).collect();
        DialectFound { is_identified, comments: fragment.comments, settings: fragment.settings, channels }
    }
}

#[cfg(test)]
mod tests {
    use model::profile::Profile;

    use super::*;

    #[test]
    fn a_gap_may_come_before_any_byte() {
        let protocol = AppendixA::new(&Profile::default()).unwrap();
        let mut search = Box::new(ChecksumSearch::new(&protocol));
        search.gap(0);
        search.bytes(0, &[0x46, 0x02, 0x12, 0xC0, 0x00, 0xC8, 0x49, 0xFF, 0x55]);
        assert_eq!(search.conclude().channels, [Some("1 frame of 9 bytes in 9 bytes, the first at offset 0".into())]);
    }
}
