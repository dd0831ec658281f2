//! Checks, and every window of a stream that ends in a valid one.
//!
//! Sums and CRCs are linear. So each place gets one key as a start and one as an end, and a window holds if its two
//! keys are equal. That finds the windows of every length in one pass.

use std::cell::OnceCell;
use std::ops::Range;
use std::sync::LazyLock;

use describe::crc::{self, Parameters};

use super::view::View;
use crate::learn::bits::{Bits, log2};

/// The longest window that is looked for. Chance gives a check of one byte a false window in every 256 lengths.
pub const LONGEST: [usize; 2] = [320, 1000];
/// Repeating bytes hold windows of many lengths, so only the shortest from each start are kept.
const WINDOWS_FROM_A_START: usize = 12;
const BUCKETS: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Sum {
        plus: u64,
        negate: bool,
    },
    /// An XOR is the CRC whose polynomial is 1.
    Crc(Parameters),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Checksum {
    pub rule: Rule,
    pub size: usize,
    pub is_little: bool,
    /// The bytes between those that it covers and itself.
    pub gap: usize,
    pub is_on_wire: bool,
    /// The bits that it takes to pick this check from all that might have been tried.
    pub rarity: f32,
}

/// From the first byte that a check covers to the end of the check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub start: usize,
    pub end: usize,
    pub value: u64,
    /// Where the unbroken bytes that hold it end.
    pub stretch_end: usize,
}

static NAMED: LazyLock<Vec<(String, Parameters)>> =
    LazyLock::new(|| crc::catalogue().filter(|(_, crc)| matches!(crc.width, 8 | 16 | 24 | 32)).collect());

pub const fn xor(init: u64) -> Parameters {
    Parameters { width: 8, poly: 1, init, refin: false, refout: false, xorout: 0 }
}

pub fn mirror(value: u64, width: u8) -> u64 {
    value.reverse_bits() >> (64 - width)
}

/// Divides by x, modulo a CRC's polynomial.
pub fn halve(value: u64, crc: &Parameters) -> u64 {
    if value & 1 == 1 { (value ^ crc.poly) >> 1 | 1 << (crc.width - 1) } else { value >> 1 }
}

impl Checksum {
    /// It has no bytes, and holds everywhere.
    pub const NONE: Self = Self::new(Rule::Sum { plus: 0, negate: false }, 0, false, 0.0);

    pub const fn new(rule: Rule, size: usize, is_little: bool, rarity: f32) -> Self {
        Self { rule, size, is_little, gap: 0, is_on_wire: false, rarity }
    }

    /// Sums, XORs and the catalogue of CRCs, in both byte orders.
    pub fn usual() -> Vec<Self> {
        let sums = [(0, false), (0, true), (1, true)].map(|(plus, negate)| Rule::Sum { plus, negate });
        let sums = sums.into_iter().flat_map(|rule| [(rule, 1, 4.0), (rule, 2, 5.0)]);
        let xors = [(Rule::Crc(xor(0)), 1, 4.0), (Rule::Crc(xor(0xFF)), 1, 6.0)];
        let crcs = NAMED.iter().zip(0..).map(|((_, crc), rank)| (Rule::Crc(*crc), crc.width / 8, 4.0 + log2(rank + 1)));
        let orders = |(rule, size, rarity): (Rule, u8, f32)| {
            [false, true].into_iter().take(size.into()).map(move |order| Self::new(rule, size.into(), order, rarity))
        };
        sums.chain(xors).chain(crcs).flat_map(orders).collect()
    }

    pub fn bits(&self, at: usize) -> Bits {
        Bits::whole(at, self.size, self.is_little)
    }

    /// How many bits chance would have to get right. Sparse data gives small sums, and zero passes almost any check.
    pub fn strength(&self, value: u64) -> f32 {
        let (bits, mask) = (8.0 * self.size as f32, self.bits(0).mask());
        match self.rule {
            _ if value == 0 => 0.0,
            Rule::Crc(crc) if crc.poly != 1 => bits,
            _ => bits.min(log2(value.min(mask - value) as usize + 1) + 3.0),
        }
    }

    /// Each place's key as a start, and as the end of covered bytes whose check is its entry in `values`.
    fn keys(&self, view: &View, values: &[u64]) -> (Vec<u64>, Vec<u64>) {
        let covered = if self.is_on_wire { &view.sent } else { &view.bytes };
        let place = |at: usize| if self.is_on_wire { view.sent_at[at] } else { at };
        let (mut totals, mask) = (vec![0; covered.len() + 1], self.bits(0).mask());
        let places = values.iter().enumerate().map(|(at, &value)| (place(at), value));
        match self.rule {
            Rule::Sum { plus, negate } => {
                (0..covered.len()).for_each(|at| totals[at + 1] = totals[at] + u64::from(covered[at]));
                let sum = |value: u64| if negate { value.wrapping_neg() } else { value }.wrapping_sub(plus);
                places.map(|(at, value)| (totals[at] & mask, totals[at].wrapping_sub(sum(value)) & mask)).unzip()
            }
            Rule::Crc(crc) => {
                // Everything is divided by x once for each bit before it. `powers[k]` is x to the power of width - k.
                let width = usize::from(crc.width);
                let mut powers = vec![crc.poly; 8 * covered.len() + width + 1];
                for k in 1..powers.len() {
                    powers[k] = halve(powers[k - 1], &crc);
                }
                let times = |mut value: u64, k: usize| {
                    let mut product = 0;
                    while value != 0 {
                        product ^= powers[k - value.trailing_zeros() as usize];
                        value &= value - 1;
                    }
                    product
                };
                for (at, &byte) in covered.iter().enumerate() {
                    let byte = if crc.refin { byte.reverse_bits() } else { byte };
                    totals[at + 1] = totals[at] ^ times(byte.into(), 8 * at + 8);
                }
                let register = |value: u64| if crc.refout { mirror(value, crc.width) } else { value };
                let key = |at: usize, value: u64| totals[at] ^ times(value, width + 8 * at);
                places.map(|(at, value)| (key(at, crc.init), key(at, register(value ^ crc.xorout)))).unzip()
            }
        }
    }

