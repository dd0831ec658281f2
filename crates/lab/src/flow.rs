//! How long current flowed, from readings that only sample it: at the least, which can blame, and at the most, which can clear.

use std::time::Duration;

use model::profile::Thresholds;

use super::gauge::Gauge;

/// A meter whose refresh could not be seen may show one pulse for this long.
const UNSEEN_REFRESH: Duration = Duration::from_millis(500);

/// The time spent above a limit. Each edge is put halfway between two readings, so it is uncertain by about one interval.
#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    time: Duration,
    uncertainty: Duration,
    is_above: bool,
    burst: Duration,
}

impl Tally {
    /// The first `blur` of each burst is left out. Gives the seconds of this interval that were above.
    fn add(&mut self, interval: Duration, is_above: bool, blur: Duration) -> f64 {
        if !self.is_above && !is_above {
            return 0.0;
        }
        let (share, before) = (if self.is_above && is_above { interval } else { interval / 2 }, self.burst);
        self.time += (before + share).saturating_sub(blur) - before.saturating_sub(blur);
        self.burst = if is_above { before + share } else { Duration::ZERO };
        (self.uncertainty, self.is_above) = (self.uncertainty.max(interval), is_above);
        share.as_secs_f64()
    }
}

/// The current that began with the power, which may be inrush.
#[derive(Clone, Copy, Debug, Default)]
struct Opening {
    /// The current must have begun by then. `None` once it is over.
    begins_by: Option<Duration>,
    /// Its part of the time above the limit, and its charge in coulombs: at the least and at the most.
    time: [Duration; 2],
    charge: [f64; 2],
    peak: f64,
    /// When current was next sure, after it was over.
    came_again: Option<Duration>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Flow {
    pub limit: f64,
    pub gauge: Gauge,
    transient: Duration,
    inrush: f64,
    /// When the last reading was taken, and its bounds.
    last: (Duration, (f64, f64)),
    sure: Tally,
    maybe: Tally,
    opening: Opening,
    /// The time above the limit, with every doubtful reading counted.
    pub time_above: Duration,
    pub first_above: Option<Duration>,
    last_above: Option<Duration>,
    last_sure: Option<Duration>,
    /// As read.
    pub peak: f64,
    pub latest: f64,
    pub readings: usize,
    widest_gap: Duration,
    excused_until: Duration,
}

impl Flow {
    pub fn new(from: Duration, limit: f64, test: Thresholds, gauge: Gauge) -> Self {
        Self {
            last: (from, (0.0, 0.0)),
            limit,
            gauge,
            transient: test.transient,
            inrush: test.inrush,
            ..Self::default()
        }
    }

    /// Takes the operator's one figure for a whole watch: it held throughout, and there are no gaps to judge.
    pub fn set_steady(&mut self, from: Duration, to: Duration, amps: f64) {
        let Self { limit, transient, .. } = *self;
        *self = Self { last: (to, (amps, amps)), limit, transient, peak: amps, readings: 1, ..Self::default() };
        if amps > limit {
            let tally = Tally { time: to - from, is_above: true, ..Tally::default() };
            (self.sure, self.maybe, self.time_above) = (tally, tally, to - from);
            (self.first_above, self.last_above, self.last_sure) = (Some(from), Some(to), Some(to));
        }
    }

    /// Current that has begun by `time` began with the power.
    pub fn expect_inrush(&mut self, time: Duration) {
        if self.opening.begins_by.is_some() || self.last_sure.is_none() {
            self.opening.begins_by = Some(time.saturating_add(self.transient + self.gauge.lag()));
        }
    }

    /// A supply that shares the meter's connection keeps it busy while it switches.
    pub fn excuse_gaps(&mut self, until: Duration) {
        (self.widest_gap, self.excused_until) = (Duration::ZERO, until);
    }

