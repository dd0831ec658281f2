//! Knows the frames that would give no warning and widen no range, so that a summary need only count them.
//!
//! It learns only from frames that the framer and the reader have dealt with in full. Another frame is then of the same
//! kind if the same bits mark it, size it and select its message, and each of its numbers lies within known bounds.

mod bounds;
mod check;

use std::sync::Arc;

use bounds::Bounds;
use check::{BLOCK, FixedChecksum};
use model::message::Item;

use super::Description;
use super::bits::{Width, Word};
use super::decoded::{Asked, Decoded};
use super::field::Shown;
use super::judge::Judge;
use super::kinds::{Key, Kinds, front};
use super::layout::{DataSize, Layout};
use super::number::{self, Number};
use super::plan::is_decided_by_front;
use super::walk::{Holds, Slot};

/// Places in a frame fit a byte, and a word or a block can be read at each without a test.
type Window = [u8; LOOKAHEAD];
const LOOKAHEAD: usize = 256 + BLOCK;

fn word_in_window(start: usize, width: Width) -> Option<Word> {
    Word::new(start, width, LOOKAHEAD)
}

struct Kind {
    len: u8,
    /// No byte from here on may be one that can start a frame, or the framer would have to weigh the two.
    first_contested: u8,
    check: FixedChecksum,
    /// A bound for each number that may matter, and then for the marks that the key lacks.
    bounds: Bounds,
    /// Past the last message for a frame that matches none.
    message: usize,
    asked_next: Asked,
    next_key: Key,
}

pub struct Uneventful {
    judge: Judge,
    /// By a frame's first byte, the bits that tell its kind. Zero if no frame starts so.
    masks: [u64; 256],
    /// By a field's id, whether its layout's mask has all its bits.
    is_keyed: Vec<bool>,
    kinds: Kinds<Option<Kind>>,
}

impl Uneventful {
    /// `None` where frames are not what is on the wire.
    pub fn new(description: &Arc<Description>) -> Option<Self> {
        if description.coding.is_some() || description.medium.delimits_frames() {
            return None;
        }
        let judge = Judge::new(description.clone());
        let bits =
            |layout: &Layout| 0xFF | layout.steering_bits(description) | size_bits(description, layout).unwrap_or(0);
        let bits: Vec<_> = description.layouts.iter().map(bits).collect();
        let masks = std::array::from_fn(|first| judge.layouts_from(first as u8).fold(0, |mask, at| mask | bits[at]));
        let mut is_keyed = vec![false; description.fields.len()];
        for (layout, mask) in description.layouts.iter().zip(bits) {
            for part in &layout.parts {
                is_keyed[part.field] = layout.front_bits(description, part.field).is_some_and(|own| own & !mask == 0);
            }
        }
        Some(Self { judge, masks, is_keyed, kinds: Kinds::default() })
    }

    /// Hands `count` the message of each uneventful frame at the front of `bytes`. Gives the bytes that they take.
    #[inline(always)]
    pub(super) fn skip(&self, bytes: &[u8], asked: &mut Asked, mut count: impl FnMut(usize)) -> usize {
        let (mut rest, mut key, mut last) = (bytes, Key::new(*asked, 0), None);
        while let Some(window) = rest.first_chunk()
            && let Some(kind) = self.kind_of(window, key)
        {
            count(kind.message);
            (rest, key, last) = (&rest[kind.len.into()..], kind.next_key, Some(kind));
        }
        *asked = last.map_or(*asked, |kind| kind.asked_next);
        bytes.len() - rest.len()
    }

    /// As [`Self::skip`], for one frame so near the end that its window needs padding. Gives its message and its length.
    #[inline(never)]
    pub(super) fn skip_last(&self, bytes: &[u8], asked: &mut Asked) -> Option<(usize, usize)> {
        if bytes.len() >= LOOKAHEAD {
            return None;
        }
        let mut window = [0; LOOKAHEAD];
        window[..bytes.len()].copy_from_slice(bytes);
        let kind = self.kind_of(&window, Key::new(*asked, 0)).filter(|kind| usize::from(kind.len) <= bytes.len())?;
        *asked = kind.asked_next;
        Some((kind.message, kind.len.into()))
    }

