//! One try at a case, watched from the moment of power until the supply is off again.

use std::borrow::Cow;
use std::time::Duration;

use model::actor::Actor;
use model::mismatch::{Expect, Kind};
use model::side::Side;

use super::case::{Case, Preparation, Stimulus};
use super::habits::Habits;
use super::naps::Naps;
use super::observation::{Observation, Validity};
use super::operator::Form;
use super::rig::{BenchResult, Rig};
use super::stimuli::{Periodic, Waker};

/// Fewer bytes than this may be a glitch of the line.
const SHORTEST_CALL: usize = 3;

/// Rests for `rest` with the supply off, then tries the case once. A control must show more than `limit`.
pub fn run(rig: &mut Rig, habits: &mut Habits, case: &Case, rest: Duration, limit: f64) -> Observation {
    let mut stimulus = match (case.stimulus)() {
        Ok(stimulus) => stimulus,
        Err(error) => return Observation::not_run(super::verdict::sentence(&error)),
    };
    let seen = Observation { validity: Validity::Valid, begun: rig.now(), ..Observation::default() };
    let mut attempt = Attempt { rig, habits, case, seen };
    let ran = attempt.prepare(rest).and_then(|()| attempt.perform(&mut *stimulus, limit));
    let ended = attempt.end();
    let (trouble, progress, guess) = (ran.and(ended).err(), stimulus.progress(), case.guess.clone());
    Observation { trouble, progress, guess, ..attempt.seen }
        .doubting(stimulus.doubt().filter(|_| case.kind != Kind::Control))
}

struct Attempt<'a> {
    rig: &'a mut Rig,
    habits: &'a mut Habits,
    case: &'a Case,
    seen: Observation,
}

