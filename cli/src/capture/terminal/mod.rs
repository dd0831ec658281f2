//! Serial terminals' logs and pasted hex. A header gives the time and direction for the hex after it.

mod comments;
mod headers;
mod outlet;
mod recognise;

use std::io::BufRead;

use super::detect::SAVE_AS_HEX;
use super::hex_line::{Found, Habits, find_hex, parse_hex, without_half_byte};
use super::lines::{self, Line};
use super::{Format, Remarks, Sink, Tally, stamp};
use crate::error::{Error, Result};
use comments::Comments;
use headers::Header;
use outlet::Outlet;
pub use recognise::{has_hex, tool_of};

pub fn import(
    tool: Format,
    sample: &[u8],
    input: &mut dyn BufRead,
    sink: &mut dyn Sink,
    remarks: &mut Remarks,
) -> Result<()> {
    let mut habits = recognise::habits_of(&lines::sample(sample));
    if !matches!(tool, Format::Hex | Format::Tio) {
        // A tool's own labels count only in its headers.
        habits.labels.clear();
    }
    let mut log = Log {
        tool,
        out: Outlet::new(sink),
        remarks,
        habits,
        expected: Expected::Anything,
        comments: Comments::default(),
        text_mode: Tally::default(),
        stars: Tally::default(),
    };
    lines::for_each(input, |line| log.line(&line))?;
    log.finish()
}

fn starts_with_byte(text: &str) -> bool {
    text.split(' ').next().is_some_and(|first| parse_hex(first).is_ok_and(|bytes| bytes.len() == 1))
}

/// What the last header leads us to expect of the next line.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Expected {
    Anything,
    Payload,
    Text,
    Bytes(u64),
}

struct Log<'a> {
    tool: Format,
    out: Outlet<'a>,
    remarks: &'a mut Remarks,
    habits: Habits,
    expected: Expected,
    comments: Comments,
    text_mode: Tally,
    /// `od -An` marks repeated rows, and has no offsets to say how many.
    stars: Tally,
}

