//! How a whole file writes its numbers and arrows, which no single line can show.

use std::ops::Range;

use super::list::{List, Style};
use super::parts::{Parts, Sign};
use super::scan::Scanner;
use crate::capture::lines::Sample;
use crate::capture::{Format, RECEIVED, SENT};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Radix {
    #[default]
    Hex,
    /// `46 FF 0 1`, as Arduino's `Serial.print(byte, HEX)` writes it.
    Unpadded,
    Decimal,
}

/// What the number at the start of each line is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Counter {
    /// There is none, or it is the first byte.
    #[default]
    None,
    /// It counts lines, samples or bytes.
    Number,
    Milliseconds,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Habits {
    pub radix: Radix,
    pub counter: Counter,
    /// Bytes are kept in quoted strings, so one without an escape is bytes too.
    pub has_strings: bool,
    /// Commas and tabs part columns, not bytes.
    pub has_cells: bool,
    /// A long group in front of single bytes is their offset.
    pub has_offsets: bool,
    /// An arrow that never points the other way is a prompt, not a side.
    pub prompt: Option<&'static str>,
    /// Colons or dots part the bytes, and few lines start with what could be a time.
    pub has_bytes_like_times: bool,
    pub is_socat: bool,
}

impl Habits {
    pub fn of(tool: Format, sample: &Sample) -> Self {
        let mut habits = Self { is_socat: tool == Format::Socat, ..Self::default() };
        let mut seen = Seen::default();
        habits.scan(sample, |line, parts| seen.add(line, parts));
        let is_usual = |count: usize| count * 2 > seen.lines;
        habits.counter = seen.counter();
        habits.has_bytes_like_times = is_usual(seen.like_times) && !is_usual(seen.doubtful_stamps);
        habits.has_strings = is_usual(seen.strings);
        habits.has_cells = seen.cells >= 3 && seen.cells * 4 >= seen.lines * 3;
        habits.has_offsets = seen.offsets >= 2 && is_usual(seen.offsets);
        habits.prompt = match seen.arrows {
            [true, false] if !habits.is_socat => Some(RECEIVED),
            [false, true] if !habits.is_socat => Some(SENT),
            _ => None,
        };
        habits
    }

    /// Calls `each` with the parts of every line of the sample.
    pub fn scan(&self, sample: &Sample, mut each: impl FnMut(&str, &Parts)) {
        let mut scanner = Scanner::default();
        for (index, line) in sample.lines.iter().enumerate() {
            let is_cut = sample.is_cut && index + 1 == sample.lines.len();
            let line = self.whole_bytes(line).filter(|_| is_cut).unwrap_or(line);
            scanner.scan(line, is_cut, self);
            each(line, &scanner.parts);
        }
    }

    /// The line without the half byte at its end, if it has one.
    pub fn whole_bytes<'a>(&self, line: &'a str) -> Option<&'a str> {
        super::list::without_half_byte(line).filter(|_| self.radix == Radix::Hex)
    }
}

/// The number that starts a line.
struct Lead {
    value: u64,
    digits: usize,
    is_padded: bool,
    /// It is the start of a range, as sample numbers are.
    is_range: bool,
    /// The length of the line's longest list.
    bytes: u64,
}

/// Counts of the lines that have a list of some length.
#[derive(Default)]
struct Seen {
    lines: usize,
    strings: usize,
    like_times: usize,
    doubtful_stamps: usize,
    cells: usize,
    offsets: usize,
    next_offset: u64,
    leads: Vec<Lead>,
    /// Whether a lone arrow pointed to us, and away from us.
    arrows: [bool; 2],
}

impl Seen {
    fn add(&mut self, line: &str, parts: &Parts) {
        let longest = parts.fields.iter().rev().max_by_key(|field| field.list.bytes.len());
        let sides =
            parts.fields.iter().map(|field| field.side).chain([parts.facts.side.filter(|_| parts.facts.is_heading)]);
        for side in sides.flatten().filter(|side| side.sign == Sign::Arrow) {
            self.arrows[usize::from(side.channel == SENT)] = true;
        }
        self.doubtful_stamps += usize::from(parts.facts.is_stamp_doubtful);
        let list = longest.map(|field| &field.list);
        let leads_data = |number: &Range<usize>| {
            parts.facts.is_heading || parts.fields.last().is_some_and(|last| last.list.text.end > number.end)
        };
        let number = parts.facts.number.clone().filter(leads_data);
        if let Some(number) = number.clone()
            && let Ok(value) = line[number.clone()].parse()
        {
            let (digits, is_range) = (number.len(), line[number.end..].starts_with('-'));
            let (is_padded, bytes) =
                (digits > 1 && line[number].starts_with('0'), list.map_or(0, |list| list.bytes.len()));
            self.leads.push(Lead { value, digits, is_padded, is_range, bytes: bytes as u64 });
        }
        let is_counted =
            |list: &&List| list.is_long() || list.is_plainly_bytes || (number.is_some() && !parts.facts.is_heading);
        let Some(list) = list.filter(is_counted) else { return };
        self.like_times += usize::from(matches!(list.style, Style::Parted(':' | '.')));
        self.lines += 1;
        self.strings += usize::from(parts.fields.iter().any(|field| field.list.style == Style::Quoted));
        let text = &line[list.text.clone()];
        let is_cell =
            line[..list.text.start].ends_with([',', '\t']) && text.contains(' ') && !text.contains([',', '\t']);
        self.cells += usize::from(list.has_cell || is_cell);
        if let Some((first, rest)) = line[list.text.clone()].split_once(' ')
            && list.style == Style::Grouped
            && rest.split(' ').next().is_some_and(|second| second.len() == 2)
            && let Ok(offset) = u64::from_str_radix(first, 16)
        {
            self.offsets += usize::from(offset == 0 || offset == self.next_offset);
            self.next_offset = offset.saturating_add((list.bytes.len() - first.len() / 2) as u64);
        }
    }

    fn counter(&self) -> Counter {
        let steps = self.leads.len().saturating_sub(1);
        let count =
            |test: fn(&Lead, &Lead) -> bool| self.leads.windows(2).filter(|pair| test(&pair[0], &pair[1])).count();
        let is_steady = self.leads.len() * 3 >= self.lines * 2 && count(|a, b| b.value >= a.value) * 10 >= steps * 9;
        let counts_lines = count(|a, b| b.value.checked_sub(a.value) == Some(1)) * 2 > steps;
        // A first byte may count up too, but in hex it does not step from 19 to 20.
        let carries = count(|a, b| a.value % 10 == 9 && b.value.checked_sub(a.value) == Some(1)) > 0;
        let is_too_wide = self.leads.get(steps / 2).is_some_and(|middle| middle.digits > 2);
        if !is_steady {
            Counter::None
        } else if counts_lines && (carries || self.leads.iter().any(|lead| lead.digits != 2)) {
            Counter::Number
        } else if !is_too_wide || steps < 2 || count(|a, b| b.value > a.value) * 4 < steps {
            Counter::None
        } else if self.leads.iter().any(|lead| lead.is_padded || lead.is_range)
            || count(|a, b| b.value.checked_sub(a.value) == Some(a.bytes)) * 2 > steps
        {
            Counter::Number
        } else {
            Counter::Milliseconds
        }
    }
}
