//! The single wire (一线通), on which a bit is a low and then a high, and the longer high means 1.
//!
//! This medium turns edges or a UART's characters into frames of bytes, and bytes into a waveform.

pub mod characters;
mod measure;
mod receiver;

use std::time::Duration;

pub use measure::{Measured, measure};
pub use receiver::{Burst, Receiver};

/// A low of so many bit periods is no bit, but a sync or a stop.
const BREAK: f64 = 1.2;
/// The sync and the stop in a description are at least so many bit periods, which leaves room for a clock error.
pub const SHORTEST_BREAK: f64 = 1.5;
/// How many times the short pulse the long one may be.
pub const RATIOS: std::ops::RangeInclusive<f64> = 1.5..=4.0;
/// A pulse under this share of the short one is a glitch.
const GLITCH: f64 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pulses {
    pub sync_low: Duration,
    pub sync_high: Duration,
    pub short: Duration,
    pub long: Duration,
    /// The low after the last bit. It is zero where none is sent.
    pub stop: Duration,
    /// The least rest between two frames.
    pub gap: Duration,
    pub is_msb_first: bool,
    pub idles_high: bool,
}

impl Pulses {
    /// The time of one bit.
    pub fn period(&self) -> Duration {
        self.short + self.long
    }

    /// The levels that send one frame, each with its length. The line is idle before and after them.
    pub fn waveform(&self, bytes: &[u8]) -> Vec<(bool, Duration)> {
        let mut levels = vec![(false, self.sync_low), (true, self.sync_high)];
        for &byte in bytes {
            let byte = if self.is_msb_first { byte.reverse_bits() } else { byte };
            for is_one in (0..8).map(|bit| byte >> bit & 1 == 1) {
                let (low, high) = if is_one { (self.short, self.long) } else { (self.long, self.short) };
                levels.extend([(false, low), (true, high)]);
            }
        }
        levels.extend((!self.stop.is_zero()).then_some((false, self.stop)));
        levels
    }

    /// How long a frame of so many bytes keeps the wire from the next.
    pub fn frame_time(&self, bytes: usize) -> Duration {
        self.sync_low + self.sync_high + self.period() * 8 * bytes as u32 + self.stop + self.gap
    }

    /// Whole bytes from `bits`, whose count is a multiple of 8.
    fn pack(&self, bits: &[bool]) -> Vec<u8> {
        let byte = |bits: &[bool; 8]| bits.iter().fold(0, |byte: u8, &bit| byte << 1 | u8::from(bit));
        let ordered = |byte: u8| if self.is_msb_first { byte } else { byte.reverse_bits() };
        bits.as_chunks().0.iter().map(byte).map(ordered).collect()
    }

    /// The timings in words, without the bit order, which no waveform shows.
    pub fn timings(&self) -> String {
        let stop = if self.stop.is_zero() { "no stop".into() } else { format!("stop {} ms", ms(self.stop)) };
        let [low, high, short, long] = [self.sync_low, self.sync_high, self.short, self.long].map(ms);
        format!("sync {low} and {high} ms, pulses of {short} and {long} ms, {stop}, idle {}", self.idle())
    }

    fn idle(&self) -> &'static str {
        if self.idles_high { "high" } else { "low" }
    }

    /// As the keys of a description's `link`.
    pub fn keys(&self) -> String {
        let [low, high, short, long, stop, gap] =
            [self.sync_low, self.sync_high, self.short, self.long, self.stop, self.gap].map(ms);
        let (first_bit, idle) = (if self.is_msb_first { "msb" } else { "lsb" }, self.idle());
        format!(
            "medium = \"pulses\", sync_ms = [{low}, {high}], short_ms = {short}, long_ms = {long}, stop_ms = {stop}, \
             gap_ms = {gap}, first_bit = \"{first_bit}\", idle = \"{idle}\""
        )
    }
}

fn ms(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e3
}

/// Takes an edge only once the level after it has held.
struct Deglitcher {
    shortest: f64,
    pending: Option<f64>,
    glitches: u64,
}

impl Deglitcher {
    fn new(shortest: f64) -> Self {
        Self { shortest, pending: None, glitches: 0 }
    }

    /// The edge that has proved true by `now`, if one has.
    fn settle(&mut self, now: f64) -> Option<f64> {
        self.pending.take_if(|edge| now - *edge >= self.shortest)
    }

    /// Call [`Self::settle`] first.
    fn edge(&mut self, now: f64) {
        match self.pending.take() {
            Some(_) => self.glitches += 1,
            None => self.pending = Some(now),
        }
    }
}
