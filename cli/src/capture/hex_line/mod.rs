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

pub use crate::hex_text::parse_hex;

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
