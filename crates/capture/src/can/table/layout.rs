//! The ways in which a line becomes a row.

use std::collections::BTreeSet;

use model::can::MAX_LENGTH;

use super::header::Header;
use super::numbers::stated_length;
use super::places::{self, Places};
use super::row::{Cell, Row};
use super::terms::{self, Term};
use super::words::{Kind, Word, words};
use crate::pattern::Pattern;

pub enum Layout {
    Header(Header),
    /// With the words that the frames' lines have.
    Places(Places, BTreeSet<String>),
    Slcan,
    Pattern(Pattern),
}

impl Layout {
    pub fn row<'a>(&'a self, line: &'a str) -> Option<Row<'a>> {
        match self {
            Self::Header(header) => header.row(line),
            Self::Places(places, usual) => {
                let words = words(line);
                places.row(line, &words).filter(|row| is_frame(row, &words, |word| usual.contains(word)))
            }
            Self::Slcan => places::slcan(&words(line)),
            Self::Pattern(pattern) => by_pattern(pattern, line),
        }
    }
}

fn by_pattern<'a>(pattern: &Pattern, line: &'a str) -> Option<Row<'a>> {
    let parts = pattern.parts(line)?;
    let cell = |groups: &[(&str, &'static str)]| {
        groups.iter().find_map(|&(group, title)| Some(Cell { title, text: parts.get(group)? }))
    };
    let (id, data) = (cell(&[("id", "hex"), ("iddec", "dec")])?, cell(&[("data", "hex"), ("dec", "dec")])?);
    let others = Vec::from_iter(cell(&[("time", "time_s"), ("ms", "time_ms"), ("us", "time_us")]));
    let mut row = Row { id, data, others, length: parts.get("len"), ..Row::default() };
    row.flags.read(parts.get("flags").unwrap_or_default());
    match parts.get("side").map(|side| (side, terms::of_word(side))) {
        Some((_, Some(term @ (Term::Received | Term::Sent)))) => row.flags.set(term),
        side => row.bus = side.map_or("", |(name, _)| name),
    }
    Some(row)
}

/// Whether a row has too much in it to be a note that fits the layout by chance.
pub fn is_full(row: &Row) -> bool {
    row.data.text.len() > if row.length.is_some_and(|length| !length.is_empty()) { 1 } else { 5 }
}

/// A note may have numbers in the places of a short frame's, but it has other words than the frames have.
pub fn is_frame(row: &Row, words: &[Word], is_usual: impl Fn(&str) -> bool) -> bool {
    let is_strange = |word: &Word| {
        word.kind == Kind::Text(None) && word.text.len() > 2 && !is_usual(word.text) && !terms::is_of_can(word.text)
    };
    let has_flag = row.flags.has(Term::Remote) || words.iter().any(|word| word.text.eq_ignore_ascii_case("errorframe"));
    let has_length = row.length.is_none_or(|length| stated_length(length).is_some_and(|length| length <= MAX_LENGTH));
    has_flag || has_length && (is_full(row) || !words.iter().any(is_strange) && !row.flags.has(Term::Error))
}
