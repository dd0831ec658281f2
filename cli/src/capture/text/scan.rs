//! Cuts a line into times, sides, words and lists, without judging which list is data.

use std::ops::Range;

use super::habits::{Counter, Habits};
use super::list::{List, Style};
use super::parts::{Facts, Field, Label, Parts, Shape, Side, Sign};
use super::vocabulary::{COUNTS, PLACES, first_word, identifier, is_among, is_decimal, is_hex, side_of};
use crate::capture::stamp::{self, Stamp};
use crate::capture::{RECEIVED, SENT};

/// Scans a file's lines in order, since a heading bears on the lines below it.
#[derive(Default)]
pub struct Scanner {
    pub parts: Parts,
    is_below_heading: bool,
    /// The number of the line before, or of the last one that had any.
    number: Option<u64>,
    is_below_number: bool,
    /// Bytes that a heading announced and that have not come yet.
    pub announced: u64,
}

impl Scanner {
    /// With `is_cut`, the line may stop anywhere.
    pub fn scan(&mut self, line: &str, is_cut: bool, habits: &Habits) {
        let parts = &mut self.parts;
        parts.fields.clear();
        parts.bytes.clear();
        parts.facts = Facts::default();
        let number =
            (!self.is_below_number).then_some(self.number.filter(|_| habits.counter != Counter::None).unwrap_or(0));
        let mut scan =
            Scan { least_number: number, line, is_cut, habits, parts, at: 0, now: Context::default(), last_side: None };
        while scan.at < line.len() {
            scan.step();
        }
        let (end, last_side) = (scan.now, scan.last_side);

        let Parts { fields, facts, bytes } = &mut self.parts;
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
        let is_whole_heading = facts.stamp.is_some() && facts.side.is_some();
        facts.is_heading =
            is_whole_heading || (is_marked && (facts.words == 0 || line.ends_with([':', '<', '>', ']'])));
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
    line: &'a str,
    is_cut: bool,
    habits: &'a Habits,
    parts: &'a mut Parts,
    at: usize,
    now: Context,
    last_side: Option<Side>,
}

impl Scan<'_> {
    fn step(&mut self) {
        let rest = &self.line[self.at..];
        let word = first_word(rest);
        if self.time(rest) {
        } else if word.is_empty() {
            self.punctuation(rest);
        } else if let Some(length) = identifier(rest, word) {
            self.now.label.add('#');
            self.at += length;
        } else if self.counter(word) {
            self.at += word.len();
        } else if let Some(list) = List::numbers(self.line, self.at, self.habits, self.is_cut, &mut self.parts.bytes) {
            self.list(list);
        } else {
            self.word(word);
        }
    }

    fn time(&mut self, rest: &str) -> bool {
        let Some(stamp::Found { stamp, after, is_doubtful }) = stamp::in_line(self.line, self.at) else { return false };
        let is_late = self.parts.facts.stamp.is_some() || self.now.side.is_some_and(|side| side.sign > Sign::Arrow);
        if is_doubtful && (is_late || self.habits.has_bytes_like_times) {
            return false;
        }
        self.parts.facts.is_stamp_doubtful |= is_doubtful;
        if self.now.stamp.is_some() && self.parts.fields.len() == self.now.first_field {
            // Of two times in front of the data, the first is the log's own.
            self.at += rest.len() - after.len();
            return true;
        } else if self.now.stamp.is_some() {
            self.next_record();
        }
        self.at += rest.len() - after.len();
        self.set_stamp(if self.habits.is_socat { stamp.with_socat_fraction() } else { stamp });
        self.now.caption_start = self.at;
        true
    }

    fn set_stamp(&mut self, stamp: Stamp) {
        self.now.stamp = Some(stamp);
        self.parts.facts.stamp.get_or_insert(stamp);
    }

    /// Whether `word` numbers the line or gives its milliseconds. Only a log level may come before it.
    fn counter(&mut self, word: &str) -> bool {
        let facts = &mut self.parts.facts;
        let is_first = facts.words == 0 || (facts.words == 1 && self.at <= 4 && self.parts.fields.is_empty());
        // Two digits that step back are the first byte of a line without a number.
        let follows = |least| word.len() != 2 || least == 99 || word.parse().is_ok_and(|number: u64| number >= least);
        if !is_first || facts.number.is_some() || !is_decimal(word) || !self.least_number.is_some_and(follows) {
            return false;
        }
        facts.number = Some(self.at..self.at + word.len());
        if let (Counter::Milliseconds, Ok(millis)) = (self.habits.counter, word.parse()) {
            self.set_stamp(Stamp::from_millis(millis));
        }
        self.habits.counter != Counter::None
    }

