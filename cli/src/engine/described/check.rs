//! Fields whose value follows from other bytes: sums, XORs, CRCs and formulas.

use super::crc::Crc;
use super::expression::Formula;
use super::field::FieldId;

#[derive(Clone, Debug)]
pub struct Check {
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

impl Check {
    /// The value before it is cut to the field's width, or `None` if a formula fails.
    #[inline(always)]
    pub fn of(&self, covered: &[u8], input: impl Fn(FieldId) -> i64) -> Option<u64> {
        let value = match &self.rule {
            Rule::Sum => sum(covered),
            Rule::Xor => covered.iter().fold(0, |xor, byte| xor ^ byte).into(),
            Rule::Crc(crc) => crc.of(covered),
            Rule::Formula(formula) => formula.whole(input, None, covered).ok()? as u64,
        };
        let value = value.wrapping_add(self.plus);
        let value = if self.negate { value.wrapping_neg() } else { value };
        Some(if self.invert { !value } else { value })
    }
}

/// Eight bytes a step, with none of the setting up that a loop for long runs needs.
#[inline(always)]
fn sum(bytes: &[u8]) -> u64 {
    const EVEN: u64 = 0x00FF_00FF_00FF_00FF;
    let of_eight = |word: u64| ((word & EVEN) + (word >> 8 & EVEN)).wrapping_mul(0x0001_0001_0001_0001) >> 48;
    let Some(&last) = bytes.last_chunk() else { return bytes.iter().map(|&byte| u64::from(byte)).sum() };
    let (mut total, mut rest) = (0, bytes);
    while let Some((&first, after @ [_, ..])) = rest.split_first_chunk() {
        (total, rest) = (total + of_eight(u64::from_le_bytes(first)), after);
    }
    total + of_eight(u64::from_le_bytes(last) >> (64 - 8 * rest.len()))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_sum_takes_every_byte_once() {
        let bytes: Vec<u8> = (0..40).map(|at| 255 - at * 3).collect();
        for part in (0..bytes.len()).map(|len| &bytes[..len]) {
            assert_eq!(super::sum(part), part.iter().map(|&byte| u64::from(byte)).sum());
        }
    }
}
