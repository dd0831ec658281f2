//! A run of values that one number of a frame may have, tested with a load, a subtraction and a comparison.

use super::bits::Word;

/// It holds the values from `low` up to `low + span`, without the last. They run on from the highest bits to zero.
#[derive(Clone, Copy)]
pub struct Bound {
    pub word: Word,
    low: u64,
    span: u64,
    /// A number with no name lies within.
    has_quantity: bool,
}

impl Bound {
    pub fn empty(word: Word) -> Self {
        Self { word, low: 0, span: 0, has_quantity: false }
    }

    /// Only the bits that `frame` has there.
    pub fn same_as(word: Word, frame: &[u8]) -> Self {
        Self { low: word.load(frame) & word.mask, span: 1, ..Self::empty(word) }
    }

    pub fn all_but(word: Word, raw: u64) -> Self {
        Self { low: word.placed(raw.wrapping_add(1)), span: word.mask, ..Self::empty(word) }
    }

    #[inline(always)]
    pub fn holds(&self, frame: &[u8]) -> bool {
        self.word.load(frame).wrapping_sub(self.low) & self.word.mask < self.span
    }

    /// A loop, since the compiler does not inline `all`.
    #[inline(always)]
    pub fn all_hold<'a>(bounds: impl IntoIterator<Item = &'a Self>, frame: &[u8]) -> bool {
        for bound in bounds {
            if !bound.holds(frame) {
                return false;
            }
        }
        true
    }

    /// Takes in a value that lies beside it. A quantity rises with its bits once `sign` is flipped, so it also brings in
    /// every value between itself and the quantities within.
    pub fn widen(&mut self, raw: u64, sign: u64, is_quantity: bool) {
        let (step, sign) = (self.word.placed(1), self.word.placed(sign));
        let (value, low) = (self.word.placed(raw) ^ sign, self.low ^ sign);
        let high = low + (self.span.saturating_sub(1) & self.word.mask);
        let is_beside = self.span > 0 && (low.saturating_sub(step)..=high.saturating_add(step)).contains(&value);
        let (low, high) = match is_quantity {
            _ if is_beside || is_quantity && self.has_quantity => (low.min(value), high.max(value)),
            false if self.span > 0 => return,
            _ => (value, value),
        };
        (self.low, self.span) = (low ^ sign, (high - low).saturating_add(1));
        self.has_quantity |= is_quantity;
    }
}
