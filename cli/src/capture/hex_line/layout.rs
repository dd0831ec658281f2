//! Splits a line into a label, the hex and a remark.

use std::ops::Range;

use protosniff_protocol::FRAME_LEN;

use super::token::{self, Token};

/// A count, a time or a date has fewer bytes than this.
pub const FEW: usize = 5;

pub struct Layout<'a> {
    pub before: &'a [Token<'a>],
    pub hex: &'a [Token<'a>],
    pub after: &'a [Token<'a>],
}

impl<'a> Layout<'a> {
    /// Takes the longest run of evenly separated hex, with those beside it that are not counts or times.
    pub fn of(tokens: &'a [Token<'a>]) -> Option<Self> {
        let runs = runs(tokens);
        let longest = (0..runs.len()).max_by_key(|&index| token::size(&tokens[runs[index].clone()]))?;
        let mut hex = runs[longest].clone();
        for run in runs[..longest].iter().rev() {
            let completes_frame = tokens[run.start].starts_frame() && !tokens[hex.start].starts_frame();
            if run.end != hex.start || !joins(&tokens[run.clone()], tokens[hex.start].gap, completes_frame) {
                break;
            }
            hex.start = run.start;
        }
        for run in &runs[longest + 1..] {
            if run.start != hex.end
                || !joins(&tokens[run.clone()], tokens[run.start].gap, tokens[run.start].starts_frame())
            {
                break;
            }
            hex.end = run.end;
        }
        let Range { start, end } = without_numbers(tokens, hex);
        Some(Self { before: &tokens[..start], hex: &tokens[start..end], after: &tokens[end..] })
    }

    /// The label's words, without the numbers that change from line to line.
    pub fn label(&self) -> String {
        let words = self.before.iter().filter(|token| token.is_word());
        words.flat_map(|word| word.text.chars()).filter(|c| c.is_alphabetic()).collect()
    }

    /// Punctuation parts the hex from whatever else is in the line.
    pub fn is_set_apart(&self) -> bool {
        (self.before.is_empty() || is_boundary(self.hex[0].gap))
            && self.after.first().is_none_or(|next| !next.gap.trim().is_empty())
    }
}

/// Ends a label or starts a remark.
fn is_boundary(gap: &str) -> bool {
    gap.contains(": ") || gap.contains(['=', '<', '>', '(', ')', '[', ']', '{', '→', '←'])
}

fn separator(gap: &str) -> &str {
    if gap.contains(": ") { ": " } else { gap.trim_matches(' ') }
}

/// Stretches of hex that are held together by the line's commonest separator.
fn runs(tokens: &[Token]) -> Vec<Range<usize>> {
    let between_hex = tokens.windows(2).filter(|pair| !pair[0].is_word() && !pair[1].is_word());
    let mut separators: Vec<_> = between_hex.map(|pair| separator(pair[1].gap)).filter(|&gap| gap != ": ").collect();
    separators.sort_unstable();
    let commonest = separators.chunk_by(|a, b| a == b).rev().max_by_key(|same| same.len()).map(|same| same[0]);
    let mut runs: Vec<Range<usize>> = Vec::new();
    for (index, token) in tokens.iter().enumerate().filter(|(_, token)| !token.is_word()) {
        match runs.last_mut() {
            Some(run) if run.end == index && Some(separator(token.gap)) == commonest => run.end += 1,
            _ => runs.push(index..index + 1),
        }
    }
    runs
}

/// Whether a run next to the data, across `gap`, is data too.
fn joins(run: &[Token], gap: &str, starts_frame: bool) -> bool {
    let is_number = run.iter().all(Token::is_decimal) || (run.len() == 1 && run[0].size() > 1);
    let is_long = run.len() >= FEW && !is_number || starts_frame && token::size(run) >= FRAME_LEN;
    is_long || gap.contains('}') || (!is_boundary(gap) && (starts_frame || !is_number))
}

/// Leaves out an offset or a count that only a space parts from the bytes.
fn without_numbers(tokens: &[Token], mut hex: Range<usize>) -> Range<usize> {
    let is_frames =
        |run: &[Token]| run.first().is_some_and(Token::starts_frame) && token::size(run).is_multiple_of(FRAME_LEN);
    let (first, rest) = (&tokens[hex.start], &tokens[hex.start + 1..hex.end]);
    let is_offset = first.size() > 1
        && rest.len() > FEW
        && rest.iter().all(|token| token.size() == 1)
        && (!first.starts_frame() || is_frames(rest));
    let follows_word = hex.start > 0 && matches!(first.gap, " " | "=");
    let is_minutes = first.gap == ":"
        && tokens[..hex.start].last().is_some_and(|hours| hours.is_decimal() && hours.text.len() <= 2)
        && first.is_decimal()
        && is_frames(rest);
    if is_offset || is_minutes || (follows_word && first.is_decimal() && first.text != "00" && is_frames(rest)) {
        hex.start += 1;
    }
    let has_unit = tokens.get(hex.end).is_some_and(|next| next.gap == " ");
    if has_unit && tokens[hex.end - 1].is_decimal() && is_frames(&tokens[hex.start..hex.end - 1]) {
        hex.end -= 1;
    }
    hex
}
