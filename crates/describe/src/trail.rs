//! The bits that steered the walks through one frame. Any frame that agrees in them is walked in the same way.

use std::ops::Range;

use super::bits::{Width, Word};
use super::bound::Bound;
use super::field::{Field, Raw};

#[derive(Debug, Default)]
pub struct Trail {
    /// A mask over the frame.
    pinned: Vec<u8>,
    /// Where a message was ruled out: the first bit of a number, and a value that it did not have.
    unequal: Vec<(usize, Width, u64)>,
    /// Something steered that no mask can hold.
    pub is_lost: bool,
}

impl Trail {
    pub fn pin(&mut self, start: usize, width: Width) {
        width.put(&mut self.pinned, start, u64::MAX);
    }

    pub fn pin_bytes(&mut self, bytes: Range<usize>) {
        bytes.for_each(|at| self.pin(8 * at, Width::BYTE));
    }

    pub fn is_pinned(&self, start: usize, width: Width) -> bool {
        width.get(&self.pinned, start) == Some(width.mask())
    }

    /// Notes that a field with fixed values had one of them, or none.
    pub fn compared(&mut self, field: &Field, frame: &[u8], bits: &Range<usize>, is_allowed: bool) {
        let bytes = bits.start / 8..bits.end / 8;
        for allowed in &field.allowed {
            match (allowed, field.number()) {
                (_, Some(number)) if is_allowed => return self.pin(bits.start, number.width),
                (_, None) if is_allowed => return self.pin_bytes(bytes),
                (Raw::Number(raw), Some(number)) => self.unequal.push((bits.start, number.width, *raw)),
                (Raw::Bytes(known), None) => {
                    let differing = bytes.clone().zip(known).find(|&(at, byte)| frame[at] != *byte);
                    self.unequal.extend(differing.map(|(at, &byte)| (8 * at, Width::BYTE, byte.into())));
                }
                _ => {}
            }
        }
    }

    /// What another frame must hold, if it agrees with this one in the bits `keyed` of its first word.
    pub fn bounds(mut self, frame: &[u8], keyed: u64) -> Option<Vec<Bound>> {
        self.pinned.resize(frame.len(), 0);
        self.pinned.iter_mut().zip(keyed.to_le_bytes()).for_each(|(pinned, keyed)| *pinned &= !keyed);
        let same = (0..frame.len()).step_by(8).map(|at| Word::masked(at, &self.pinned)).filter(|word| word.mask != 0);
        let unequal = |&(start, width, raw)| Some(Bound::all_but(Word::new(start, width, frame.len())?, raw));
        let all = same.map(|word| Some(Bound::same_as(word, frame))).chain(self.unequal.iter().map(unequal));
        all.collect::<Option<_>>().filter(|_| !self.is_lost)
    }
}
