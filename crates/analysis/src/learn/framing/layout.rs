//! The layout of a frame: its marks, the rule of its size, and the place of its check.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use model::counting::constant;
use model::phrases::spaced_hex;

use super::check::{Checksum, Probe};
use crate::learn::bits::Bits;

/// The fewest bytes in a frame.
pub const SHORTEST: usize = 3;

/// A check and its place: so many bytes of a frame come before its range, and so many after the check itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    pub check: Checksum,
    pub opening: usize,
    pub closing: usize,
    pub padding: Option<Padding>,
}

/// This byte follows a frame up to a multiple of `block` bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Padding {
    pub byte: u8,
    pub block: usize,
}

impl Placement {
    pub fn is_checked(&self) -> bool {
        self.check.size > 0
    }

    pub fn tail(&self) -> usize {
        self.check.gap + self.check.size + self.closing
    }

    pub fn padded_end(&self, frame: &Range<usize>) -> usize {
        frame.start + frame.len().next_multiple_of(self.padding.map_or(1, |padding| padding.block))
    }

    /// The value of a frame's check, if it holds.
    pub fn value(&self, probe: &Probe, frame: &Range<usize>) -> Option<u64> {
        probe
            .value(frame.start + self.opening..frame.end.checked_sub(self.closing)?)
            .filter(|_| frame.len() >= SHORTEST)
    }

    /// How often the last bytes of a frame come earlier in it too.
    pub fn false_ends(&self, frame: &[u8]) -> usize {
        memchr::memmem::find_iter(&frame[1..frame.len() - 1], &frame[frame.len() - self.closing..]).count()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Length {
    pub bits: Bits,
    /// What one of its units is, in half bytes: a hex digit, a byte or a word.
    pub halves: usize,
    /// The bytes of a frame that it does not count.
    pub others: isize,
}

impl Length {
    /// The size of the frame that starts these bytes.
    pub fn told(&self, bytes: &[u8]) -> Option<usize> {
        let halves = self.bits.get(bytes)? as usize * self.halves;
        (halves / 2).checked_add_signed(self.others).filter(|_| halves.is_multiple_of(2))
    }

    pub fn fits(&self, frame: &[u8], tail: usize) -> bool {
        self.told(&frame[..frame.len() - tail]) == Some(frame.len())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Size {
    Counted(Length),
    /// By the end mark.
    Ended,
    Fixed(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    pub placement: Placement,
    pub start_mark: Vec<u8>,
    /// All the bytes after the check, if they never change.
    pub end_mark: Vec<u8>,
    /// The rules of its frames' sizes, and how many frames follow each. Several are all fixed, one for each message.
    pub sizes: BTreeMap<Size, usize>,
    /// The byte that tells which of several sizes a frame has, and the size for each of its values.
    pub selector: Option<(usize, BTreeMap<u8, usize>)>,
    pub guard: Option<(Bits, BTreeSet<u64>)>,
}

impl Layout {
    /// `None` if each message has its own.
    pub fn size(&self) -> Option<Size> {
        constant(self.sizes.keys().copied())
    }

    pub fn length(&self) -> Option<Bits> {
        if let Some(Size::Counted(length)) = self.size() { Some(length.bits) } else { None }
    }

    /// The bytes before the data.
    pub fn head(&self) -> usize {
        let selector = self.selector.as_ref().map(|(at, _)| Bits::byte(*at));
        let numbers = [self.length(), selector, self.guard.as_ref().map(|(bits, _)| *bits)];
        numbers
            .iter()
            .flatten()
            .map(|bits| bits.bytes().end)
            .fold(self.start_mark.len().max(self.placement.opening), usize::max)
    }

    /// The sizes that a frame at the front of `bytes` may have, each with how many frames follow its rule.
    pub fn sizes_at(&self, bytes: &[u8]) -> Vec<(usize, usize)> {
        let is_ours =
            |(bits, values): &(Bits, BTreeSet<u64>)| bits.get(bytes).is_some_and(|value| values.contains(&value));
        if !bytes.starts_with(&self.start_mark) || !self.guard.as_ref().is_none_or(is_ours) {
            return Vec::new();
        }
        let told = self.selector.as_ref().map(|(at, sizes)| bytes.get(*at).and_then(|value| sizes.get(value)));
        let mut sizes = Vec::new();
        for (rule, &uses) in &self.sizes {
            match *rule {
                Size::Counted(length) => sizes.extend(length.told(bytes).map(|size| (size, uses))),
                Size::Fixed(size) => sizes.extend(told.is_none_or(|told| told == Some(&size)).then_some((size, uses))),
                Size::Ended => {
                    let ends =
                        memchr::memmem::find_iter(&bytes[1..], &self.end_mark).map(|at| 1 + at + self.end_mark.len());
                    sizes.extend(ends.take(if self.placement.is_checked() { 8 } else { 1 }).map(|size| (size, uses)));
                }
            }
        }
        let least = self.head() + self.placement.tail();
        sizes.retain(|&(size, _)| {
            size >= least && bytes.get(..size).is_some_and(|frame| frame.ends_with(&self.end_mark))
        });
        sizes
    }

    /// Without its full stop.
    pub fn sentence(&self) -> String {
        let start = if self.start_mark.is_empty() {
            "No start mark".into()
        } else {
            format!("Start mark {}", spaced_hex(&self.start_mark))
        };
        let size = match self.size() {
            Some(Size::Counted(length)) => format!("a length at byte {}", length.bits.start / 8),
            Some(Size::Fixed(size)) => format!("{size} bytes"),
            Some(Size::Ended) => "no length".into(),
            None => "a size for each message".into(),
        };
        let Placement { check, opening, padding, .. } = self.placement;
        let end =
            if self.end_mark.is_empty() { String::new() } else { format!(", end mark {}", spaced_hex(&self.end_mark)) };
        let frame = match self.placement.is_checked() {
            true => format!("{start}, {size}, {} from byte {opening}{end}", check.words().0),
            false => format!("{start}, {size}, no check{end}"),
        };
        match padding {
            Some(Padding { byte, block }) => format!("{frame}, padded with {byte:02X} to a multiple of {block} bytes"),
            None => frame,
        }
    }
}

/// Whether a byte that follows `last` at the front of every frame looks like more of the mark.
pub fn continues_mark(last: u8, byte: u8) -> bool {
    matches!([last, byte], [0xAA | 0x55 | 0xA5 | 0x5A | 0xFF, 0xAA | 0x55 | 0xA5 | 0x5A])
        || matches!([last, byte], [0xEB, 0x90] | [0x90, 0xEB] | [0xAA, 0xEB] | [0x55, 0x90])
        || !matches!(last, ..0x20 | 0x7E | 0xC0) && (byte == last || byte == !last && byte != 0)
}
