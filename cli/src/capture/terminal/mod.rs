//! Serial terminals' logs and pasted hex. A header gives the time and direction for the hex after it.

mod headers;

use std::io::BufRead;

use protosniff_protocol::FRAME_LEN;

use super::detect::SAVE_AS_HEX;
use super::hex_line::{Context, find_hex, parse_hex};
use super::lines::{self, Line};
use super::stamp::{self, Clock, Stamp};
use super::{Format, ONLY, Remarks, Sink, Tally};
use crate::error::{Error, Result};
use headers::Header;

/// The tool whose headers are in these lines.
pub fn tool_of(lines: &[String]) -> Option<Format> {
    let is_xcom = |line: &str| line.starts_with("RX:") || line.starts_with("TX:");
    let count = |tool| {
        lines
            .iter()
            .filter(|line| (tool != Format::Xcom || is_xcom(line)) && headers::parse(tool, line).is_some())
            .count()
    };
    let has_stamp_line = lines.iter().any(|line| stamp::bracketed(line).is_ok_and(|(rest, _)| rest.is_empty()));
    let candidates = headers::TOOLS.into_iter().filter(|&tool| tool != Format::Xcom || has_stamp_line);
    let best = candidates
        .map(|tool| (count(tool), tool))
        .rev()
        .max_by_key(|(count, _)| *count)
        .filter(|(count, _)| *count > 0);
    let is_tio = || lines.iter().any(|line| stamp::bracketed(line).is_ok_and(|(rest, _)| rest.starts_with(" tio v")));
    let is_esphome =
        || lines.iter().filter(|line| headers::is_esphome_line(line)).count() * 2 > lines.len() && !has_hex(lines);
    best.map(|(_, tool)| tool)
        .or_else(|| is_tio().then_some(Format::Tio))
        .or_else(|| is_esphome().then_some(Format::Esphome))
}

/// Whether any line holds bytes, or was meant to.
pub fn has_hex(lines: &[String]) -> bool {
    let context = context_of(lines);
    lines.iter().any(|line| match headers::parse(Format::Hex, line) {
        Some(header) => parse_hex(header.payload).is_ok_and(|bytes| !bytes.is_empty()),
        None => !matches!(find_hex(without_stamp(line).1, context), Ok(None)),
    })
}

fn context_of(lines: &[String]) -> Context {
    let is_hex =
        |line: &&str| line.len() >= 2 && line.bytes().all(|byte| byte.is_ascii_hexdigit() || b" ,x".contains(&byte));
    let data: Vec<_> = lines.iter().map(|line| without_stamp(line).1).filter(is_hex).collect();
    let total: usize = data.iter().map(|line| line.len()).sum();
    let most = |test: fn(&str) -> bool| {
        data.iter().filter(|line| test(line)).map(|line| line.len()).sum::<usize>() * 2 > total
    };
    Context {
        unspaced: most(|line| line.len() > 2 && !line.contains([' ', ','])),
        one_a_line: most(|line| line.len() == 2),
        mid_frame: false,
    }
}

/// Takes a timestamp off either end of a line.
fn without_stamp(line: &str) -> (Option<Stamp>, &str) {
    let trailing = || {
        let at = line.rfind('[')?;
        stamp::bracketed(&line[at..])
            .ok()
            .filter(|(rest, _)| rest.is_empty())
            .map(|(_, stamp)| (Some(stamp), line[..at].trim()))
    };
    stamp::leading(line).ok().map(|(rest, stamp)| (Some(stamp), rest)).or_else(trailing).unwrap_or((None, line))
}

pub fn import(
    tool: Format,
    sample: &[u8],
    input: &mut dyn BufRead,
    sink: &mut dyn Sink,
    remarks: &mut Remarks,
) -> Result<()> {
    let mut log = Log {
        tool,
        sink,
        remarks,
        context: context_of(&lines::sample(sample)),
        clock: Clock::default(),
        stamp: None,
        channel: ONLY,
        expected: Expected::Anything,
        in_comment: false,
        total: 0,
        text_mode: Tally::default(),
    };
    lines::for_each(input, |line| log.line(&line))?;
    if log.total == 0 && log.text_mode.count > 0 {
        let cause = format!("it was saved in text mode ({}), so its bytes are already lost", log.text_mode.first);
        return Err(Error::new(cause, SAVE_AS_HEX));
    }
    if log.total == 0 && log.remarks.skipped_lines > Some(0) {
        return Err(Error::new(
            format!("no hex bytes were found in it, read as {tool}"),
            format!("{SAVE_AS_HEX}, or name the layout with --format"),
        ));
    }
    log.text_mode.report(log.remarks, "text-mode line", &format!("those bytes are lost: {SAVE_AS_HEX}"));
    Ok(())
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
    sink: &'a mut dyn Sink,
    remarks: &'a mut Remarks,
    context: Context,
    clock: Clock,
    stamp: Option<Stamp>,
    channel: &'static str,
    expected: Expected,
    in_comment: bool,
    total: u64,
    text_mode: Tally,
}