    #[inline(always)]
    fn steering_bits(&self, bytes: &[u8]) -> u64 {
        front(bytes) & self.masks[usize::from(bytes[0])]
    }

    #[inline(always)]
    fn kind_of(&self, window: &Window, key: Key) -> Option<&Kind> {
        let kind = self.kinds.get(key.with_front(self.steering_bits(window)))?.as_ref()?;
        let cannot_start = |at: u8| self.masks[usize::from(window[usize::from(at)])] == 0;
        let is_uneventful =
            kind.bounds.hold(window) && kind.check.holds(window) && (kind.first_contested..kind.len).all(cannot_start);
        is_uneventful.then_some(kind)
    }

    /// Call it once the frame has been counted in full. `asked` is the reader's state before it.
    pub(super) fn learn(&mut self, decoded: &Decoded, asked: Asked) {
        if !decoded.warnings.is_empty() {
            return;
        }
        let key = Key::new(asked, 0).with_front(self.steering_bits(decoded.plain));
        let first = || Kind::of(decoded, &self.judge, &self.is_keyed, asked.after(decoded));
        let Some(kind) = self.kinds.get_or_learn(key, first) else { return };
        kind.bounds.widen(telling_numbers(decoded, &self.is_keyed).map(|(slot, number, raw)| {
            let rises = matches!(number.kind, number::Kind::Unsigned | number::Kind::TwosComplement)
                && number.flags.is_empty()
                && decoded.description.fields[slot.field].allowed.is_empty();
            (number, raw, rises && slot.is_shown && matches!(decoded.reading(slot).item, Item::Number(_)))
        }));
    }
}

impl Kind {
    /// `None` unless the frame has one check, and the key alone decides its length, its message and where its fields lie.
    #[cold]
    fn of(decoded: &Decoded, judge: &Judge, is_keyed: &[bool], asked_next: Asked) -> Option<Self> {
        let Decoded { description, plain, index: message, .. } = *decoded;
        let (layout, len) = (&description.layouts[decoded.layout], plain.len());
        let is_ruled_out = |other: usize| description.layouts[other].guards.iter().any(|it| it.fails_in_front(plain));
        let is_decided = len <= usize::from(u8::MAX)
            && layout.padding.is_none()
            && size_bits(description, layout).is_some()
            && judge.layouts_from(plain[0]).all(|other| other == decoded.layout || is_ruled_out(other))
            && is_decided_by_front(description, layout, plain)
            && layout.messages.iter().all(|&index| description.messages[index].checks.is_empty());
        if !is_decided {
            return None;
        }
        let room = layout.room(len);
        let [placed] = layout.checks[..] else { return None };
        let numbers = telling_numbers(decoded, is_keyed).map(|(slot, number, _)| (slot.bits.start, number.width));
        let marks = layout.guards.iter().filter(|guard| guard.front_bits().is_none());
        let mut bounds = Bounds::default();
        for (start, width) in numbers.chain(marks.map(|guard| (guard.spot.at(room), guard.width))) {
            bounds.add(plain, start, width)?;
        }
        Some(Self {
            len: len as u8,
            first_contested: judge.first_contested(decoded.layout, len) as u8,
            check: FixedChecksum::new(description, placed, room)?,
            bounds,
            message: message.unwrap_or(description.messages.len()),
            asked_next,
            next_key: Key::new(asked_next, 0),
        })
    }
}

/// The bits among the first eight bytes that give a frame's length, if they alone do.
fn size_bits(description: &Description, layout: &Layout) -> Option<u64> {
    match layout.size() {
        DataSize::Fixed(_) => Some(0),
        DataSize::Counted { length, .. } => layout.front_bits(description, length.field),
        DataSize::Formula(_) | DataSize::Untold => None,
    }
}

/// The numbers that could widen a range or give a warning, with their bits.
fn telling_numbers<'a>(decoded: &Decoded<'a>, is_keyed: &[bool]) -> impl Iterator<Item = (&'a Slot, &'a Number, u64)> {
    let description = decoded.description;
    decoded.slots.iter().filter_map(move |slot| {
        let field = &description.fields[slot.field];
        let (Holds::Number(raw, _), number) = (slot.holds, field.number()?) else { return None };
        ((field.shown != Shown::Never || number.may_warn()) && !is_keyed[slot.field]).then_some((slot, number, raw))
    })
}
