//! Pieces of messages: users' text made safe, counts, hex and suggestions.

use std::borrow::Cow;

/// Escapes control and direction-changing characters, so that text from files and instruments cannot drive the terminal.
pub fn printable(text: &str) -> Cow<'_, str> {
    let risky = |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(risky) {
        return text.into();
    }
    text.chars().map(|c| if risky(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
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
