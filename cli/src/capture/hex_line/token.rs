//! A line cut into words and groups of hex digits.

use crate::console::excerpt;
use crate::error::Error;

#[derive(Clone, Copy)]
pub struct Token<'a> {
    /// The spaces and punctuation in front of it.
    pub gap: &'a str,
    pub text: &'a str,
    /// The hex digits, if the token has nothing else but a `0x` or an `H`.
    digits: Option<&'a str>,
}

impl<'a> Token<'a> {
    fn new(gap: &'a str, text: &'a str) -> Self {
        let prefixed = ["0x", "0X", "\\x", "$"].iter().find_map(|mark| text.strip_prefix(mark));
        let prefixed = prefixed.map(|digits| digits.trim_end_matches(['u', 'U']));
        let suffixed = || text.strip_suffix(['h', 'H']).filter(|digits| digits.len() == 2 && !text.ends_with("Ah"));
        let digits = prefixed.or_else(suffixed).unwrap_or(text);
        let is_hex = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_hexdigit());
        Self { gap, text, digits: is_hex.then_some(digits) }
    }

    pub fn is_marked(&self) -> bool {
        self.digits.is_some_and(|digits| digits.len() < self.text.len())
    }

    /// How many bytes it stands for: none for a word or an odd number of digits.
    pub fn size(&self) -> usize {
        match self.digits.map_or(0, str::len) {
            1 if self.is_marked() => 1,
            digits if digits % 2 == 0 => digits / 2,
            _ => 0,
        }
    }

    pub fn is_word(&self) -> bool {
        self.size() == 0
    }

    pub fn is_decimal(&self) -> bool {
        self.text.bytes().all(|byte| byte.is_ascii_digit())
    }

    pub fn starts_frame(&self) -> bool {
        self.digits.is_some_and(|digits| digits.starts_with("46"))
    }

    /// A lost or doubled digit, or a letter O for a zero.
    pub fn looks_mistyped(&self) -> bool {
        let strays = self.text.trim_start_matches("0x").chars().filter(|c| !c.is_ascii_hexdigit()).count();
        let is_like_hex = self.text.contains(|c: char| c.is_ascii_digit())
            || matches!(self.text.as_bytes(), [b'A'..=b'Z', b'A'..=b'Z']);
        self.is_word() && (strays == 0 || (strays == 1 && is_like_hex))
    }

    pub fn fault(&self) -> Error {
        let what = if self.digits.is_some() { "has an odd number of hex digits" } else { "is not hex" };
        let hint = "write two hex digits a byte, as 46 02 12, and put # before a note";
        Error::new(format!("`{}` {what}", excerpt(self.text)), hint)
    }
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || ",;:-_|{}[]()<>=\"'`→←".contains(c)
}

pub fn split(mut rest: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    while let Some(start) = rest.find(|c| !is_separator(c)) {
        let (gap, text) = rest.split_at(start);
        let (text, after) = text.split_at(text.find(is_separator).unwrap_or(text.len()));
        // ESPHome puts dots between bytes. With four parts or fewer, it is a number or an address.
        if text.len() > 11 && text.split('.').all(|part| part.len() == 2) {
            let gaps = std::iter::once(gap).chain(std::iter::repeat("."));
            tokens.extend(gaps.zip(text.split('.')).map(|(gap, part)| Token::new(gap, part)));
        } else {
            tokens.push(Token::new(gap, text));
        }
        rest = after;
    }
    tokens
}

pub fn size(tokens: &[Token]) -> usize {
    tokens.iter().map(Token::size).sum()
}

pub fn bytes(tokens: &[Token]) -> Vec<u8> {
    let digit = |digit: u8| char::from(digit).to_digit(16).unwrap_or(0) as u8;
    let pairs = tokens.iter().filter_map(|token| token.digits).flat_map(|digits| digits.as_bytes().chunks(2));
    pairs.map(|pair| pair.iter().fold(0, |byte, &next| byte << 4 | digit(next))).collect()
}
