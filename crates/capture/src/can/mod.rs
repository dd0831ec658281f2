//! Logs of a CAN bus. Each frame becomes one chunk, which is a record of [`model::can`].

mod asc;
pub(super) mod blf;
mod candump;
mod python_can;
mod trc;

use std::borrow::Cow;
use std::io::BufRead;
use std::time::Duration;

use model::error::Result;
use model::hex_text::unsigned;

use super::lines::{self, Sample};
use super::{Format, Mark, Remarks, Sink, Tally, Time};

/// The channel of a log that names none.
const BUS: &str = "can";
/// A time after this many seconds is a date, counted from 1970.
const DATES_FROM: u64 = 100_000_000;
/// How far down a file its format must show.
const TOP_LINES: usize = 50;

struct Logged<'a> {
    channel: Cow<'a, str>,
    time: Time,
    record: Vec<u8>,
}

/// What a line of a log, a row or an object holds.
enum Found<'a> {
    Frame(Logged<'a>),
    /// It is laid out as a frame is, but cannot be read.
    Damaged,
    Other,
}

impl<'a> From<Option<Logged<'a>>> for Found<'a> {
    fn from(logged: Option<Logged<'a>>) -> Self {
        logged.map_or(Self::Damaged, Self::Frame)
    }
}

pub fn text_format(text: &[u8], sample: &Sample) -> Option<Format> {
    let top = &sample.lines[..sample.lines.len().min(TOP_LINES)];
    match () {
        () if trc::is_log(top) => Some(Format::Trc),
        () if asc::is_log(top) => Some(Format::Asc),
        () if candump::is_log(top) => Some(Format::Candump),
        () => python_can::is_log(text).then_some(Format::PythonCan),
    }
}

pub fn import_text(
    format: Format,
    sample: &[u8],
    input: &mut dyn BufRead,
    sink: &mut dyn Sink,
    remarks: &mut Remarks,
) -> Result<()> {
    let mut frames = Frames::new(sink, remarks);
    let mut read: Box<dyn FnMut(&str) -> Found> = match format {
        Format::PythonCan => return python_can::import(sample, input, &mut frames).map(|()| frames.finish()),
        Format::Asc => Box::new(asc::reader()),
        Format::Trc => Box::new(trc::reader()),
        _ => Box::new(candump::reader(&Sample::of(sample).lines)),
    };
    lines::for_each(input, |line| frames.take(read(line.text), ("line", line.number), line.unfinished))?;
    frames.finish();
    Ok(())
}

/// Hands frames on, and keeps count of what is not one.
struct Frames<'a> {
    sink: &'a mut dyn Sink,
    remarks: &'a mut Remarks,
    zero: Time,
    damaged: Tally,
    /// The channel of the last frame, and its time unless a gap has been marked since.
    channel: String,
    last: Option<Time>,
}

impl<'a> Frames<'a> {
    fn new(sink: &'a mut dyn Sink, remarks: &'a mut Remarks) -> Self {
        Self { sink, remarks, zero: None, damaged: Tally::default(), channel: String::new(), last: None }
    }

    fn take(&mut self, found: Found, (unit, number): (&str, u64), may_be_cut: bool) -> Result<()> {
        match found {
            Found::Frame(Logged { channel, time, record }) => {
                let time = time.map(|time| self.since_start(time));
                self.sink.bytes(&channel, time, &record)?;
                (*channel).clone_into(&mut self.channel);
                self.last = Some(time);
            }
            Found::Damaged if may_be_cut => self.remarks.cut_off(format_args!("in {unit} {number}")),
            Found::Damaged => {
                self.damaged.add(|| format!("in {unit} {number}"));
                if let Some(time) = self.last.take() {
                    let channel = self.channel.clone();
                    self.sink.mark(time, Mark::Gap { channel, reason: format!("{unit} {number} cannot be read") })?;
                }
            }
            Found::Other => self.remarks.skipped_lines.iter_mut().for_each(|count| *count += 1),
        }
        Ok(())
    }

    fn since_start(&mut self, time: Duration) -> Duration {
        let zero = *self.zero.get_or_insert_with(|| {
            let date = jiff::Timestamp::UNIX_EPOCH.checked_add(time).ok().filter(|_| time.as_secs() > DATES_FROM);
            date.map_or(Duration::ZERO, |date| {
                self.sink.start(date);
                time
            })
        });
        time.saturating_sub(zero)
    }

    fn finish(&mut self) {
        let advice =
            "such frames are left out; mend them, or save the log again with identifiers as numbers and not names";
        self.damaged.report(self.remarks, "unreadable frame", advice);
    }
}

/// Exact, since a float would lose the microseconds of a date.
fn seconds(text: &str) -> Time {
    let (seconds, rest) = leading_number(text.as_bytes(), 19);
    let fraction = match rest {
        _ if rest.len() == text.len() => return None,
        [] => rest,
        [b'.' | b',', fraction @ ..] => fraction,
        _ => return None,
    };
    let (part, finer) = leading_number(fraction, 9);
    let nanos = part as u32 * 10_u32.pow(9 - (fraction.len() - finer.len()) as u32);
    finer.iter().all(u8::is_ascii_digit).then(|| Duration::new(seconds, nanos))
}

/// The number in the first digits, of which it takes `most`, and what follows them.
#[inline(always)]
fn leading_number(text: &[u8], most: usize) -> (u64, &[u8]) {
    let digits = text.iter().take(most).map_while(|byte| Some(byte.wrapping_sub(b'0')).filter(|&digit| digit < 10));
    let (number, count) = digits.fold((0, 0), |(number, count), digit| (10 * number + u64::from(digit), count + 1));
    (number, &text[count..])
}

/// The first `count` words as bytes. In hex each has two digits, so that a cut one is not taken for whole.
fn bytes(words: &[&str], count: usize, radix: u32) -> Option<Vec<u8>> {
    let byte = |word: &&str| u8::try_from(unsigned(word, radix).filter(|_| radix != 16 || word.len() == 2)?).ok();
    words.get(..count)?.iter().map(byte).collect()
}

fn numbered(channel: impl std::fmt::Display) -> Cow<'static, str> {
    format!("{BUS}{channel}").into()
}
