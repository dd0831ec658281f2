//! Cuts a line into times, sides, words and lists, without judging which list is data.

mod marks;
mod words;

use std::ops::Range;

use super::conventions::{Conventions, Counter, Radix};
use super::list::{List, Style, without_half_byte};
use super::parts::{Facts, Field, Label, Marker, Parts, Shape, Side};
use super::remarks::{is_all_hex, remark};
use super::vocabulary::{first_word, identifier};
use crate::lines::Sample;
use crate::stamp::Stamp;
use crate::{RECEIVED, SENT};

/// Looking ahead stops after this many words, which keeps the time for a line linear.
const MOST_WORDS_BEFORE_DATA: usize = 32;

/// Calls `each` with the parts of every line of the sample.
pub fn scan_all(sample: &Sample, conventions: &Conventions, mut each: impl FnMut(&str, &Parts)) {
    let mut scanner = Scanner::default();
    for (index, line) in sample.lines.iter().enumerate() {
        let is_cut = sample.is_cut && index + 1 == sample.lines.len();
        let line = without_half_byte(line, conventions.radix).filter(|_| is_cut).unwrap_or(line);
        scanner.scan(line, is_cut, conventions);
        each(line, &scanner.parts);
    }
}

/// Scans a file's lines in order, since a heading bears on the lines below it.
#[derive(Default)]
pub struct Scanner {
    pub parts: Parts,
    is_below_heading: bool,
    /// The number of the line before, or of the last one that had any.
    number: Option<u64>,
    is_below_number: bool,
    /// The longest list of the line above and its side, in a file that prints its data twice.
    above: (Vec<u8>, Option<&'static str>),
    /// The address of the next row, if those are in hex and if they are decimal.
    next_address: [u64; 2],
    /// Bytes that a heading announced and that have not come yet.
    pub announced: u64,
}

impl Scanner {
    /// With `is_cut`, the line may stop anywhere.
    pub fn scan(&mut self, line: &str, is_cut: bool, conventions: &Conventions) {
        let parts = &mut self.parts;
        if conventions.second_radix.is_some() {
            let longest = parts.fields.iter().max_by_key(|field| field.list.bytes.len());
            let unrepeated = longest.filter(|_| parts.facts.second_printing.is_none());
            unrepeated.map_or(&[][..], |field| parts.bytes_of(field)).clone_into(&mut self.above.0);
            self.above.1 = parts.facts.side.map(|side| side.channel);
        }
        parts.fields.clear();
        parts.bytes.clear();
        parts.facts = Facts::default();
        let number = (!self.is_below_number)
            .then_some(self.number.filter(|_| conventions.counter != Counter::None).unwrap_or(0));
        let remark = conventions.has_remarks.then(|| remark(line)).flatten();
        let data_end = remark.map_or(line.len(), |remark| line.len() - remark.len());
        parts.facts.hex_remark = remark.filter(|remark| is_all_hex(remark)).map(|_| data_end..line.len());
        let mut scan = Scan {
            before_remark: line[..data_end].trim_end(),
            next_address: self.next_address,
            above: &self.above,
            least_number: number,
            line,
            is_cut,
            conventions,
            parts,
            at: 0,
            now: Context::default(),
            last_side: None,
        };
        while scan.at < line.len() {
            scan.step();
        }
        let (end, last_side) = (scan.now, scan.last_side);

        let Parts { fields, facts, bytes, party } = &mut self.parts;
        let is_marked = facts.stamp.is_some() || facts.side.is_some();
        let is_introduced = is_marked || self.is_below_heading || self.announced > 0;
        // A side may also come last, as in `46 FF (sent)`.
        let closing_side = last_side.filter(|_| end.words_since_list == 0);
        for field in fields.iter_mut() {
            field.shape.is_introduced = is_introduced || (closing_side.is_some());
            field.stamp = field.stamp.or(facts.stamp);
            field.side = field.side.or(closing_side);
            field.shape.has_side = field.side.is_some();
        }
        if let Some((address, _)) = facts.address {
            let decimal = format!("{address:x}").parse().unwrap_or(0);
            let length = fields.iter().map(|field| field.list.bytes.len() as u64).max().unwrap_or(0);
            self.next_address = [address + length, decimal + length];
        }
        let is_whole_heading = (facts.stamp.is_some() || conventions.has_sides_above) && facts.side.is_some();
        let is_name = facts.words == 1 && facts.party.is_some() && (is_marked || line.ends_with(':'));
        let is_caption = is_marked && (facts.words == 0 || line.ends_with([':', '<', '>', ']']));
        facts.is_heading = (is_whole_heading || is_name || is_caption) && facts.second_printing.is_none();
        // Rows with nothing but bytes belong to the party that was named above them.
        if facts.party.is_some() || fields.len() < facts.words || (is_marked && !self.is_below_heading) {
            party.clear();
            party.push_str(facts.party.clone().map_or("", |name| &line[name]));
        }
        let has_bytes = fields.iter().any(|field| field.list.is_long() || field.list.text.end == line.len());
        self.is_below_heading = facts.is_heading && !has_bytes;
        let is_all_number = |number: &Range<usize>| fields.iter().all(|field| field.list.text == *number);
        self.is_below_number = self.is_below_heading && facts.number.as_ref().is_some_and(is_all_number);
        self.number = facts.number.clone().and_then(|number| line[number].parse().ok()).or(self.number);
        self.announced = match facts.count {
            Some(count) if self.is_below_heading => count,
            _ if is_marked => 0,
            _ => self.announced.saturating_sub(bytes.len() as u64),
        };
    }
}

/// What has been seen of the record that is being scanned. A line may hold several.
#[derive(Clone, Copy, Default)]
struct Context {
    label: Label,
    stamp: Option<Stamp>,
    side: Option<Side>,
    caption_start: usize,
    first_field: usize,
    has_words: bool,
    words_since_list: usize,
    has_words_since_side: bool,
}

struct Scan<'a> {
    /// The least that this line's number can be, or nothing if the heading above had the number.
    least_number: Option<u64>,
    above: &'a (Vec<u8>, Option<&'static str>),
    next_address: [u64; 2],
    line: &'a str,
    /// The part of the line in which lists are looked for.
    before_remark: &'a str,
    is_cut: bool,
    conventions: &'a Conventions,
    parts: &'a mut Parts,
    at: usize,
    now: Context,
    last_side: Option<Side>,
}

