//! Controls: trying one until it works, and learning from it how long the device needs.

use std::time::Duration;

use super::Runner;
use crate::attempt::{KeepPower, Try};
use crate::case::Case;
use crate::habits::Recovery;
use crate::observation::{Observation, Validity};

/// A control that fails is watched for twice as long on each try, this many times.
const DOUBLINGS: u32 = 3;

impl Runner<'_> {
    /// A device may lock out for a while after a mismatch, or be slow to start, so a control that fails is tried again.
    pub(super) fn control(&mut self, case: &Case, limit: f64) -> Observation {
        let (mut recovery, mut rest, had_matched) = (Recovery::new(self.rig), Duration::ZERO, self.has_matched);
        let (mut failures, mut was_shared, mut was_late, mut stalls) = (0, false, false, 0);
        let (mut doublings, hold) = (0, self.habits.stretched(case.hold.unwrap_or(self.rig.test.hold)));
        loop {
            let longer = (doublings > 0).then(|| hold * (1 << doublings.min(DOUBLINGS)));
            let mut seen = self.try_control(&Case { hold: longer.or(case.hold), ..case.clone() }, rest, limit);
            if self.is_controlled {
                self.habits.needs_plug_in |= was_shared && failures == 0;
                let is_late = self.is_late(&seen);
                self.habits.locks_out |= had_matched && (failures > 0 || is_late);
                // The wait may have been the end of a lockout, so only another control tells how slow the device is.
                if is_late && !was_late && self.control.is_some() && !case.needs_operator() {
                    (was_late, rest) = (true, Duration::ZERO);
                    continue;
                }
                self.note_timing(&seen);
                return seen;
            }
            if seen.trouble.is_some() {
                return seen;
            }
            if limit > self.rig.test.amps && self.rig.gauge.bounds(seen.flow.latest).0 > self.rig.test.amps {
                return Observation { validity: Validity::LoadTooLight, ..seen };
            }
            if seen.is_shared {
                was_shared = true;
                continue;
            }
            (failures, doublings) = (failures + 1, doublings + 1);
            let diagnose = case.stall.as_ref().filter(|_| !self.has_matched && self.rig.has_meter());
            if let Some(why) = diagnose.and_then(|diagnose| diagnose(&seen, &self.rig.trace().traffic)) {
                (seen.validity, seen.progress, stalls) = (Validity::Stalled, why, stalls + 1);
                // There is only one more try. A device that has spoken may have been busy in the middle of its dialogue.
                doublings = if seen.ready.is_some() { DOUBLINGS } else { 0 };
            }
            let may_retry = self.rig.has_meter() && !self.has_given_up && stalls < 2;
            match recovery.next_rest(self.rig.now()).filter(|_| may_retry) {
                Some(next) => rest = next,
                None => {
                    self.has_given_up = true;
                    return seen;
                }
            }
        }
    }

    /// The first good control is cut off, which shows that the supply obeys.
    pub(super) fn try_control(&mut self, case: &Case, rest: Duration, limit: f64) -> Observation {
        let keeps_power = if self.has_matched { self.between_cases() } else { KeepPower::No };
        let mut seen = self.attempt(case, Try::new(rest, limit, keeps_power));
        self.is_controlled = seen.trouble.is_none() && seen.flow.is_charging();
        if self.is_controlled {
            (self.has_matched, self.tape) = (true, seen.tape.clone());
            seen.trouble = case.call.as_ref().and_then(|call| self.habits.try_for_echo(self.rig, call).err());
        }
        seen
    }

    /// Makes sure that a good control comes right before a case. Gives how valid that leaves the case.
    pub(super) fn ensure_control(&mut self, limit: f64) -> Result<Validity, Box<Observation>> {
        let Some(control) = self.control.filter(|_| !self.is_controlled) else { return Ok(Validity::Valid) };
        match (!self.has_given_up).then(|| self.control(control, limit)) {
            Some(Observation { trouble: Some(trouble), .. }) => Err(Observation::not_run(trouble).into()),
            Some(Observation { validity: Validity::LoadTooLight, .. }) => Ok(Validity::LoadTooLight),
            _ if self.is_controlled => Ok(Validity::Valid),
            _ => Ok(Validity::Uncontrolled),
        }
    }

    /// The one control after several variations. Unless it works at once, the device may have locked out during them.
    pub(super) fn close_spell(&mut self) -> bool {
        let seen = self.control.map(|control| self.try_control(control, Duration::ZERO, self.rig.test.amps));
        let prompt = seen.filter(|seen| self.is_controlled && !self.is_late(seen));
        self.habits.locks_out |= prompt.is_none();
        prompt.inspect(|seen| self.note_timing(seen)).is_some()
    }

    fn is_late(&self, control: &Observation) -> bool {
        self.habits.needed.is_some_and(|needed| control.took() > 2 * (needed + self.rig.pace.period))
    }

    /// An operator's reading does not tell when the current came.
    pub(super) fn note_timing(&mut self, control: &Observation) {
        if !self.rig.is_read_by_operator() {
            let least = self.rig.test.transient + 2 * self.rig.pace.period;
            self.habits.needed = self.habits.needed.max(Some(control.took().max(least)));
            self.accepts.note_recognition(control);
        }
    }
}
