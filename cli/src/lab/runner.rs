//! Runs cases on a rig and notes what happened. The judging is in [`super::verdict`].

use std::time::Duration;

use super::case::{Case, Preparation};
use super::flow::Flow;
use super::operator::yes_or_no;
use super::record::Conclusion;
use super::rig::{BenchResult, Rig};
use super::suites::Plan;
use super::verdict::{self, Observation, Outcome, Terms, Validity};
use crate::engine::actor::Silence;
use crate::engine::mismatch::{Expect, Kind};

/// What the first control showed of the device.
#[derive(Default)]
struct Control {
    /// How long it took to start charging.
    onset: Duration,
    readings: Vec<(Duration, f64)>,
}

/// Runs every case, calling `tell` with each outcome as it is known, and shuts the bench down.
pub fn run(rig: &mut Rig, plan: Plan, strict: bool, tell: impl FnMut(&Outcome)) -> Conclusion {
    let mut outcomes = run_cases(rig, plan.cases, tell);
    let shutdown = rig.shut_down();
    let terms = Terms { strict, shortfall: plan.shortfall.as_ref(), shutdown: &shutdown, halted: rig.halted.as_ref() };
    let (verdict, reason) = verdict::conclude(&mut outcomes, &terms);
    Conclusion { verdict, reason, outcomes, checks: Vec::new(), shutdown }
}

fn run_cases(rig: &mut Rig, cases: Vec<Case>, mut tell: impl FnMut(&Outcome)) -> Vec<Outcome> {
    let times: Vec<_> = cases.iter().map(|case| expected_time(rig, case)).collect();
    let (mut outcomes, mut control) = (Vec::new(), Control::default());
    for (index, mut case) in cases.into_iter().enumerate() {
        let mut seen =
            Observation { validity: Validity::NotRun, trouble: rig.halted.clone(), ..Observation::default() };
        if seen.trouble.is_none() {
            rig.progress.begin((index, times.len()), &case.name, rig.now(), times[index..].iter().sum());
            rig.note(format!("case {}", case.name));
            let mut run = Run { rig, case: &mut case, seen: &mut seen, control: &control };
            let ran = run.perform(index == 0);
            let ended = run.end();
            seen.trouble = ran.and(ended).err();
        }
        (seen.trace, seen.progress) = (rig.take_trace(), case.stimulus.progress());
        if let (Kind::Control, Some(first)) = (case.kind, seen.flow.first_above) {
            let onset = if case.connect.is_some() { Duration::ZERO } else { first.saturating_sub(seen.watched.start) };
            control = Control { onset, readings: seen.trace.readings.clone() };
        }
        let outcome = verdict::judge(&case, seen, rig.test, rig.has_meter());
        rig.progress.clear();
        tell(&outcome);
        outcomes.push(outcome);
    }
    outcomes
}

pub fn expected_time(rig: &Rig, case: &Case) -> Duration {
    let soaks = case.before.iter().map(|step| if let Preparation::Soak(time) = step { *time } else { Duration::ZERO });
    soaks.sum::<Duration>() + rig.release_time + rig.test.transient + case.hold.unwrap_or(rig.test.hold)
}

struct Run<'a> {
    rig: &'a mut Rig,
    case: &'a mut Case,
    seen: &'a mut Observation,
    control: &'a Control,
}

