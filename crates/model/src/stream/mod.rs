//! The records of a stream, and the seams to those who cut them and those who take them.

pub mod echo;
mod entry;
mod evidence;
mod joined;

mod reader;
mod totals;

use std::ops::DerefMut;

pub use entry::{Entry, Kind, Record, Sort};
pub use evidence::Evidence;
pub use joined::Joined;
pub use reader::{Cut, CutKind, Line, Passed, Reader, is_stray};
pub use totals::{Counts, Row, Span, Tally, Totals};

use crate::chunks::{Mark, Time};
use crate::error::Result;

/// Where records go.
pub trait Consumer {
    /// The wall-clock time of time zero, if it is known.
    fn start(&mut self, _at: jiff::Timestamp) {}

    fn entry(&mut self, entry: &Entry) -> Result<()>;

    /// A consumer that only counts gives its totals, and records may then be added to them directly.
    fn totals(&mut self) -> Option<&mut Totals> {
        None
    }

    /// For a gap, `offset` is how many bytes its channel had before it.
    fn mark(&mut self, _time: Time, _offset: u64, _mark: &Mark) -> Result<()> {
        Ok(())
    }

    /// Live input has paused: show what there is.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.flush()
    }
}

impl<P: DerefMut<Target: Consumer>> Consumer for P {
    fn start(&mut self, at: jiff::Timestamp) {
        (**self).start(at);
    }

    fn entry(&mut self, entry: &Entry) -> Result<()> {
        (**self).entry(entry)
    }

    fn totals(&mut self) -> Option<&mut Totals> {
        (**self).totals()
    }

    fn mark(&mut self, time: Time, offset: u64, mark: &Mark) -> Result<()> {
        (**self).mark(time, offset, mark)
    }

    fn flush(&mut self) -> Result<()> {
        (**self).flush()
    }

    fn finish(&mut self) -> Result<()> {
        (**self).finish()
    }
}

/// Drops every record, for a decoder that only follows a negotiation.
pub struct Discard;

impl Consumer for Discard {
    fn entry(&mut self, _entry: &Entry) -> Result<()> {
        Ok(())
    }
}

/// A consumer made of a closure.
pub struct Each<F>(pub F);

impl<F: FnMut(&Entry) -> Result<()>> Consumer for Each<F> {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        self.0(entry)
    }
}
