//! Runs cases: the controls around the cases, and the repeats. The judging is in [`super::verdict`].

mod controls;
mod edges;
mod screen;
mod spells;

use std::sync::Arc;
use std::time::Duration;

pub use edges::Edges;
use model::mismatch::{Expect, Kind};
use model::profile::USUAL_HOLD;
use model::tamper::tape::Tape;
use model::text::{Text, text};

use super::attempt::{self, KeepPower, Try};
use super::case::{Case, Preparation};
use super::habits::{Habits, Memory};
use super::observation::{Observation, Validity};
use super::record::Accepts;
use super::rig::Rig;
use super::stimuli::Periodic;
use super::verdict::{self, Outcome, Verdict};
use crate::trouble::could_not_go_on;

/// Whatever a verdict can do without ends within this many holds, which leaves a usual run under ten minutes.
const HOLDS_IN_A_RUN: u32 = 58;
/// A family takes about as long as this many other cases.
const CASES_IN_A_FAMILY: u32 = 2;
/// A protocol is learned from so many plug-ins, since a challenge shows only by being different each time.
pub const PLUG_INS: u32 = 4;

/// How long the first silence and the plug-ins take, before a run that learns its protocol.
pub fn learning_time(rig: &Rig) -> Duration {
    rig.test.silence + rig.test.hold + PLUG_INS * (2 * rig.test.hold + rig.pace.release_time())
}

/// How long a case takes, with the control before it, which usually needs a quarter of a hold.
pub fn expected_time(rig: &Rig, case: &Case) -> Duration {
    let soaks = case.before.iter().map(|step| if let Preparation::Soak(time) = step { *time } else { Duration::ZERO });
    let control = rig.pace.release_time() + rig.test.hold / 4;
    let own = rig.pace.release_time() + case.hold.unwrap_or(rig.test.hold);
    let own = if case.vary.is_some() { CASES_IN_A_FAMILY * own } else { own };
    soaks.sum::<Duration>() + control + if case.kind == Kind::Control { Duration::ZERO } else { own }
}

pub struct Runner<'a> {
    pub rig: &'a mut Rig,
    pub habits: Habits,
    pub accepts: Accepts,
    /// The families that were left out, each with the reason.
    pub not_applicable: Vec<(String, Text)>,
    /// Why the run was given up, if its first control could not be made to work.
    pub hopeless: Option<Text>,
    control: Option<&'a Case>,
    /// The session of the latest good control.
    tape: Arc<Tape>,
    time_up: Duration,
    /// Advisory cases count.
    pub is_strict: bool,
    /// The supply stays on from one case to the next, as long as nothing is amiss.
    shares_power: bool,
    /// Nothing has been tried yet, so nothing can be left over.
    is_first: bool,
    /// The last thing tried was a good control.
    is_controlled: bool,
    /// Some control has worked.
    has_matched: bool,
    /// Current flowed in the last thing tried.
    has_charged: bool,
    /// A control failed through the whole of its recovery time.
    has_given_up: bool,
    /// A required case has not passed.
    cannot_pass: bool,
}

impl<'a> Runner<'a> {
    /// `control` comes before every negative case but the first.
    pub fn new(rig: &'a mut Rig, control: Option<&'a Case>) -> Self {
        let spent = if rig.has_recognised { learning_time(rig) } else { Duration::ZERO };
        Self {
            habits: Habits::default(),
            accepts: Accepts::default(),
            not_applicable: Vec::new(),
            hopeless: None,
            control,
            tape: Arc::default(),
            time_up: rig.now() + (HOLDS_IN_A_RUN * rig.test.hold.max(USUAL_HOLD)).saturating_sub(spent),
            is_strict: false,
            shares_power: false,
            is_first: !rig.has_recognised,
            is_controlled: false,
            has_matched: false,
            has_charged: false,
            has_given_up: false,
            cannot_pass: false,
            rig,
        }
    }

