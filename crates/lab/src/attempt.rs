//! One try at a case, watched from the moment of power until the supply is off again or the device has let go.

use std::time::Duration;

use model::actor::{Actor, Silence};
use model::mismatch::{Expect, Kind};
use model::side::Side;
use model::stream::Record;

use super::case::{Case, Preparation, Stimulus};
use super::habits::Habits;
use super::observation::{Observation, Validity};
use super::operator::Form;
use super::rig::Rig;
use super::stimuli::{Periodic, Prober, Waker};
use super::vigil::{Length, Vigil};
use crate::trouble::{BenchResult, could_not_go_on};

/// How a case is tried this time.
#[derive(Clone, Copy)]
pub struct Try {
    /// For how long the supply is off beforehand. With no rest, the try may share the power of the one before it.
    pub rest: Duration,
    /// A control must show more than this.
    pub limit: f64,
    pub keeps_power: KeepPower,
    /// An operator who reads the meter is asked only after a later try.
    pub defers_reading: bool,
    pub release: Release,
}

impl Try {
    pub fn new(rest: Duration, limit: f64, keeps_power: KeepPower) -> Self {
        Self { rest, limit, keeps_power, defers_reading: false, release: Release::Always }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum KeepPower {
    No,
    IfAsExpected,
    /// For a measurement, in which current is no fault.
    Anyway,
}

/// Whether a refusal under kept power is followed by a silence, in which the link times out.
#[derive(Clone, Copy)]
pub enum Release {
    Always,
    /// Only if we have sent a valid frame.
    IfLinked,
    Never,
}

pub fn run(rig: &mut Rig, habits: &mut Habits, case: &Case, mut how: Try) -> Observation {
    let mut stimulus = match (case.stimulus)() {
        Ok(stimulus) => stimulus,
        Err(error) => return Observation::not_run(could_not_go_on(&error)),
    };
    if habits.needs_plug_in || case.needs_operator() || !rig.has_supply() || !rig.has_meter() {
        how.keeps_power = KeepPower::No;
    }
    let is_shared = rig.is_power_kept && how.rest.is_zero() && !habits.needs_plug_in && !case.needs_plug_in();
    let seen = Observation { validity: Validity::Valid, begun: rig.now(), is_shared, ..Observation::default() };
    let mut attempt = Attempt { rig, habits, case, how, seen };
    let ran = attempt.prepare().and_then(|()| attempt.perform(&mut *stimulus));
    let doubt = stimulus.doubt().filter(|_| case.kind != Kind::Control);
    attempt.seen = Observation { trouble: ran.err(), progress: stimulus.progress(), ..attempt.seen }.doubting(doubt);
    let ended = attempt.end().err();
    let (trouble, guess) = (attempt.seen.trouble.take().or(ended), case.guess.clone());
    Observation { trouble, guess, tape: stimulus.take_tape().into(), ..attempt.seen }
}

struct Attempt<'a> {
    rig: &'a mut Rig,
    habits: &'a mut Habits,
    case: &'a Case,
    how: Try,
    seen: Observation,
}

impl Attempt<'_> {
    fn prepare(&mut self) -> BenchResult<()> {
        for step in &self.case.before {
            self.rig.power(false)?;
            match step {
                Preparation::Ask(prompt) => self.rig.instruct(prompt)?,
                Preparation::Soak(time) => self.rig.soak(*time)?,
            }
        }
        self.seen.begun = self.rig.now();
        if self.seen.is_shared { Ok(()) } else { self.rig.rest(self.how.rest) }
    }

    fn perform(&mut self, stimulus: &mut dyn Stimulus) -> BenchResult<()> {
        let is_control = self.case.kind == Kind::Control;
        let mut waker = self.habits.waker(self.rig, self.case.wake.as_deref(), is_control);
        self.seen.flow = self.rig.flow(self.how.limit);
        // A case with a higher limit of its own must still show some current.
        self.rig.any_current = matches!(self.case.expect, Expect::AtMost(_))
            .then(|| self.rig.flow(self.rig.test.amps + self.rig.gauge.zero.abs()));
        self.rig.any_current.iter_mut().for_each(|flow| flow.expect_inrush(Duration::MAX));
        self.seen.watched = self.rig.now()..self.rig.now();
        let watched = self.watch(stimulus, &mut waker);
        self.seen.watched.end = self.rig.now();
        watched?;
        if !self.seen.flow.is_charging() {
            return if is_control { self.rig.check_power(&mut self.seen) } else { self.check_it_happened() };
        }
        (self.seen.validity, self.seen.nap) = (Validity::Valid, None);
        let checked = self.rig.check_plausible(&self.seen.flow);
        if is_control && checked.is_ok() {
            self.seen.volts = self.rig.read_volts()?;
            self.learn(&waker);
        }
        // What the operator connects may not be fed by our supply at all.
        if self.case.connect.is_none() && checked.is_ok() && !self.keeps_power() {
            self.rig.cut(&mut waker.around(stimulus), is_control)?;
        }
        checked
    }

