//! The one stream of edges that every kind of logic capture gives.

use std::io::{BufReader, Read, Seek};

use model::encoding;
use model::error::{Error, Result};

use crate::input::unreadable;

pub const MAX_PROBES: usize = 64;

/// Takes a sample's number and its levels, one bit a channel.
pub type Each<'a> = &'a mut dyn FnMut(u64, u64) -> Result<()>;

pub trait Edges {
    /// Samples a second.
    fn rate(&self) -> f64;

    /// Each channel's bit and name.
    fn probes(&self) -> Vec<(u32, String)>;

    /// One pass from the start. It calls `each` with sample 0, and with every one that differs from the one before.
    fn changes(&mut self, each: Each) -> Result<End>;
}

/// How a pass over the samples ended.
pub struct End {
    pub samples: u64,
    pub is_whole: bool,
    /// The file stops at its last change, and does not say how long the capture went on.
    pub is_open: bool,
}

/// Turns a text file's list of times and levels into changes.
pub struct Changes<'a> {
    each: Each<'a>,
    sample: u64,
    levels: u64,
    told: Option<u64>,
}

impl<'a> Changes<'a> {
    /// A channel is high until the file says otherwise, as a line with a pull-up is.
    pub fn new(each: Each<'a>) -> Self {
        Self { each, sample: 0, levels: u64::MAX, told: None }
    }

    pub fn set(&mut self, bit: usize, level: bool) {
        self.levels = self.levels & !(1 << bit) | u64::from(level) << bit;
    }

    /// The levels so far held until `sample`. Without `has_levels` none were given yet, and the next are the first.
    pub fn move_to(&mut self, sample: u64, has_levels: bool) -> Result<()> {
        if sample < self.sample {
            return Err(Error::new("the time runs backwards", "export the capture again, and do not sort or join it"));
        }
        if sample > self.sample && has_levels {
            self.tell()?;
        }
        self.sample = sample;
        Ok(())
    }

    /// Whether there was a change to tell.
    fn tell(&mut self) -> Result<bool> {
        match self.told.replace(self.levels) {
            None => (self.each)(0, self.levels).map(|()| false),
            Some(told) if told != self.levels => (self.each)(self.sample, self.levels).map(|()| true),
            Some(_) => Ok(false),
        }
    }

    pub fn end(mut self, is_whole: bool) -> Result<End> {
        Ok(End { is_open: self.tell()? && is_whole, samples: self.sample, is_whole })
    }
}

/// A text file from its start, in 8 bits whatever its encoding. `head` is its first bytes.
pub fn text_from_start<'a, R: Read + Seek>(input: &'a mut R, head: &[u8]) -> Result<BufReader<impl Read + use<'a, R>>> {
    input.rewind().map_err(unreadable)?;
    Ok(BufReader::with_capacity(64 * 1024, encoding::narrow(head, input)))
}

pub fn too_many_probes() -> Error {
    Error::new(format!("it has more than {MAX_PROBES} channels"), "export only the channels of the link")
}
