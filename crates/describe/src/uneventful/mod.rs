//! Knows the frames that would give no warning and widen no range, so that a summary need only count them.
//!
//! It learns from frames that the framer has cut and in which a plan found nothing new. Another frame is of the same
//! kind if the same bits mark it, size it and select its message, and it lies within that plan's bounds.

mod check;

use std::sync::Arc;

use check::{BLOCK, FixedChecksum};

use super::Description;
use super::bound::Bound;
use super::decoded::{Asked, Decoded};
use super::judge::Judge;
use super::kinds::{Key, Kinds, front};
use super::layout::{DataSize, Layout};

/// A kind is learned again after so many frames that it did not know, since its plans' bounds grow.
const MISSES_FOR_A_LESSON: usize = 16;
const MESSAGES_OF_A_KIND: usize = 4;

#[derive(Default)]
struct Kind {
    known: Vec<Known>,
    misses: usize,
}

struct Known {
    len: usize,
    /// No frame may start from here on, or the framer would have to weigh the two.
    first_contested: usize,
    check: FixedChecksum,
    bounds: Vec<Bound>,
    /// Past the last message for a frame that matches none.
    message: usize,
    asked_next: Asked,
}

pub struct Uneventful {
    judge: Judge,
    /// By a frame's first byte, the bits that tell its kind.
    masks: [u64; 256],
    kinds: Kinds<Kind>,
}

impl Uneventful {
    /// `None` where frames are not what is on the wire.
    pub fn new(description: &Arc<Description>) -> Option<Self> {
        if description.coding.is_some() || description.medium.delimits_frames() {
            return None;
        }
        let judge = Judge::new(description.clone());
        let bits = |layout: &Layout| layout.steering_bits(description) | size_bits(description, layout).unwrap_or(0);
        let bits = Vec::from_iter(description.layouts.iter().map(bits));
        let masks = std::array::from_fn(|first| judge.layouts_from(first as u8).fold(0xFF, |mask, at| mask | bits[at]));
        Some(Self { judge, masks, kinds: Kinds::default() })
    }

    /// Adds the uneventful frames at the front of `bytes` to the `counts` of messages. Gives their number and their bytes.
    #[inline(never)]
    pub fn skip(&self, bytes: &[u8], asked: &mut Asked, counts: &mut [u64]) -> (u64, usize) {
        let (mut rest, mut frames) = (bytes, 0);
        'frames: while rest.len() >= BLOCK
            && let Some(kind) = self.kinds.get(self.key(rest, *asked))
        {
            for known in &kind.known {
                if rest.len() >= known.len + BLOCK
                    && self.judge.has_no_start(rest, known.first_contested..known.len)
                    && Bound::all_hold(&known.bounds, rest)
                    && known.check.holds(rest)
                {
                    counts[known.message] += 1;
                    (rest, frames, *asked) = (&rest[known.len..], frames + 1, known.asked_next);
                    continue 'frames;
                }
            }
            break;
        }
        (frames, bytes.len() - rest.len())
    }

    #[inline(always)]
    fn key(&self, bytes: &[u8], asked: Asked) -> Key {
        Key::new(front(bytes) & self.masks[usize::from(bytes[0])], asked, 0)
    }

    /// Call it once the frame has been counted. `asked` is the reader's state before it.
    #[inline(always)]
    pub fn learn(&mut self, decoded: &Decoded, asked: Asked) {
        let kind = self.kinds.get_or_add(self.key(decoded.plain, asked));
        kind.misses += 1;
        if kind.misses.is_multiple_of(MISSES_FOR_A_LESSON)
            && let Some(known) = Known::of(*decoded, &self.judge, asked)
        {
            kind.known.retain(|other| other.message != known.message);
            kind.known.truncate(MESSAGES_OF_A_KIND - 1);
            kind.known.push(known);
        }
    }
}

impl Known {
    /// `None` unless the frame has one check, and the key alone decides its layout and its length.
    #[cold]
    fn of(decoded: Decoded, judge: &Judge, asked: Asked) -> Option<Self> {
        let Decoded { description, plain, index: message, .. } = decoded;
        let (layout, len) = (&description.layouts[decoded.layout], plain.len());
        let is_ruled_out = |other: usize| description.layouts[other].guards.iter().any(|it| it.fails_in_front(plain));
        let ([placed], Some(plan)) = (&layout.checks[..], decoded.skimmed_by) else { return None };
        let is_decided = decoded.warnings.is_empty()
            && layout.padding.is_none()
            && judge.layouts_from(plain[0]).all(|other| other == decoded.layout || is_ruled_out(other))
            && size_bits(description, layout).is_some();
        is_decided.then_some(())?;
        Some(Self {
            len,
            first_contested: judge.first_contested(decoded.layout, len),
            check: FixedChecksum::new(placed, layout.room(len))?,
            bounds: plan.bounds().collect(),
            message: message.unwrap_or(description.messages.len()),
            asked_next: asked.after(&decoded),
        })
    }
}

/// The bits among the first eight bytes that give a frame's length, if they alone do.
fn size_bits(description: &Description, layout: &Layout) -> Option<u64> {
    match layout.size() {
        DataSize::Fixed(_) => Some(0),
        DataSize::Counted { length, .. } => {
            super::kinds::front_bits(length.start, description.fields[length.field].number()?.width)
        }
        DataSize::Formula(_) | DataSize::Untold => None,
    }
}
