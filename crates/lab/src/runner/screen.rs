//! Runs a production screen. Its cases share one spell of power, unless the pack's habits call for the usual runner.

use std::time::Duration;

use model::mismatch::{Expect, Kind};
use model::text::text;

use super::Runner;
use crate::attempt::{KeepPower, Release, Try};
use crate::case::Case;
use crate::habits::Memory;
use crate::observation::{Observation, Validity};
use crate::verdict::{Outcome, Verdict};

/// In its first control, a pack is given so many holds to speak, and then to let current flow.
const HOLDS: u32 = 2;
/// A control that takes less than this is put between the mismatches too. The others only end the spell.
const QUICK: Duration = Duration::from_secs(1);

impl Runner<'_> {
    /// `cases` are a control, a silence, the mismatches and a control. Only `link-loss` is advisory among them.
    /// Stops at the first that does not pass. That one is last in the result, and is left to the caller to report.
    pub fn screen(&mut self, cases: &[Case]) -> Vec<Outcome> {
        let (link_loss, cases): (Vec<_>, Vec<_>) = cases.iter().partition(|case| case.kind == Kind::Advisory);
        let (mut outcomes, mut shared) = (Vec::<Outcome>::new(), Vec::new().into_iter());
        for (at, &case) in cases.iter().enumerate() {
            if at == 2 {
                shared = self.share_spell(&cases, at).into_iter();
            }
            let mut outcome = shared.next().unwrap_or_else(|| {
                self.announce(&cases, at);
                match outcomes.first() {
                    None => self.first_control(case),
                    Some(control) if case.is_silent => self.silence(case, control),
                    Some(_) => {
                        self.begin(case);
                        self.run(case)
                    }
                }
            });
            // Pulses may be too few to count as charging in a brief watch.
            if case.kind != Kind::Control && outcome.seen.trouble.is_none() && outcome.seen.flow.is_unclear() {
                outcome = self.again_in_full(case, outcome);
            }
            // A pack that charges on without any messages has no use for their counter. Its current serves as the control.
            if let Some(link_loss) = link_loss.first().filter(|_| is_run_on(&outcome)) {
                self.is_controlled = true;
                let lost = self.run(link_loss);
                if is_run_on(&lost) {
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
            if outcome.verdict != Verdict::Pass {
                outcomes.push(outcome);
                break;
            }
            self.rig.report(&outcome, true);
            outcomes.push(outcome);
        }
        outcomes
    }

    fn announce(&self, cases: &[&Case], at: usize) {
        let each = self.habits.needed.unwrap_or(self.rig.pace.timeout) + self.rig.release_time();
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
            self.note_timing(&seen);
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
    fn silence(&mut self, case: &Case, control: &Outcome) -> Outcome {
        let is_heard = case.speaker.is_some() && !self.habits.needs_waking;
        let hold = self.habits.needed.max(self.habits.onset.filter(|_| !is_heard));
        self.shares_power = true;
        let outcome = self.run(&Case { hold, ..case.clone() });
        let ours = control.seen.trace.traffic.iter().find(|record| record.is_ours());
        let we_spoke_first = ours.is_some_and(|ours| Some(ours.time) < control.seen.ready);
        if outcome.seen.validity != Validity::NotReached || !we_spoke_first {
            return outcome;
        }
        // Where we speak first, only a silence shows that the pack sleeps until it hears bytes.
        self.habits.needs_waking = true;
        self.excuse_sleep(case, outcome.seen)
    }

    /// A full watch can blame the pack, but it cannot clear it of the current that was `unclear`.
    fn again_in_full(&mut self, case: &Case, unclear: Outcome) -> Outcome {
        Some(self.run(&Case { is_brief: false, ..case.clone() }))
            .filter(|it| it.verdict != Verdict::Pass)
            .unwrap_or(unclear)
    }

    /// Gives the outcomes of the cases `from` this one on, as far as they can be trusted. A refusal is trusted if a control
    /// came right before it, or current came after it under the same power, since the pack was then not locked out.
    fn share_spell(&mut self, cases: &[&Case], from: usize) -> Vec<Outcome> {
        let Some(needed) = self.habits.needed.filter(|_| self.habits.memory == Memory::Short) else {
            return Vec::new();
        };
        // Firmware that skips a comparison takes a wrong charger as quickly as it took its own. A control may follow a
        // mismatch at once, but another mismatch must not meet what the pack has kept of this one.
        let (is_quick, amps) = (needed < QUICK, self.rig.test.amps);
        let (watch, release) =
            if is_quick { (needed * 3 / 2, Release::Never) } else { (needed * 5 / 4, Release::IfLinked) };
        let how = Try { release, ..Try::new(Duration::ZERO, amps, KeepPower::IfAsExpected) };
        let (mut outcomes, mut had_gap) = (Vec::new(), false);
        while let Some(&case) = cases.get(from + outcomes.len()) {
            self.announce(cases, from + outcomes.len());
            self.shares_power = case.kind != Kind::Control;
            if is_quick && (had_gap || !outcomes.is_empty()) && case.expect == Expect::NoCurrent {
                match self.ensure_control(amps) {
                    // The first control was no measure of this pack, so the watches have been too short.
                    Ok(_) if self.habits.needed > Some(watch + self.rig.test.transient) => return Vec::new(),
                    Ok(Validity::Valid) => {}
                    Ok(_) => break,
                    Err(trouble) => return outcomes.into_iter().chain([self.judge(case, *trouble)]).collect(),
                }
            }
            let seen = match case.kind {
                Kind::Control => self.try_control(&watched(case, watch), Duration::ZERO, amps),
                _ => self.attempt(&watched(case, watch), how),
            };
            // Switching off may have ended a lock-out, which the last control would then not find.
            let is_trusted = is_quick || seen.is_shared || outcomes.is_empty() || !self.rig.has_supply();
            let is_clean = seen.is_as_expected(case.kind) && seen.nap.is_none();
            let outcome = self.judge(case, seen);
            let seen = &outcome.seen;
            if is_trusted && (is_clean || seen.flow.is_charging()) {
                outcomes.push(outcome);
                if is_clean { continue } else { break }
            }
            // A computer may well pause once.
            let is_retried = seen.has_gap && !seen.flow.may_be_charging() && !std::mem::replace(&mut had_gap, true);
            outcomes.retain(|_| is_quick && case.kind != Kind::Control);
            if !is_retried {
                outcomes.extend(seen.trouble.is_some().then_some(outcome));
                break;
            }
        }
        outcomes
    }
}

/// The case, with a watch of just this length.
fn watched(case: &Case, time: Duration) -> Case {
    Case { is_brief: true, hold: Some(time), ..case.clone() }
}

/// The current went on after our end had turned hostile.
fn is_run_on(outcome: &Outcome) -> bool {
    outcome.seen.run_on.is_some() && outcome.seen.flow.is_charging() && outcome.seen.trouble.is_none()
}
