//! Any program's log of a CAN bus. The first lines show the file's layout, and every line is then read by it.
//!
//! `survey` chooses how a line becomes a `row`: by the file's `header`, or by the labels and `places` of its `words`.
//! The rows then show how `numbers` and `times` are written. A user's pattern gives rows too.

mod folded;
mod header;
mod layout;
mod numbers;
mod places;
mod reader;
mod row;
mod survey;
mod terms;
mod times;
mod words;

use std::io::BufRead;

use folded::{Unfolder, unfolded};
use layout::Layout;
use model::error::{Error, Result};
use model::phrases::excerpt;
use numbers::{Numbers, digits};
use places::Places;
use reader::Reader;
use survey::{MOST_LINES, SHORTEST_RUN, Survey};
use words::{longest_run, words};

use super::frames::{Found, Frames};
use crate::lines::{self, Sample};
use crate::pattern::Pattern;

const GIVE_A_PATTERN: &str = "say where its parts are, as in --pattern \"{time} {id} {len} {data}\", or save it as ASC; --format hex reads it as serial bytes";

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
