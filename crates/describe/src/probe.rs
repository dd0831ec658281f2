//! Whether a frame of one layout starts at the front of some bytes. More bytes never change an answer but `More`.

use std::iter::successors;

use memchr::memchr;
use model::counting::Order;

use super::Description;
use super::coding::Plain;
use super::layout::{DataSize, Layout};
use super::walk::{Miss, Slot, Spent, Walk};

/// Data may hold the end mark this many times before the real one.
pub(super) const MAX_FALSE_ENDS: usize = 64;

/// Lengths are those on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fit {
    No,
    More,
    Intact(usize),
    /// Everything is in place, but a check does not hold.
    Damaged(usize),
}

/// Room to work in, kept from frame to frame.
#[derive(Debug, Default)]
pub struct Scratch {
    pub plain: Plain,
    pub slots: Vec<Slot>,
    sizes: Vec<usize>,
}

impl Layout {
    pub fn probe(&self, description: &Description, wire: &[u8], scratch: &mut Scratch) -> Fit {
        match self.probe_head(description, wire, scratch) {
            Ok(len) => self.with_len(description, wire, len, &mut scratch.plain),
            Err(fit) => fit,
        }
    }

    /// The length that the head tells, or else the fit.
    #[inline(always)]
    pub fn probe_head(&self, description: &Description, wire: &[u8], scratch: &mut Scratch) -> Result<usize, Fit> {
        let (head, can_go_on) = self.front(description, wire, self.head, self.data.is_none(), &mut scratch.plain);
        if !self.marks[0].may_hold(head, 0) {
            return Err(Fit::No);
        }
        if head.len() < self.head {
            return Err(if can_go_on { Fit::More } else { Fit::No });
        }
        match self.told_size(description, head) {
            Some(size) => Ok(self.frame_len(size)),
            None if matches!(self.size(), DataSize::Untold) => {
                Err(self.with_untold_size(description, wire, 1, scratch))
            }
            None => Err(Fit::No),
        }
    }

    /// The fit of a write that a pause follows, after which an end mark needs nothing more.
    pub fn probe_write(&self, description: &Description, write: &[u8], scratch: &mut Scratch) -> Fit {
        let has_ended = matches!(self.size(), DataSize::Untold)
            && write.len() >= self.head + self.tail
            && self.end_marks.iter().any(|mark| write[..write.len() - self.after_end_mark].ends_with(mark));
        match self.probe(description, write, scratch) {
            Fit::More if has_ended => Fit::Damaged(write.len()),
            fit => fit,
        }
    }

    /// Up to `wanted` bytes with their coding undone, and whether more input could add to them.
    #[inline(always)]
    pub(super) fn front<'a>(
        &self,
        description: &Description,
        wire: &'a [u8],
        wanted: usize,
        is_whole_frame: bool,
        plain: &'a mut Plain,
    ) -> (&'a [u8], bool) {
        let Some(coding) = &description.coding else { return (&wire[..wanted.min(wire.len())], true) };
        let can_go_on = coding.undo(wire, self.coded(if is_whole_frame { wanted } else { usize::MAX }), wanted, plain);
        (&plain.bytes, can_go_on)
    }

    #[inline(always)]
    pub fn with_len(&self, description: &Description, wire: &[u8], len: usize, plain: &mut Plain) -> Fit {
        if len > description.max_length {
            return Fit::No;
        }
        let (frame, can_go_on) = self.front(description, wire, len, true, plain);
        if frame.len() < len {
            return if can_go_on { Fit::More } else { Fit::No };
        }
        let frame = if description.coding.is_some() { &plain.bytes } else { &wire[..len] };
        if !self.marks[1].may_hold(frame, self.room(len)) {
            return Fit::No;
        }
        let mut wire_len = plain.wire_at.last().copied().unwrap_or(len);
        if let Some(padding) = self.padding {
            let end = self.padded_len(wire_len);
            if wire[wire_len..end.min(wire.len())].iter().any(|&byte| byte != padding.byte) {
                return Fit::No;
            } else if wire.len() < end {
                return Fit::More;
            }
            wire_len = end;
        }
        match self.wrong_check(description, frame, (wire, &plain.wire_at)) {
            None => Fit::Intact(wire_len),
            Some(_) => Fit::Damaged(wire_len),
        }
    }

    /// Tries the size of each message that the head allows, and the place of each end mark, shortest first. Most frames end
    /// at their first mark, so later ones are searched for only if `most_ends` are not enough.
    #[inline(never)]
    fn with_untold_size(&self, description: &Description, wire: &[u8], most_ends: usize, scratch: &mut Scratch) -> Fit {
        let Scratch { plain, slots, sizes } = scratch;
        let (_, can_go_on) = self.front(description, wire, description.max_length, false, plain);
        let is_coded = description.coding.is_some();
        let known = if is_coded { &plain.bytes } else { &wire[..wire.len().min(description.max_length)] };
        let may_grow = can_go_on && known.len() < description.max_length;
        let (mut needs_more, mut spent) = (false, Spent::default());
        let mut searched_to = usize::MAX;
        sizes.clear();
        for message in self.messages.iter().map(|&index| &description.messages[index]) {
            let is_chosen = message.selectors.iter().all(|guard| guard.spot.is_after_data || guard.may_hold(known, 0));
            if is_chosen && message.fields.iter().all(|&id| description.fields[id].ends_by_itself(&description.fields))
            {
                match Walk::new(description, known, slots, &mut spent).size_of(self, message) {
                    Ok(size) => sizes.push(size),
                    Err(miss) => needs_more |= may_grow && miss == Miss::Short,
                }
            }
        }
        if let Some(from_mark) = self.end_marks.first().map(|mark| mark.len() + self.after_end_mark) {
            // A mark outside the coding is looked for on the wire, counting from the last coded byte.
            let is_outside = is_coded && self.uncoded.1 >= from_mark;
            let after = if is_outside { self.uncoded.1 } else { from_mark };
            let before = self.head + self.tail - after;
            let is_end = |&size: &usize| {
                let rest = match is_outside {
                    true => wire.get(plain.wire_at[before + size] + after - from_mark..).unwrap_or_default(),
                    false => &known[before + size..],
                };
                // A mark that has begun counts, and is waited for below.
                self.end_marks.iter().any(|mark| rest.iter().zip(mark).all(|(one, other)| one == other))
            };
            // The least size from this one on at which a mark could begin.
            let seek = |size: usize| {
                let rest = known.get(before + size..)?;
                let begins = self.end_marks.iter().map(|mark| memchr(*mark.first()?, rest).or(Some(rest.len())));
                Some(size + if is_outside { 0 } else { begins.min().flatten().unwrap_or(0) })
            };
            let told = sizes.len();
            sizes.extend(successors(seek(0), |size| seek(size + 1)).filter(is_end).take(most_ends));
            if most_ends < MAX_FALSE_ENDS && sizes.len() == told + most_ends {
                searched_to = sizes[sizes.len() - 1];
            }
            needs_more |= may_grow;
        }
        sizes.order_by(Ord::cmp);
        sizes.dedup();
        let mut damaged = None;
        for &size in sizes.iter().take_while(|&&size| size <= searched_to) {
            match self.with_len(description, wire, self.frame_len(size), plain) {
                Fit::No => {}
                Fit::Damaged(len) => damaged = damaged.or(Some(len)),
                decided => return decided,
            }
        }
        if searched_to < usize::MAX {
            return self.with_untold_size(description, wire, MAX_FALSE_ENDS, scratch);
        }
        if needs_more { Fit::More } else { damaged.map_or(Fit::No, Fit::Damaged) }
    }
}
