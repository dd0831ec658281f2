//! The layouts of some frames: their marks, their sizes, and what tells one layout from another.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use model::counting::{constant, set_of};

use super::check::{Checksum, Probe};
use super::measure::{self, Piece};
use super::sizes::Size;
use super::view::{Coding, View};
use crate::learn::bits::Bits;

/// The fewest bytes in a frame.
pub const SHORTEST: usize = 3;
/// A layout is known by at most so many values of one number.
const GUARD_VALUES: usize = 12;
/// With more fixed sizes than this, one layout has them all, and the messages tell them.
const FIXED_SIZES: usize = 3;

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
}

/// Whether a byte that follows `last` at the front of every frame looks like more of the mark.
pub fn continues_mark(last: u8, byte: u8) -> bool {
    matches!([last, byte], [0xAA | 0x55 | 0xA5 | 0x5A | 0xFF, 0xAA | 0x55 | 0xA5 | 0x5A])
        || matches!([last, byte], [0xEB, 0x90] | [0x90, 0xEB] | [0xAA, 0xEB] | [0x55, 0x90])
        || !matches!(last, ..0x20 | 0x7E | 0xC0) && (byte == last || byte == !last && byte != 0)
}

/// The layouts of these pieces, and the index of each one's layout.
pub fn layouts(view: &View, placement: Placement, pieces: &[Piece]) -> (Vec<Layout>, Vec<usize>) {
    let is_fixed = |piece: &&Piece| matches!(piece.size, Size::Fixed(_));
    let fixed: Vec<_> = pieces.iter().filter(is_fixed).cloned().collect();
    let selector = measure::sizes(view, &placement, &fixed).1;
    // Padding needs a size in the layout. Without a check, layouts can only be told apart by their marks.
    let is_by_message = match placement.is_checked() {
        true => set_of(fixed.iter().map(|piece| piece.size)).len() > FIXED_SIZES && placement.padding.is_none(),
        false => selector.is_some_and(|at| at > 0),
    };
    let key = |piece: &Piece| {
        (is_by_message && is_fixed(&piece), (!is_by_message || !is_fixed(&piece)).then_some(piece.size))
    };
    let keys = Vec::from_iter(set_of(pieces.iter().map(key)));
    let owners: Vec<_> = pieces.iter().map(|piece| keys.binary_search(&key(piece)).unwrap_or_default()).collect();
    let bytes = |piece: &Piece| &view.bytes[piece.place.clone()];
    let is_weakly_checked = placement.check.size <= 1 || placement.check.strength(1) < 8.0;
    let has_kinds = constant(pieces.iter().map(|piece| piece.place.len())).is_none();
    let is_second_constant = constant(pieces.iter().map(|piece| bytes(piece)[1])).is_some();
    let layout = |index: usize| {
        let firsts = |is_own: bool| {
            let all = pieces.iter().zip(&owners);
            all.filter(move |(piece, owner)| piece.is_first && (**owner == index) == is_own).map(|(piece, _)| piece)
        };
        let mut sizes = BTreeMap::new();
        for (piece, _) in pieces.iter().zip(&owners).filter(|(_, owner)| **owner == index) {
            *sizes.entry(piece.size).or_default() += 1;
        }
        let own: Vec<_> = firsts(true).map(bytes).collect();
        let selector = selector.filter(|_| sizes.len() > 1).and_then(|at| {
            let pairs = set_of(own.iter().map(|frame| (frame[at], frame.len())));
            let table = BTreeMap::from_iter(pairs.iter().copied());
            (table.len() == pairs.len()).then_some((at, table))
        });
        let end_mark =
            constant(own.iter().map(|frame| &frame[frame.len() - placement.closing..])).unwrap_or_default().to_vec();
        let mut layout = Layout { placement, start_mark: Vec::new(), end_mark, sizes, selector, guard: None };
        let (room, length) =
            (own.iter().map(|frame| frame.len() - placement.tail()).min().unwrap_or(0), layout.length());
        let bare =
            firsts(true).map(|piece| view.is_bare[piece.place.clone()].iter().take_while(|&&is_bare| is_bare).count());
        let bare = bare.min().filter(|&bare| bare > 0 || matches!(view.coding, Coding::Hex { .. }));
        // A constant after the mark may be an address or the one kind of message that was seen, which are mostly small.
        let is_mark = |at: usize| match bare {
            Some(bare) => at < bare,
            None if at == 0 => true,
            None => {
                let is_shared = at == 1 && is_second_constant && has_kinds && placement.opening != 1;
                continues_mark(own[0][at - 1], own[0][at]) || own[0][at] > 0x10 && (at < placement.opening || is_shared)
            }
        };
        let places = (0..length.map_or(room, |bits| bits.start / 8)).take_while(|&at| is_mark(at));
        layout.start_mark = places.map_while(|at| constant(own.iter().map(|frame| frame[at]))).collect();
        // The check's range cannot start inside a part of the frame.
        if (1..layout.start_mark.len()).contains(&placement.opening) {
            layout.start_mark.truncate(placement.opening);
        }
        let mark = &layout.start_mark;
        let rivals: Vec<_> = firsts(false).map(bytes).filter(|frame| frame.starts_with(mark)).collect();
        // Past the length, or far from the mark, a byte is data, and its values so far are no rule.
        let front = length.map_or(placement.opening.max(mark.len() + 1), |bits| bits.bytes().end);
        let places = (mark.len()..room.min(front)).map(Bits::byte);
        let places = places.flat_map(|byte| [Bits::new(byte.start + 4, 4), Bits::new(byte.start, 4), byte]);
        let places = places.filter(|bits| length.is_none_or(|length| !length.overlaps(*bits)));
        layout.guard = guard(places, &own, &rivals, is_weakly_checked && mark.is_empty());
        layout
    };
    ((0..keys.len()).map(layout).collect(), owners)
}

/// The number that shuts out the most `rivals` with the fewest values. Without a mark, any number is a help.
fn guard(
    places: impl Iterator<Item = Bits>,
    own: &[&[u8]],
    rivals: &[&[u8]],
    is_needed: bool,
) -> Option<(Bits, BTreeSet<u64>)> {
    let guards = places.map(|bits| (bits, set_of(own.iter().filter_map(|frame| bits.get(frame)))));
    let let_in = |(bits, values): &(Bits, BTreeSet<u64>)| {
        rivals.iter().filter(|frame| bits.get(frame).is_some_and(|value| values.contains(&value))).count()
    };
    let guards = guards.filter(|(bits, values)| values.len() <= GUARD_VALUES.min(bits.count));
    let best = guards.filter(|guard| is_needed && guard.0.start < 8 || let_in(guard) * 2 < rivals.len());
    // A whole byte reads better, unless half of it does the same with fewer values.
    best.min_by_key(|guard| (let_in(guard), guard.0.start / 8, guard.1.len(), guard.0.count != 8))
}
