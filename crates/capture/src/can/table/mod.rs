//! Any program's log of a CAN bus. The first lines show the file's layout, and every line is then read by it.
//!
//! `survey` chooses how a line becomes a `row`: by the file's `header`, or by the labels and `places` of its `words`.
//! The rows then show how `numbers` and `times` are written. A user's pattern gives rows too.

mod folded;
mod header;
mod numbers;
mod places;
mod row;
mod survey;
mod terms;
mod times;
mod words;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::io::BufRead;

use folded::{Unfolder, unfolded};
use header::Header;
use model::counting::set_of;
use model::error::{Error, Result};
use model::phrases::excerpt;
use numbers::{Bytes, Numbers, digits};
use places::Places;
use row::{Cell, Row};
use survey::{MOST_LINES, SHORTEST_RUN, Survey};
use terms::Term;
use times::Times;
use words::{longest_run, words};

use super::frames::{BUS, Found, Frames, Logged, numbered};
use crate::lines::{self, Sample};
use crate::pattern::Pattern;
use crate::stamp::DISORDER;
use crate::{RECEIVED, Remarks, SENT, Tally, Time};

const GIVE_A_PATTERN: &str = "say where its parts are, as in --pattern \"{time} {id} {len} {data}\", or save it as ASC; --format hex reads it as serial bytes";

enum Layout {
    Header(Header),
    /// With the words that the frames' lines have.
    Places(Places, BTreeSet<String>),
    Slcan,
    Pattern(Pattern),
}

