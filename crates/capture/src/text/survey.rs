//! Finds a file's conventions, by counting the lines that bear each one out.

use std::ops::Range;

use super::conventions::{Conventions, Counter, Radix};
use super::list::{List, Style, is_sign_extended};
use super::parts::{Marker, Parts};
use super::remarks::{remark, starts_like_hex};
use super::scan::scan_all;
use super::vocabulary::{has_reversed_arrows, is_hex, is_separator};
use crate::lines::Sample;
use crate::stamp::Stamp;
use crate::{Format, RECEIVED, SENT};

/// A convention that holds at all shows in this many lines.
const TRIAL_LINES: usize = 200;
/// A longer line is plain hex, and would only make the trials slow.
const LONGEST_TRIAL_LINE: usize = 16 * 1024;

pub fn conventions(tool: Format, sample: &Sample) -> Conventions {
    let short = sample.lines.iter().filter(|line| line.len() <= LONGEST_TRIAL_LINE);
    let lines: Vec<_> = short.take(TRIAL_LINES).cloned().collect();
    let mut conventions = by_trial(tool, &Sample { is_cut: sample.is_cut && lines.len() == sample.lines.len(), lines });
    let seen = Counts::of(conventions, sample);
    conventions.counter = seen.counter();
    conventions.has_bytes_like_times = seen.is_usual(seen.like_times) && !seen.is_usual(seen.doubtful_stamps);
    conventions.has_strings = seen.is_usual(seen.strings);
    conventions.has_suffixes = seen.is_usual(seen.suffixes);
    conventions.has_cells = seen.cells >= 3 && seen.cells * 4 >= seen.lines * 3;
    conventions.has_offsets = seen.offsets >= 2 && seen.is_usual(seen.offsets);
    conventions.reply_side = match seen.sides {
        [0, sent] if sent * 8 > seen.lines => Some(RECEIVED),
        [received, 0] if received * 8 > seen.lines => Some(SENT),
        _ => None,
    };
    conventions.prompt = match seen.arrows {
        [true, false] if !conventions.is_reversed => Some(RECEIVED),
        [false, true] if !conventions.is_reversed => Some(SENT),
        _ => None,
    };
    conventions
}

