//! `hexdump -C`, `xxd`, `od -t x1` and their kin: an offset, the bytes, and the same bytes as text.

use std::io::BufRead;

use super::lines::{self, Line};
use super::{Mark, ONLY, Remarks, Sink, Tally};
use crate::error::{Error, Result};

/// The most that the `*` rows of one file may stand for.
const MAX_REPEATED: u64 = if cfg!(fuzzing) { 1 << 16 } else { 1 << 32 };

struct Row<'a> {
    offset: &'a str,
    bytes: Vec<u8>,
    /// Plain `hexdump` and `od -x` print 16-bit words in the host's byte order.
    is_words: bool,
}

impl Row<'_> {
    fn offset(&self, radix: u32) -> Option<u64> {
        u64::from_str_radix(self.offset, radix).ok()
    }
}

fn row(line: &str) -> Option<Row<'_>> {
    let (offset, rest) = line.split_at(line.find(|c: char| !c.is_ascii_hexdigit()).unwrap_or(line.len()));
    let is_xxd = rest.starts_with(": ");
    if !(4..=16).contains(&offset.len()) || !(is_xxd || rest.is_empty() || rest.starts_with([' ', '\t'])) {
        return None;
    }
    let mut row = Row { offset, bytes: Vec::new(), is_words: false };
    for group in rest.trim_start_matches(':').trim_start().split([' ', '\t']) {
        // Two spaces end the hex, except for the one wider gap in the middle of a row.
        let is_middle = !is_xxd
            && row.bytes.len() == 8
            && line.split("   ").next().is_some_and(|hex| hex.len() > offset.len() + 28);
        match hex::decode(group) {
            Ok(bytes) if bytes.is_empty() && is_middle => {}
            Ok(bytes)
                if bytes.len() == 1 || (!bytes.is_empty() && (is_xxd || row.is_words || row.bytes.is_empty())) =>
            {
                row.is_words |= !is_xxd && bytes.len() > 1;
                row.bytes.extend(bytes);
            }
            _ => break,
        }
    }
    (rest.is_empty() || !row.bytes.is_empty()).then_some(row)
}

pub fn is_dump(lines: &[String]) -> bool {
    let rows: Vec<_> =
        lines.iter().filter_map(|line| row(line)).filter(|row| !row.is_words || row.offset.len() > 4).collect();
    let follows = |pair: &[Row]| {
        pair[0].bytes.len() >= 8
            && pair[0].offset(16).and_then(|at| at.checked_add(pair[0].bytes.len() as u64)) == pair[1].offset(16)
    };
    rows.iter().any(|row| row.offset(16) == Some(0) && row.bytes.len() >= 4) || rows.windows(2).any(follows)
}

#[derive(Default)]
struct Dump {
    /// The offset that the next row should have, and how many digits offsets have.
    next: Option<(u64, usize)>,
    is_octal: bool,
    last_row: Vec<u8>,
    repeating: bool,
    repeated: u64,
    jumps: Tally,
}

pub fn import(input: &mut dyn BufRead, sink: &mut dyn Sink, remarks: &mut Remarks) -> Result<()> {
    let mut dump = Dump::default();
    lines::for_each(input, |line| {
        if !dump.line(&line, sink)? {
            remarks.skip_line();
        }
        Ok(())
    })?;
    if dump.repeating {
        remarks.cut_off("after its last `*`");
    }
    dump.jumps.report(remarks, "jump in the offsets", "rows may be missing there");
    Ok(())
}

impl Dump {
    /// Whether the line belongs to the dump.
    fn line(&mut self, line: &Line, sink: &mut dyn Sink) -> Result<bool> {
        if line.text == "*" {
            self.repeating = !self.last_row.is_empty();
            return Ok(true);
        }
        let Some(row) = row(line.text) else { return Ok(false) };
        self.is_octal = self.next.map_or(row.offset.len() == 7 && !line.text.contains(':'), |_| self.is_octal);
        let Some(offset) = row.offset(if self.is_octal { 8 } else { 16 }) else { return Ok(false) };
        let (expected, digits) = self.next.unwrap_or((0, row.offset.len()));
        let missing = offset.checked_sub(expected).filter(|_| row.offset.len() >= digits);
        let is_repeat = self.repeating && missing.is_some_and(|missing| missing % self.last_row.len() as u64 == 0);
        if missing != Some(0) && !is_repeat && row.bytes.len() < 8 {
            // A year, a date or a hex-like word in a note.
            return Ok(false);
        }
        if row.is_words {
            return Err(Error::new(
                "this dump shows 16-bit words, whose byte order is ambiguous",
                "dump it again with `hexdump -C` or `xxd`",
            ));
        }
        if is_repeat {
            self.repeat(missing.unwrap_or(0), sink)?;
        } else if missing != Some(0) && self.next.is_some() {
            self.jumps.add(|| format!("at line {}", line.number));
            sink.mark(None, Mark::Gap { channel: ONLY.into(), reason: "the dump's offsets jump".into() })?;
        }
        sink.bytes(ONLY, None, &row.bytes)?;
        self.next = Some((offset.saturating_add(row.bytes.len() as u64), row.offset.len()));
        (self.last_row, self.repeating) = (row.bytes, false);
        Ok(true)
    }

    fn repeat(&mut self, bytes: u64, sink: &mut dyn Sink) -> Result<()> {
        self.repeated = self.repeated.saturating_add(bytes);
        if self.repeated > MAX_REPEATED {
            return Err(Error::new(
                "its `*` rows stand for more than 4 GiB",
                "check the offset in this line, or decode the original file",
            ));
        }
        (0..bytes / self.last_row.len() as u64).try_for_each(|_| sink.bytes(ONLY, None, &self.last_row))
    }
}