impl Log<'_> {
    fn line(&mut self, line: &Line) -> Result<()> {
        // SSCOM ends what it sent with a box, sometimes on a line of its own.
        let mut text = line.text.trim_end_matches('□').trim_end();
        let expects_stamp = self.out.stamp.is_some() && self.expected == Expected::Anything && !text.is_empty();
        if line.unfinished
            && let Some(whole) = if stamp::is_cut_off(text, expects_stamp) { Some("") } else { without_half_byte(text) }
        {
            self.remarks.cut_off(format_args!("in line {}", line.number));
            text = whole;
        }
        let has_only_headed_data = matches!(self.tool, Format::Esphome | Format::Socat);
        match (headers::parse(self.tool, text), self.expected) {
            _ if text.is_empty() => Ok(()),
            (Some(header), _) => self.header(line, header),
            (None, Expected::Payload) => self.payload(line, text),
            (None, Expected::Bytes(left)) => self.counted(line, text, left),
            (None, Expected::Anything) if !has_only_headed_data => self.loose(line, text),
            (None, Expected::Text) if let Ok(("", stamp)) = stamp::leading(text) => {
                self.out.stamp = Some(stamp);
                Ok(())
            }
            (None, _) => self.skip(),
        }
    }

    fn finish(mut self) -> Result<()> {
        self.out.finish(self.remarks)?;
        if self.out.total == 0 && self.text_mode.count > 0 {
            let cause = format!("it was saved in text mode ({}), so its bytes are already lost", self.text_mode.first);
            return Err(Error::new(cause, SAVE_AS_HEX));
        }
        if self.out.total == 0 && self.remarks.skipped_lines > Some(0) {
            let cause = format!("no hex bytes were found in it, read as {}", self.tool);
            return Err(Error::new(cause, format!("{SAVE_AS_HEX}, or name the layout with --format")));
        }
        if let Expected::Bytes(left @ 1..) = self.expected
            && self.remarks.warnings.is_empty()
        {
            self.remarks.cut_off(format_args!("{} before its end", crate::console::count(left, "byte")));
        }
        if let Some(number) = self.comments.open_since {
            self.remarks.warnings.push(format!("the /* in line {number} is never closed, so the rest was skipped"));
        }
        self.text_mode.report(self.remarks, "text-mode line", &format!("those bytes are lost: {SAVE_AS_HEX}"));
        self.stars.report(self.remarks, "`*` row", "if it stands for repeated rows they are lost, so dump with -v");
        Ok(())
    }

    fn skip(&mut self) -> Result<()> {
        self.remarks.skip_line();
        Ok(())
    }

    fn header(&mut self, line: &Line, header: Header) -> Result<()> {
        if self.is_note(&header) {
            return self.skip();
        }
        self.out.stamp = header.stamp.or(self.out.stamp);
        self.out.channel = header.channel;
        self.expected = header.length.map_or(Expected::Payload, Expected::Bytes);
        if header.is_text {
            self.lost(line);
        } else if !header.payload.is_empty() {
            self.payload(line, header.payload)?;
        } else if !matches!(self.tool, Format::Uartassist | Format::Socat) {
            self.expected = Expected::Anything;
        }
        Ok(())
    }

    /// A bare direction may also start a note, as in "RX is the pack" or "TX: 180 bytes".
    fn is_note(&self, header: &Header) -> bool {
        // Shown as text, a frame starts with an F.
        let may_be_text_mode =
            header.payload.starts_with('F') || !header.payload.is_ascii() && self.tool == Format::Xcom;
        matches!(self.tool, Format::Hex | Format::Tio | Format::Xcom)
            && !may_be_text_mode
            && parse_hex(header.payload).is_err()
            && match find_hex(header.payload, &self.habits) {
                Ok(Found::Doubtful(_)) => !starts_with_byte(header.payload),
                found => matches!(found, Ok(Found::Note)),
            }
    }

    fn lost(&mut self, line: &Line) {
        self.text_mode.add(|| format!("at line {}", line.number));
        self.expected =
            if matches!(self.tool, Format::Hex | Format::Tio) { Expected::Anything } else { Expected::Text };
    }

    fn payload(&mut self, line: &Line, text: &str) -> Result<()> {
        self.expected = Expected::Anything;
        match parse_hex(text).map(Found::Data).or_else(|_| find_hex(text, &self.habits))? {
            Found::Data(bytes) | Found::Doubtful(bytes) => self.out.data(&bytes),
            Found::Note if line.unfinished && self.out.total > 0 => {
                self.remarks.cut_off(format_args!("in line {}", line.number));
                Ok(())
            }
            Found::Note => {
                self.lost(line);
                self.skip()
            }
        }
    }

    /// With `-v`, socat follows the hex with the same bytes as text, two spaces later.
    fn counted(&mut self, line: &Line, text: &str, left: u64) -> Result<()> {
        match parse_hex(text.split("  ").next().unwrap_or_default()) {
            _ if left == 0 && text == "--" => Ok(()),
            _ if left == 0 => self.skip(),
            Ok(bytes) if bytes.len() as u64 <= left => {
                self.expected = Expected::Bytes(left - bytes.len() as u64);
                self.out.data(&bytes)
            }
            _ if line.unfinished && self.out.total > 0 => self.skip(),
            _ => {
                self.lost(line);
                Ok(())
            }
        }
    }

    /// A line with no header of its own.
    fn loose(&mut self, line: &Line, text: &str) -> Result<()> {
        let code = self.comments.strip(line.number, text);
        let (stamp, text) = stamp::split_off(&code);
        let found = match find_hex(text, &self.habits)? {
            Found::Doubtful(bytes) if stamp.is_some() && parse_hex(text).is_ok() => Found::Data(bytes),
            found => found,
        };
        if text.is_empty() || found != Found::Note {
            self.out.stamp = stamp.or(self.out.stamp);
        }
        if text == "*" && self.out.total > 0 {
            self.stars.add(|| format!("at line {}", line.number));
        }
        match found {
            Found::Data(bytes) => self.out.data(&bytes),
            Found::Doubtful(bytes) => self.out.doubtful(line, bytes),
            Found::Note if text.is_empty() && stamp.is_some() => Ok(()),
            Found::Note => self.skip(),
        }
    }
}