impl Log<'_> {
    fn line(&mut self, line: &Line) -> Result<()> {
        // SSCOM ends what it sent with a box, sometimes on a line of its own.
        let text = line.text.trim_end_matches('□').trim_end();
        match (headers::parse(self.tool, text), self.expected) {
            _ if text.is_empty() => Ok(()),
            (Some(header), _) => self.header(line, header),
            (None, Expected::Payload) => self.payload(line, text),
            (None, Expected::Bytes(left)) => self.counted(line, left),
            (None, Expected::Anything) if !matches!(self.tool, Format::Esphome | Format::Socat) => {
                self.loose(line, text)
            }
            (None, Expected::Text) if let Ok(("", stamp)) = stamp::leading(text) => {
                self.stamp = Some(stamp);
                Ok(())
            }
            (None, _) => self.skip(),
        }
    }

    fn skip(&mut self) -> Result<()> {
        self.remarks.skip_line();
        Ok(())
    }

    fn header(&mut self, line: &Line, header: Header) -> Result<()> {
        let is_guess = matches!(self.tool, Format::Hex | Format::Tio | Format::Xcom) && !line.text.contains("X:");
        if is_guess && matches!(find_hex(header.payload, Context { mid_frame: true, ..self.context }), Ok(None)) {
            // A note such as "RX is the pack".
            return self.skip();
        }
        self.stamp = header.stamp.or(self.stamp);
        self.channel = header.channel;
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

    fn lost(&mut self, line: &Line) {
        self.text_mode.add(|| format!("at line {}", line.number));
        self.expected = Expected::Text;
    }

    fn payload(&mut self, line: &Line, text: &str) -> Result<()> {
        self.expected = Expected::Anything;
        match parse_hex(text).map(Some).or_else(|_| find_hex(text, self.context)) {
            Ok(Some(bytes)) => self.emit(&bytes),
            Ok(None) if line.unfinished && self.total > 0 => self.salvage(line, text),
            Ok(None) => {
                self.lost(line);
                self.skip()
            }
            Err(_) if line.unfinished && self.total > 0 => self.salvage(line, text),
            Err(error) => Err(error),
        }
    }

    /// With `-v`, socat follows the hex with the same bytes as text, two spaces later.
    fn counted(&mut self, line: &Line, left: u64) -> Result<()> {
        let hex = line.text.split("  ").next().unwrap_or_default();
        match parse_hex(hex) {
            _ if left == 0 => Ok(()),
            Ok(bytes) if bytes.len() as u64 <= left => {
                self.expected = Expected::Bytes(left - bytes.len() as u64);
                self.emit(&bytes)
            }
            _ if line.unfinished && self.total > 0 => self.salvage(line, hex),
            _ => {
                self.lost(line);
                Ok(())
            }
        }
    }

    fn loose(&mut self, line: &Line, text: &str) -> Result<()> {
        let uncommented = (self.in_comment || text.contains("/*")).then(|| self.without_comments(text));
        let (stamp, text) = without_stamp(uncommented.as_deref().unwrap_or(text));
        if text.is_empty() && stamp.is_some() {
            self.stamp = stamp;
            return Ok(());
        }
        let context =
            Context { mid_frame: !self.total.is_multiple_of(FRAME_LEN as u64) || stamp.is_some(), ..self.context };
        match find_hex(text, context) {
            Ok(Some(bytes)) => {
                self.stamp = stamp.or(self.stamp);
                self.emit(&bytes)
            }
            Ok(None) => self.skip(),
            Err(_)
                if line.unfinished
                    && (self.total > 0 || text.len() > 6 * FRAME_LEN)
                    && parse_hex(without_last_digit(text)).is_ok() =>
            {
                self.salvage(line, text)
            }
            Err(error) => Err(error),
        }
    }

    fn without_comments(&mut self, mut text: &str) -> String {
        let mut code = String::new();
        loop {
            let (before, after) = match text.split_once(if self.in_comment { "*/" } else { "/*" }) {
                Some((before, after)) => (before, Some(after)),
                None => (text, None),
            };
            if !self.in_comment {
                code += before;
            }
            let Some(after) = after else { return code.trim().to_owned() };
            (text, self.in_comment) = (after, !self.in_comment);
        }
    }

    /// The file ends in the middle of a byte.
    fn salvage(&mut self, line: &Line, text: &str) -> Result<()> {
        self.remarks.cut_off(format_args!("in line {}", line.number));
        self.emit(&parse_hex(without_last_digit(text)).unwrap_or_default())
    }

    fn emit(&mut self, bytes: &[u8]) -> Result<()> {
        self.total += bytes.len() as u64;
        let time = self.stamp.map(|stamp| self.clock.elapsed(stamp, self.sink));
        self.sink.bytes(self.channel, time, bytes)
    }
}

fn without_last_digit(text: &str) -> &str {
    text.strip_suffix("0x").or_else(|| text.strip_suffix(|c: char| c.is_ascii_hexdigit())).unwrap_or(text)
}
