//! How long current flowed, from readings that only sample it.

use std::time::Duration;

/// The time spent above a limit. Each edge is put halfway between two readings, so the total is uncertain by about one interval.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flow {
    last: (Duration, bool),
    pub time_above: Duration,
    uncertainty: Duration,
    pub first_above: Option<Duration>,
    pub last_above: Option<Duration>,
    pub peak: f64,
    pub readings: usize,
    widest_gap: Duration,
    excused_until: Duration,
}

impl Flow {
    pub fn starting(from: Duration) -> Self {
        Self { last: (from, false), ..Self::default() }
    }

    /// The operator's one figure for a whole watch: it held throughout, and there are no gaps to judge.
    pub fn steady(from: Duration, to: Duration, amps: f64, limit: f64) -> Self {
        let mut flow = Self { last: (to, amps > limit), peak: amps, readings: 1, ..Self::default() };
        if amps > limit {
            (flow.time_above, flow.first_above, flow.last_above) = (to - from, Some(from), Some(to));
        }
        flow
    }

    /// The flow in a list of readings, from `from` on.
    pub fn of(readings: &[(Duration, f64)], from: Duration, limit: f64) -> Self {
        let mut flow = Self::starting(from);
        readings.iter().for_each(|&(at, amps)| flow.add(at, amps, limit));
        flow
    }

    /// A supply that shares the meter's connection keeps it busy while it switches.
    pub fn excuse_gaps(&mut self, until: Duration) {
        (self.widest_gap, self.excused_until) = (Duration::ZERO, until);
    }

    /// A reading from before the start belongs to an earlier watch, and is ignored.
    pub fn add(&mut self, at: Duration, amps: f64, limit: f64) {
        let (is_above, (then, was_above)) = (amps > limit, self.last);
        let Some(interval) = at.checked_sub(then) else { return };
        self.time_above += interval * (u32::from(was_above) + u32::from(is_above)) / 2;
        if was_above || is_above {
            self.uncertainty = self.uncertainty.max(interval);
        }
        if is_above {
            self.first_above.get_or_insert(at);
            self.last_above = Some(at);
        }
        self.widest_gap = self.widest_gap.max(interval.min(at.saturating_sub(self.excused_until)));
        self.peak = self.peak.max(amps);
        self.readings += 1;
        self.last = (at, is_above);
    }

    pub fn is_flowing(&self) -> bool {
        self.last.1
    }

    /// Even at the least, more than a transient.
    pub fn is_charging(&self, transient: Duration) -> bool {
        self.time_above.saturating_sub(self.uncertainty) > transient
    }

    /// At the most, more than a transient.
    pub fn may_be_charging(&self, transient: Duration) -> bool {
        self.time_above + self.uncertainty > transient
    }

    /// How long the readings have shown nothing, given that the watch began at `from`.
    pub fn quiet_for(&self, from: Duration) -> Duration {
        self.last.0.saturating_sub(self.last_above.unwrap_or(from))
    }

    /// The longest time without a reading, up to `now`.
    pub fn widest_gap(&self, now: Duration) -> Duration {
        self.widest_gap.max(now.saturating_sub(self.last.0))
    }
}
