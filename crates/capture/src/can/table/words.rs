//! Cuts a line without cells into words, numbers and times, and finds the runs of bytes in it.

use super::numbers::digits;
use super::terms::{self, Term};
use crate::stamp::clock_time;

/// No frame needs a longer line.
pub const LONGEST_LINE: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Text(Option<Term>),
    Number,
    /// A number with a fraction or a unit, or a time of day.
    Stamp,
}

#[derive(Clone, Copy)]
pub struct Word<'a> {
    pub text: &'a str,
    pub start: usize,
    pub kind: Kind,
    /// The word that stands right in front of it, and what that means.
    pub label: &'a str,
    pub term: Option<Term>,
    /// A colon or an equals sign joins it to its label.
    pub is_assigned: bool,
}

impl Word<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn is_number_of(&self, term: Term) -> bool {
        self.kind == Kind::Number && self.term == Some(term)
    }
}

pub fn words(line: &str) -> Vec<Word<'_>> {
    let (mut all, mut at) = (Vec::<Word>::with_capacity(24), 0);
    let line = &line[..line.floor_char_boundary(LONGEST_LINE)];
    while let Some(gap) = line[at..].find(char::is_alphanumeric).map(|length| &line[at..at + length]) {
        let rest = &line[at + gap.len()..];
        let ends = |c: char| !(c.is_alphanumeric() || c == '_') || c.is_ascii() != rest.as_bytes()[0].is_ascii();
        let plain = &rest[..rest.find(ends).unwrap_or(rest.len())];
        let is_joined = gap.bytes().all(|byte| b" \t:=\"'[({".contains(&byte));
        let (label, term) = match all.last() {
            Some(&Word { text, kind: Kind::Text(term), .. })
                if is_joined && (term.is_some() || !gap.starts_with("  ")) =>
            {
                (text, term)
            }
            _ => ("", None),
        };
        let is_radix = plain.eq_ignore_ascii_case("dec") && gap.ends_with(['(', '[']);
        // These letters are flags far more often than identifiers.
        let is_flag = ["b", "d", "e", "f", "fd"].iter().any(|flag| flag.eq_ignore_ascii_case(plain));
        let (text, kind) = match stamp(rest, gap.ends_with(',')).filter(|_| term != Some(Term::Id)) {
            Some(stamp) => (stamp, Kind::Stamp),
            None if is_radix => (plain, Kind::Text(None)),
            None if is_uuid(rest) => (&rest[..UUID], Kind::Text(None)),
            // The line of a source file, as in `[canbus:076]`.
            None if gap == ":" && term.is_none() && rest[plain.len()..].starts_with(']') => {
                (plain, Kind::Text(Some(Term::Comment)))
            }
            None if digits(plain).is_some()
                && (!is_flag || matches!(term, Some(Term::Id | Term::Data | Term::Length))) =>
            {
                (plain, Kind::Number)
            }
            None => (plain, Kind::Text(terms::of_word(plain))),
        };
        let is_negative = gap.ends_with('-') && kind != Kind::Text(None) && (at == 0 || gap.len() > 1);
        let start = at + gap.len() - usize::from(is_negative && (kind == Kind::Stamp || text.len() > 8));
        at += gap.len() + text.len();
        all.push(Word { text: &line[start..at], start, kind, label, term, is_assigned: gap.contains([':', '=']) });
    }
    all
}

const UUID: usize = 36;

fn is_uuid(text: &str) -> bool {
    text.get(..UUID).is_some_and(|text| text.split('-').map(str::len).eq([8, 4, 4, 4, 12]))
}

/// The time that starts `text`. Where commas part the cells, none is a decimal comma.
fn stamp(text: &str, follows_comma: bool) -> Option<&str> {
    let after_digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let whole = Some(after_digits(text)).filter(|&digits| digits > 0)?;
    let mut end = clock_time(text).map_or(whole, |(after, _)| text.len() - after.len());
    while let [mark @ (b'.' | b':' | b',' | b'T'), b'0'..=b'9', ..] = text.as_bytes()[end..] {
        let digits = after_digits(&text[end + 1..]);
        let is_set_off = text[end + 1 + digits..].starts_with([' ', '\t', ';', ')', ']']);
        match mark {
            b',' if follows_comma || end > whole || digits < 3 || !is_set_off => break,
            b':' if whole > 2 => break,
            _ => end += 1 + digits,
        }
    }
    end +=
        usize::from(matches!(text[end..].split_whitespace().next(), Some("ms" | "us")) && text[end..].starts_with(' '));
    let unit = text[end..].split(|c: char| !c.is_alphanumeric()).next()?;
    match unit {
        "" => (end > whole).then(|| &text[..end]),
        "s" | "ms" | "us" => Some(&text[..end + unit.len()]),
        _ => None,
    }
}

/// How a log without cells writes the data.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// `02 48 00`
    Pairs,
    /// `2 48 0`, in hex or decimal.
    Unpadded,
    /// `024800`
    Packed,
}

impl Style {
    pub const ALL: [Self; 3] = [Self::Pairs, Self::Unpadded, Self::Packed];

    fn takes(self, word: &str) -> bool {
        digits(word).is_some_and(|digits| match (self, digits.len()) {
            (Self::Packed, length) => length % 2 == 0,
            (_, 1 | 2) if digits.len() < word.len() => true,
            (Self::Pairs, length) => length == 2,
            (Self::Unpadded, length) => length == 1 || length == 3 || length == 2 && !digits.starts_with('0'),
        })
    }

    /// The bytes that start `text`, with one kind of gap between them: how many, and where they end.
    pub fn run(self, text: &str) -> (usize, usize) {
        let (mut count, mut end, mut usual) = (0, 0, None);
        while let Some(gap) = text[end..].find(char::is_alphanumeric).map(|length| &text[end..end + length]) {
            let rest = &text[end + gap.len()..];
            let (word, after) = rest.split_at(rest.find(|c: char| !c.is_alphanumeric()).unwrap_or(rest.len()));
            let gap = gap.trim_matches(' ');
            let starts_time = match after.as_bytes() {
                [b'.' | b':', b'0'..=b'9', _, b'0'..=b'9', ..] => true,
                [mark @ (b'.' | b':'), b'0'..=b'9', ..] => count > 0 && gap.as_bytes() != [*mark],
                _ => false,
            };
            if !self.takes(word) || starts_time || count > 0 && *usual.get_or_insert(gap) != gap {
                break;
            }
            (count, end) = (count + 1, text.len() - after.len());
            if self == Self::Packed {
                return (digits(word).map_or(0, str::len) / 2, end);
            }
        }
        (count, end)
    }
}

/// The most bytes that stand together in a line, in any style. A decimal number is not taken for packed bytes.
pub fn longest_run(line: &str, words: &[Word]) -> usize {
    let starts = words.iter().take(32).filter(|word| word.kind == Kind::Number);
    let longest = |word: &Word| {
        let is_packed = word.text.len() > 8 && (word.text.starts_with('0') || word.text.parse::<u64>().is_err());
        let styles = if is_packed { &Style::ALL[2..] } else { &Style::ALL[..2] };
        styles.iter().map(|style| style.run(&line[word.start..line.floor_char_boundary(LONGEST_LINE)]).0).max()
    };
    starts.filter_map(longest).max().unwrap_or(0)
}