impl Attempt<'_> {
    fn prepare(&mut self, rest: Duration) -> BenchResult<()> {
        for step in &self.case.before {
            self.rig.power(false)?;
            match step {
                Preparation::Ask(prompt) => self.rig.instruct(prompt)?,
                Preparation::Soak(time) => self.rig.soak(*time)?,
            }
        }
        self.seen.begun = self.rig.now();
        self.rig.rest(rest)
    }

    fn perform(&mut self, stimulus: &mut dyn Stimulus, limit: f64) -> BenchResult<()> {
        let is_control = self.case.kind == Kind::Control;
        let mut waker = self.habits.waker(self.rig, self.case.wake.as_deref(), is_control);
        self.seen.flow = self.rig.flow(limit);
        // A case with a higher limit of its own must still show some current.
        self.rig.shadow = matches!(self.case.expect, Expect::AtMost(_))
            .then(|| self.rig.flow(self.rig.test.amps + self.rig.gauge.zero.abs()));
        self.rig.shadow.iter_mut().for_each(|flow| flow.expect_inrush(Duration::MAX));
        self.seen.watched = self.rig.now()..self.rig.now();
        let watched = self.watch(stimulus, &mut waker);
        self.seen.watched.end = self.rig.now();
        let ready = watched?;
        if !self.seen.flow.is_charging() {
            return if is_control { self.rig.check_power(&mut self.seen) } else { self.check_it_happened(ready) };
        }
        let checked = self.rig.check_plausible(&self.seen.flow);
        if is_control && checked.is_ok() {
            self.seen.volts = self.rig.read_volts()?;
            self.learn(&waker, ready);
        }
        // What the operator connects may not be fed by our supply at all.
        if self.case.connect.is_none() && checked.is_ok() {
            self.rig.cut(&mut waker.around(stimulus), is_control)?;
        }
        checked
    }

    fn learn(&mut self, waker: &Waker, ready: Option<Duration>) {
        if self.habits.onset.is_none() && !self.rig.is_read_by_operator() {
            self.habits.onset = Some(self.seen.watched.end.saturating_sub(self.seen.powered));
        }
        self.habits.needs_waking |= waker.first_call.is_some_and(|call| ready.is_none_or(|ready| ready >= call));
    }

    /// The time for which the case is watched once the device is ready.
    fn hold(&self) -> Duration {
        let (hold, onset) = (self.case.hold.unwrap_or(self.rig.test.hold), self.habits.onset);
        // A device that does not show when it is ready is given the time that a control may take.
        let is_blind = self.case.speaker.is_none() && self.case.connect.is_none() && !self.rig.is_read_by_operator();
        self.habits.stretched(hold) + if is_blind { onset.unwrap_or(self.rig.test.hold) } else { Duration::ZERO }
    }

    /// Gives when the device was ready, if it showed that.
    fn watch(&mut self, stimulus: &mut dyn Stimulus, waker: &mut Waker) -> BenchResult<Option<Duration>> {
        let ready = match &self.case.probe {
            Some(probe) => self.start(&mut self.prober(probe))?,
            None => self.start(&mut waker.around(stimulus))?,
        };
        let (test, mut hold, limit) = (self.rig.test, self.hold(), self.seen.flow.limit);
        let Observation { flow, watched, validity, .. } = &mut self.seen;
        match self.case.expect {
            Expect::StopsWithin(grace) => {
                self.rig.measure(&mut waker.around(stimulus), flow, hold)?;
                if !flow.is_charging() {
                    (*validity, *flow) = (Validity::NeverStarted, self.rig.flow(limit));
                    return Ok(ready);
                }
                stimulus.turn_hostile();
                *waker = Waker::default();
                // The first flow is not the case's own, even if the bench gives out during the wait.
                *flow = self.rig.flow(limit);
                self.rig.wait(stimulus, grace + self.rig.gauge.lag())?;
                (*flow, watched.start) = (self.rig.flow(limit), self.rig.now());
            }
            Expect::EndsWithin(longest) => {
                let mut first = std::mem::replace(flow, self.rig.flow(limit));
                self.rig.watch(&mut waker.around(stimulus), &mut first, |watch| {
                    watch.flow.quiet_for(watch.from) >= test.hold || watch.now >= watch.from + longest
                })?;
                (*flow, watched.start) = (self.rig.flow(limit), self.rig.now());
            }
            // It has been waited for through the whole of its time.
            _ if self.case.is_silent && self.case.speaker.is_some() && ready.is_none() => hold = Duration::ZERO,
            _ => {}
        }
        self.rig.measure(&mut waker.around(stimulus), flow, hold)?;
        Ok(ready)
    }

    fn prober(&self, question: &[u8]) -> Periodic {
        Periodic::cycling(self.rig.pace.period, vec![question.into()])
    }

    /// Applies power, and waits for the device's first frame.
    fn start(&mut self, actor: &mut dyn Actor) -> BenchResult<Option<Duration>> {
        let case = self.case;
        self.rig.power_on(actor, &mut self.seen.flow)?;
        if let Some(prompt) = &case.connect {
            self.rig.have_power_applied(prompt, actor, &mut self.seen.flow, case.kind != Kind::Control)?;
        }
        self.seen.powered = self.rig.now();
        self.rig.shadow.iter_mut().for_each(|flow| flow.expect_inrush(self.seen.powered));
        let Some(device) = case.speaker else { return Ok(None) };
        let patience = match case.kind {
            Kind::Control if self.habits.onset.is_none() => self.habits.patience(self.rig) + 2 * self.rig.test.hold,
            _ if case.is_silent => self.hold(),
            _ => self.habits.patience(self.rig),
        };
        let ready = self.await_frame(actor, device, self.seen.powered, patience)?;
        if let Some(ready) = ready.filter(|_| case.is_silent) {
            self.habits.boot = self.habits.boot.max(ready.saturating_sub(self.seen.powered));
        }
        Ok(ready)
    }

    fn await_frame(
        &mut self,
        actor: &mut dyn Actor,
        device: Side,
        from: Duration,
        patience: Duration,
    ) -> BenchResult<Option<Duration>> {
        let (habits, mut next, mut heard) = (&*self.habits, self.rig.trace().traffic.len(), None);
        self.rig.watch(actor, &mut self.seen.flow, |watch| {
            heard = habits.hear(watch.traffic, &mut next, device, from);
            heard.is_some() || watch.flow.is_charging() || watch.now >= from + patience
        })?;
        Ok(heard)
    }

    fn check_it_happened(&mut self, ready: Option<Duration>) -> BenchResult<()> {
        let (mut is_awake, naps) = (true, Naps::on(self.rig));
        let nap = match self.case.probe.as_ref().zip(self.case.speaker) {
            Some((probe, device)) if ready.is_some() => {
                let (asked, patience) = (self.rig.now(), self.habits.patience(self.rig));
                let answered = self.await_frame(&mut self.prober(probe), device, asked, patience)?;
                is_awake = answered.is_some();
                // A late answer does not tell when the nap began.
                answered.filter(|&at| at > asked + naps.longest_pause).map(|_| Duration::ZERO)
            }
            Some(_) => {
                is_awake = false;
                None
            }
            None => self.find_nap(naps),
        };
        self.rig.check_readings(&self.seen.flow, self.rig.test.max_gap)?;
        self.rig.check_power(&mut self.seen)?;
        let is_asleep_by_habit = self.case.is_silent && self.habits.needs_waking;
        if self.seen.validity != Validity::Valid || is_asleep_by_habit {
            return Ok(());
        }
        self.seen.nap = nap;
        if !is_awake || !self.was_reached(ready) {
            self.seen.validity = Validity::NotReached;
        } else if matches!(self.case.expect, Expect::AtMost(_)) && !self.gave_current() {
            self.seen.validity = Validity::NeverStarted;
        }
        Ok(())
    }

    fn find_nap(&self, naps: Naps) -> Option<Duration> {
        let (case, traffic, watched) = (self.case, &self.rig.trace().traffic, &self.seen.watched);
        let shows_life = |&at: &usize| match case.speaker {
            Some(device) => traffic[at].is_from(device) && !self.habits.may_be_echo(traffic, at),
            None => case.may_hear_calls && traffic[at].raw.len() >= SHORTEST_CALL,
        };
        let in_watch = (0..traffic.len()).filter(|&at| watched.contains(&traffic[at].time));
        let heard: Vec<_> = in_watch.filter(shows_life).map(|at| traffic[at].time).collect();
        let from = match case.expect {
            // The current has shown it awake. One that only answers may have nothing more to answer.
            Expect::StopsWithin(_) | Expect::EndsWithin(_) => case.wake.as_ref().map(|_| watched.start),
            _ => heard.first().copied(),
        };
        naps.find(&heard, from?..watched.end)
    }

    /// What reached the device only at the end left it no time to act.
    fn was_reached(&self, ready: Option<Duration>) -> bool {
        let (traffic, watched) = (&self.rig.trace().traffic, &self.seen.watched);
        let from = ready.unwrap_or_default().clamp(watched.start, watched.end);
        let index = |time| traffic.partition_point(|record| record.time < time);
        let early = index(watched.start)..index(from + (watched.end - from) / 2 + Duration::from_nanos(1));
        let is_echo = |at: &usize| self.habits.may_be_echo(traffic, *at);
        let evidence = match early.clone().any(|at| is_echo(&at)) {
            true => early.filter(|at| !is_echo(at)).map(|at| traffic[at].clone()).collect(),
            false => Cow::Borrowed(&traffic[early]),
        };
        (self.case.reached)(&evidence)
    }

    /// Whether any current flowed in a case that has a higher limit of its own.
    fn gave_current(&self) -> bool {
        self.rig.shadow.is_some_and(|flow| flow.is_charging())
            || self.rig.is_read_by_operator() && self.seen.flow.peak > self.rig.test.amps
    }

    /// Power goes off before anything else, whatever happened.
    fn end(&mut self) -> BenchResult<()> {
        self.rig.fall_silent();
        self.rig.power(false)?;
        if let Some(question) = self.case.damage.as_ref().filter(|_| self.seen.flow.readings > 0) {
            self.seen.is_damaged = Some(self.rig.confirm(question, Form::YesOrNo)?);
        }
        Ok(())
    }
}
