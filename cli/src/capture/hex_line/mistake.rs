//! Finds the typing mistake in a line that was meant as hex, so that half of it is not passed over as a note.

use protosniff_protocol::FRAME_LEN;

use super::layout::{FEW, Layout};
use super::token::{self, Token};
use crate::capture::shape::holds_frame;

pub fn mistake<'a>(tokens: &'a [Token<'a>], layout: Option<&Layout<'a>>) -> Option<&'a Token<'a>> {
    if let Some(unspaced) = tokens.iter().find(|token| is_broken_frame(token)) {
        return Some(unspaced);
    }
    let layout = layout?;
    let has_hex_letters = tokens.iter().any(|token| !token.is_word() && !token.is_decimal());
    let is_meant_as_hex =
        (token::size(tokens) >= FEW && has_hex_letters) || (tokens[0].starts_frame() && layout.hex.len() > 1);
    let is_sentence = tokens.iter().filter(|token| token.is_word() && !token.looks_mistyped()).count() > 2;
    before_hex(layout).or_else(|| after_hex(layout)).filter(|_| is_meant_as_hex && !is_sentence)
}

fn is_broken_frame(token: &Token) -> bool {
    token.text.len() >= 2 * FRAME_LEN - 1
        && token.text.starts_with('4')
        && token.looks_mistyped()
        && token.text.to_lowercase().contains("ff")
}

fn is_in_list(token: &Token) -> bool {
    matches!(token.gap.trim(), "" | "," | ":" | "-") && !matches!(token.gap, ": " | " - ")
}

fn before_hex<'a>(layout: &Layout<'a>) -> Option<&'a Token<'a>> {
    let (word, earlier) = layout.before.split_last()?;
    let is_between_bytes = earlier.last().is_some_and(|token| token.size() == 1) && is_in_list(word);
    let is_start_byte = word.looks_mistyped() && word.text.starts_with('4') && word.text.len() <= 3;
    let is_mid_frame = is_in_list(&layout.hex[0]) && !layout.hex[0].starts_frame();
    (word.is_word() && word.text.len() <= 5 && is_mid_frame && (is_between_bytes || is_start_byte)).then_some(word)
}

fn after_hex<'a>(layout: &Layout<'a>) -> Option<&'a Token<'a>> {
    let (word, later) = layout.after.split_first()?;
    let bytes = token::bytes(layout.hex);
    let ends_frame = holds_frame(&bytes[bytes.len().saturating_sub(FRAME_LEN)..]);
    let bytes_later = later.iter().take_while(|token| token.size() == 1 && is_in_list(token)).count();
    let spoils = match bytes_later {
        0 if ends_frame => word.looks_mistyped() && later.is_empty() && word.text.len() == 1,
        0 => word.looks_mistyped() && later.iter().all(|token| !token.is_word() || token.looks_mistyped()),
        1 => !ends_frame,
        _ => !ends_frame || !later[0].starts_frame(),
    };
    (word.is_word() && is_in_list(word) && spoils).then_some(word)
}