    /// For so many brief cases, and the control after them.
    pub fn has_time_for(&self, count: usize) -> bool {
        let each = self.habits.needed.map_or(self.rig.test.hold, |needed| 2 * needed) + self.rig.release_time();
        self.rig.now() + each * (count as u32 + 1) + self.habits.rest(self.rig) < self.time_up
    }

    pub fn run_all(&mut self, cases: &[Case]) -> Vec<Outcome> {
        let times: Vec<_> = cases.iter().map(|case| expected_time(self.rig, case)).collect();
        let (mut outcomes, mut told) = (Vec::<Outcome>::new(), 0);
        for (index, case) in cases.iter().enumerate() {
            if self.rig.halted.is_none() && self.hopeless.is_none() {
                self.rig.log.progress((index, times.len()), &case.name, times[index..].iter().sum());
            }
            self.begin(case);
            let Some(outcome) = self.run_unless_empty(case) else { continue };
            // A device that takes no good session takes no bad one either.
            if case.stall.is_some() && self.has_given_up && !self.has_matched && self.rig.has_meter() {
                self.hopeless.get_or_insert(outcome.named_reason());
            }
            outcomes.push(outcome);
            // Only the first control shows whether a device that slept through the first silence was meant to.
            let has_slept = cases[0].is_silent && outcomes[0].seen.validity == Validity::NotReached;
            if has_slept && index == 0 && cases.len() > 1 {
                continue;
            }
            self.habits.needs_waking |=
                has_slept && index == 1 && self.is_controlled && outcomes[1].seen.spoke_second();
            if has_slept && self.habits.needs_waking {
                outcomes[0] = self.excuse_sleep(&cases[0], std::mem::take(&mut outcomes[0].seen));
            }
            for outcome in &outcomes[std::mem::replace(&mut told, outcomes.len())..] {
                self.cannot_pass |= outcome.kind.counts(self.is_strict) && outcome.verdict != Verdict::Pass;
                self.rig.report(outcome, true);
            }
        }
        outcomes
    }

    /// A supply that we switch goes off after each case. An operator is spared that, and so are the brief cases of a
    /// device that is slow to start.
    fn begin(&mut self, case: &Case) {
        let is_slow = self.habits.boot > self.rig.test.hold / 10 && (case.is_brief || case.vary.is_some());
        self.shares_power = is_slow || self.rig.is_switched_by_operator();
        self.rig.is_power_kept &= self.shares_power;
        if case.is_silent || self.habits.memory != Memory::Long || self.rig.test.rest.is_some() {
            return;
        }
        if self.habits.shorter_rest.is_none() && self.rig.halted.is_none() && !case.needs_operator() {
            self.try_a_shorter_rest(case);
        }
    }

    /// Most of a run with a device that holds on would be spent in rests, and it may forget well within one.
    fn try_a_shorter_rest(&mut self, case: &Case) {
        let (long, limit) = (self.rig.long_rest(), self.rig.test.amps);
        self.habits.shorter_rest = Some(long);
        if self.ensure_control(limit).ok() == Some(Validity::Valid) {
            let quiet = case.silenced(self.habits.leftover_window(self.rig));
            let seen = self.attempt(&quiet, Try::new(long / 3, limit, KeepPower::No));
            self.habits.shorter_rest = Some(if seen.is_as_expected(Kind::Required) { long / 2 } else { long });
        }
    }

    /// A family's variations follow from the good session, which may call for none.
    fn run_unless_empty(&mut self, case: &Case) -> Option<Outcome> {
        let Some(vary) = case.vary.as_ref().filter(|_| self.hopeless.is_none()) else { return Some(self.run(case)) };
        let variations = match self.why_not_vary(false) {
            Some(why) => Err(why.into()),
            None => vary(&self.tape).map_err(|error| Box::new(Observation::not_run(could_not_go_on(&error)))),
        };
        let (seen, words) = match variations {
            Ok(variations) if variations.is_empty() => {
                let why = text!("The device's good session has no such step.", "被测设备的正常会话中没有这样的步骤。");
                self.not_applicable.push((case.name.clone(), why));
                return None;
            }
            Ok(variations) if !case.kind.counts(self.is_strict) && !self.has_time_for(variations.len()) => {
                let why =
                    text!("There was no time for it; --strict makes time.", "剩余时间不足；使用 --strict 则一定执行。");
                self.not_applicable.push((case.name.clone(), why));
                return None;
            }
            Ok(variations) => self.vary(&variations),
            Err(why) => (*why, Text::default()),
        };
        let outcome = verdict::judge(case, seen, self.rig.test, self.rig.has_meter());
        Some(Outcome { reason: words.then(&outcome.reason), ..outcome })
    }

