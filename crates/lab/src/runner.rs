//! Runs cases: the controls around the cases, and the repeats. The judging is in [`super::verdict`].

use std::time::Duration;

use model::mismatch::{Expect, Kind};

use super::attempt;
use super::case::{Case, Preparation};
use super::habits::{Habits, Memory, Recovery};
use super::naps::Naps;
use super::observation::{Observation, Validity};
use super::rig::Rig;
use super::verdict::{self, Outcome};

/// With the control that comes before it, which usually needs a quarter of a hold.
pub fn expected_time(rig: &Rig, case: &Case) -> Duration {
    let soaks = case.before.iter().map(|step| if let Preparation::Soak(time) = step { *time } else { Duration::ZERO });
    let control = rig.pace.release_time() + rig.test.hold / 4;
    let own = rig.pace.release_time() + case.hold.unwrap_or(rig.test.hold);
    soaks.sum::<Duration>() + control + if case.kind == Kind::Control { Duration::ZERO } else { own }
}

pub struct Runner<'a> {
    pub rig: &'a mut Rig,
    pub habits: Habits,
    control: Option<&'a Case>,
    /// Nothing has been tried yet, so nothing can be left over.
    is_first: bool,
    /// The last thing tried was a good control.
    is_controlled: bool,
    /// Current flowed in the last thing tried.
    has_charged: bool,
    /// A control failed through the whole of its recovery time.
    has_given_up: bool,
}

impl<'a> Runner<'a> {
    /// `control` comes before every negative case but the first.
    pub fn new(rig: &'a mut Rig, control: Option<&'a Case>) -> Self {
        let (habits, is_first) = (Habits::default(), !rig.has_recognised);
        Self { rig, habits, control, is_first, is_controlled: false, has_charged: false, has_given_up: false }
    }

    pub fn run_all(&mut self, cases: &[Case]) -> Vec<Outcome> {
        let times: Vec<_> = cases.iter().map(|case| expected_time(self.rig, case)).collect();
        let (mut outcomes, mut told) = (Vec::<Outcome>::new(), 0);
        for (index, case) in cases.iter().enumerate() {
            if self.rig.halted.is_none() {
                self.rig.log.progress((index, times.len()), &case.name, times[index..].iter().sum());
            }
            outcomes.push(self.run(case));
            // Only the first control shows whether a device that slept through the first silence was meant to.
            let has_slept = cases[0].is_silent && outcomes[0].seen.validity == Validity::NotReached;
            if has_slept && index == 0 && cases.len() > 1 {
                continue;
            } else if has_slept && self.habits.needs_waking {
                let seen = Observation { validity: Validity::Valid, ..std::mem::take(&mut outcomes[0].seen) };
                outcomes[0] = verdict::judge(&cases[0], seen, self.rig.test, self.rig.has_meter());
            }

            outcomes[std::mem::replace(&mut told, index + 1)..]
                .iter()
                .for_each(|outcome| self.rig.report(outcome, true));
        }
        outcomes
    }

    /// One case, with whatever controls and repeats it needs.
    pub fn run(&mut self, case: &Case) -> Outcome {
        let mut seen = match self.rig.halted.clone() {
            Some(halted) => Observation::not_run(halted),
            None if case.kind == Kind::Control => self.control(case, self.rig.test.amps),
            None => self.negative(case),
        };
        seen.trace = self.rig.take_trace();
        verdict::judge(case, seen, self.rig.test, self.rig.has_meter())
    }

    fn attempt(&mut self, case: &Case, rest: Duration, limit: f64) -> Observation {
        let may_be_left = self.has_charged && (self.habits.memory == Memory::Long || !case.may_inherit);
        let rest = if may_be_left { rest.max(self.rig.long_rest()) } else { rest };
        self.rig.note(format!("case {}", case.name));
        let seen = attempt::run(self.rig, &mut self.habits, case, rest, limit);
        self.has_charged = seen.flow.may_be_charging() || !matches!(case.expect, Expect::NoCurrent);
        (self.is_first, self.is_controlled) = (false, false);
        seen
    }

    /// A device may lock out for a while after a mismatch, so a control that fails is tried again.
    fn control(&mut self, case: &Case, limit: f64) -> Observation {
        let (mut recovery, mut rest) = (Recovery::new(self.rig), Duration::ZERO);
        loop {
            let mut seen = self.attempt(case, rest, limit);
            self.is_controlled = seen.trouble.is_none() && seen.flow.is_charging();
            if let Some(call) = case.call.as_ref().filter(|_| self.is_controlled) {
                seen.trouble = self.habits.try_for_echo(self.rig, call).err();
            }
            if self.is_controlled || seen.trouble.is_some() {
                return seen;
            }
            if limit > self.rig.test.amps && self.rig.gauge.bounds(seen.flow.latest).0 > self.rig.test.amps {
                return Observation { validity: Validity::LoadTooLight, ..seen };
            }
            match recovery.next_rest(self.rig.now()).filter(|_| self.rig.has_meter() && !self.has_given_up) {
                Some(next) => rest = next,
                None => {
                    self.has_given_up = true;
                    return seen;
                }
            }
        }
    }

