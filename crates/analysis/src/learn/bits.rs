//! The place of a number in a frame, and the bits that it takes to tell things apart.

use std::ops::Range;

/// A number in a frame. Its bits count from the top of the first byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bits {
    pub start: usize,
    pub count: usize,
    /// Only for whole bytes.
    pub is_little: bool,
}

impl Bits {
    pub const fn new(start: usize, count: usize) -> Self {
        Self { start, count, is_little: false }
    }

    pub const fn whole(at: usize, bytes: usize, is_little: bool) -> Self {
        Self { start: 8 * at, count: 8 * bytes, is_little }
    }

    pub const fn byte(at: usize) -> Self {
        Self::whole(at, 1, false)
    }

    pub fn end(self) -> usize {
        self.start + self.count
    }

    pub fn bytes(self) -> Range<usize> {
        self.start / 8..self.end().div_ceil(8)
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.start < other.end() && other.start < self.end()
    }

    pub fn mask(self) -> u64 {
        u64::MAX >> (64 - self.count)
    }

    pub fn get(self, frame: &[u8]) -> Option<u64> {
        let (bytes, push) = (frame.get(self.bytes())?.iter(), |word: u64, byte: &u8| word << 8 | u64::from(*byte));
        let word = if self.is_little { bytes.rev().fold(0, push) } else { bytes.fold(0, push) };
        Some(word >> (self.end().next_multiple_of(8) - self.end()) & self.mask())
    }

    /// The keys of a field that holds it.
    pub fn keys(self) -> String {
        match self.count {
            count if !count.is_multiple_of(8) => format!("bits = {count}"),
            count if self.is_little && count > 8 => format!("type = \"u{count}\", order = \"little\""),
            count => format!("type = \"u{count}\""),
        }
    }

    pub fn hex(self, value: u64) -> String {
        format!("0x{value:00$X}", self.count.div_ceil(4))
    }

    /// A name from its place, for a field whose meaning is not known.
    pub fn name(self) -> String {
        match (self.count, self.start % 8) {
            (8, 0) => format!("byte_{}", self.start / 8),
            (16, 0) => format!("word_{}", self.start / 8),
            (_, 0) => format!("byte_{}_high", self.start / 8),
            _ if self.end().is_multiple_of(8) => format!("byte_{}_low", self.start / 8),
            (_, bit) => format!("byte_{}_bit_{}", self.start / 8, 7 - bit),
        }
    }

    /// What is left of some bytes beside `taken`, in pieces that keep within a byte.
    pub fn around(bytes: Range<usize>, taken: &[Self]) -> Vec<Self> {
        let is_free = |bit: &usize| !taken.iter().any(|bits| bits.overlaps(Self::new(*bit, 1)));
        let free: Vec<_> = (8 * bytes.start..8 * bytes.end).filter(is_free).collect();
        free.chunk_by(|a, b| a + 1 == *b && b % 8 != 0).map(|run| Self::new(run[0], run.len())).collect()
    }
}

pub fn log2(number: usize) -> f32 {
    (number.max(1) as f32).log2()
}