/// The conventions that show only when the lines are scanned as if they held.
fn by_trial(tool: Format, sample: &Sample) -> Conventions {
    let words = || sample.lines.iter().flat_map(|line| line.split(is_separator));
    let is_high_byte = |word: &&str| word.len() == 2 && word.starts_with(char::is_alphabetic) && is_hex(word);
    let plain = Conventions {
        is_socat: tool == Format::Socat,
        is_reversed: tool == Format::Socat || sample.lines.iter().any(|line| has_reversed_arrows(line)),
        is_sign_extended: words().filter(|word| is_sign_extended(word)).count()
            > 1 + 10 * words().filter(is_high_byte).count(),
        ..Conventions::default()
    };
    let seen =
        Counts::of(Conventions { has_loose_times: true, has_counts: true, has_text_column: true, ..plain }, sample);
    let steps =
        |test: fn(&Stamp, &Stamp) -> bool| seen.loose.windows(2).filter(|pair| test(&pair[0], &pair[1])).count();
    let is_rising =
        (steps(|a, b| b >= a) + 1) * 10 >= seen.loose.len() * 9 && steps(|a, b| b > a) * 4 >= seen.loose.len();
    let remarks: Vec<_> = sample.lines.iter().filter_map(|line| remark(line)).collect();
    let worded = remarks.iter().filter(|remark| !starts_like_hex(remark)).count();
    let rows = Counts::of(Conventions { has_row_addresses: true, has_sides_above: true, ..plain }, sample);
    let hex = Conventions {
        has_remarks: worded * 3 >= remarks.len() && worded > 1 && seen.text_columns * 2 <= worded,
        // A frame may start with 00, but its first byte does not count the bytes above it.
        has_row_addresses: rows.addresses_in_step >= 2
            && (rows.addresses_in_step + rows.first_rows) * 10 >= rows.lines * 9,
        has_sides_above: rows.sides_above.iter().all(|&count| count > 0)
            && rows.sides_above.iter().sum::<usize>() * 3 >= rows.blocks * 2
            && rows.sided_rows * 10 < rows.lines,
        has_loose_times: seen.loose.len() >= 3
            && seen.is_usual(seen.loose.len())
            && !seen.is_usual(seen.clocks)
            && is_rising,
        // Frames of eleven bytes may all start with 10.
        has_counts: seen.counts.len() * 10 >= seen.lines * 9
            && seen.counts.iter().any(|&count| count >= 10)
            && seen.counts.iter().any(|&count| count != seen.counts[0]),
        has_text_column: seen.text_columns * 2 > seen.plain_rows.max(1),
        ..plain
    };
    let hex_first = Conventions { second_radix: Some(Radix::Decimal), ..hex };
    let decimal_first = Conventions { radix: Radix::Decimal, second_radix: Some(Radix::Unpadded), ..hex };
    let [after_hex, after_decimal] =
        [hex_first, decimal_first].map(|conventions| Counts::of(conventions, sample).second_printings);
    if after_decimal > after_hex && after_decimal * 10 >= seen.plain_rows * 9 {
        decimal_first
    } else if after_hex > 0 {
        hex_first
    } else {
        hex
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
struct Counts {
    lines: usize,
    /// The lines whose list is long and can only be hex.
    plain_rows: usize,
    clocks: usize,
    loose: Vec<Stamp>,
    counts: Vec<usize>,
    second_printings: usize,
    text_columns: usize,
    suffixes: usize,
    strings: usize,
    like_times: usize,
    doubtful_stamps: usize,
    cells: usize,
    offsets: usize,
    next_offset: u64,
    /// The rows with the address 0, and those whose address follows from the row above.
    first_rows: usize,
    addresses_in_step: usize,
    sided_rows: usize,
    /// The runs of rows, and how many of them are below a line that says received, and sent.
    blocks: usize,
    sides_above: [usize; 2],
    /// Unless the line above was a row, the side that it named.
    above: Option<Option<&'static str>>,
    leads: Vec<Lead>,
    /// Whether a lone arrow pointed to us, and away from us.
    arrows: [bool; 2],
    /// How often anything else said received, and sent.
    sides: [usize; 2],
}

impl Counts {
    fn of(conventions: Conventions, sample: &Sample) -> Self {
        let mut seen = Self::default();
        scan_all(sample, &conventions, |line, parts| seen.add(line, parts));
        seen
    }

    fn is_usual(&self, count: usize) -> bool {
        count * 2 > self.lines
    }

    fn add(&mut self, line: &str, parts: &Parts) {
        let longest = parts.fields.iter().rev().max_by_key(|field| field.list.bytes.len());
        let sides =
            parts.fields.iter().map(|field| field.side).chain([parts.facts.side.filter(|_| parts.facts.is_heading)]);
        for side in sides.flatten() {
            self.arrows[usize::from(side.channel == SENT)] |= side.marker == Marker::Arrow;
            self.sides[usize::from(side.channel == SENT)] += usize::from(side.marker != Marker::Arrow);
        }
        self.doubtful_stamps += usize::from(parts.facts.is_stamp_doubtful);
        self.clocks += usize::from(parts.facts.has_clock && !parts.facts.is_stamp_doubtful);
        self.loose.extend(parts.facts.stamp.filter(|_| parts.facts.is_stamp_loose));
        self.counts.extend(parts.facts.bare_count);
        self.second_printings += usize::from(parts.facts.second_printing == Some(true));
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
        let (list, side) = (list.filter(is_counted), parts.facts.side.map(|side| side.channel));
        let above = std::mem::replace(&mut self.above, list.is_none().then_some(side));
        let Some(list) = list else { return };
        self.blocks += usize::from(above.is_some());
        above.flatten().into_iter().for_each(|side| self.sides_above[usize::from(side == SENT)] += 1);
        self.sided_rows += usize::from(side.is_some());
        self.first_rows += usize::from(parts.facts.address == Some((0, false)));
        self.addresses_in_step += usize::from(matches!(parts.facts.address, Some((_, true))));
        self.like_times += usize::from(matches!(list.style, Style::Delimited(':' | '.')));
        self.lines += 1;
        self.strings += usize::from(parts.fields.iter().any(|field| field.list.style == Style::Quoted));
        let text = &line[list.text.clone()];
        self.plain_rows += usize::from(list.is_long() && list.is_plainly_bytes);
        self.text_columns += usize::from(list.has_text_column);
        self.suffixes += usize::from(list.is_marked && text.ends_with('h'));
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
