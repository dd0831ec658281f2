//! The check of one kind of frame, with its places worked out beforehand.

use std::ops::Range;

use crate::bits::Word;
use crate::check::{Checksum, Rule};
use crate::layout::PlacedCheck;

pub const BLOCK: usize = 16;

pub struct FixedChecksum {
    found: Word,
    way: Way,
}

enum Way {
    /// Each block starts somewhere and has a mask for the bytes that count. The check is the sum times one number plus another.
    Sum {
        blocks: Vec<(usize, [u8; BLOCK])>,
        times: u64,
        plus: u64,
    },
    Other(Box<Checksum>, Range<usize>),
}

impl FixedChecksum {
    /// `None` for a formula, which may read other fields.
    pub fn new(placed: &PlacedCheck, room: usize) -> Option<Self> {
        let (check, covered) = (&placed.checksum, placed.bytes(room));
        let found = Word::new(placed.part.start.at(room), placed.width, usize::MAX)?;
        let way = match check.rule {
            Rule::Formula(_) => return None,
            Rule::Sum => {
                let mask = |start: usize| std::array::from_fn(|at| if start + at < covered.end { 0xFF } else { 0 });
                let blocks = covered.clone().step_by(BLOCK).map(|start| (start, mask(start))).collect();
                let [plus, of_one] = [0, 1].map(|sum| found.placed(check.finish(sum)));
                Way::Sum { blocks, times: of_one.wrapping_sub(plus), plus }
            }
            _ => Way::Other(Box::new(check.clone()), covered),
        };
        Some(Self { found, way })
    }

    /// A block of further bytes must follow the frame in `window`.
    #[inline(always)]
    pub fn holds(&self, window: &[u8]) -> bool {
        let right = match &self.way {
            Way::Sum { blocks, times, plus } => {
                let sum_of = |(start, mask): &(usize, [u8; BLOCK])| {
                    let block = &window[*start..*start + BLOCK];
                    block.iter().zip(mask).map(|(byte, mask)| u32::from(byte & mask)).sum::<u32>()
                };
                // With a test after each block, the compiler leaves this loop as short as it is. It does not
                // inline a `try_fold`.
                let mut sum = 0_u32;
                for block in blocks {
                    let Some(more) = sum.checked_add(sum_of(block)) else { return false };
                    sum = more;
                }
                u64::from(sum).wrapping_mul(*times).wrapping_add(*plus)
            }
            Way::Other(check, covered) => self.found.placed(other(check, &window[covered.clone()])),
        };
        (right ^ self.found.load(window)) & self.found.mask == 0
    }
}

#[inline(never)]
fn other(check: &Checksum, covered: &[u8]) -> u64 {
    check.of(covered, |_| 0).unwrap_or_default()
}
