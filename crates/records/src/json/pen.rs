//! Writes the pieces of JSON without a call or a test of the room left.
//!
//! Short texts are copied with bytes to spare, which the next piece overwrites.

use model::decimal::Decimal;
use model::phrases::{drives_terminal, printable_json};

/// A place in the buffer is 16 bits, so none can lie outside it.
pub(super) type Buffer = [u8; (1 << 16) + PIECE];
pub(super) const PIECE: usize = 32;
/// Longer pieces go round the buffer, so that no pen can fill it.
const LONGEST: usize = 256;
const EIGHT_DIGITS: u64 = 100_000_000;

pub struct Pen<'a> {
    pub(super) buffer: &'a mut Buffer,
    pub(super) at: u16,
    /// The text that comes before the buffer's.
    pub(super) earlier: &'a mut Vec<u8>,
}

/// JSON that is worked out once and written many times.
#[derive(Clone, Default)]
pub struct Prepared {
    start: [u8; PIECE],
    whole: String,
}

impl Prepared {
    #[cold]
    pub fn new(whole: String) -> Self {
        Self { start: std::array::from_fn(|at| whole.as_bytes().get(at).copied().unwrap_or(0)), whole }
    }

    pub fn is_empty(&self) -> bool {
        self.whole.is_empty()
    }
}

impl Pen<'_> {
    /// Writes `bytes` some way ahead, and stays where it is.
    #[inline(always)]
    fn ahead<const N: usize>(&mut self, by: usize, bytes: [u8; N]) {
        self.buffer[usize::from(self.at + by as u16)..][..N].copy_from_slice(&bytes);
    }

    #[inline(always)]
    fn advance(&mut self, by: usize) -> &mut Self {
        self.at += by as u16;
        self
    }

    #[inline(always)]
    pub fn put<const N: usize>(&mut self, text: &[u8; N]) -> &mut Self {
        self.ahead(0, *text);
        self.advance(N)
    }

    #[inline(always)]
    pub fn put_any(&mut self, text: &[u8]) -> &mut Self {
        self.at = copy(self.buffer, self.at, self.earlier, text);
        self
    }

    #[inline(always)]
    pub fn prepared(&mut self, text: &Prepared) -> &mut Self {
        if text.whole.len() > PIECE {
            return self.put_any(text.whole.as_bytes());
        }
        self.ahead(0, text.start);
        self.advance(text.whole.len())
    }

    #[inline(always)]
    pub fn integer(&mut self, number: u64) -> &mut Self {
        self.digits(number, 0)
    }

    /// As a float prints: `48.0`, `58.4`, `16.06`. Whole-number scales print as integers.
    #[inline(always)]
    pub fn decimal(&mut self, number: Decimal) -> &mut Self {
        let mut size = number;
        if number.units < 0 {
            std::hint::cold_path();
            size.units = number.units.saturating_neg();
            self.put(b"-");
        }
        match (u64::try_from(size.units), size.decimals) {
            (Ok(units), decimals @ ..8) => self.digits(units, decimals.into()),
            _ => self.put_any(long_decimal(size).as_bytes()),
        }
    }

    /// `decimals` is below 8.
    #[inline(always)]
    fn digits(&mut self, units: u64, decimals: u32) -> &mut Self {
        const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);
        let (digits, unwritten) = if units < EIGHT_DIGITS {
            let digits = eight_digits(units);
            (digits, (digits | 1 << (8 * (7 - decimals))).trailing_zeros() / 8)
        } else {
            self.at = upper_digits(Pen { buffer: self.buffer, at: self.at, earlier: self.earlier }, units);
            (eight_digits(units % EIGHT_DIGITS), 0)
        };
        self.ahead(0, ((digits | ZEROS) >> (8 * unwritten)).to_le_bytes());
        self.advance((8 - decimals - unwritten) as usize);
        if decimals > 0 {
            let fraction = digits >> (8 * (8 - decimals));
            self.ahead(0, ((fraction | ZEROS) << 8 | u64::from(b'.')).to_le_bytes());
            self.advance(2 + (fraction | 1).ilog2() as usize / 8);
        }
        self
    }

    #[inline(always)]
    pub fn hex(&mut self, bytes: &[u8]) -> &mut Self {
        self.put(b"\"");
        if bytes.len() > LONGEST {
            return self.put_any(hex::encode(bytes).as_bytes()).put(b"\"");
        }
        let (fours, rest) = bytes.as_chunks();
        fours.iter().for_each(|&four: &[u8; 4]| _ = self.put(&hex_of_four(four)));
        rest.iter().for_each(|&byte| _ = self.put(&HEX[usize::from(byte)]));
        self.put(b"\"")
    }

    #[inline(always)]
    pub fn string(&mut self, text: &str) -> &mut Self {
        let (start, bytes) = (self.at, text.as_bytes());
        self.put(b"\"");
        let is_plain = match bytes.len() {
            1 => self.both_ends::<1>(bytes),
            2..4 => self.both_ends::<2>(bytes),
            4..8 => self.both_ends::<4>(bytes),
            8..=16 => self.both_ends::<8>(bytes),
            _ => false,
        };
        if is_plain {
            return self.advance(bytes.len()).put(b"\"");
        }
        self.at = any_string(Pen { buffer: self.buffer, at: start, earlier: self.earlier }, text);
        self
    }

    /// Writes a text of `N` to twice `N` bytes as two pieces that may overlap. Says whether it needs no escapes.
    #[inline(always)]
    fn both_ends<const N: usize>(&mut self, text: &[u8]) -> bool {
        let (Some(&first), Some(&last)) = (text.first_chunk::<N>(), text.last_chunk::<N>()) else { return false };
        self.ahead(0, first);
        self.ahead(text.len() - N, last);
        let word = |part: [u8; N]| u64::from_le_bytes(std::array::from_fn(|at| *part.get(at).unwrap_or(&b' ')));
        escapes(word(first)) | escapes(word(last)) == 0
    }
}

