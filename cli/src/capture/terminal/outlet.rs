//! Passes a log's bytes on with their time and channel, and settles doubtful lines by the frames around them.

use crate::capture::lines::Line;
use crate::capture::shape::Place;
use crate::capture::stamp::{Clock, Stamp};
use crate::capture::{ONLY, Remarks, SENT, Sink, Tally};
use crate::console::{count, excerpt};
use crate::error::Result;

/// A doubtful line in the middle of a frame, which waits for the next bytes.
struct Held {
    bytes: Vec<u8>,
    description: String,
    channel: &'static str,
    stamp: Option<Stamp>,
}

pub struct Outlet<'a> {
    sink: &'a mut dyn Sink,
    clock: Clock,
    pub stamp: Option<Stamp>,
    pub channel: &'static str,
    pub total: u64,
    /// Of what was received, and of what was sent.
    places: [Place; 2],
    held: Option<Held>,
    left_out: Tally,
}

impl<'a> Outlet<'a> {
    pub fn new(sink: &'a mut dyn Sink) -> Self {
        let (clock, places, left_out) = Default::default();
        Self { sink, clock, stamp: None, channel: ONLY, total: 0, places, held: None, left_out }
    }

    pub fn data(&mut self, bytes: &[u8]) -> Result<()> {
        self.settle(bytes)?;
        self.send(self.channel, self.stamp, bytes)
    }

    pub fn doubtful(&mut self, line: &Line, bytes: Vec<u8>) -> Result<()> {
        self.settle(&[])?;
        let description = format!("`{}` in line {}", excerpt(line.text), line.number);
        if self.place(self.channel).is_mid_frame() {
            self.held = Some(Held { bytes, description, channel: self.channel, stamp: self.stamp });
        } else {
            self.left_out.add(|| description);
        }
        Ok(())
    }

    pub fn finish(&mut self, remarks: &mut Remarks) -> Result<()> {
        self.settle(&[])?;
        if self.left_out.count > 0 {
            *remarks.skipped_lines.get_or_insert(0) += self.left_out.count;
            remarks.notes.push(format!(
                "{} could be hex but fit no frame, the first {}; write 0x before each byte to have them read",
                count(self.left_out.count, "skipped line"),
                self.left_out.first
            ));
        }
        Ok(())
    }

    /// The held line is a note if its frame lines up with the `next` bytes only without it.
    fn settle(&mut self, next: &[u8]) -> Result<()> {
        let Some(held) = self.held.take() else { return Ok(()) };
        let place = *self.place(held.channel);
        if held.channel == self.channel
            && place.lines_up_with(next)
            && !place.lines_up_with(&[&held.bytes, next].concat())
        {
            self.left_out.add(|| held.description);
            return Ok(());
        }
        self.send(held.channel, held.stamp, &held.bytes)
    }

    fn place(&mut self, channel: &str) -> &mut Place {
        &mut self.places[usize::from(channel == SENT)]
    }

    fn send(&mut self, channel: &str, stamp: Option<Stamp>, bytes: &[u8]) -> Result<()> {
        let place = self.place(channel);
        bytes.iter().for_each(|&byte| _ = place.advance(byte));
        self.total += bytes.len() as u64;
        let time = stamp.map(|stamp| self.clock.elapsed(stamp, self.sink));
        self.sink.bytes(channel, time, bytes)
    }
}