    /// One case, with whatever controls and repeats it needs.
    pub fn run(&mut self, case: &Case) -> Outcome {
        let seen = match self.rig.halted.clone() {
            Some(halted) => Observation::not_run(halted),
            None if self.hopeless.is_some() => {
                Observation::skipped(text!("The first control did not pass.", "首次对照未通过。"))
            }
            None if case.kind == Kind::Control => self.control(case, self.rig.test.amps),
            None => self.negative(case),
        };
        self.accepts.note(case, &seen);
        self.judge(case, seen)
    }

    fn judge(&mut self, case: &Case, seen: Observation) -> Outcome {
        verdict::judge(case, self.with_evidence(seen), self.rig.test, self.rig.has_meter())
    }

    /// Moves the traffic and the readings that have gathered so far into `seen`.
    fn with_evidence(&mut self, seen: Observation) -> Observation {
        Observation { trace: self.rig.take_trace(), ..seen }
    }

    /// Judges a silence again, for a device that has turned out to sleep until it hears bytes.
    fn excuse_sleep(&self, silence: &Case, seen: Observation) -> Outcome {
        verdict::judge(silence, Observation { validity: Validity::Valid, ..seen }, self.rig.test, self.rig.has_meter())
    }

    fn between_cases(&self) -> KeepPower {
        if self.shares_power { KeepPower::IfAsExpected } else { KeepPower::No }
    }

    /// A try that gives no verdict, right after a good control.
    pub fn measure(&mut self, case: &Case) -> Observation {
        let keeps_power = if self.shares_power { KeepPower::Anyway } else { KeepPower::No };
        self.attempt(case, Try::new(self.habits.rest(self.rig), self.rig.test.amps, keeps_power))
    }

    fn attempt(&mut self, case: &Case, mut how: Try) -> Observation {
        if self.has_charged && !case.may_inherit {
            how.rest = how.rest.max(self.rig.long_rest());
        } else if self.has_charged && self.habits.memory == Memory::Long && how.rest.is_zero() {
            how.rest = self.habits.rest(self.rig);
        }
        let departure = case.departure.as_ref().filter(|_| case.sent.en.is_empty());
        let departure = departure.map(|departure| format!(": {}", departure.text().en)).unwrap_or_default();
        self.rig.note(format!("case {}{departure}", case.name));
        let unprobed = (self.habits.probe_unlocks == Some(true)).then(|| Case { probe: None, ..case.clone() });
        let seen = attempt::run(self.rig, &mut self.habits, unprobed.as_ref().unwrap_or(case), how);
        self.has_charged = seen.flow.may_be_charging() || !matches!(case.expect, Expect::NoCurrent);
        (self.is_first, self.is_controlled) = (false, false);
        seen
    }

