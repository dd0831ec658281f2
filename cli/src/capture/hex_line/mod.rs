//! Bytes written as hex in a line of text.

mod escape;
mod find;
mod habits;
mod layout;
mod mistake;
mod token;

pub use escape::unescape;
pub use find::{Found, find_hex};
pub use habits::Habits;

use crate::encoding::with_ascii_twins;
use crate::error::Result;

/// Text that must be hex and nothing else, such as `--hex` or what follows a tool's own header.
pub fn parse_hex(text: &str) -> Result<Vec<u8>> {
    if let Some(bytes) = spaced_pairs(text) {
        return Ok(bytes);
    }
    let text = with_ascii_twins(text);
    let is_string = text.trim_start().starts_with("\\x") || text.contains(['"', '\'']);
    if is_string && let Some(bytes) = escape::escaped(&text) {
        return Ok(bytes);
    }
    let text = text.replace("0x", " 0x");
    let tokens = token::split(&text);
    tokens.iter().find(|token| token.is_word()).map_or_else(|| Ok(token::bytes(&tokens)), |word| Err(word.fault()))
}

/// The line up to its last whole byte, if it stops in the middle of one.
pub fn without_half_byte(text: &str) -> Option<&str> {
    let head = text.trim_end_matches(|c: char| c.is_ascii_hexdigit());
    let digits = &text[head.len()..];
    if let Some(whole) = head.strip_suffix("0x").or_else(|| head.strip_suffix("\\x")).filter(|_| digits.len() < 2) {
        // An array written as 0x0, 0x1 has no half bytes.
        return Some(whole).filter(|whole| !whole.contains("0x0,"));
    }
    let previous = head
        .strip_suffix([' ', ',', ':', '-'])
        .and_then(|head| head.rsplit(|c: char| !c.is_ascii_alphanumeric()).find(|word| !word.is_empty()));
    let is_half = match digits.len() {
        1 => previous.is_some_and(|previous| parse_hex(previous).is_ok_and(|bytes| bytes.len() == 1)),
        length => length % 2 == 1 && length > 4 && head.is_empty() && digits.parse::<u64>().is_err(),
    };
    is_half.then(|| &text[..text.len() - 1])
}

/// Whether these bytes, alone in a line, would be doubted as a count or a date.
pub fn reads_as_note(bytes: &[u8]) -> bool {
    !matches!(find_hex(&crate::console::spaced_hex(bytes), &Habits::default()), Ok(Found::Data(_)))
}

/// The common case, `46 02 12`, in one pass.
fn spaced_pairs(text: &str) -> Option<Vec<u8>> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let pair = |group: &[u8]| match *group {
        [high, low] | [high, low, b' '] => Some((digit(high)? << 4 | digit(low)?) as u8),
        _ => None,
    };
    text.as_bytes().chunks(3).map(pair).collect()
}
