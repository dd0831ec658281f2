//! The values of a frame's numbers that are known to give no warning and to widen no range.

use super::{Window, word_in_window};
use crate::bits::{Width, Word};
use crate::number::{Kind, Number};

/// The values from `low` to `low + span` are harmless. With a sign, they run on from the highest bits to zero.
struct Bound {
    bits: Word,
    low: u64,
    span: u64,
    /// A number with no name lies within. All values between two such numbers are harmless too.
    has_quantity: bool,
}

/// The big-endian numbers and then the little-endian ones, so that the test of each needs no choice.
#[derive(Default)]
pub struct Bounds([Vec<Bound>; 2]);

impl Bounds {
    /// Adds the number at bit `start`, with the one value that it has in `frame`.
    pub fn add(&mut self, frame: &[u8], start: usize, width: Width) -> Option<()> {
        let bits = word_in_window(start, width)?;
        let bound = Bound { bits, low: bits.placed(width.get(frame, start)?), span: 0, has_quantity: false };
        self.0[usize::from(width.is_little)].push(bound);
        Some(())
    }

    #[inline(always)]
    pub fn hold(&self, window: &Window) -> bool {
        let holds = |bound: &Bound, word: u64| word.wrapping_sub(bound.low) & bound.bits.mask <= bound.span;
        let [big, little] = &self.0;
        big.iter().all(|bound| holds(bound, u64::from_be_bytes(bound.bits.bytes(window))))
            && little.iter().all(|bound| holds(bound, u64::from_le_bytes(bound.bits.bytes(window))))
    }

    /// Takes in a harmless value for each number, in the order in which they were added. A quantity rises with its bits.
    pub fn widen<'a>(&mut self, values: impl Iterator<Item = (&'a Number, u64, bool)>) {
        let mut bounds = self.0.each_mut().map(|bounds| bounds.iter_mut());
        for (number, raw, is_quantity) in values {
            if let Some(bound) = bounds[usize::from(number.width.is_little)].next() {
                bound.widen(number, raw, is_quantity);
            }
        }
    }
}

impl Bound {
    fn widen(&mut self, number: &Number, raw: u64, is_quantity: bool) {
        let (step, mask) = (self.bits.placed(1), self.bits.mask);
        // With the sign bit flipped, the bits rise with the value.
        let sign = if number.kind == Kind::TwosComplement { mask & !(mask >> 1) } else { 0 };
        let (value, low) = (self.bits.placed(raw) ^ sign, self.low ^ sign);
        let high = low + self.span;
        let is_beside = (low.saturating_sub(step)..=high.saturating_add(step)).contains(&value);
        let (low, high) = match is_quantity {
            _ if is_beside || is_quantity && self.has_quantity => (low.min(value), high.max(value)),
            true => (value, value),
            false => return,
        };
        (self.low, self.span) = (low ^ sign, high - low);
        self.has_quantity |= is_quantity;
    }
}