    fn learn(&mut self, waker: &Waker) {
        let began = self.habits.note_waking(waker, self.seen.ready, self.seen.powered);
        if self.habits.onset.is_none() && !self.rig.is_read_by_operator() {
            self.habits.onset = Some(self.seen.watched.end.saturating_sub(began));
        }
    }

    /// The time for which the case is watched once the device is ready.
    fn hold(&self) -> Duration {
        if let Some(brief) =
            self.case.hold.or(self.habits.needed.map(|needed| 2 * needed)).filter(|_| self.case.is_brief)
        {
            return brief;
        }
        let (hold, onset) = (self.case.hold.unwrap_or(self.rig.test.hold), self.habits.onset);
        // A device that does not show when it is ready is given the time that a control may take.
        let is_blind = self.case.speaker.is_none() && self.case.connect.is_none() && !self.rig.is_read_by_operator();
        self.habits.stretched(hold) + if is_blind { onset.unwrap_or(self.rig.test.hold) } else { Duration::ZERO }
    }

    fn watch(&mut self, stimulus: &mut dyn Stimulus, waker: &mut Waker) -> BenchResult<()> {
        let case = self.case;
        self.seen.ready = match &case.probe {
            Some(probe) => self.start(&mut Periodic::cycling(self.rig.pace.period, vec![probe.clone()]))?,
            None => self.start(&mut waker.around(stimulus))?,
        };
        let (test, mut hold, limit) = (self.rig.test, self.hold(), self.seen.flow.limit);
        let is_unheard = case.speaker.is_some() && self.seen.ready.is_none();
        let Observation { flow, watched, validity, is_shared, .. } = &mut self.seen;
        match case.expect {
            Expect::StopsWithin(grace) => {
                self.rig.measure(&mut waker.around(stimulus), flow, hold)?;
                if !flow.is_charging() {
                    (*validity, *flow) = (Validity::NeverStarted, self.rig.flow(limit));
                    return Ok(());
                }
                *waker = Waker::default();
                self.turn_hostile(stimulus, grace)?;
            }
            Expect::EndsWithin(longest) => {
                let mut first = std::mem::replace(flow, self.rig.flow(limit));
                self.rig.watch(&mut waker.around(stimulus), &mut first, |watch| {
                    watch.flow.quiet_for(watch.from) >= test.hold || watch.now >= watch.from + longest
                })?;
                (*flow, watched.start) = (self.rig.flow(limit), self.rig.now());
            }
            // It has been waited for through the whole of its time, or it will be given a new plug-in.
            _ if is_unheard && (case.is_silent || *is_shared || case.is_brief && case.kind == Kind::Control) => {
                hold = Duration::ZERO
            }
            _ => {}
        }
        let from = self.rig.now();
        if case.kind != Kind::Control {
            self.keep_vigil(stimulus, waker, std::mem::take(&mut hold))?;
        }
        self.rig.watch_for(&mut waker.around(stimulus), &mut self.seen.flow, hold)?;
        if !self.how.defers_reading {
            self.rig.ask_for_reading(&mut waker.around(stimulus), &mut self.seen.flow, from)?;
        }
        // Current that comes late must be put down to this try, and not to the next.
        let releases = match self.how.release {
            Release::Always => !case.is_silent,
            Release::IfLinked => self.rig.trace().traffic.iter().any(|it| it.is_ours() && it.message.is_some()),
            Release::Never => false,
        };
        if self.how.keeps_power != KeepPower::No && releases && case.kind != Kind::Control {
            self.rig.fall_silent();
            self.rig.watch_for(&mut Silence, &mut self.seen.flow, self.rig.release_time())?;
        }
        Ok(())
    }

    /// Gives the current `grace` to stop in, and times it.
    fn turn_hostile(&mut self, stimulus: &mut dyn Stimulus, grace: Duration) -> BenchResult<()> {
        stimulus.turn_hostile();
        let (limit, turned) = (self.seen.flow.limit, self.rig.now());
        let last_good = self.rig.trace().traffic.iter().rfind(|record| Record::is_ours(record));
        let last_good = last_good.map_or(turned, |record| record.time);
        // The first flow is not the case's own, even if the bench gives out during the wait.
        self.seen.flow = self.rig.flow(limit);
        let (mut ending, end) = (self.seen.flow, turned + grace + self.rig.gauge.lag());
        self.rig.watch(stimulus, &mut ending, |watch| watch.now >= end)?;
        self.seen.run_on = (ending.readings > 0).then(|| last_good..ending.last_sure().unwrap_or(turned));
        (self.seen.flow, self.seen.watched.start) = (self.rig.flow(limit), self.rig.now());
        Ok(())
    }