/// Zero unless one of these eight bytes needs an escape or is not ASCII. A byte that is below another borrows, and so sets its top bit.
#[inline(always)]
fn escapes(word: u64) -> u64 {
    let each = |byte: u8| u64::from_le_bytes([byte; 8]);
    // With that bit flipped, the quotation mark comes straight after the control characters.
    let borrows = (word ^ each(2)).wrapping_sub(each(b' ' + 1)) | (word ^ each(b'\\')).wrapping_sub(each(1));
    (borrows | word | word.wrapping_add(each(1))) & each(0x80)
}

#[inline(never)]
fn any_string(mut pen: Pen, text: &str) -> u16 {
    if text.contains(|c| matches!(c, '"' | '\\') || drives_terminal(c)) {
        return pen.put_any(quoted(text).as_bytes()).at;
    }
    pen.put(b"\"").put_any(text.as_bytes()).put(b"\"").at
}

#[inline(never)]
pub fn quoted(text: &str) -> String {
    printable_json(serde_json::Value::from(text))
}

/// Gives the place after the text. The pen itself is not passed, so that it can stay in registers.
#[inline(never)]
fn copy(buffer: &mut Buffer, at: u16, earlier: &mut Vec<u8>, text: &[u8]) -> u16 {
    if text.len() <= LONGEST {
        buffer[at.into()..][..text.len()].copy_from_slice(text);
        return at + text.len() as u16;
    }
    earlier.extend_from_slice(&buffer[..at.into()]);
    earlier.extend_from_slice(text);
    0
}

#[inline(never)]
fn upper_digits(mut pen: Pen, units: u64) -> u16 {
    pen.integer(units / EIGHT_DIGITS).at
}

#[cold]
fn long_decimal(number: Decimal) -> String {
    let mut text = number.to_string();
    let shortest = text.find('.').map_or(text.len(), |point| point + 2);
    text.truncate(text.trim_end_matches('0').len().max(shortest));
    text
}

