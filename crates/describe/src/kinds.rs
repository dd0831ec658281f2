//! A bounded table of what is known about each kind of frame. Finding a kind costs one multiplication and a comparison.

use super::Description;
use super::bits::Width;
use super::decoded::Asked;
use super::layout::{Guard, Layout, Spot};

const TABLE_BITS: u32 = 12;
const MAX_KINDS: usize = 1 << (TABLE_BITS - 1);

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Key {
    /// The bits that matter among the frame's first eight bytes.
    front: u64,
    rest: u64,
}

impl Key {
    /// `more` is anything else that tells kinds apart, in at most 32 bits.
    #[inline(always)]
    pub fn new(front: u64, asked: Asked, more: usize) -> Self {
        let asked = match asked {
            Asked::Nothing => 0,
            Asked::Anything => 1,
            Asked::Message(request) => 2 + request as u64,
        };
        Self { front, rest: (asked << 32 | more as u64).rotate_left(21) }
    }
}

pub struct Kinds<T> {
    /// Places in `known`, by the hash of their keys. A free one is past its end.
    table: Box<[u16; 1 << TABLE_BITS]>,
    known: Vec<(Key, T)>,
}

impl<T> Default for Kinds<T> {
    fn default() -> Self {
        Self { table: Box::new([u16::MAX; 1 << TABLE_BITS]), known: Vec::new() }
    }
}

impl<T: Default> Kinds<T> {
    /// Its place in `known`, or else the free place in `table`.
    #[inline(always)]
    fn search(&self, key: Key) -> Result<usize, usize> {
        let mixed = key.front ^ key.rest;
        let mut at = (mixed.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - TABLE_BITS)) as usize;
        while let Some((known, _)) = self.known.get(usize::from(self.table[at])) {
            if *known == key {
                return Ok(self.table[at].into());
            }
            at = (at + 1) % (1 << TABLE_BITS);
        }
        Err(at)
    }

    #[inline(always)]
    pub fn get(&self, key: Key) -> Option<&T> {
        Some(&self.known[self.search(key).ok()?].1)
    }

    /// A full table forgets everything.
    #[inline(always)]
    pub fn get_or_add(&mut self, key: Key) -> &mut T {
        let place = self.search(key).unwrap_or_else(|_| self.add(key));
        &mut self.known[place].1
    }

    #[cold]
    fn add(&mut self, key: Key) -> usize {
        if self.known.len() == MAX_KINDS {
            *self = Self::default();
        }
        if let Err(free) = self.search(key) {
            self.table[free] = self.known.len() as u16;
        }
        self.known.push((key, T::default()));
        self.known.len() - 1
    }
}

/// The first eight bytes as one word, with the first lowest.
#[inline(always)]
pub fn front(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(&first) => u64::from_le_bytes(first),
        None => bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

/// A number's bits in [`front`], if they are all there.
pub fn front_bits(start: Spot, width: Width) -> Option<u64> {
    let mut bytes = Vec::new();
    width.put(&mut bytes, start.bit, u64::MAX);
    (!start.is_after_data && bytes.len() <= 8).then(|| front(&bytes))
}

impl Guard {
    /// Whether the first eight bytes alone show that it does not hold.
    pub fn fails_in_front(&self, plain: &[u8]) -> bool {
        !self.may_hold(plain, 0) && front_bits(self.spot, self.width).is_some()
    }
}

impl Layout {
    /// The bits in [`front`] that mark it or select a message.
    pub fn steering_bits(&self, description: &Description) -> u64 {
        let selectors = self.messages.iter().flat_map(|&index| &description.messages[index].selectors);
        self.guards
            .iter()
            .chain(selectors)
            .filter_map(|it| front_bits(it.spot, it.width))
            .fold(0, |mask, bits| mask | bits)
    }
}
