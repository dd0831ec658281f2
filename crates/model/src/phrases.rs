//! Pieces of messages: users' text made safe, counts, hex and suggestions.

use std::borrow::Cow;

/// Whether it is a control character, or one that changes the direction of text or breaks its line.
pub fn drives_terminal(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Text from files and instruments, with escapes for whatever [`drives_terminal`].
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(drives_terminal) {
        return text.into();
    }
    text.chars().map(|c| if drives_terminal(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// JSON with escapes for whatever [`drives_terminal`]. JSON itself demands them only for the controls below the space.
pub fn printable_json(json: impl std::fmt::Display) -> String {
    let mut escaped = String::new();
    for c in json.to_string().chars() {
        if c != '\n' && drives_terminal(c) { escaped += &format!("\\u{:04x}", u32::from(c)) } else { escaped.push(c) }
    }
    escaped
}

/// As [`printable`], in a form that [`unescape`] undoes: each escape is as `\u{1b}`, and text that looks like one is escaped too.
#[inline]
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for (at, c) in text.char_indices() {
        if drives_terminal(c) || text[at..].starts_with("\\u{") {
            escaped.extend(c.escape_unicode())
        } else {
            escaped.push(c)
        }
    }
    escaped
}

pub fn unescape(text: &str) -> String {
    let mut pieces = text.split("\\u{");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| {
        let read = |(code, rest)| Some(format!("{}{rest}", char::from_u32(u32::from_str_radix(code, 16).ok()?)?));
        text + &piece.split_once('}').and_then(read).unwrap_or_else(|| format!("\\u{{{piece}"))
    })
}

/// Whether it is a name that needs no escaping in any output.
pub fn is_plain_name(name: &str) -> bool {
    name.starts_with(char::is_alphabetic) && name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c))
}

/// Whether a spreadsheet would take it for a formula.
pub fn is_formula(text: &str) -> bool {
    text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

/// The start of `text`, short enough to quote in a message.
pub fn excerpt(text: &str) -> String {
    let text = text.trim();
    let cut = text.char_indices().nth(60).map_or(text.len(), |(at, _)| at);
    format!("{}{}", printable(&text[..cut]), if cut < text.len() { "…" } else { "" })
}

/// "1 frame", "2 frames".
pub fn count(number: impl Into<u128>, noun: &str) -> String {
    let number = number.into();
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Bytes as people write them: `46 02 12`.
#[inline]
pub fn spaced_hex(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len() * 3);
    for byte in bytes {
        text.extend([byte >> 4, byte & 15].map(|digit| char::from(b"0123456789ABCDEF"[usize::from(digit)])));
        text.push(' ');
    }
    text.pop();
    text
}

/// A hint that names the closest of `choices`, or lists them all.
pub fn suggest<'a>(typed: &str, choices: impl IntoIterator<Item = &'a str>) -> String {
    let choices: Vec<_> = choices.into_iter().collect();
    let typed = typed.to_lowercase();
    let scored = choices.iter().map(|choice| (strsim::jaro_winkler(&typed, choice), choice));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((score, choice)) if score > 0.8 => format!("did you mean `{choice}`?"),
        _ => format!("use one of: {}", choices.join(", ")),
    }
}