/// The digits of a number below 100,000,000, a byte each, with the first in the lowest byte.
#[inline(always)]
fn eight_digits(number: u64) -> u64 {
    static FOUR_DIGITS: [u32; 10_000] = {
        let (mut all, mut number) = ([0; _], 0);
        while number < 10_000 {
            all[number as usize] =
                (number / 1000) | (number / 100 % 10) << 8 | (number / 10 % 10) << 16 | (number % 10) << 24;
            number += 1;
        }
        all
    };
    let four = |number: u64| u64::from(FOUR_DIGITS[number as usize]);
    if number < 10_000 { four(number) << 32 } else { four(number / 10_000) | four(number % 10_000) << 32 }
}

const HEX: [[u8; 2]; 256] = {
    let (mut pairs, mut byte, digits) = ([[0; 2]; 256], 0, b"0123456789abcdef");
    while byte < 256 {
        pairs[byte] = [digits[byte >> 4], digits[byte & 15]];
        byte += 1;
    }
    pairs
};

#[inline(always)]
fn hex_of_four(bytes: [u8; 4]) -> [u8; 8] {
    let [[a, b], [c, d], [e, f], [g, h]] = bytes.map(|byte| HEX[usize::from(byte)]);
    [a, b, c, d, e, f, g, h]
}

#[cfg(test)]
mod tests {
    use super::super::Json;
    use super::*;

    fn written(json: &mut Json, write: impl FnOnce(&mut Pen)) -> String {
        json.write(write);
        json.take()
    }

    #[test]
    fn decimals_print_as_floats_do() {
        let cases = [(4800, 2, "48.0"), (5840, 2, "58.4"), (-5, 3, "-0.005"), (0, 2, "0.0"), (100, 0, "100")];
        for (units, decimals, expected) in cases.into_iter().chain([(10_i128.pow(20), 1, "10000000000000000000.0")]) {
            assert_eq!(written(&mut Json::default(), |pen| _ = pen.decimal(Decimal::new(units, decimals))), expected);
        }
    }

    #[test]
    fn any_decimal_is_written_as_it_is_shown() {
        let (mut rng, mut json) = (fastrand::Rng::with_seed(3), Json::default());
        let random = (0..20_000).map(|_| i128::from(rng.i64(..) >> rng.u8(..64)) * 10_i128.pow(rng.u32(..4)));
        for (units, decimals) in (0..10_000).flat_map(|low| [low, low * 10_000]).chain(random).zip((0..11).cycle()) {
            let number = Decimal::new(units, decimals);
            assert_eq!(written(&mut json, |pen| _ = pen.decimal(number)), long_decimal(number));
        }
    }

    #[test]
    fn a_character_is_escaped_wherever_it_stands() {
        let mut json = Json::default();
        for (odd, escape) in [('\u{7f}', "007f"), ('\u{9b}', "009b"), ('\u{1b}', "001b"), ('\u{202e}', "202e")] {
            for (before, after) in
                (0..20).flat_map(|before| (0..20).map(move |after| ("x".repeat(before), "y".repeat(after))))
            {
                let text = written(&mut json, |pen| _ = pen.string(&format!("{before}{odd}{after}")));
                assert_eq!(text, format!("\"{before}\\u{escape}{after}\""));
            }
        }
    }

    #[test]
    fn texts_and_bytes_of_any_length_are_whole() {
        let (mut json, mut expected) = (Json::default(), String::new());
        for len in (0..2 * LONGEST).chain([70_000]) {
            let bytes: Vec<_> = (0..len).map(|at| (at * 37) as u8).collect();
            for odd in ["", "\"", "\\", "\n", "\u{1f}", " !#", "伏"] {
                let mut text = "x".repeat(len);
                text.insert_str(len * 7 % (len + 1), odd);
                json.write(|pen| _ = pen.string(&text).prepared(&Prepared::new(text.clone())).hex(&bytes));
                expected += &format!("{}{text}\"{}\"", serde_json::to_string(&text).unwrap(), hex::encode(&bytes));
            }
        }
        assert!(json.take() == expected);
    }
}
