//! Sorts frames into layouts, and finds the marks and the number that tell one layout from another.

use std::collections::{BTreeMap, BTreeSet};

use model::counting::{constant, set_of};

use super::layout::{Layout, Placement, Size, continues_mark};
use super::measure::{self, Piece};
use super::view::{Coding, View};
use crate::learn::bits::Bits;

/// A layout is known by at most so many values of one number.
const GUARD_VALUES: usize = 12;
/// With more fixed sizes than this, one layout has them all, and the messages tell them.
const FIXED_SIZES: usize = 3;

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
