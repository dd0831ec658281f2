//! Each shift's yield and its commonest reasons, counted as the runs go by.

use std::collections::BTreeMap;

use jiff::civil::{DateTime, Time};
use model::counting::Order;
use model::text::Text;

use crate::store::index::Row;
use crate::store::run::Status;

/// A sample is counted once, in the shift of its first try that passed or failed.
#[derive(Clone, Default)]
pub struct Tally {
    pub runs: u64,
    /// Runs that say nothing of their sample, such as those with trouble on the bench.
    pub undecided: u64,
    pub samples: u64,
    pub passed_at_once: u64,
    pub passed_in_the_end: u64,
    causes: BTreeMap<Text, u64>,
}

impl Tally {
    fn add(&mut self, Row { summary, is_retest, passed_in_the_end, .. }: &Row) {
        let is_decided = matches!(summary.status, Status::Pass | Status::Fail);
        self.runs += 1;
        self.undecided += u64::from(!is_decided);
        if is_decided && !is_retest {
            self.samples += 1;
            self.passed_at_once += u64::from(summary.status == Status::Pass);
            self.passed_in_the_end += u64::from(*passed_in_the_end);
        }
        if summary.status == Status::Fail {
            *self.causes.entry(summary.cause.clone()).or_default() += 1;
        }
    }

    /// In percent, rounded down, so that one fail in thousands is never 100.
    pub fn share(&self, passed: u64) -> Option<f64> {
        (1000 * passed).checked_div(self.samples).map(|tenths| tenths as f64 / 10.0)
    }

    /// Why runs failed, with how many did, the commonest first.
    pub fn reasons(&self) -> Vec<(&Text, u64)> {
        let mut reasons: Vec<_> = self.causes.iter().map(|(cause, count)| (cause, *count)).collect();
        reasons.order_by(|one, other| other.1.cmp(&one.1));
        reasons
    }
}

pub struct Yields<'a> {
    shifts: &'a [Time],
    /// By whether it is of all shifts, when its shift began, and its suite.
    tallies: BTreeMap<(bool, Option<DateTime>, String), Tally>,
}

impl<'a> Yields<'a> {
    /// `shifts` are the times of day at which each begins, in order.
    pub fn new(shifts: &'a [Time]) -> Self {
        Self { shifts: if shifts.is_empty() { &[Time::MIN] } else { shifts }, tallies: BTreeMap::new() }
    }

    pub fn add(&mut self, row: &Row) {
        let ticket = &row.summary.ticket;
        let shift = ticket.local_time().and_then(|time| self.shift_of(time.parse().ok()?));
        for key in shift.map(|shift| (false, Some(shift))).into_iter().chain([(true, None)]) {
            self.tallies.entry((key.0, key.1, ticket.test())).or_default().add(row);
        }
    }

    fn shift_of(&self, time: DateTime) -> Option<DateTime> {
        match self.shifts.iter().rfind(|start| **start <= time.time()) {
            Some(start) => Some(time.date().to_datetime(*start)),
            None => Some(time.date().yesterday().ok()?.to_datetime(*self.shifts.last()?)),
        }
    }

    /// Each tally with its shift and its suite. The totals of all shifts have no shift, and come last.
    pub fn tallies(&self) -> impl Iterator<Item = (Option<DateTime>, &str, &Tally)> {
        self.tallies.iter().map(|((_, shift, suite), tally)| (*shift, &**suite, tally))
    }
}