    /// A device that falls quiet may have slept through the case. If it does so again at the same point, that is how it refuses.
    fn negative(&mut self, case: &Case) -> Observation {
        let (was_first, naps, has_meter) = (self.is_first, Naps::on(self.rig), self.rig.has_meter());
        let would_pass = |seen: &Observation| {
            !seen.flow.is_charging()
                && seen.is_damaged != Some(true)
                && verdict::doubt(case.kind, seen, has_meter).is_none()
        };
        let first = self.controlled(case);
        let Some(awake) = first.nap.filter(|_| would_pass(&first)) else { return first };
        let hold = self.habits.boot + awake + 2 * naps.longest_pause;
        let again = Case { before: Vec::new(), ..case.clone() };
        let brief = self.again(&Case { hold: Some(hold), damage: None, ..again.clone() }, was_first);
        if brief.flow.may_be_charging() || brief.trouble.is_some() || brief.validity == Validity::Uncontrolled {
            return brief;
        }
        if naps.are_alike(first.nap, brief.nap) {
            return first;
        }
        let last = self.again(&again, was_first);
        let is_explained =
            last.nap.is_none() || [first.nap, brief.nap].iter().any(|&nap| naps.are_alike(nap, last.nap));
        if is_explained || !would_pass(&last) { last } else { Observation { validity: Validity::Napped, ..last } }
    }

    /// No control comes between the tries of the first case, or of one that was prepared so that a control would fail.
    fn again(&mut self, case: &Case, was_first: bool) -> Observation {
        (self.is_first, self.is_controlled) = (was_first, !case.may_inherit);
        self.controlled(case)
    }

    /// A device that has locked out, filled up or died refuses everything. The case still runs, since a fail needs no control.
    fn controlled(&mut self, case: &Case) -> Observation {
        let limit = case.limit(self.rig.test);
        let mut validity = Validity::Valid;
        if let Some(control) = self.control.filter(|_| !self.is_first && !self.is_controlled) {
            let seen = (!self.has_given_up).then(|| self.control(control, limit));
            validity = match seen {
                Some(Observation { trouble: Some(trouble), .. }) => return Observation::not_run(trouble),
                Some(Observation { validity: Validity::LoadTooLight, .. }) => Validity::LoadTooLight,
                _ if self.is_controlled => Validity::Valid,
                _ => Validity::Uncontrolled,
            };
        }
        let may_inherit = !self.is_first && case.may_inherit;
        let mut seen = self.attempt(case, Duration::ZERO, limit);
        if may_inherit && self.may_be_left_over(case, &seen) {
            seen = self.repeat(case, seen);
        }
        // A current that this case did not start shows nothing of how the device stops one.
        if self.habits.memory == Memory::Lasting
            && matches!(case.expect, Expect::StopsWithin(_))
            && seen.flow.is_charging()
        {
            seen.validity = Validity::LeftOver;
        }
        if seen.validity == Validity::Valid {
            seen.validity = validity;
        }
        seen
    }

    fn may_be_left_over(&self, case: &Case, seen: &Observation) -> bool {
        let window = seen.powered + self.habits.leftover_window(self.rig);
        matches!(case.expect, Expect::NoCurrent | Expect::AtMost(_))
            && (seen.flow.is_charging() || seen.flow.may_be_charging() && !seen.flow.is_blurred())
            && seen.flow.began().is_some_and(|began| began <= window)
    }

    /// Current that may be left over from a recognition is neither excused nor blamed.
    fn repeat(&mut self, case: &Case, first: Observation) -> Observation {
        let left_over = |seen| Observation { validity: Validity::LeftOver, ..seen };
        if self.habits.memory == Memory::Lasting || first.trouble.is_some() {
            return left_over(first);
        }
        // The silence comes first: a memory that ran out between the two tries would otherwise blame the stimulus.
        let quiet = if case.is_silent { case.clone() } else { case.silenced(self.habits.leftover_window(self.rig)) };
        let seen = self.attempt(&quiet, self.rig.long_rest(), first.flow.limit);
        if self.may_be_left_over(&quiet, &seen) {
            self.habits.memory = Memory::Lasting;
            return left_over(seen);
        }
        if case.is_silent {
            self.habits.memory = Memory::Long;
        }
        if case.is_silent || seen.trouble.is_some() || seen.flow.is_charging() {
            return seen;
        }
        let seen = self.attempt(case, Duration::ZERO, first.flow.limit);
        if seen.flow.is_charging() || !first.flow.is_charging() {
            return seen;
        }
        // Silence after a control has already shown what is left over, so this may be a flaw that comes and goes.
        self.habits.memory = Memory::Long;
        Observation { validity: Validity::Unrepeated, trouble: seen.trouble, ..first }
    }
}
