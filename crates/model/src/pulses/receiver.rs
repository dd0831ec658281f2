//! From edges to frames. Times are in seconds, and levels are the right way up.

use super::{BREAK, Deglitcher, GLITCH, Pulses};

/// A bit that lasts so many periods has run into the rest after its frame.
const REST: f64 = 1.45;
/// Twice the longest frame of any description. A longer run of bits is cut here, so that memory stays flat.
const MOST_BITS: usize = 2 * 8 * 8192;

/// The bits between two breaks.
#[derive(Debug, PartialEq)]
pub struct Burst {
    /// When its first bit began.
    pub start: f64,
    pub bytes: Vec<u8>,
    /// The bits that fill no byte: the last ones after a sync, and otherwise the first.
    pub leftover: Vec<bool>,
    pub has_sync: bool,
    /// How many bits were too short, or about as long low as high.
    pub doubtful: usize,
}

pub struct Receiver {
    pulses: Pulses,
    period: f64,
    filter: Deglitcher,
    level: bool,
    /// The last falling edge and the last rising one. A capture that starts low starts with a fall.
    fell: Option<f64>,
    rose: f64,
    /// The first low of a capture may have begun before it.
    is_cut: bool,
    has_sync: bool,
    start: f64,
    /// The low and the high of each bit so far.
    cells: Vec<(f64, f64)>,
}

impl Receiver {
    /// The line is at `level` at time zero.
    pub fn new(pulses: Pulses, level: bool) -> Self {
        Self {
            period: pulses.period().as_secs_f64(),
            filter: Deglitcher::new(GLITCH * pulses.short.as_secs_f64()),
            fell: (!level).then_some(0.0),
            rose: 0.0,
            is_cut: !level,
            has_sync: false,
            start: 0.0,
            cells: Vec::new(),
            pulses,
            level,
        }
    }

    pub fn glitches(&self) -> u64 {
        self.filter.glitches
    }

    /// The line changes at `now`. Call [`Self::advance`] first.
    pub fn edge(&mut self, now: f64) {
        self.filter.edge(now);
    }

    /// Gives what has ended by `now`, up to which the line has not changed.
    pub fn advance(&mut self, now: f64) -> Vec<Burst> {
        let mut ended = Vec::new();
        if let Some(edge) = self.filter.settle(now) {
            ended.extend(self.hold_until(edge));
            self.level = !self.level;
            if self.level {
                self.rose = edge;
            } else {
                ended.extend(self.close_cell(edge));
                self.fell = Some(edge);
            }
        }
        ended.extend(self.hold_until(self.filter.pending.unwrap_or(now)));
        ended
    }

    /// The capture ends, and the line is taken to stay as it is.
    pub fn finish(&mut self) -> Vec<Burst> {
        self.advance(f64::INFINITY)
    }

    /// A level that lasts too long for a bit ends the frame.
    fn hold_until(&mut self, now: f64) -> Option<Burst> {
        let fell = self.fell?;
        if !self.level {
            return if now - fell > BREAK * self.period { self.end() } else { None };
        }
        let is_resting = !self.is_break(fell) && now - fell > REST * self.period;
        is_resting.then(|| self.close_cell(now).or_else(|| self.end()))?
    }

    fn is_break(&self, fell: f64) -> bool {
        self.rose - fell > BREAK * self.period
    }

    fn close_cell(&mut self, now: f64) -> Option<Burst> {
        let (fell, is_cut) = (self.fell.take()?, std::mem::take(&mut self.is_cut));
        if self.is_break(fell) {
            self.has_sync = now - self.rose < 4.0 * self.pulses.sync_high.as_secs_f64().max(self.period);
        } else if !is_cut {
            self.start = if self.cells.is_empty() { fell } else { self.start };
            self.cells.push((self.rose - fell, now - self.rose));
        }
        if self.cells.len() == MOST_BITS { self.end() } else { None }
    }

    fn end(&mut self) -> Option<Burst> {
        let has_sync = std::mem::take(&mut self.has_sync);
        let ((low, high), others) = self.cells.split_last_mut()?;
        // The last high may have run into the rest, so it is taken as what the sender's period leaves.
        let total: f64 = others.iter().map(|(low, high)| low + high).sum();
        *high = if others.is_empty() { self.period } else { total / others.len() as f64 } - *low;

        let is_doubtful =
            |(low, high): &&(f64, f64)| low + high < 0.6 * self.period || (low - high).abs() < 0.1 * (low + high);
        let doubtful = self.cells.iter().filter(is_doubtful).count();
        let mut bits: Vec<_> = self.cells.drain(..).map(|(low, high)| high > low).collect();
        let (count, leftover) = (bits.len(), bits.len() % 8);
        let leftover = bits.drain(if has_sync { count - leftover..count } else { 0..leftover }).collect();
        Some(Burst { start: self.start, bytes: self.pulses.pack(&bits), leftover, has_sync, doubtful })
    }
}
