//! Logs and pasted hex. The first lines show the file's layout, and every line is then read by it.
//!
//! `survey` finds the file's conventions, and by them `scan` cuts a line into times, sides and lists of numbers.
//! Lists that stand in the same place in lines that look alike make a `column`, and `layout` picks the columns that
//! are data. What the bytes mean is never asked.

pub mod by_pattern;
mod column;
mod comments;
mod conventions;
mod emitter;
mod layout;
mod list;
mod names;
mod parts;
mod read;
mod remarks;
mod scan;
mod survey;
mod text_column;
mod vocabulary;

use std::io::BufRead;

use comments::Comments;
use layout::Layout;
use model::error::Result;
use read::Reader;
pub use text_column::as_text;
pub use vocabulary::tool_of;

use super::input::HEAD;
use super::lines::{self, Line, SAMPLE_LINES, Sample};
use super::{Format, Remarks, Sink};

/// Whether these lines hold bytes, or were meant to.
pub fn has_data(sample: &Sample) -> bool {
    layout_of(Format::Hex, sample).has_data()
}

/// Whether these bytes, as spaced hex alone in a line, could be taken for a count or for words.
pub fn reads_as_note(bytes: &[u8]) -> bool {
    let is_decimal = bytes.iter().all(|byte| byte >> 4 < 10 && byte & 15 < 10);
    bytes.len() < 3 && (is_decimal || bytes.iter().all(|byte| [0xAC, 0xDC].contains(byte)))
}

fn layout_of(tool: Format, sample: &Sample) -> Layout {
    let mut comments = Comments::default();
    let lines = sample.lines.iter().map(|line| code(tool, &mut comments, 0, line).to_owned()).collect();
    Layout::of(tool, &Sample { lines, is_cut: sample.is_cut })
}

/// Only pasted text has C's comments; in a program's log, `/*` is two bytes shown as text.
fn code<'a>(tool: Format, comments: &'a mut Comments, number: u64, text: &'a str) -> &'a str {
    if tool == Format::Hex { comments.strip(number, text) } else { text }
}

pub fn import(
    tool: Format,
    head: &[u8],
    input: &mut dyn BufRead,
    sink: &mut dyn Sink,
    remarks: &mut Remarks,
) -> Result<()> {
    let first = Sample::of(head);
    let layout = layout_of(tool, &first);
    layout.check()?;
    let (mut reader, mut comments) = (Reader::new(layout, sink, remarks), Comments::default());
    let (mut so_far, mut size) = (Sample { lines: Vec::new(), is_cut: false }, 0);
    lines::for_each(input, |line| {
        // A slow pipe starts with few lines, so its layout is worked out again whenever they have doubled.
        size += line.text.len();
        if so_far.lines.len() < SAMPLE_LINES && size < HEAD {
            so_far.lines.push(line.text.into());
            if so_far.lines.len() > first.lines.len() && so_far.lines.len().is_power_of_two() && !line.unfinished {
                let layout = layout_of(tool, &so_far);
                layout.check()?;
                reader.relearn(layout, line.number);
            }
        }
        reader.line(&Line { text: code(tool, &mut comments, line.number, line.text), ..line })
    })?;
    reader.finish(tool)?;
    if let Some(number) = comments.open_since {
        remarks.warnings.push(format!("the /* in line {number} is never closed, so the rest was skipped"));
    }
    Ok(())
}