    /// A reading from before the start belongs to an earlier watch, and is ignored.
    pub fn add(&mut self, at: Duration, signed: f64) {
        let Some(interval) = at.checked_sub(self.last.0) else { return };
        let ((least, most), (was_least, was_most)) = (self.gauge.bounds(signed), self.last.1);
        if self.first_above.is_none() {
            self.opening.begins_by.take_if(|by| at > *by);
        }
        let sure = self.sure.add(interval, least > self.limit, 2 * self.gauge.refresh);
        let maybe = self.maybe.add(interval, most > self.limit, Duration::ZERO);
        if self.maybe.is_above {
            (self.first_above, self.last_above) = (self.first_above.or(Some(at)), Some(at));
        }
        if self.sure.is_above {
            self.last_sure = Some(at);
        }
        if let Some(by) = self.opening.begins_by {
            let opening = &mut self.opening;
            opening.time = [self.sure.time, self.maybe.time];
            opening.charge[0] += sure * least.max(was_least);
            opening.charge[1] += maybe * most.max(was_most);
            opening.peak = opening.peak.max(most);
            // A current that dies away crosses the limit several times, because of the noise.
            let has_ended = most <= self.limit / 2.0 || self.last_above.is_none_or(|last| at > last + self.transient);
            if has_ended && (at > by || self.last_sure.is_some()) {
                opening.begins_by = None;
            }
        } else if self.sure.is_above {
            self.opening.came_again.get_or_insert(at);
        }
        self.widest_gap = self.widest_gap.max(interval.min(at.saturating_sub(self.excused_until)));
        (self.latest, self.peak) = (signed.abs(), self.peak.max(signed.abs()));
        (self.time_above, self.readings, self.last) = (self.maybe.time, self.readings + 1, (at, (least, most)));
    }

    fn opening_may_be_small(&self) -> bool {
        let blur = if self.gauge.is_still { UNSEEN_REFRESH.max(self.gauge.lag()) } else { 2 * self.gauge.refresh };
        self.opening.charge[0] - self.opening.peak * (self.sure.uncertainty + blur).as_secs_f64() < self.inrush
    }

    /// The current began with the power, ended by itself, did not come again, and surely moved little charge.
    pub fn was_inrush(&self) -> bool {
        let Opening { begins_by, time, charge, peak, came_again } = self.opening;
        let most = charge[1] + peak * self.maybe.uncertainty.max(self.gauge.refresh).as_secs_f64();
        begins_by.is_none() && came_again.is_none() && !time[1].is_zero() && most < self.inrush
    }

    /// Even at the least, more than a transient, and no inrush.
    pub fn is_charging(&self) -> bool {
        let exceeds = |time: Duration| time.saturating_sub(self.sure.uncertainty) > self.transient;
        exceeds(self.sure.time) && (self.opening.came_again.is_some() || !self.opening_may_be_small())
    }

    /// At the most, more than a transient, and no inrush.
    pub fn may_be_charging(&self) -> bool {
        let time = self.maybe.time - if self.was_inrush() { self.opening.time[1] } else { Duration::ZERO };
        !time.is_zero() && time + self.maybe.uncertainty.max(self.gauge.refresh) > self.transient
    }

    /// The readings cannot tell whether it was charging.
    pub fn is_unclear(&self) -> bool {
        self.may_be_charging() && !self.is_charging()
    }

    /// Whether the zero or the noise is what keeps the readings from deciding.
    pub fn is_blurred(&self) -> bool {
        self.maybe.time > 2 * self.sure.time + self.gauge.lag()
    }

    /// When the current began, leaving out an inrush before it.
    pub fn began(&self) -> Option<Duration> {
        self.opening.came_again.filter(|_| self.opening_may_be_small()).or(self.first_above)
    }

    /// Whether there was surely current that did not begin with the power.
    pub fn came_later(&self) -> bool {
        self.opening.came_again.is_some()
    }

    pub fn last_sure(&self) -> Option<Duration> {
        self.last_sure
    }

    pub fn is_flowing(&self) -> bool {
        self.sure.is_above
    }

    /// How much longer to watch, at the most, because the current that flows now may yet prove to be charging.
    pub fn undecided_for(&self, test: Thresholds) -> Duration {
        let pulse = self.transient + 3 * test.max_gap + self.gauge.lag();
        match self.opening.begins_by {
            _ if self.is_charging() => Duration::ZERO,
            Some(_) if self.last_sure.is_some() => {
                pulse
                    + UNSEEN_REFRESH
                    + Duration::from_secs_f64(self.inrush / self.limit.max(test.amps)).min(test.silence)
            }
            _ if self.maybe.is_above => pulse,
            _ => Duration::ZERO,
        }
    }

    /// How long the readings have shown no sure current, given that the watch began at `from`.
    pub fn quiet_for(&self, from: Duration) -> Duration {
        self.last.0.saturating_sub(self.last_sure.unwrap_or(from))
    }

    /// The longest time without a new value, up to `now`.
    pub fn widest_gap(&self, now: Duration) -> Duration {
        self.widest_gap.max(now.saturating_sub(self.last.0.max(self.excused_until))).max(self.gauge.refresh)
    }
}
