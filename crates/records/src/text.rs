//! Text for people: one line a record, coloured by meaning, with repeats collapsed.

use std::io::{BufWriter, Write};

use anstyle::{AnsiColor, Style};
use model::chunks::{Mark, Time};
use model::error::Result;
use model::meaning::Part;
use model::phrases::{count, printable};
use model::stream::{Consumer, Entry, Sort};

use super::buffered;
use crate::styles::{BAD, DIM, GOOD, ODD, STRONG};

const QUESTION: Style = AnsiColor::Cyan.on_default();
const ANSWER: Style = AnsiColor::Magenta.on_default();
/// The words of a longer frame go on a line of their own, below its bytes.
const MOST_BYTES_BESIDE_WORDS: usize = 16;

fn style(entry: &Entry) -> Style {
    match entry.sort() {
        _ if !entry.warnings().is_empty() => ODD,
        Sort::Frame(Part::Statement) => GOOD,
        Sort::Frame(Part::Question) => QUESTION,
        Sort::Frame(Part::Answer) => ANSWER,
        Sort::BadCheck | Sort::BrokenTransfer => BAD,
        Sort::Noise | Sort::Segment => DIM,
    }
}

pub struct TextLines<W: Write> {
    out: BufWriter<W>,
    /// On a terminal, the count of a run that is still going is kept up to date in place.
    is_terminal: bool,
    count_is_showing: bool,
    last: (String, Vec<u8>),
    repeats: u64,
    last_time: Time,
    has_told_echo: bool,
}

impl<W: Write> TextLines<W> {
    pub fn new(out: W, is_terminal: bool) -> Self {
        let (out, last) = (buffered(out), Default::default());
        Self { out, is_terminal, count_is_showing: false, last, repeats: 0, last_time: None, has_told_echo: false }
    }

    fn write_count(&mut self) -> Result<()> {
        if std::mem::take(&mut self.count_is_showing) {
            self.out.write_all(b"\r")?;
        }
        let until = self.last_time.map(|time| format!(", until {:.3} s", time.as_secs_f64())).unwrap_or_default();
        Ok(write!(self.out, "{DIM}{:12}repeated {}{until}{DIM:#}", "", count(self.repeats, "more time"))?)
    }

    fn end_run(&mut self) -> Result<()> {
        if self.repeats > 0 {
            self.write_count()?;
            writeln!(self.out)?;
        }
        self.repeats = 0;
        self.last.1.clear();
        Ok(())
    }

    fn line(&mut self, time: Time, offset: Option<u64>, rest: std::fmt::Arguments) -> Result<()> {
        self.end_run()?;
        let place =
            time.map(|time| format!("{:.3} s", time.as_secs_f64())).or(offset.map(|offset| format!("@{offset}")));
        Ok(writeln!(self.out, "{DIM}{:>10}{DIM:#}  {rest}", place.unwrap_or_default())?)
    }
}

impl<W: Write> Consumer for TextLines<W> {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        if entry.echo {
            if !std::mem::replace(&mut self.has_told_echo, true) {
                self.line(entry.time, None, format_args!("{DIM}the line echoes; echoes are not shown{DIM:#}"))?;
            }
        } else if self.last.0 == entry.channel && self.last.1 == entry.raw {
            (self.repeats, self.last_time) = (self.repeats + 1, entry.time);
        } else {
            let (channel, hex, style, text) =
                (entry.channel, entry.medium.show(entry.raw), style(entry), entry.words());
            let apart = if entry.raw.len() > MOST_BYTES_BESIDE_WORDS { "\n                " } else { "  " };
            let rest = format_args!("{channel:<2}  {DIM}{hex:<26}{DIM:#}{apart}{style}{text}{style:#}");
            self.line(entry.time, Some(entry.offset), rest)?;
            (self.last, self.last_time) = ((channel.into(), entry.raw.into()), None);
        }
        Ok(())
    }

    fn mark(&mut self, time: Time, _offset: u64, mark: &Mark) -> Result<()> {
        match mark {
            Mark::Gap { channel, reason } => {
                self.line(time, None, format_args!("{:<2}  {ODD}gap: {}{ODD:#}", printable(channel), printable(reason)))
            }
            Mark::Note(text) => self.line(time, None, format_args!("{STRONG}--  {}{STRONG:#}", printable(text))),
        }
    }

    fn flush(&mut self) -> Result<()> {
        if self.is_terminal && self.repeats > 0 {
            self.write_count()?;
            self.count_is_showing = true;
        }
        Ok(self.out.flush()?)
    }

    fn finish(&mut self) -> Result<()> {
        self.end_run()?;
        Ok(self.out.flush()?)
    }
}
