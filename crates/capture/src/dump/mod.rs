//! `hexdump -C`, `xxd`, `od -t x1` and their kin: an offset, the bytes, and the same bytes as text.

mod row;

use std::io::BufRead;

use model::error::{Error, Result};
use row::Row;

use super::lines::{self, Line};
use super::{Mark, ONLY, Remarks, Sink, Tally};

/// The most that the `*` rows of one file may stand for.
const MAX_REPEATED: u64 = if cfg!(fuzzing) { 1 << 16 } else { 1 << 32 };

/// A shorter row at an unexpected offset is a year, a date or a hex-like word in a note.
const CONVINCING_ROW: usize = 8;

pub fn is_dump(lines: &[String]) -> bool {
    let rows: Vec<_> =
        lines.iter().filter_map(|line| Row::parse(line)).filter(|row| !row.is_words || row.offset.len() > 4).collect();
    let follows = |pair: &[Row], radix| {
        let end = pair[0].offset(radix).and_then(|at| at.checked_add(pair[0].bytes.len() as u64));
        pair[0].bytes.len() >= CONVINCING_ROW && end.is_some() && end == pair[1].offset(radix)
    };
    let starts = rows.iter().filter(|row| row.offset(16) == Some(0) && row.bytes.len() >= 4).count();
    // A log may dump each frame below a line with its time and side.
    let is_plain = |row: &Row| !row.is_words && !row.bytes.is_empty();
    let is_log = starts > 1
        && lines.len() >= rows.len() + starts
        && rows.iter().all(is_plain)
        && !lines.iter().any(|line| line == "*");
    !is_log && (starts > 0 || rows.windows(2).any(|pair| follows(pair, 16) || follows(pair, 8)))
}

#[derive(Default)]
struct Dump {
    /// The row before, once there is one.
    last: Option<LastRow>,
    /// The radixes that the offsets may still be in, the likeliest first.
    radixes: Vec<u32>,
    repeating: bool,
    repeated: u64,
    jumps: Tally,
    is_cut_off: bool,
}

struct LastRow {
    offset: String,
    bytes: Vec<u8>,
    has_text: bool,
}

pub fn import(input: &mut dyn BufRead, sink: &mut dyn Sink, remarks: &mut Remarks) -> Result<()> {
    let mut dump = Dump::default();
    lines::for_each(input, |line| {
        if !dump.line(&line, sink)? {
            dump.is_cut_off = line.unfinished && line.text.chars().all(|c| c.is_ascii_hexdigit() || " :".contains(c));
            remarks.skip_line();
        }
        Ok(())
    })?;
    if dump.repeating || dump.is_cut_off {
        remarks.cut_off(if dump.repeating { "after its last `*`" } else { "in its last row" });
    }
    dump.jumps.report(remarks, "offset jump", "rows may be missing there");
    Ok(())
}

impl Dump {
    /// Whether the line belongs to the dump.
    fn line(&mut self, line: &Line, sink: &mut dyn Sink) -> Result<bool> {
        if line.text == "*" {
            self.repeating = self.last.is_some();
            return Ok(true);
        }
        let Some(row) = Row::parse(line.text) else { return Ok(false) };
        let omitted = self.omitted_before(&row);
        if omitted.is_none() && row.bytes.len() < CONVINCING_ROW {
            return Ok(false);
        }
        if row.is_words {
            return Err(Error::new(
                "this dump shows words or bits, whose byte order is ambiguous",
                "dump it again with `hexdump -C` or plain `xxd`",
            ));
        }
        match omitted {
            Some(bytes) => self.repeat(bytes, sink)?,
            None if self.last.is_some() => {
                self.jumps.add(|| format!("at line {}", line.number));
                sink.mark(None, Mark::Gap { channel: ONLY.into(), reason: "the dump's offsets jump".into() })?;
            }
            None => {}
        }
        sink.bytes(ONLY, None, &row.bytes)?;
        self.repeating = false;
        if !row.bytes.is_empty() {
            let has_text = !row.text.is_empty();
            self.is_cut_off = line.unfinished && !has_text && self.last.as_ref().is_some_and(|last| last.has_text);
            self.last = Some(LastRow { offset: row.offset.into(), bytes: row.bytes, has_text });
        }
        Ok(true)
    }

    /// How many bytes a `*` left out before this row; `None` if its offset does not follow from the last.
    fn omitted_before(&mut self, row: &Row) -> Option<u64> {
        let Some(last) = &self.last else {
            // `od` writes seven octal digits unless told otherwise.
            self.radixes = if row.offset.len() == 7 { vec![8, 10, 16] } else { vec![16, 10, 8] };
            return row.offset(16).filter(|&offset| offset == 0 && !row.bytes.is_empty());
        };
        let omitted = |radix: u32| {
            let length = last.bytes.len() as u64;
            let step = row.offset(radix)?.checked_sub(u64::from_str_radix(&last.offset, radix).ok()?)?;
            step.checked_sub(length).filter(|&bytes| bytes == 0 || (self.repeating && bytes % length == 0))
        };
        let bytes =
            self.radixes.iter().find_map(|&radix| omitted(radix)).filter(|_| row.offset.len() >= last.offset.len())?;
        self.radixes.retain(|&radix| omitted(radix).is_some());
        Some(bytes)
    }

    fn repeat(&mut self, bytes: u64, sink: &mut dyn Sink) -> Result<()> {
        self.repeated = self.repeated.saturating_add(bytes);
        if self.repeated > MAX_REPEATED {
            return Err(Error::new(
                "its `*` rows stand for more than 4 GiB",
                "check the offset in this line, or decode the original file",
            ));
        }
        let Some(LastRow { bytes: row, .. }) = &self.last else { return Ok(()) };
        (0..bytes / row.len() as u64).try_for_each(|_| sink.bytes(ONLY, None, row))
    }
}
