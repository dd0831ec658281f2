//! The layouts of some frames: their marks, their sizes, and what tells one layout from another.

use std::collections::BTreeSet;

use model::counting::{commonest, constant, set_of, tally};

use super::check::Checksum;
use super::sizes::{self, Edges, Seen, Size};
use super::view::Coding;
use crate::learn::bits::Bits;

/// A layout is known by at most so many values of one number.
const GUARD_VALUES: usize = 12;

/// A check and its place: so many bytes of a frame come before its range, and so many after the check itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    pub check: Checksum,
    pub opening: usize,
    pub closing: usize,
}

impl Placement {
    pub fn tail(&self) -> usize {
        self.check.gap + self.check.size + self.closing
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    pub placement: Placement,
    pub start_mark: Vec<u8>,
    /// All the bytes after the check, if they never change.
    pub end_mark: Vec<u8>,
    pub size: Size,
    pub guard: Option<(Bits, BTreeSet<u64>)>,
}

impl Layout {
    /// The bytes before the data.
    pub fn head(&self) -> usize {
        let length = if let Size::Counted(length) = self.size { length.bits.bytes().end } else { 0 };
        let guard = self.guard.as_ref().map_or(0, |(bits, _)| bits.bytes().end);
        length.max(guard).max(self.start_mark.len()).max(self.placement.opening)
    }

    /// Whether a frame whose check holds is one of these.
    pub fn fits(&self, frame: &[u8]) -> bool {
        let is_sized = match &self.size {
            Size::Counted(length) => length.fits(frame),
            Size::Fixed(size) => frame.len() == *size,
            Size::Implicit(sizes) => !self.end_mark.is_empty() || sizes.contains(&frame.len()),
        };
        is_sized
            && frame.len() >= self.head() + self.placement.tail()
            && frame.starts_with(&self.start_mark)
            && frame.ends_with(&self.end_mark)
            && self
                .guard
                .as_ref()
                .is_none_or(|(bits, values)| bits.get(frame).is_some_and(|value| values.contains(&value)))
    }
}

/// `bare` is how many bytes at the front of a frame are outside the coding.
pub fn layouts(frames: &[&[u8]], placement: Placement, coding: &Coding, bare: usize) -> Vec<Layout> {
    let is_weakly_checked = placement.check.size == 1 || placement.check.strength(1) < 8.0;
    let mut frames = frames.to_vec();
    if is_weakly_checked {
        drop_strays(&mut frames, |frame| frame[0]);
        drop_strays(&mut frames, |frame| if placement.closing > 0 { frame[frame.len() - 1] } else { 0 });
    }
    let edges = Edges { opening: placement.opening, tail: placement.tail(), is_weakly_checked };
    let groups = sizes::group(tally(frames.iter().copied()).into_iter().collect(), edges);
    let is_second_constant = constant(frames.iter().map(|frame| frame[1])).is_some();
    let longest_mark = match (coding, placement.opening) {
        (Coding::Hex { .. }, _) => bare,
        (Coding::Escaped(_), _) if bare > 0 => bare,
        (_, 0) => 1 + usize::from(is_second_constant),
        (_, opening) => opening,
    };
    let layout = |(at, (size, own)): (usize, &(Size, Vec<Seen>))| {
        let own: Vec<_> = own.iter().map(|(frame, _)| *frame).collect();
        let room = own.iter().map(|frame| frame.len() - placement.tail()).min().unwrap_or(0);
        let length = if let Size::Counted(length) = size { Some(length.bits) } else { None };
        let mark_end = longest_mark.min(length.map_or(room, |bits| bits.start / 8));
        let start_mark: Vec<_> = (0..mark_end).map_while(|at| constant(own.iter().map(|frame| frame[at]))).collect();
        let end_mark =
            constant(own.iter().map(|frame| &frame[frame.len() - placement.closing..])).unwrap_or_default().to_vec();
        let others = groups.iter().enumerate().filter(|(other, _)| *other != at).flat_map(|(_, (_, frames))| frames);
        let rivals: Vec<_> = others.map(|(frame, _)| *frame).filter(|frame| frame.starts_with(&start_mark)).collect();
        // Past the length, or far from the mark, a byte is data, and its values so far are no rule.
        let front = length.map_or(placement.opening.max(start_mark.len() + 1), |bits| bits.bytes().end);
        let places = (start_mark.len()..room.min(front)).map(Bits::byte);
        let places = places.flat_map(|byte| [Bits::new(byte.start + 4, 4), Bits::new(byte.start, 4), byte]);
        let places = places.filter(|bits| length.is_none_or(|length| !length.overlaps(*bits)));
        let guard = guard(places, &own, &rivals, is_weakly_checked && start_mark.is_empty());
        Layout { placement, start_mark, end_mark, size: size.clone(), guard }
    };
    groups.iter().enumerate().map(layout).collect()
}

/// Where nearly all frames have one byte in common, the rare others are there by chance.
fn drop_strays(frames: &mut Vec<&[u8]>, byte: impl Fn(&[u8]) -> u8) {
    let (counts, total) = (tally(frames.iter().map(|frame| byte(frame))), frames.len());
    if commonest(frames.iter().map(|frame| byte(frame))).is_some_and(|(_, most)| most * 10 >= total * 8) {
        frames.retain(|frame| counts[&byte(frame)] > 1.max(total / 30));
    }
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
