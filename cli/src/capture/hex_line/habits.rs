//! How a file's first lines are written, which settles lines that could be either data or a note.

use std::collections::BTreeMap;

use super::layout::Layout;
use super::token::{self, Token};
use crate::capture::shape::holds_frame;

#[derive(Default)]
pub struct Habits {
    /// How many bytes and how many groups of digits most bare lines of hex have.
    pub row: Option<(usize, usize)>,
    /// The labels behind which whole frames come, however the lines split them.
    pub labels: Vec<String>,
    /// Lines start with a running number.
    pub numbered: bool,
}

impl Habits {
    pub fn of<'a>(lines: impl Iterator<Item = &'a str>) -> Self {
        let mut bytes_by_row = BTreeMap::<_, (usize, bool)>::new();
        let mut bytes_by_label = BTreeMap::<_, Vec<u8>>::new();
        let mut numbers = Vec::new();
        for tokens in lines.map(token::split) {
            let Some(layout) = Layout::of(&tokens) else { continue };
            let size = token::size(layout.hex);
            if !tokens.iter().any(Token::is_word) {
                let (bytes, has_letters) = bytes_by_row.entry((size, layout.hex.len())).or_default();
                *bytes += size;
                *has_letters |= !layout.hex.iter().all(Token::is_decimal);
            }
            bytes_by_label.entry(layout.label()).or_default().extend(token::bytes(layout.hex));
            numbers.push(running_number(&tokens));
        }
        let total: usize = bytes_by_label.values().map(Vec::len).sum();
        let counts_up = |pair: &&[Option<u64>]| pair[0].zip(pair[1]).is_some_and(|(a, b)| b.checked_sub(a) == Some(1));
        bytes_by_label.retain(|label, bytes| !label.is_empty() && holds_frame(bytes));
        // Numbers alone make no habit, or a date in the title would vouch for itself.
        bytes_by_row.retain(|_, (bytes, has_letters)| *has_letters && *bytes * 2 > total);
        Self {
            row: bytes_by_row.into_keys().next(),
            labels: bytes_by_label.into_keys().collect(),
            numbered: numbers.windows(2).filter(counts_up).count() * 2 > numbers.len(),
        }
    }
}

/// The number in front of a frame.
pub fn running_number(tokens: &[Token]) -> Option<u64> {
    tokens.get(1).filter(|second| second.starts_frame()).and_then(|_| tokens[0].text.parse().ok())
}
