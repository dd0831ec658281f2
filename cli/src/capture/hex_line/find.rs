//! Tells the bytes in a line from words, counts and dates that look like hex.

use protosniff_protocol::FRAME_LEN;

use super::escape::escaped;
use super::habits::{Habits, running_number};
use super::layout::{FEW, Layout};
use super::mistake::mistake;
use super::spaced_pairs;
use super::token::{self, Token};
use crate::capture::shape::holds_frame;
use crate::error::Result;

const HEX_WORDS: [&str; 15] = [
    "ac", "dc", "dead", "face", "cafe", "beef", "feed", "fade", "deaf", "babe", "decade", "facade", "efface",
    "deadbeef", "bead",
];

#[derive(Debug, PartialEq, Eq)]
pub enum Found {
    Data(Vec<u8>),
    /// Such as `12` or `2026`: data only if a frame needs it.
    Doubtful(Vec<u8>),
    Note,
}

/// Reads a line that may be anything. Hex with a typing mistake is an error.
pub fn find_hex(line: &str, habits: &Habits) -> Result<Found> {
    if line.len() > 3 * FEW
        && !habits.numbered
        && let Some(bytes) = spaced_pairs(line)
    {
        return Ok(Found::Data(bytes));
    }
    if !line.starts_with(['#', '/'])
        && let Some(bytes) = escaped(line)
    {
        let is_bare = line.trim_start_matches('b').starts_with(['\\', '"', '\'']);
        let is_data = is_bare || holds_frame(&bytes) || line.matches("\\x").count() > 1;
        return Ok(if is_data { Found::Data(bytes) } else { Found::Note });
    }
    let code = without_comment(line).replace("(byte)", "");
    let tokens = token::split(code.trim_end_matches(['.', ' ']));
    let tokens = &tokens[usize::from(habits.numbered && running_number(&tokens).is_some())..];
    if let Some(bytes) = unpadded(tokens) {
        return Ok(Found::Data(bytes));
    }
    let layout = Layout::of(tokens);
    if let Some(mistake) = mistake(tokens, layout.as_ref()) {
        return Err(mistake.fault());
    }
    let Some(layout) = layout else { return Ok(Found::Note) };
    let bytes = [frames_in(layout.before), token::bytes(layout.hex), frames_in(layout.after)].concat();
    Ok(if holds_frame(&bytes) {
        Found::Data(bytes)
    } else if layout.hex.len() == tokens.len() {
        bare(layout.hex, bytes, habits)
    } else {
        among_words(&layout, bytes, habits)
    })
}

/// Further frames in the line, behind labels of their own.
fn frames_in(tokens: &[Token]) -> Vec<u8> {
    tokens.split(Token::is_word).map(token::bytes).filter(|group| holds_frame(group)).flatten().collect()
}

/// `#3` numbers a line; any other `#` starts a comment.
fn without_comment(line: &str) -> &str {
    let code = line.split("//").next().unwrap_or_default();
    let is_comment = |&at: &usize| !code[at + 1..].starts_with(|c: char| c.is_ascii_digit());
    &code[..code.match_indices('#').map(|(at, _)| at).find(is_comment).unwrap_or(code.len())]
}

/// `46 FF 0 1`, as Arduino's `Serial.print(byte, HEX)` writes it. Beside a padded `01`, a lone digit is a mistake.
fn unpadded(tokens: &[Token]) -> Option<Vec<u8>> {
    let hex = &tokens[tokens.iter().position(Token::starts_frame)?..];
    let byte = |token: &Token| match token.text.as_bytes() {
        [_] | [b'1'..=b'f', _] => u8::from_str_radix(token.text, 16).ok(),
        _ => None,
    };
    let bytes: Vec<_> = hex.iter().map(byte).collect::<Option<_>>()?;
    let is_all = tokens[..tokens.len() - hex.len()].iter().all(|token| token.is_word() && !token.looks_mistyped());
    (is_all && hex.iter().any(Token::is_word) && holds_frame(&bytes)).then_some(bytes)
}

/// A line of nothing but hex, with no whole frame in it.
fn bare(tokens: &[Token], bytes: Vec<u8>, habits: &Habits) -> Found {
    let first = &tokens[0];
    let is_number = tokens.iter().all(Token::is_decimal);
    let is_usual_row = habits.row == Some((bytes.len(), tokens.len()));
    let is_words = tokens.iter().all(|token| HEX_WORDS.iter().any(|word| word.eq_ignore_ascii_case(token.text)));
    let is_time = is_number && bytes.len() < FEW && first.gap.contains(['[', '(']);
    let is_data = if is_words {
        false
    } else if first.size() == 1 {
        let is_spaced_row = tokens.len() > 2 && tokens[1..].iter().all(|token| token.gap == " ");
        !is_number || is_spaced_row || bytes.len() >= FEW || first.starts_frame() || first.text == "00"
    } else if tokens.len() == 1 {
        let is_unspaced_file = habits.row.is_some_and(|(bytes, groups)| groups == 1 && bytes > 1);
        !is_number && (first.starts_frame() || (is_unspaced_file && !first.is_marked()) || bytes.len() >= FRAME_LEN)
    } else {
        !is_number
    };
    if is_time {
        Found::Note
    } else if is_data || is_usual_row {
        Found::Data(bytes)
    } else {
        Found::Doubtful(bytes)
    }
}

/// Hex with no whole frame in it, beside a label, a number or a remark.
fn among_words(layout: &Layout, bytes: Vec<u8>, habits: &Habits) -> Found {
    let Layout { before, hex, after } = layout;
    let is_number = hex.iter().all(Token::is_decimal);
    let is_array = hex.iter().all(Token::is_marked) && (hex.len() > 1 || hex[0].gap.contains('{'));
    let has_words = before.iter().chain(*after).any(|token| token.is_word() && !token.is_decimal());
    let is_long = hex.len() >= FRAME_LEN || (!has_words && hex.len() >= FEW);
    let begins_frame = hex[0].starts_frame() && hex.len() > 1;
    if is_array || habits.labels.contains(&layout.label()) || (!is_number && (is_long || begins_frame)) {
        Found::Data(bytes)
    } else if layout.is_set_apart() || hex.len() >= FEW {
        Found::Doubtful(bytes)
    } else {
        Found::Note
    }
}
