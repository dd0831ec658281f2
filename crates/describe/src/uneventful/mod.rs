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
use super::layout::{DataSize, Guard, Layout};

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
    /// The bytes that must be there to test it.
    reach: usize,
    /// The framer weighs it against any frame that starts from here on.
    first_contested: usize,
    /// The framer has no doubts about it, so it wins that weighing if another frame follows it.
    is_undoubted: bool,
    check: FixedChecksum,
    /// The checks of other layouts that could win at the same place. None of them may hold.
    rival_checks: Vec<FixedChecksum>,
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
        let (mut rest, mut frames, mut last) = (bytes, 0, None);
        let is_uncontested = |known: &Known, bytes| self.judge.has_no_start(bytes, known.first_contested..known.len);
        'frames: while rest.len() >= BLOCK
            && let Some(kind) = self.kinds.get(self.key(rest, *asked))
        {
            for known in &kind.known {
                if rest.len() >= known.reach
                    && (known.is_undoubted || is_uncontested(known, rest))
                    && Bound::all_hold(&known.bounds, rest)
                    && known.check.holds(rest)
                    && (known.rival_checks.is_empty() || !known.has_rival(rest))
                {
                    counts[known.message] += 1;
                    last = Some((known, *asked));
                    (rest, frames, *asked) = (&rest[known.len..], frames + 1, known.asked_next);
                    continue 'frames;
                }
            }
            break;
        }
        // No frame is known to follow the last one, so the framer gets it back if it is contested.
        if let Some((known, asked_before)) = last
            && let from_last = &bytes[bytes.len() - rest.len() - known.len..]
            && !is_uncontested(known, from_last)
        {
            counts[known.message] -= 1;
            (rest, frames, *asked) = (from_last, frames - 1, asked_before);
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
    /// `None` unless the frame has one check, and the key alone decides its length in every layout that it could have.
    #[cold]
    fn of(decoded: Decoded, judge: &Judge, asked: Asked) -> Option<Self> {
        let Decoded { description, plain, index: message, .. } = decoded;
        let (plan, len) = (decoded.skimmed_by.filter(|_| decoded.warnings.is_empty())?, plain.len());
        let sized = |layout: &Layout| {
            let ([placed], None) = (&layout.checks[..], layout.padding) else { return None };
            let len = layout.frame_len(size_bits(description, layout).and(layout.told_size(description, plain))?);
            Some((len, FixedChecksum::new(placed, layout.room(len))?))
        };
        let (is_undoubted, mut reach, mut rival_checks) = (is_undoubted(&decoded), len, Vec::new());
        for other in judge.layouts_from(plain[0]).filter(|&other| other != decoded.layout) {
            let layout = &description.layouts[other];
            if layout.guards.iter().any(|guard| guard.fails_in_front(plain)) {
                continue;
            }
            // Of frames without doubts, the shortest wins, and then the first layout.
            let (rival_len, check) = sized(layout)?;
            if !is_undoubted || (rival_len, other) < (len, decoded.layout) {
                reach = reach.max(rival_len);
                rival_checks.push(check);
            }
        }
        Some(Self {
            len,
            reach: reach + BLOCK,
            first_contested: judge.first_contested(decoded.layout, len),
            is_undoubted,
            check: sized(&description.layouts[decoded.layout])?.1,
            rival_checks,
            bounds: plan.bounds().collect(),
            message: message.unwrap_or(description.messages.len()),
            asked_next: asked.after(&decoded),
        })
    }

    #[inline(never)]
    fn has_rival(&self, bytes: &[u8]) -> bool {
        self.rival_checks.iter().any(|check| check.holds(bytes))
    }
}

/// The framer does not know what was asked. It reads a frame as the reader did if no earlier reply has the same selectors.
fn is_undoubted(decoded: &Decoded) -> bool {
    let layout = &decoded.description.layouts[decoded.layout];
    let is_selected = |guard: &Guard| guard.may_hold(decoded.plain, layout.room(decoded.plain.len()));
    let earlier = layout.messages.iter().take_while(|&&index| Some(index) != decoded.index);
    let mut earlier = earlier.map(|&index| &decoded.description.messages[index]);
    decoded.index.is_some() && !earlier.any(|it| !it.reply_to.is_empty() && it.selectors.iter().all(is_selected))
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
