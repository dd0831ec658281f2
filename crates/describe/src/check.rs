//! Fields whose value follows from other bytes: sums, XORs, CRCs and formulas.

use super::FieldId;
use super::crc::Crc;
use super::expression::Formula;

#[derive(Clone, Debug)]
pub struct Checksum {
    pub rule: Rule,
    /// The first and last field that it covers.
    pub over: (FieldId, FieldId),
    /// It covers the bytes as they are on the wire, after hex text or escapes.
    pub is_on_wire: bool,
    /// Added to the result, before it is negated or inverted.
    pub plus: u64,
    pub negate: bool,
    pub invert: bool,
}

#[derive(Clone, Debug)]
pub enum Rule {
    Sum,
    Xor,
    Crc(Crc),
    Formula(Formula),
}

impl Checksum {
    /// The value before it is cut to the field's width, or `None` if a formula fails.
    #[inline(always)]
    pub fn of(&self, covered: &[u8], input: impl Fn(FieldId) -> i64) -> Option<u64> {
        let value = match &self.rule {
            Rule::Sum => sum(covered),
            Rule::Xor => covered.iter().fold(0, |xor, byte| xor ^ byte).into(),
            Rule::Crc(crc) => crc.of(covered),
            Rule::Formula(formula) => formula.whole(input, None, covered).ok()? as u64,
        };
        Some(self.finish(value))
    }

    /// What becomes of the rule's result.
    #[inline(always)]
    pub fn finish(&self, value: u64) -> u64 {
        let value = value.wrapping_add(self.plus);
        let value = if self.negate { value.wrapping_neg() } else { value };
        if self.invert { !value } else { value }
    }
}

/// In blocks of a fixed size, since the compiler's own loop takes long to start and most frames are short.
#[inline(always)]
fn sum(mut bytes: &[u8]) -> u64 {
    let mut sum = 0_u32;
    // With a test after each block, the compiler leaves this loop as short as it is.
    while let Some((block, rest)) = bytes.split_first_chunk::<16>()
        && let Some(more) = sum.checked_add(block.iter().map(|&byte| u32::from(byte)).sum())
    {
        (sum, bytes) = (more, rest);
    }
    bytes.iter().fold(sum.into(), |sum, &byte| sum + u64::from(byte))
}