    /// A device that falls quiet may have slept through the case. If it does so again at the same point, that is how it refuses.
    fn negative(&mut self, case: &Case) -> Observation {
        let (was_first, has_meter) = (self.is_first, self.rig.has_meter());
        let would_pass = |seen: &Observation| {
            !seen.flow.is_charging()
                && seen.is_damaged != Some(true)
                && verdict::doubt(case.kind, seen, has_meter).is_none()
        };
        let mut first = self.with_fresh_power_if_odd(case);
        if first.is_accepted() && self.finds_that_probe_unlocks(case) {
            first = self.with_fresh_power_if_odd(case);
        }
        let is_unusual = |_: &_| would_pass(&first) && !self.habits.is_usual_nap(first.nap, self.rig);
        let Some(awake) = first.nap.filter(is_unusual) else { return first };
        let known = self.habits.quiet_points.len();
        self.habits.quiet_points.push(awake);
        let hold = self.habits.boot + awake + 2 * self.rig.pace.timeout.max(self.rig.test.hold / 4);
        let again = Case { before: Vec::new(), ..case.clone() };
        let brief = self.again(&Case { hold: Some(hold), is_brief: false, damage: None, ..again.clone() }, was_first);
        let is_alike = brief.nap.is_some() && self.habits.is_usual_nap(brief.nap, self.rig);
        let seen =
            if brief.flow.may_be_charging() || brief.trouble.is_some() || brief.validity == Validity::Uncontrolled {
                brief
            } else if is_alike {
                first
            } else {
                self.habits.quiet_points.extend(brief.nap);
                let last = self.again(&again, was_first);
                let is_explained = self.habits.is_usual_nap(last.nap, self.rig) || !would_pass(&last);
                if is_explained { last } else { Observation { validity: Validity::Napped, ..last } }
            };
        // What a device does when nobody speaks says nothing of how it refuses.
        self.habits.quiet_points.truncate(known);
        self.habits.quiet_points.extend(seen.nap.filter(|_| !case.is_silent && would_pass(&seen)));
        seen
    }

    /// The current would then be put down to the wrong case. The case that leaves out the claims shows it for what it is.
    fn finds_that_probe_unlocks(&mut self, case: &Case) -> bool {
        let Some(probe) = case.probe.clone().filter(|_| self.habits.probe_unlocks.is_none()) else { return false };
        let period = self.rig.pace.period;
        let alone = Case::new(&case.name, case.kind, case.sent.clone(), move || {
            Ok(Periodic::cycling(period, vec![probe.clone()]))
        });
        let seen = self.attempt(&alone, Try::new(self.rig.long_rest(), self.rig.test.amps, KeepPower::No));
        *self.habits.probe_unlocks.insert(seen.flow.is_charging())
    }

    /// Under power that stayed on, a device may still remember the control, or have gone to sleep.
    fn with_fresh_power_if_odd(&mut self, case: &Case) -> Observation {
        let is_usual = |seen: &Observation| seen.is_as_expected(case.kind) && seen.nap.is_none();
        let seen = self.controlled(case);
        if !seen.is_shared || seen.trouble.is_some() || is_usual(&seen) || self.has_given_up {
            return seen;
        }
        self.habits.needs_plug_in = true;
        let fresh = self.controlled(case);
        self.habits.needs_plug_in = fresh.is_as_expected(case.kind);
        fresh
    }

    /// No control comes between the tries of the first case, or of one that was prepared so that a control would fail.
    fn again(&mut self, case: &Case, was_first: bool) -> Observation {
        (self.is_first, self.is_controlled) = (was_first, !case.may_inherit);
        self.controlled(case)
    }

    /// A device that has locked out, filled up or died refuses everything. The case still runs, since a fail needs no control.
    fn controlled(&mut self, case: &Case) -> Observation {
        let limit = case.limit(self.rig.test);
        let validity = match if self.is_first { Ok(Validity::Valid) } else { self.ensure_control(limit) } {
            Ok(validity) => validity,
            Err(trouble) => return *trouble,
        };
        let may_inherit = !self.is_first && case.may_inherit;
        let mut seen = self.attempt(case, Try::new(Duration::ZERO, limit, self.between_cases()));
        if may_inherit && !seen.is_shared && self.may_be_left_over(case, &seen) {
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
        let seen = self.attempt(&quiet, Try::new(self.rig.long_rest(), first.flow.limit, KeepPower::No));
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
        let seen = self.attempt(case, Try::new(Duration::ZERO, first.flow.limit, KeepPower::No));
        if seen.flow.is_charging() || !first.flow.is_charging() {
            return seen;
        }
        // Silence after a control has already shown what is left over, so this may be a flaw that comes and goes.
        self.habits.memory = Memory::Long;
        Observation { validity: Validity::Unrepeated, trouble: seen.trouble, ..first }
    }
}