    /// What it is, in a word or two, and the keys that say so in a description.
    pub fn words(&self) -> (String, String) {
        let named = |name: &str, more: &str| (name.to_owned(), format!("check = \"{name}\"{more}"));
        let sum = format!("sum{}", 8 * self.size);
        match self.rule {
            Rule::Sum { plus: 0, negate: false } => named(&sum, ""),
            Rule::Sum { plus: 0, negate: true } => (format!("negated {sum}"), named(&sum, ", negate = true").1),
            Rule::Sum { plus: 1, negate: true } => (format!("inverted {sum}"), named(&sum, ", invert = true").1),
            Rule::Sum { plus, negate } => {
                let more = format!(", plus = {plus}{}", if negate { ", negate = true" } else { "" });
                (format!("{sum} with a constant"), named(&sum, &more).1)
            }
            Rule::Crc(crc) if crc == xor(0) => named("xor8", ""),
            Rule::Crc(crc) if crc == xor(0xFF) => ("inverted xor8".into(), named("xor8", ", invert = true").1),
            Rule::Crc(crc) if let Some((name, _)) = NAMED.iter().find(|(_, known)| *known == crc) => named(name, ""),
            Rule::Crc(Parameters { width, poly, init, refin, xorout, .. }) => (
                if poly == 1 { "xor8 with a constant".into() } else { format!("CRC-{width} outside the catalogue") },
                format!(
                    "check = {{ width = {width}, poly = 0x{poly:02X}, init = 0x{init:02X}, refin = {refin}, xorout = 0x{xorout:02X} }}"
                ),
            ),
        }
    }
}

/// One check, ready to be tried anywhere in a view.
pub struct Probe<'a> {
    pub view: &'a View,
    pub check: Checksum,
    values: Vec<u64>,
    opening: Vec<u64>,
    closing: Vec<u64>,
    windows: OnceCell<Vec<Window>>,
}

impl<'a> Probe<'a> {
    pub fn new(view: &'a View, check: Checksum) -> Self {
        let value_at = |end: usize| check.bits(end + check.gap).get(&view.bytes).unwrap_or_default();
        let values: Vec<_> = (0..if check.size > 0 { view.bytes.len() } else { 0 }).map(value_at).collect();
        let (opening, closing) = if check.size > 0 { check.keys(view, &values) } else { Default::default() };
        Self { view, check, values, opening, closing, windows: OnceCell::new() }
    }

    /// The value of the check that ends this window, if it holds.
    pub fn value(&self, window: Range<usize>) -> Option<u64> {
        let end = window.end.checked_sub(self.check.gap + self.check.size).filter(|&end| end > window.start)?;
        if self.check.size == 0 {
            Some(0)
        } else {
            (self.opening[window.start] == self.closing[end]).then(|| self.values[end])
        }
    }

    /// In the order of their starts. Without a check there are none.
    pub fn windows(&self) -> &[Window] {
        self.windows.get_or_init(|| if self.check.size > 0 { self.find_windows() } else { Vec::new() })
    }

    fn find_windows(&self) -> Vec<Window> {
        let Self { view, check, values, opening, closing, .. } = self;
        let (after, longest) = (check.gap + check.size, LONGEST[usize::from(check.size > 1)]);
        let (mut first, mut next, mut windows) = (vec![0; BUCKETS], vec![0; view.bytes.len()], Vec::new());
        for stretch in view.stretches.iter().rev() {
            for start in (stretch.start..stretch.end.saturating_sub(after)).rev() {
                let bucket = closing[start + 1] as usize % BUCKETS;
                (next[start + 1], first[bucket]) = (first[bucket], start + 1);
                let last = (stretch.end - after).min(start + longest);
                let (mut end, before) = (first[opening[start] as usize % BUCKETS], windows.len());
                while end > start && end <= last && windows.len() < before + WINDOWS_FROM_A_START {
                    // In a run of zeros, one window is as good as the next.
                    let is_more_zeros = values[end] == 0 && values[end - 1] == 0 && closing[end - 1] == closing[end];
                    if closing[end] == opening[start] && !(is_more_zeros && windows.len() > before) {
                        windows.push(Window { start, end: end + after, value: values[end], stretch_end: stretch.end });
                    }
                    end = next[end];
                }
            }
        }
        windows.reverse();
        windows
    }
}
