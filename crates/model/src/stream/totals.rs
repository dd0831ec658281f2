//! Counts and ranges, kept by the protocol so that they can be compiled into its framer's loop.

use std::any::Any;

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

pub struct Totals {
    pub frames: u64,
    pub frame_bytes: u64,
    pub with_warnings: u64,
    pub bad_checks: u64,
    pub bad_check_bytes: u64,
    pub noise_bytes: u64,
    pub tally: Box<dyn Tally>,
}

impl Totals {
    pub fn new(tally: Box<dyn Tally>) -> Self {
        Self { frames: 0, frame_bytes: 0, with_warnings: 0, bad_checks: 0, bad_check_bytes: 0, noise_bytes: 0, tally }
    }

    pub fn add(&mut self, raw: &[u8], kind: Kind) {
        let bytes = raw.len() as u64;
        match kind {
            Kind::Frame(meaning) => {
                self.frames += 1;
                self.frame_bytes += bytes;
                self.with_warnings += u64::from(!meaning.warnings().is_empty());
                self.tally.frame(raw, meaning);
            }
            Kind::BadCheck { .. } => {
                self.bad_checks += 1;
                self.bad_check_bytes += bytes;
            }
            Kind::Noise => self.noise_bytes += bytes,
        }
    }
}

/// The lowest and the highest value seen.
#[derive(Clone, Copy, Debug)]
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
