//! JSON written by hand into one buffer: this is the hot path for large captures.

use crate::engine::decimal::Decimal;
use crate::engine::meaning::latin1;
use crate::engine::message::{Item, Reading};

pub struct Json<'a>(pub &'a mut Vec<u8>);

/// Which of the open brackets are lists, a bit each and the innermost lowest. A description nests far less deep.
#[derive(Clone, Copy, Default)]
pub struct Nesting(u64);

impl Nesting {
    /// As inside a list, where values have no names.
    pub const UNNAMED: Self = Self(1);
}

impl Json<'_> {
    #[inline(always)]
    pub fn put(&mut self, text: &str) -> &mut Self {
        self.0.extend_from_slice(text.as_bytes());
        self
    }

    #[inline(always)]
    pub fn integer(&mut self, number: impl itoa::Integer) -> &mut Self {
        self.put(itoa::Buffer::new().format(number))
    }

    /// As a float prints: `48.0`, `58.4`, `16.06`. Whole-number scales print as integers.
    #[inline(always)]
    pub fn decimal(&mut self, number: Decimal) -> &mut Self {
        const ROOM: usize = 24;
        let (Ok(mut rest), mut decimals @ ..20) = (u64::try_from(number.units.unsigned_abs()), number.decimals.into())
        else {
            return self.long_decimal(number);
        };
        while decimals > 1 && rest % 10 == 0 {
            (rest, decimals) = (rest / 10, decimals - 1);
        }
        if number.units < 0 {
            self.0.push(b'-');
        }
        let whole = (rest.checked_ilog10().unwrap_or(0) as usize).saturating_sub(decimals) + 1;
        // Room of a fixed size is filled without a call, and the digits are written in place.
        let start = self.0.len();
        self.0.extend_from_slice(&[b'.'; ROOM]);
        self.0.truncate(start + whole + usize::from(decimals > 0) + decimals);
        let (whole, fraction) = self.0[start..].split_at_mut(whole);
        let mut write = |digit: &mut u8| (*digit, rest) = (b'0' + (rest % 10) as u8, rest / 10);
        fraction.iter_mut().skip(1).rev().for_each(&mut write);
        whole.iter_mut().rev().for_each(write);
        self
    }

    #[cold]
    fn long_decimal(&mut self, number: Decimal) -> &mut Self {
        let text = number.to_string();
        let shortest = text.find('.').map_or(text.len(), |point| point + 2);
        self.put(&text[..text.trim_end_matches('0').len().max(shortest)])
    }

    #[inline(always)]
    pub fn hex(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.push(b'"');
        let start = self.0.len();
        self.0.resize(start + 2 * bytes.len(), 0);
        for (pair, byte) in self.0[start..].chunks_exact_mut(2).zip(bytes) {
            pair.copy_from_slice(&[byte >> 4, byte & 15].map(|digit| b"0123456789abcdef"[usize::from(digit)]));
        }
        self.put("\"")
    }

    #[inline(always)]
    pub fn string(&mut self, text: &str) -> &mut Self {
        if text.bytes().all(|byte| byte >= b' ' && !matches!(byte, b'"' | b'\\')) {
            return self.put("\"").put(text).put("\"");
        }
        self.put(&serde_json::Value::from(text).to_string())
    }

    pub fn string_or_null(&mut self, text: Option<&str>) -> &mut Self {
        match text {
            Some(text) => self.string(text),
            None => self.put("null"),
        }
    }

    /// A comma, unless nothing comes before in this list or object.
    #[inline(always)]
    pub fn separate(&mut self) -> &mut Self {
        if !matches!(self.0.last(), None | Some(b'[' | b'{')) {
            self.0.push(b',');
        }
        self
    }

    #[inline(always)]
    pub fn reading(&mut self, Reading { label, item, .. }: &Reading, nesting: &mut Nesting) {
        if matches!(item, Item::CloseList | Item::CloseGroup) {
            nesting.0 >>= 1;
        } else if nesting.0 & 1 == 0 {
            // A label's name needs no escapes.
            self.separate().put("\"").put(&label.name).put("\":");
        } else {
            self.separate();
        }
        match *item {
            Item::Null => self.put("null"),
            Item::Bool(is_set) => self.put(if is_set { "true" } else { "false" }),
            Item::Number(number) => self.decimal(number),
            Item::Name(name) => self.string(name),
            Item::Text(bytes) => match str::from_utf8(bytes) {
                Ok(text) if text.is_ascii() => self.string(text),
                _ => self.string(&latin1(bytes)),
            },
            Item::Bytes(bytes) => self.hex(bytes),
            Item::OpenList | Item::OpenGroup => {
                let is_list = matches!(item, Item::OpenList);
                nesting.0 = nesting.0 << 1 | u64::from(is_list);
                self.put(if is_list { "[" } else { "{" })
            }
            Item::CloseList => self.put("]"),
            Item::CloseGroup => self.put("}"),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_print_as_floats_do() {
        let cases = [(4800, 2, "48.0"), (5840, 2, "58.4"), (-5, 3, "-0.005"), (0, 2, "0.0"), (100, 0, "100")];
        for (units, decimals, expected) in cases.into_iter().chain([(10_i128.pow(20), 1, "10000000000000000000.0")]) {
            let mut text = Vec::new();
            Json(&mut text).decimal(Decimal::new(units, decimals));
            assert_eq!(text, expected.as_bytes());
        }
    }
}