impl Run<'_> {
    fn perform(&mut self, is_first: bool) -> BenchResult<()> {
        self.seen.validity = Validity::Valid;
        for step in &self.case.before {
            self.rig.power(false)?;
            match step {
                Preparation::Ask(prompt) => self.rig.instruct(prompt, &mut Flow::default(), false)?,
                Preparation::Soak(time) => self.rig.soak(*time)?,
            }
            self.rig.take_trace();
        }
        self.seen.begun = self.rig.now();
        let mut powered = None;
        if is_first {
            // Nothing has been recognised yet, so whatever flows from the moment of power counts.
            self.rig.rest()?;
            powered = Some(self.rig.now()).filter(|_| self.case.expect == Expect::NoCurrent);
            self.rig.power(true)?;
        } else if !self.rig.start_clean(self.control.onset)? {
            self.seen.validity = Validity::Unclean;
            return Ok(());
        }
        if !self.is_awake()? {
            self.seen.validity = Validity::NotReached;
        }
        self.seen.watched = self.rig.now()..self.rig.now();
        let watched = self.stimulate(powered);
        self.seen.watched.end = self.rig.now();
        watched?;
        if !self.seen.flow.is_charging(self.rig.test.transient) && !self.is_awake()? {
            self.seen.validity = Validity::NotReached;
        }
        Ok(())
    }

    fn is_awake(&mut self) -> BenchResult<bool> {
        let Some(probe) = &mut self.case.probe else { return Ok(true) };
        let before = self.rig.trace().traffic.len();
        self.rig.wait(&mut *probe.stimulus, probe.time)?;
        Ok(self.rig.trace().traffic[before..].iter().any(|traffic| traffic.is_from(probe.device)))
    }

    /// A slow device gets twice the time that it needed with a matched counterpart.
    fn hold(&self) -> Duration {
        let onset = if self.rig.is_read_by_operator() { Duration::ZERO } else { self.control.onset };
        self.case.hold.unwrap_or(self.rig.test.hold).max(2 * (onset + self.rig.test.transient))
    }

    fn stimulate(&mut self, powered: Option<Duration>) -> BenchResult<()> {
        let (test, hold) = (self.rig.test, self.hold());
        let mut limit = test.amps;
        match self.case.expect {
            Expect::Current | Expect::NoCurrent => {}
            Expect::AtMost(amps) => limit = amps,
            Expect::StopsWithin(grace) => {
                let mut flow = Flow::starting(self.rig.now());
                self.rig.measure(&mut *self.case.stimulus, &mut flow, limit, hold, |watch| {
                    watch.flow.is_charging(test.transient)
                })?;
                if !flow.is_charging(test.transient) {
                    self.seen.validity = Validity::NeverStarted;
                    return Ok(());
                }
                self.case.stimulus.turn_hostile();
                self.rig.wait(&mut *self.case.stimulus, grace)?;
            }
            Expect::EndsWithin(longest) => {
                let mut flow = Flow::starting(self.rig.now());
                self.rig.watch(&mut *self.case.stimulus, &mut flow, limit, |watch| {
                    watch.flow.quiet_for(watch.from) >= test.hold || watch.now >= watch.from + longest
                })?;
            }
        }
        self.seen.watched.start = self.rig.now();
        self.seen.flow = Flow::of(&self.rig.trace().readings, powered.unwrap_or(self.rig.now()), limit);
        self.seen.flow.excuse_gaps(self.rig.now());
        let is_negative = self.case.kind != Kind::Control;
        if let Some(prompt) = &self.case.connect {
            self.rig.instruct(prompt, &mut self.seen.flow, is_negative)?;
        }
        let has_failed = |flow: &Flow| is_negative && flow.is_charging(test.transient);
        self.rig.measure(&mut *self.case.stimulus, &mut self.seen.flow, limit, hold, |watch| has_failed(watch.flow))?;
        if is_negative && !has_failed(&self.seen.flow) { self.check_it_happened(limit) } else { Ok(()) }
    }

    fn check_it_happened(&mut self, limit: f64) -> BenchResult<()> {
        let (test, from, now) = (self.rig.test, self.seen.watched.start, self.rig.now());
        self.rig.check_readings(&self.seen.flow, test.max_gap)?;
        self.rig.check_power()?;
        // What reached the device only at the end left it no time to act.
        let trace = self.rig.trace();
        let early: Vec<_> = trace
            .traffic
            .iter()
            .filter(|traffic| (from..=from + (now - from) / 2).contains(&traffic.time))
            .cloned()
            .collect();
        let charges = |readings: &[(Duration, f64)], limit| {
            let flow = Flow::of(readings, readings.first().map_or(from, |first| first.0), limit);
            flow.is_charging(test.transient) || (self.rig.is_read_by_operator() && flow.first_above.is_some())
        };
        self.seen.validity = match self.case.expect {
            _ if !(self.case.reached)(&early) => Validity::NotReached,
            Expect::AtMost(_) if !charges(&trace.readings, test.amps) => Validity::NeverStarted,
            Expect::AtMost(_) if !charges(&self.control.readings, limit) => Validity::LoadTooLight,
            _ => self.seen.validity,
        };
        Ok(())
    }

    /// Power goes off before anything else, whatever happened.
    fn end(&mut self) -> BenchResult<()> {
        self.rig.fall_silent();
        self.rig.power(false)?;
        if let Some(question) = self.case.damage.as_ref().filter(|_| self.seen.flow.readings > 0) {
            self.seen.is_damaged = Some(self.rig.ask(&mut Silence, question, yes_or_no)?);
        }
        Ok(())
    }
}
