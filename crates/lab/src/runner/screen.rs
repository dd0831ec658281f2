//! Runs a production screen. The wrong chargers share one spell of power and the control that ends it. A pack whose
//! habits do not allow that gets a control before each.

use std::time::Duration;

use model::mismatch::{Expect, Kind};
use model::text::text;

use super::Runner;
use crate::attempt::{KeepPower, Try};
use crate::case::Case;
use crate::habits::Memory;
use crate::observation::{Observation, Validity};
use crate::verdict::{Outcome, Verdict};

/// A pack is given so many holds to speak, to let current flow, or to come back once it has fallen quiet.
const HOLDS: u32 = 2;

impl Runner<'_> {
    /// `cases` are a control, a silence, the mismatches and a control. Only `link-loss` is advisory among them.
    /// Stops at the first that does not pass. That one is last in the result, and is left to the caller to report.
    pub fn screen(&mut self, cases: &[Case]) -> Vec<Outcome> {
        self.rig.test.silence = self.rig.test.silence.min(HOLDS * self.rig.test.hold);
        let (link_loss, cases): (Vec<_>, Vec<_>) = cases.iter().partition(|case| case.kind == Kind::Advisory);
        let (mut outcomes, mut shared) = (Vec::new(), Vec::new().into_iter());
        for (at, &case) in cases.iter().enumerate() {
            if at == 2 {
                shared = self.share_spell(&cases, at).into_iter();
            }
            let mut outcome = shared.next().unwrap_or_else(|| {
                self.announce(&cases, at);
                match at {
                    0 => self.first_control(case),
                    1 => self.silence(case),
                    _ => {
                        self.begin(case);
                        self.run(case)
                    }
                }
            });
            // A pack that charges on with no charger's messages at all has no use for their counter.
            if let (Some(link_loss), Expect::StopsWithin(_), true) =
                (link_loss.first(), case.expect, outcome.seen.flow.is_charging())
            {
                let lost = self.run(link_loss);
                if lost.seen.flow.is_charging() && lost.seen.trouble.is_none() {
                    let why = text!(
                        "The pack charges on even when the link is lost, so the counter cannot be tried.",
                        "通信中断后电池组仍继续充电，因此无法检验计数器。"
                    );
                    self.not_applicable.push((case.name.clone(), why));
                    continue;
                } else if lost.verdict != Verdict::Pass {
                    outcome = Outcome { kind: Kind::Required, ..lost };
                }
            }
            let has_passed = outcome.verdict == Verdict::Pass;
            has_passed.then(|| self.rig.report(&outcome, true));
            outcomes.push(outcome);
            if !has_passed {
                break;
            }
        }
        outcomes
    }

    fn announce(&self, cases: &[&Case], at: usize) {
        let each = self.habits.needed.unwrap_or(self.rig.pace.timeout) * 3 / 2 + self.rig.release_time();
        self.rig.log.progress((at, cases.len()), &cases[at].name, each * (cases.len() - at) as u32);
    }

    /// One try is enough, since nothing has yet given the pack cause to lock out.
    fn first_control(&mut self, case: &Case) -> Outcome {
        if let Some(halted) = self.rig.halted.clone() {
            return self.judge(case, Observation::not_run(halted));
        }
        let (test, once) = (self.rig.test, watched(case, HOLDS * self.rig.test.hold));
        let mut seen = self.try_control(&once, Duration::ZERO, test.amps);
        if self.is_controlled {
            self.time(&seen);
        } else if seen.trouble.is_none() {
            // A steady current cannot hide in a short gap.
            seen.trouble = self.rig.check_readings(&seen.flow, test.max_gap.max(test.hold / 2)).err();
            if let Some(why) = case.stall.as_ref().and_then(|diagnose| diagnose(&seen, &self.rig.trace().traffic)) {
                (seen.validity, seen.progress) = (Validity::Stalled, why);
            }
        }
        self.judge(case, seen)
    }

    /// Current that is left over from the control comes no later than the control's own did. So after this silence,
    /// current is the fault of the case in which it flows.
    fn silence(&mut self, case: &Case) -> Outcome {
        let is_heard = case.speaker.is_some() && !self.habits.needs_waking;
        let hold = self.habits.needed.max(self.habits.onset.filter(|_| !is_heard));
        self.shares_power = true;
        self.run(&Case { hold, ..case.clone() })
    }

    /// Gives the outcomes of the cases `from` this one on, up to one in which current flowed or the bench gave trouble.
    /// Gives none if the pack slept, locked out or held on, since its refusals then show nothing.
    fn share_spell(&mut self, cases: &[&Case], from: usize) -> Vec<Outcome> {
        let Some(needed) = self.habits.needed.filter(|_| self.habits.memory == Memory::Short) else {
            return Vec::new();
        };
        let (mut outcomes, mut had_gap) = (Vec::new(), false);
        while let Some(&case) = cases.get(from + outcomes.len()) {
            self.announce(cases, from + outcomes.len());
            // Firmware that skips a comparison takes a wrong charger as quickly as it took its own.
            let (brief, amps) = (watched(case, needed * 3 / 2), self.rig.test.amps);
            self.shares_power = case.kind != Kind::Control;
            let seen = match case.kind {
                Kind::Control => self.try_control(&brief, Duration::ZERO, amps),
                _ => self.attempt(&brief, Try::new(Duration::ZERO, amps, KeepPower::IfAsExpected)),
            };
            // Switching off may have ended a lock-out, which the last control would then not find.
            let is_unbroken = seen.is_shared || outcomes.is_empty() || !self.rig.has_supply();
            let is_clean = seen.is_as_expected(case.kind) && seen.nap.is_none() && is_unbroken;
            let outcome = self.judge(case, seen);
            let seen = &outcome.seen;
            if is_clean {
                outcomes.push(outcome);
            } else if seen.has_gap && !seen.flow.may_be_charging() && !std::mem::replace(&mut had_gap, true) {
                // A computer may well pause once.
                outcomes.clear();
            } else if seen.trouble.is_some() || case.kind != Kind::Control && seen.flow.is_charging() {
                return outcomes.into_iter().chain([outcome]).collect();
            } else {
                return Vec::new();
            }
        }
        outcomes
    }
}

/// The case, with a watch of just this length.
fn watched(case: &Case, time: Duration) -> Case {
    Case { is_brief: true, hold: Some(time), ..case.clone() }
}