    fn punctuation(&mut self, rest: &str) {
        let Some(c) = rest.chars().next() else { return };
        let after = &rest[c.len_utf8()..];
        let is_in_label = after.starts_with(|c: char| c.is_ascii_digit())
            || after.starts_with(" RECV ")
            || after.starts_with(" SEND ");
        let in_angles = |text: &str| !first_word(text).is_empty() && text[first_word(text).len()..].starts_with('>');
        let is_angle = (c == '<' && in_angles(after))
            || (c == '>' && self.line[..self.at].trim_end_matches(char::is_alphanumeric).ends_with('<'));
        if c == '/' || (c == '#' && !is_in_label) {
            self.at = self.line.len();
        } else if matches!(c, '"' | '\'')
            && !self.line[..self.at].ends_with('\\')
            && let Some(list) = List::quoted(self.line, self.at, self.habits, &mut self.parts.bytes)
        {
            self.list(list);
        } else if !is_angle && "<>-=←→◆◇".contains(c) {
            self.arrow(&rest[..rest.find(|c| !"<>-=←→◆◇".contains(c)).unwrap_or(rest.len())]);
        } else {
            if !c.is_whitespace() {
                self.now.label.add(if is_angle { '[' } else { c });
            }
            self.at += c.len_utf8();
        }
    }

    fn arrow(&mut self, arrow: &str) {
        self.at += arrow.len();
        let (is_left, heads) = match (arrow.matches(['<', '←']).count(), arrow.matches(['>', '→']).count()) {
            (heads @ 1.., 0) => (true, heads),
            (0, heads @ 1..) => (false, heads),
            _ => return self.now.label.add('-'),
        };
        // socat's arrow shows flow from its first address, which is the port.
        let channel = if is_left != self.habits.is_socat { RECEIVED } else { SENT };
        if heads > 1 || self.habits.prompt != Some(channel) {
            self.side(Side { channel, sign: if heads > 1 { Sign::Arrows } else { Sign::Arrow } });
        }
    }

    fn side(&mut self, side: Side) {
        let list = self.parts.fields[self.now.first_field..].last().filter(|_| self.now.words_since_list == 0);
        if list.is_some_and(|field| field.list.is_long() || (field.side.is_some() && side.sign > Sign::Arrow)) {
            self.next_record();
        }
        // A lone arrow among words is one of them.
        let replaces = |old: Side| side.sign >= old.sign && (side.sign > Sign::Arrow || !self.now.has_words_since_side);
        if self.now.side.is_none_or(replaces) {
            (self.now.side, self.now.has_words_since_side) = (Some(side), false);
            self.last_side = Some(side).filter(|side| side.sign > Sign::Arrow);
            if !self.parts.fields.last().is_some_and(|field| field.list.is_long()) {
                self.parts.facts.side = Some(side);
            }
        }
    }

    fn next_record(&mut self) {
        let (stamp, first_field) = (self.now.stamp, self.parts.fields.len());
        self.now = Context { stamp, first_field, caption_start: self.at, ..Context::default() };
    }

    fn word(&mut self, word: &str) {
        let text = self.at..self.at + word.len();
        self.at = text.end;
        if let Some(channel) = side_of(word) {
            return self.side(Side { channel, sign: Sign::Word });
        }
        let facts = &mut self.parts.facts;
        if self.now.side.is_some() {
            facts.opening.get_or_insert(self.now.label);
        }
        facts.words += 1;
        self.now.has_words_since_side = true;
        if is_hex(word.trim_start_matches("0x")) {
            facts.odd = (text.end == self.line.len()).then_some((self.now.label, text));
            return;
        }
        (self.now.has_words, self.now.words_since_list) = (true, self.now.words_since_list + 1);
        word.chars().filter(|c| !c.is_ascii_digit()).for_each(|c| self.now.label.add(c));
        if let Some(field) =
            self.parts.fields[self.now.first_field..].last_mut().filter(|_| self.now.words_since_list == 1)
        {
            // A remark in brackets leaves the list standing apart.
            field.has_words_after = !self.line[field.list.text.end..].trim_start().starts_with(['(', '[']);
        }
        self.named_number(word);
    }

    /// Passes over the number in `len=09`, and in `len 9:` where something other than bytes follows it.
    fn named_number(&mut self, name: &str) {
        let rest = &self.line[self.at..];
        let value = rest.trim_start_matches(['=', ':', ' ']);
        let (number, is_count) = (first_word(value), is_among(&COUNTS, name));
        let is_assigned = rest.starts_with('=') && (is_count || is_among(&PLACES, name));
        if is_decimal(number) && (is_assigned || (is_count && !rest.starts_with(": "))) {
            self.at = self.line.len() - value.len() + number.len();
            self.parts.facts.count = self.parts.facts.count.or(number.parse().ok().filter(|_| is_count));
        }
    }

    fn list(&mut self, list: List) {
        let now = &mut self.now;
        if let Some(before) = self.parts.fields[now.first_field..].last_mut() {
            before.is_followed =
                !matches!(list.style, Style::Lone | Style::Packed) || list.bytes.len() >= before.list.bytes.len();
            if self.line[before.list.text.end..list.text.start].trim().is_empty() {
                now.label.add('#');
            }
        }
        // libmodbus shows the side only by the brackets around each byte.
        let is_bracketed =
            list.style == Style::Parted('[') || matches!(self.line.as_bytes(), [b'<' | b'[', _, _, b'>' | b']']);
        let brackets = is_bracketed.then(|| {
            let channel = if self.line[..list.text.start].ends_with('<') { RECEIVED } else { SENT };
            Side { channel, sign: Sign::Arrows }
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
