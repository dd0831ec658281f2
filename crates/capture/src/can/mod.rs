//! Logs of a CAN bus. Each frame becomes one chunk, which is a record of [`model::can`].

mod asc;
pub(super) mod blf;
mod candump;
mod frames;
mod numbers;
mod table;
mod trc;

use std::io::BufRead;

use frames::{Found, Frames};
use model::error::Result;

use super::lines::{self, Sample};
use super::{Format, Pattern, Remarks, Sink};

/// How far down a file its format must show.
const TOP_LINES: usize = 50;

/// Any log of a CAN bus has a format, even if it cannot be read, so that it is never taken for serial bytes.
pub fn text_format(sample: &Sample) -> Option<Format> {
    let top = &sample.lines[..sample.lines.len().min(TOP_LINES)];
    let format = match () {
        () if trc::is_log(top) => return Some(Format::Trc),
        () if asc::is_log(top) => Format::Asc,
        () if candump::is_log(top) => Format::Candump,
        () => return table::is_log(sample).then_some(Format::CanTable),
    };
    // Other programs imitate these two, and leave out leading zeros or add a column.
    let mut read = reader(format, sample);
    let damaged = top.iter().filter(|line| matches!(read(line), Found::Damaged)).count();
    let is_imitation = damaged > 1 && damaged * 4 > top.len() && table::has_layout(sample);
    Some(if is_imitation { Format::CanTable } else { format })
}

fn reader(format: Format, sample: &Sample) -> Box<dyn FnMut(&str) -> Found> {
    match format {
        Format::Asc => Box::new(asc::reader()),
        Format::Trc => Box::new(trc::reader()),
        _ => Box::new(candump::reader(&sample.lines)),
    }
}

pub fn import_text(
    format: Format,
    pattern: Option<&Pattern>,
    head: &[u8],
    input: &mut dyn BufRead,
    sink: &mut dyn Sink,
    remarks: &mut Remarks,
) -> Result<()> {
    let (sample, mut frames) = (Sample::of(head), Frames::new(sink, remarks));
    if format == Format::CanTable {
        table::import(&sample, pattern, input, &mut frames)?;
    } else {
        let mut read = reader(format, &sample);
        lines::for_each(input, |line| frames.take(read(line.text), ("line", line.number), line.unfinished))?;
    }
    frames.finish();
    Ok(())
}
