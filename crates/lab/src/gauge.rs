//! What a meter can tell: its zero, its noise, and how often it really gives a new value.

use std::time::Duration;

/// Noise must not blame a device, however long the watch. In standard deviations.
const SURE_MARGIN: f64 = 4.0;
/// A current at the limit already reads above it half of the time, so little is needed on this side.
const DOUBT_MARGIN: f64 = 1.0;

/// The default is a perfect meter.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Gauge {
    /// What it reads with the supply off, with its sign.
    pub zero: f64,
    /// One standard deviation, in amps.
    pub noise: f64,
    /// The usual time from one reading to the next.
    pub interval: Duration,
    /// For how long it repeats a value. It is zero if every reading is new.
    pub refresh: Duration,
    /// The meter's value did not change at rest, so only a step of the current can show the refresh.
    pub is_still: bool,
}

impl Gauge {
    /// From signed readings at rest. Unless the supply `is_off`, what is taken for the zero may be a leak.
    pub fn of(readings: &[(Duration, f64)], is_off: bool) -> Self {
        let values = || readings.iter().map(|reading| reading.1);
        let interval = quantile(readings.windows(2).map(|pair| pair[1].0.saturating_sub(pair[0].0)), 2);
        let (zero, noise) = if is_off {
            let (mean, count) = (mean(readings), readings.len().max(2) as f64);
            (mean, (values().map(|amps| (amps - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt())
        } else {
            // A device that is live may draw pulses, which are not the meter's noise.
            let middle = quantile(values(), 2);
            (middle, 1.48 * quantile(values().map(|amps| (amps - middle).abs()), 2))
        };
        // A coarse meter repeats itself by chance too, but then many of its values last for one reading only.
        let changes = changes(readings);
        let runs = || changes.windows(2);
        let repeats = quantile(runs().map(|run| run[1] - run[0]), 4) > 1;
        let held = quantile(runs().map(|run| readings[run[1]].0.saturating_sub(readings[run[0]].0)), 4);
        let is_still = changes.len() < 3;
        Self { zero, noise, interval, refresh: if repeats && !is_still { held } else { Duration::ZERO }, is_still }
    }

    /// The least and the most that a reading can mean, taken both as read and less the zero.
    pub fn bounds(&self, signed: f64) -> (f64, f64) {
        let (read, corrected) = (signed.abs(), (signed - self.zero).abs());
        (read.min(corrected) - SURE_MARGIN * self.noise, read.max(corrected) + DOUBT_MARGIN * self.noise)
    }

    /// The time from one new value to the next.
    pub fn gap(&self) -> Duration {
        self.interval.max(self.refresh)
    }

    /// For how long a current that has stopped may still be shown: a mean over one refresh is held through the next.
    pub fn lag(&self) -> Duration {
        2 * self.gap()
    }
}

pub fn mean(readings: &[(Duration, f64)]) -> f64 {
    readings.iter().map(|reading| reading.1).sum::<f64>() / readings.len().max(1) as f64
}

/// Where a reading differs from the one before it.
pub fn changes(readings: &[(Duration, f64)]) -> Vec<usize> {
    (1..readings.len()).filter(|&at| readings[at].1 != readings[at - 1].1).collect()
}

/// The value that one part in `parts` lies below.
fn quantile<T: PartialOrd + Copy + Default>(values: impl Iterator<Item = T>, parts: usize) -> T {
    let mut values: Vec<_> = values.collect();
    values.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    values.get(values.len() / parts).copied().unwrap_or_default()
}