    fn keep_vigil(&mut self, stimulus: &mut dyn Stimulus, waker: &mut Waker, hold: Duration) -> BenchResult<()> {
        let (case, rig) = (self.case, &mut *self.rig);
        let since_reached = match (case.is_brief, case.hold) {
            (true, Some(_)) => self.habits.needed.map_or(hold, |needed| needed.min(hold)),
            (true, None) => hold,
            (false, _) => hold / 2,
        };
        let length = Length { in_all: hold, since_reached };
        let mut vigil = Vigil::new(rig, self.habits, case, self.seen.watched.start, length);
        // Once its current has stopped, a device that only answers may have nothing more to answer.
        let has_charged = matches!(case.expect, Expect::StopsWithin(_) | Expect::EndsWithin(_));
        let is_asleep_by_habit = case.is_silent && self.habits.needs_waking;
        let is_heeded = if has_charged { case.wake.is_some() } else { !is_asleep_by_habit };
        if has_charged && is_heeded {
            vigil.take_as_awake();
        }
        let mut prober = Prober::new(case.probe.as_deref(), vigil.pause / 2, rig.pace);
        vigil.update(rig, self.habits, stimulus, is_heeded);
        while !self.seen.flow.is_charging() && !hold.is_zero() && !vigil.is_over(rig, stimulus) {
            let mut waking = waker.around(stimulus);
            rig.watch(&mut prober.around(&mut waking, vigil.last_heard()), &mut self.seen.flow, |_| true)?;
            drop(waking);
            vigil.update(rig, self.habits, stimulus, is_heeded);
        }
        self.habits.longest_nap = vigil.longest_nap;
        self.seen.nap = vigil.nap(rig.now());
        if !vigil.was_reached() && !is_asleep_by_habit {
            self.seen.validity = Validity::NotReached;
        }
        Ok(())
    }

    /// Applies power unless it is there, and waits for the device's first frame.
    fn start(&mut self, actor: &mut dyn Actor) -> BenchResult<Option<Duration>> {
        let case = self.case;
        if !self.seen.is_shared {
            self.rig.power_on(actor, &mut self.seen.flow)?;
        }
        if let Some(prompt) = &case.connect {
            self.rig.have_power_applied(prompt, actor, &mut self.seen.flow, case.kind != Kind::Control)?;
        }
        self.seen.powered = self.rig.now();
        self.rig.any_current.iter_mut().for_each(|flow| flow.expect_inrush(self.seen.powered));
        let Some(device) = case.speaker else { return Ok(None) };
        let patience = match case.kind {
            Kind::Control if self.habits.onset.is_none() && case.is_brief => self.hold(),
            Kind::Control if self.habits.onset.is_none() => self.habits.patience(self.rig) + 2 * self.rig.test.hold,
            // A brief silence may be over before a slow device has started.
            _ if case.is_silent && (!case.is_brief || self.habits.needs_waking) => self.hold(),
            _ => self.habits.patience(self.rig),
        };
        let ready = self.await_frame(actor, device, patience)?;
        if let Some(ready) = ready.filter(|_| case.is_silent) {
            self.habits.boot = self.habits.boot.max(ready.saturating_sub(self.seen.powered));
        }
        Ok(ready)
    }

    fn await_frame(
        &mut self,
        actor: &mut dyn Actor,
        device: Side,
        patience: Duration,
    ) -> BenchResult<Option<Duration>> {
        let (habits, mut next, mut heard) = (&*self.habits, self.rig.trace().traffic.len(), None);
        let from = self.seen.powered;
        self.rig.watch(actor, &mut self.seen.flow, |watch| {
            heard = habits.hear(watch.traffic, &mut next, device, from);
            heard.is_some() || watch.flow.is_charging() || watch.now >= from + patience
        })?;
        Ok(heard)
    }

    fn check_it_happened(&mut self) -> BenchResult<()> {
        self.rig.check_readings(&self.seen.flow, self.rig.test.max_gap).inspect_err(|_| self.seen.has_gap = true)?;
        self.rig.check_power(&mut self.seen)?;
        if self.seen.validity == Validity::Valid
            && matches!(self.case.expect, Expect::AtMost(_))
            && !self.gave_current()
        {
            self.seen.validity = Validity::NeverStarted;
        }
        Ok(())
    }

    /// Whether any current flowed in a case that has a higher limit of its own.
    fn gave_current(&self) -> bool {
        self.rig.any_current.is_some_and(|flow| flow.is_charging())
            || self.rig.is_read_by_operator() && self.seen.flow.peak > self.rig.test.amps
    }

    fn keeps_power(&self) -> bool {
        self.seen.trouble.is_none()
            && match self.how.keeps_power {
                KeepPower::No => false,
                KeepPower::IfAsExpected => self.seen.is_as_expected(self.case.kind) && self.seen.nap.is_none(),
                KeepPower::Anyway => true,
            }
    }

    /// Power goes off before anything else, whatever happened. It is kept only once the link is over and no current flows.
    fn end(&mut self) -> BenchResult<()> {
        self.rig.fall_silent();
        let has_timed_out = self.case.kind != Kind::Control && !self.seen.flow.is_charging();
        let has_timed_out = has_timed_out && self.seen.validity != Validity::NeverStarted;
        let kept = self.keeps_power().then(|| self.rig.keep_power(has_timed_out));
        if kept != Some(Ok(true)) {
            self.rig.power(false)?;
            self.habits.needs_plug_in |= kept.transpose()?.is_some();
        }
        if let Some(question) = self.case.damage.as_ref().filter(|_| self.seen.flow.readings > 0) {
            self.seen.is_damaged = Some(self.rig.confirm(question, Form::YesOrNo)?);
        }
        Ok(())
    }
}