impl Layout {
    fn row<'a>(&'a self, line: &'a str) -> Option<Row<'a>> {
        match self {
            Self::Header(header) => header.row(line),
            Self::Places(places, usual) => {
                let words = words(line);
                places.row(line, &words).filter(|row| survey::is_frame(row, &words, |word| usual.contains(word)))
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

/// A line that the sample ends in the middle of would count against the right layout.
fn whole_lines(sample: &Sample) -> &[String] {
    &sample.lines[..sample.lines.len() - usize::from(sample.is_cut && sample.lines.len() > 4)]
}

/// What the first lines have shown.
struct Plan {
    layout: Layout,
    is_folded: bool,
    titles: String,
    /// The text that may give the unit of the times.
    caption: String,
}

impl Plan {
    /// With `is_can`, the user has said that the log is of a CAN bus.
    fn of(lines: &[String], is_can: bool) -> Option<Self> {
        let of = |lines, is_folded| {
            let mut survey = Survey::of(lines, is_can);
            let (titles, caption) = (survey.titles().into(), survey.caption().into());
            survey.layout().map(|layout| Self { layout, is_folded, titles, caption })
        };
        let unfolded = unfolded(&lines[..lines.len().min(MOST_LINES)]);
        let is_folded = unfolded.len() * 4 <= lines.len().min(MOST_LINES) * 3;
        let is_labelled = |plan: &Self| matches!(plan.layout, Layout::Places(Places { id: None, .. }, _));
        is_folded.then(|| of(&unfolded, true)).flatten().filter(is_labelled).or_else(|| of(lines, false))
    }
}

pub fn has_layout(sample: &Sample) -> bool {
    Plan::of(whole_lines(sample), false).is_some()
}

/// Whether it is of a CAN bus, even if it cannot be read.
pub fn is_log(sample: &Sample) -> bool {
    has_layout(sample) || Survey::of(whole_lines(sample), false).looks_like_can()
}

pub fn import(sample: &Sample, pattern: Option<&Pattern>, input: &mut dyn BufRead, frames: &mut Frames) -> Result<()> {
    let lines = whole_lines(sample);
    let Plan { layout, is_folded, titles, caption } = match pattern.cloned().map(Layout::Pattern) {
        _ if lines.is_empty() => return Ok(()),
        Some(layout) => Plan { layout, is_folded: false, titles: String::new(), caption: String::new() },
        None => Plan::of(lines, false).or_else(|| Plan::of(lines, true)).ok_or_else(|| {
            Error::new("it looks like a CAN log, but no one layout makes a frame of each line", GIVE_A_PATTERN)
        })?,
    };
    if let Layout::Header(header) = &layout
        && let Some(title) = header.misplaced_byte()
    {
        let cause = format!("its column `{}` is out of the order of the bytes", excerpt(title));
        return Err(Error::new(cause, "put the columns of the bytes side by side, with the first byte on the left"));
    }
    let lines = if is_folded { &unfolded(lines) } else { lines };
    let mut rows: Vec<_> = lines.iter().filter_map(|line| layout.row(line)).collect();
    let numbers = Numbers::of(&rows);
    rows.retain(|row| numbers.record(row).is_some());
    if rows.is_empty() {
        return Err(Error::new("no line fits the pattern from its start to its end", GIVE_A_PATTERN));
    }
    let mut reader = Reader::new(numbers, &rows, &caption);
    let mut take = |number, line: &str, may_be_cut| {
        // A title may have a date in it.
        let shortest = SHORTEST_RUN * if reader.has_begun { 1 } else { 2 };
        let found = match layout.row(line).filter(|row| digits(row.id.text).or(row.length.and_then(digits)).is_some()) {
            _ if line == titles => Found::Other,
            Some(row) => reader.read(&row, number).into(),
            None if longest_run(line, &words(line)) >= shortest => Found::Damaged,
            None => Found::Other,
        };
        frames.take(found, ("line", number), may_be_cut)
    };
    let mut unfolder = Unfolder::default();
    lines::for_each(input, |line| match is_folded {
        true => unfolder.push(line.number, line.text).map_or(Ok(()), |(number, whole)| take(number, &whole, false)),
        false => take(line.number, line.text, line.unfinished),
    })?;
    unfolder.finish().map_or(Ok(()), |(number, last)| take(number, &last, true))?;
    reader.report(frames.remarks);
    Ok(())
}

struct Reader {
    numbers: Numbers,
    times: Option<Times>,
    channels: Channels,
    has_begun: bool,
    time: Time,
    timeless: Tally,
    steps_back: Tally,
}

impl Reader {
    fn new(numbers: Numbers, rows: &[Row], caption: &str) -> Self {
        let (times, channels, (time, timeless, steps_back)) =
            (Times::of(rows, caption), Channels::of(rows), Default::default());
        Self { numbers, times, channels, has_begun: false, time, timeless, steps_back }
    }

    fn read(&mut self, row: &Row, line: u64) -> Option<Logged<'static>> {
        let record = self.numbers.record(row)?;
        self.has_begun = true;
        if let Some(times) = &mut self.times {
            let Cell { text, .. } = times.cell(row);
            let time = times.next(text);
            // Some adapters give no time to the frames that they send, which then take that of the frame before.
            if time.is_none() && text.contains(|c: char| c.is_ascii_digit()) {
                self.timeless.add(|| format!("`{}` in line {}", excerpt(text), line));
            } else if self.time.zip(time).is_some_and(|(before, now)| before.saturating_sub(now) > DISORDER) {
                self.steps_back.add(|| format!("at line {line}"));
            }
            self.time = time.or(self.time);
        }
        Some(Logged { channel: self.channels.name(row), time: self.time, record })
    }

    /// Says what the layout was, and warns of each thing in it that is a guess.
    fn report(&self, remarks: &mut Remarks) {
        let radix = if self.numbers.id_radix == 16 { "hex" } else { "decimal" };
        let data = match self.numbers.bytes {
            Bytes::Hex => "hex bytes",
            Bytes::Unpadded => "hex without leading zeros",
            Bytes::Decimal => "decimal bytes",
            Bytes::Base64 => "bytes in Base64",
        };
        let unit = self.times.as_ref().and_then(Times::unit_name);
        let times = match (&self.times, &unit) {
            (_, Some(unit)) => format!("times in units of {unit}"),
            (Some(_), None) => "times of day".into(),
            (None, None) => "no times".into(),
        };
        remarks.notes.push(format!("layout: identifiers in {radix}, {data} and {times}"));
        let mut warn = |is_due: bool, warning: String| remarks.warnings.extend(is_due.then_some(warning));
        warn(
            self.numbers.is_id_guessed,
            format!(
                "its identifiers may be hex or decimal, and were read as {radix}; if that is wrong, give --pattern with {{id}} or {{id:dec}}"
            ),
        );
        warn(
            self.numbers.is_data_guessed,
            format!(
                "its bytes may be hex or decimal, and were read as hex; if that is wrong, give --pattern with {}",
                "{data:dec}"
            ),
        );
        if let Some(times) = &self.times {
            let unit = unit.unwrap_or_default();
            warn(
                times.is_unit_guessed,
                format!(
                    "its times have no unit, and {unit} was guessed from the pace of the frames; if that is wrong, title their column as `time (us)`, or give --pattern with {{time}}, {{time:ms}} or {{time:us}}"
                ),
            );
            warn(!times.is_rising, "its times go up and down; save the log again with absolute times".into());
        }
        self.timeless.report_times(remarks);
        self.steps_back.report_steps_back(remarks);
    }
}

/// Names a frame's channel after its bus, and after its direction where the log has both.
struct Channels {
    /// Which of a row's other numbers is the bus, if it has no name.
    bus_column: Option<usize>,
    /// The only bus and the only direction of the first lines. Neither tells frames apart.
    only_bus: Option<String>,
    only_side: Option<&'static str>,
    has_sides: bool,
}

impl Channels {
    fn of(rows: &[Row]) -> Self {
        let is_bus = |&column: &usize| {
            let values = set_of(rows.iter().map(|row| row.others.get(column).map_or("", |cell| cell.text)));
            // A column of zeros and ones may be a flag, which would go with the size of the identifier.
            let goes_with_id = |row: &Row| (row.others[column].text == "1") == (row.id.text.len() > 5);
            values.iter().all(|value| value.len() == 1)
                && values.len() * 2 <= rows.len().clamp(2, 8)
                && !(values.contains("0") && values.len() == 2 && rows.iter().all(goes_with_id))
        };
        let bus_column = (0..rows.first().map_or(0, |row| row.others.len())).find(is_bus);
        let mut channels = Self { bus_column, only_bus: None, only_side: None, has_sides: false };
        channels.only_bus = model::counting::constant(rows.iter().map(|row| channels.bus(row))).map(String::from);
        channels.only_side = model::counting::constant(rows.iter().filter_map(side));
        channels.has_sides = rows.iter().filter_map(side).count() * 10 >= rows.len() * 9;
        channels
    }

    fn bus<'a>(&self, row: &Row<'a>) -> &'a str {
        let unnamed = self.bus_column.and_then(|column| row.others.get(column)).filter(|_| row.bus.is_empty());
        unnamed.map_or(row.bus, |cell| cell.text)
    }

    fn name(&self, row: &Row) -> Cow<'static, str> {
        let bus = self.bus(row);
        let name = || match bus {
            "" => BUS.into(),
            _ if numbers::is_decimal(bus) => numbered(bus),
            _ => Cow::Owned(bus.into()),
        };
        match side(row).filter(|&side| self.has_sides && Some(side) != self.only_side) {
            Some(side) if self.only_bus.as_deref() == Some(bus) => side.into(),
            Some(side) => format!("{}-{side}", name()).into(),
            None => name(),
        }
    }
}

fn side(row: &Row) -> Option<&'static str> {
    row.flags.has(Term::Sent).then_some(SENT).or(row.flags.has(Term::Received).then_some(RECEIVED))
}
