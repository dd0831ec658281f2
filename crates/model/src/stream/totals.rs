//! Counts and ranges, kept by the protocol so that they can be compiled into its framer's loop.

use std::any::Any;
use std::time::Duration;

use super::Kind;
use crate::meaning::Meaning;

/// A name and a value.
pub type Row = (String, String);

/// What one protocol counts in its valid frames. Its reader may downcast it, once a chunk.
pub trait Tally: Any {
    fn frame(&mut self, raw: &[u8], meaning: &dyn Meaning);

    /// How many frames each message had.
    fn counts(&self) -> Vec<(String, u64)>;

    fn values(&self) -> Vec<Row>;
}

#[derive(Default)]
pub struct Counts {
    pub frames: u64,
    pub frame_bytes: u64,
    pub with_warnings: u64,
    pub bad_checks: u64,
    pub bad_check_bytes: u64,
    pub noise_bytes: u64,
    pub segments: u64,
    pub broken_transfers: u64,
    pub times: Option<Span<Duration>>,
}

impl Counts {
    #[inline]
    pub fn add_time(&mut self, time: Duration) {
        self.times.get_or_insert(Span { min: time, max: time }).widen(time);
    }

    #[inline(always)]
    pub fn add_frames(&mut self, frames: u64, bytes: usize) {
        self.frames += frames;
        self.frame_bytes += bytes as u64;
    }

    #[inline(always)]
    pub fn add(&mut self, raw: &[u8], kind: Kind) {
        match kind {
            Kind::Frame(meaning) => {
                self.add_frames(1, raw.len());
                self.with_warnings += u64::from(!meaning.warnings().is_empty());
            }
            Kind::BadCheck { .. } => {
                self.bad_checks += 1;
                self.bad_check_bytes += raw.len() as u64;
            }
            Kind::Noise => self.noise_bytes += raw.len() as u64,
            Kind::Segment { .. } => self.segments += 1,
            Kind::BrokenTransfer(_) => self.broken_transfers += 1,
        }
    }
}

pub struct Totals {
    pub counts: Counts,
    pub tally: Box<dyn Tally>,
}

impl Totals {
    pub fn new(tally: Box<dyn Tally>) -> Self {
        Self { counts: Counts::default(), tally }
    }

    #[inline]
    pub fn add(&mut self, raw: &[u8], kind: Kind) {
        self.counts.add(raw, kind);
        if let Kind::Frame(meaning) = kind {
            self.tally.frame(raw, meaning);
        }
    }
}

/// The lowest and the highest of some values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span<T> {
    pub min: T,
    pub max: T,
}

impl<T: PartialOrd + Copy> Span<T> {
    /// Branches, not `min` and `max`: a range soon stops growing, and then nothing is stored.
    #[inline(always)]
    pub fn widen(&mut self, value: T) {
        if value < self.min {
            std::hint::cold_path();
            self.min = value;
        }
        if value > self.max {
            std::hint::cold_path();
            self.max = value;
        }
    }
}
