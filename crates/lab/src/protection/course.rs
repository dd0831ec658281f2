//! The pack's own voltage during a run. The terminals show it only while current flows.

use std::collections::VecDeque;
use std::time::Duration;

/// A supply may repeat its last reading for this long after the current has begun.
const SETTLING: Duration = Duration::from_millis(400);
/// A reading that jumps by more than this share, as the current begins or ends, is the supply's own voltage.
const LARGEST_STEP: f64 = 0.005;

#[derive(Default)]
pub struct Course {
    /// 1 when charging, where higher is worse, and -1 when discharging.
    sign: f64,
    /// For how long the meter may show a current that has stopped.
    lag: Duration,
    /// The first and the latest reading of the last spell of current, and whether it goes on.
    spell: Option<(Duration, Duration, bool)>,
    waiting: VecDeque<(Duration, f64)>,
    /// When current was seen since the latest voltage.
    flows: VecDeque<Duration>,
    /// The pack's latest voltage, and how far it had moved from the one before.
    pub volts: Option<f64>,
    step: f64,
    /// The worst that two readings in a row have shown, so that one spike blames no pack.
    pub surely: Option<f64>,
    /// The worst that it may have reached between the readings.
    pub at_most: Option<f64>,
    /// The last current that flowed, and the highest.
    pub amps: f64,
    pub peak: f64,
}

impl Course {
    pub fn new(is_charging: bool, lag: Duration) -> Self {
        Self { sign: if is_charging { 1.0 } else { -1.0 }, lag, ..Self::default() }
    }

    /// By what share `volts` lies on the bad side of `limit`.
    pub fn beyond(&self, volts: f64, limit: f64) -> f64 {
        self.sign * (volts - limit) / limit
    }

    pub fn last_flow(&self) -> Option<Duration> {
        self.spell.map(|(_, last, _)| last)
    }

    pub fn add_current(&mut self, at: Duration, amps: f64, is_flowing: bool) {
        self.spell = match self.spell {
            Some((first, _, true)) if is_flowing => Some((first, at, true)),
            _ if is_flowing => Some((at, at, true)),
            spell => spell.map(|(first, last, _)| (first, last, false)),
        };
        if is_flowing {
            (self.amps, self.peak) = (amps, self.peak.max(amps));
            self.flows.extend(self.volts.map(|_| at));
        }
        self.settle();
    }

    pub fn add_volts(&mut self, at: Duration, volts: f64) {
        self.waiting.push_back((at, volts));
        self.settle();
    }

    fn worse(&self, one: Option<f64>, other: f64) -> Option<f64> {
        Some(one.filter(|one| self.sign * one > self.sign * other).unwrap_or(other))
    }

    fn settle(&mut self) {
        let Some((first, last, goes_on)) = self.spell else { return self.waiting.clear() };
        while let Some((at, volts)) = self.waiting.pop_front_if(|(at, _)| !goes_on || *at + self.lag <= last) {
            let is_certain = at + self.lag <= last;
            let follows_on = self.volts.is_some_and(|before| (volts - before).abs() <= LARGEST_STEP * before);
            if !(is_certain && at >= first + SETTLING || follows_on && at <= last + self.lag) {
                continue;
            }
            // Two readings with none of the current between them may both lie in a pause that the meter missed.
            let is_apart = std::iter::from_fn(|| self.flows.pop_front_if(|seen| *seen <= at)).count() > 0;
            if let Some(before) = self.volts.replace(volts) {
                self.step = if volts == before {
                    self.step
                } else {
                    (self.sign * (volts - before)).clamp(0.0, LARGEST_STEP * before)
                };
                let milder = if self.sign * before < self.sign * volts { before } else { volts };
                self.surely = if is_certain && is_apart { self.worse(self.surely, milder) } else { self.surely };
            }
            self.at_most = self.worse(self.at_most, volts + self.sign * self.step);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_voltage_is_followed_through_a_burst_that_is_too_short_to_settle() {
        let mut course = Course::new(true, Duration::from_millis(20));
        // The terminals show the supply's 70 V in each pause, and for one reading after it.
        for tick in 0..150 {
            let (at, is_flowing) = (Duration::from_millis(10 * tick), matches!(tick, 0..70 | 100..130));
            course.add_current(at, f64::from(is_flowing), is_flowing);
            course.add_volts(at, if is_flowing && tick != 100 { 58.0 + 0.004 * tick as f64 } else { 70.0 });
        }
        assert!((58.5..58.55).contains(&course.at_most.unwrap()), "{:?}", course.at_most);
    }

    #[test]
    fn a_pause_that_the_meter_missed_blames_no_pack_and_clears_none() {
        let mut course = Course::new(true, Duration::from_millis(20));
        for tick in 0..150 {
            let (at, is_paused) = (Duration::from_millis(10 * tick), (70..100).contains(&tick));
            if !is_paused {
                course.add_current(at, 3.0, true);
            }
            course.add_volts(at, if is_paused { 70.0 } else { 58.0 });
        }
        assert!(course.surely == Some(58.0) && course.at_most >= Some(70.0), "{:?}", course.surely);
    }
}
