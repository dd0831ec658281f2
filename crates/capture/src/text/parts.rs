//! What a line is made of, before the file's layout says which part is data.

use std::ops::Range;

use super::list::{List, Style};
use crate::stamp::Stamp;

/// The words and punctuation in front of a list, hashed without its numbers, times and sides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Label(u64);

impl Label {
    pub fn add(&mut self, c: char) {
        self.0 = (self.0 ^ u64::from(c)).wrapping_mul(0x0100_0000_01B3).rotate_left(5);
    }
}

/// Lists of one shape stand in the same place in lines that look alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    pub label: Label,
    /// A time or a side comes with it, in its line or the line above.
    pub is_introduced: bool,
    pub has_side: bool,
    pub style: Style,
    pub is_marked: bool,
}

/// What names a side, the weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Marker {
    /// It may be only a prompt.
    Arrow,
    Arrows,
    Word,
}

#[derive(Clone, Copy, Debug)]
pub struct Side {
    pub channel: &'static str,
    pub marker: Marker,
}

/// A list in its place in a line.
pub struct Field {
    pub list: List,
    pub shape: Shape,
    pub stamp: Option<Stamp>,
    pub side: Option<Side>,
    /// The text between it and the time or list before it.
    pub caption: Range<usize>,
    pub has_words_before: bool,
    pub has_words_after: bool,
    /// A larger list comes after it, as data does after an address.
    pub is_followed: bool,
}

impl Field {
    /// The caption's last word, which names a side in logs such as `R:` and `R2:`.
    pub fn name<'a>(&self, line: &'a str) -> Option<&'a str> {
        // `len=9` is no name, and an array's name is no side.
        let words = line[self.caption.clone()].split_whitespace().rev().take_while(|word| !word.ends_with('='));
        let words = words.filter(|word| !word.contains('='));
        let name = words.map(|word| word.trim_matches(|c: char| !c.is_alphanumeric())).find(|word| !word.is_empty())?;
        let is_plain = name.len() <= 24 && name.chars().all(|c| c.is_alphanumeric() || c == '-' || c == '_');
        (is_plain && name.starts_with(char::is_alphabetic)).then_some(name)
    }
}

/// One line's parts. Its buffers serve every line of a file.
#[derive(Default)]
pub struct Parts {
    pub fields: Vec<Field>,
    pub bytes: Vec<u8>,
    pub facts: Facts,
    /// The end or the port that the line or its heading names, if any.
    pub party: String,
}

#[derive(Default)]
pub struct Facts {
    /// The line's first time and side.
    pub stamp: Option<Stamp>,
    pub side: Option<Side>,
    /// The time could as well be bytes, as `10:21:17` and `10.21` could.
    pub is_stamp_doubtful: bool,
    /// The time is only a number, which is a time if it rises through the file.
    pub is_stamp_loose: bool,
    /// It has a time of the usual kind.
    pub has_clock: bool,
    pub party: Option<Range<usize>>,
    /// It prints data a second time in another radix, and whether that is too long to be chance.
    pub second_printing: Option<bool>,
    /// The bare number in front of its bytes that counts them.
    pub bare_count: Option<usize>,
    /// The address that starts its row, and whether that follows from the rows above.
    pub address: Option<(u64, bool)>,
    /// A remark of nothing but hex, which may be data after all.
    pub hex_remark: Option<Range<usize>>,
    /// How many words and lists it has, sides and times left out.
    pub words: usize,
    /// The decimal number that starts it.
    pub number: Option<Range<usize>>,
    /// How many bytes it says there are.
    pub count: Option<u64>,
    /// The label of the first word after the side, which is where the bytes would be.
    pub opening: Option<Label>,
    /// A last word of hex digits that are not whole bytes.
    pub odd: Option<(Label, Range<usize>)>,
    /// If it holds no data, its time and side are for the lines below.
    pub is_heading: bool,
}

impl Parts {
    pub fn bytes_of(&self, field: &Field) -> &[u8] {
        &self.bytes[field.list.bytes.clone()]
    }
}
