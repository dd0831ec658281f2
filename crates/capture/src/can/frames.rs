//! What every reader of a CAN log gives, and how that reaches the sink.

use std::borrow::Cow;
use std::time::Duration;

use model::error::Result;

use crate::{Mark, Remarks, Sink, Tally, Time};

/// The channel of a log that names none.
pub const BUS: &str = "can";
/// A time after this many seconds is a date, counted from 1970.
const DATES_FROM: u64 = 100_000_000;

pub struct Logged<'a> {
    pub channel: Cow<'a, str>,
    pub time: Time,
    pub record: Vec<u8>,
}

/// What a line of a log, a row or an object holds.
pub enum Found<'a> {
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

/// Hands frames on, and keeps count of what is not one.
pub struct Frames<'a> {
    sink: &'a mut dyn Sink,
    pub remarks: &'a mut Remarks,
    zero: Time,
    damaged: Tally,
    /// The channel of the last frame, and its time unless a gap has been marked since.
    channel: String,
    last: Option<Time>,
}

impl<'a> Frames<'a> {
    pub fn new(sink: &'a mut dyn Sink, remarks: &'a mut Remarks) -> Self {
        Self { sink, remarks, zero: None, damaged: Tally::default(), channel: String::new(), last: None }
    }

    pub fn take(&mut self, found: Found, (unit, number): (&str, u64), may_be_cut: bool) -> Result<()> {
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

    pub fn finish(&mut self) {
        let advice =
            "such frames are left out; mend them, or save the log again with identifiers as numbers and not names";
        self.damaged.report(self.remarks, "unreadable frame", advice);
    }
}

pub fn numbered(channel: impl std::fmt::Display) -> Cow<'static, str> {
    format!("{BUS}{channel}").into()
}