impl Scan<'_> {
    fn step(&mut self) {
        let rest = &self.line[self.at..];
        let word = first_word(rest);
        let is_negative = self.conventions.radix == Radix::Decimal
            && self.line[..self.at].ends_with(['[', '{', ' '])
            && matches!(rest.as_bytes(), [b'-', b'1'..=b'9', ..]);
        if self.time(rest) || self.second_printing() {
        } else if word.is_empty() && !is_negative {
            self.punctuation(rest);
        } else if let Some(length) = identifier(rest, word) {
            self.now.label.add('#');
            self.at += length;
        } else if self.row_address(word) || self.counter(word) || self.bare_count(word) {
            self.at += word.len();
        } else if self.at < self.before_remark.len()
            && let Some(list) =
                List::numbers(self.before_remark, self.at, self.conventions, self.is_cut, &mut self.parts.bytes)
        {
            self.list(list);
        } else if is_negative {
            self.punctuation(rest);
        } else {
            self.word(word);
        }
    }

    /// Passes over bytes that were just printed in another radix.
    fn second_printing(&mut self) -> bool {
        let radix = self.conventions.second_radix.filter(|_| self.parts.facts.second_printing.is_none());
        let Some((end, bytes)) = radix.and_then(|radix| self.peek(self.at, radix)) else { return false };
        // The same bytes from the other side are an echo.
        let is_same_side = self.now.side.zip(self.above.1).is_none_or(|(side, above)| side.channel == above);
        let repeats = |first: &[u8]| {
            first == bytes
                || (self.is_cut
                    && end == self.line.len()
                    && first.starts_with(&bytes[..bytes.len() - 1])
                    && !first.is_empty())
        };
        if !((is_same_side && repeats(&self.above.0))
            || self.parts.fields.iter().any(|field| repeats(self.parts.bytes_of(field))))
        {
            return false;
        }
        self.parts.facts.second_printing = Some(bytes.len() >= 3 && bytes.iter().any(|&byte| byte >= 10));
        self.at = end;
        true
    }

    /// Where a list that starts at `start` would end, and its bytes.
    fn peek(&self, start: usize, radix: Radix) -> Option<(usize, Vec<u8>)> {
        let (conventions, mut bytes) = (Conventions { radix, ..*self.conventions }, Vec::new());
        let list = (self.parts.facts.words < MOST_WORDS_BEFORE_DATA)
            .then(|| List::numbers(self.line, start, &conventions, self.is_cut, &mut bytes))??;
        Some((list.text.end, bytes))
    }

    fn list(&mut self, list: List) {
        let now = &mut self.now;
        // A side between a device's address and the data has begun a new record.
        if let Some(address) = self.parts.fields.last_mut().filter(|field| field.side.is_none() && now.side.is_some()) {
            address.is_followed |= address.list.style == Style::Delimited(':') && address.list.bytes.len() == 6;
        }
        if let Some(before) = self.parts.fields[now.first_field..].last_mut() {
            before.is_followed =
                !matches!(list.style, Style::Lone | Style::Packed) || list.bytes.len() >= before.list.bytes.len();
            if self.line[before.list.text.end..list.text.start].trim().is_empty() {
                now.label.add('#');
            }
        }
        // libmodbus shows the side only by the brackets around each byte.
        let is_bracketed =
            list.style == Style::Delimited('[') || matches!(self.line.as_bytes(), [b'<' | b'[', _, _, b'>' | b']']);
        let brackets = is_bracketed.then(|| {
            let channel = if self.line[..list.text.start].ends_with('<') { RECEIVED } else { SENT };
            Side { channel, marker: Marker::Arrows }
        });
        let caption = now.caption_start..list.text.start;
        (self.at, now.caption_start, now.words_since_list) = (list.text.end, list.text.end, 0);
        self.last_side = None;
        self.parts.facts.words += 1;
        self.parts.fields.push(Field {
            shape: Shape {
                label: now.label,
                is_introduced: false,
                has_side: false,
                style: list.style,
                is_marked: list.is_marked,
            },
            list,
            stamp: now.stamp,
            side: now.side.or(brackets),
            caption,
            has_words_before: now.has_words,
            has_words_after: false,
            is_followed: false,
        });
    }
}
