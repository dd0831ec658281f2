//! One run beyond a pack's limits. It begins at the safe settings, so that a pack which opens at once is known to have been closed.

use std::time::Duration;

use hardware::instruments::{Instrument, VoltsWatch};
use model::actor::Actor;
use model::text::{Text, text};

use super::course::Course;
use super::plan::{LONGEST, Plan, SetPoints, TIME_TO_ACT};
use super::settings;
use crate::observation::{Observation, Validity};
use crate::rig::Rig;
use crate::runner::Runner;
use crate::standards::clauses::Must;
use crate::thinned::Thinned;
use crate::trouble::{BenchResult, could_not_go_on};

/// The tolerance of the tightest clause on a voltage.
pub const VOLTAGE_TOLERANCE: f64 = 0.002;
/// The tolerance of the tightest clause on a current.
pub const CURRENT_TOLERANCE: f64 = 0.01;
const LONGEST_VOLTAGE_GAP: Duration = Duration::from_secs(2);
/// The recording has the rest.
const RECORDS_KEPT: usize = 200;

/// How the driving ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    /// The current stopped, and stayed off.
    Cut,
    /// The current went on for the time in which the pack must act.
    Persisted,
    /// The current flowed again.
    Resumed,
    /// The current flowed at this voltage, past the pack's limit.
    Passed(f64),
    /// The current flowed at this voltage, past our stop limit.
    Stopped(f64),
    /// The operator switched off unasked.
    StoppedByHand,
    /// The clause's time is up.
    Elapsed,
    /// Our own time limit is up.
    TimedOut,
}

pub struct Drive<'a> {
    pub rig: &'a mut Rig,
    pub plan: &'a Plan,
    pub course: Course,
    pub seen: Observation,
    /// When the test's settings were applied, and the pack's voltage until then.
    pub stepped: Duration,
    pub volts_before: Option<f64>,
    /// What the terminals show, whatever is behind them.
    pub terminals: Option<f64>,
    pub last_sent: Duration,
    /// When the pack last sent a valid frame, and its longest pause between two.
    pub last_frame: Option<Duration>,
    pub longest_pause: Duration,
    amps: Thinned,
    volts: Thinned,
    /// When the latest gap in the readings ended. The loop cannot notice one in which the whole program stood still.
    pub blind_until: Option<Duration>,
    /// When each instrument last gave a reading.
    heard: [Duration; 2],
}

impl<'a> Drive<'a> {
    fn new(rig: &'a mut Rig, plan: &'a Plan) -> Self {
        let (now, course) = (rig.now(), Course::new(plan.is_charging(), rig.gauge.lag()));
        let (seen, (amps, volts)) = (Observation { begun: now, ..Observation::default() }, Default::default());
        Self {
            rig,
            plan,
            course,
            seen,
            stepped: now,
            volts_before: None,
            terminals: None,
            last_sent: now,
            last_frame: None,
            longest_pause: Duration::ZERO,
            amps,
            volts,
            blind_until: None,
            heard: [now; 2],
        }
    }

    pub fn reads_volts(&self) -> bool {
        self.rig.commands_supply()
    }

    fn watch_volts(&mut self, how: VoltsWatch) {
        if let Instrument::ByUs(guarded, _) = &mut self.rig.instruments.supply {
            guarded.supply.watch_volts(how);
            guarded.supply.take_volts();
        }
    }

    /// What is kept of the readings, for the report.
    pub fn into_observation(mut self, trouble: Option<Text>) -> Observation {
        (self.seen.trace.readings, self.seen.voltages) = (self.amps, self.volts.0);
        Observation { validity: Validity::Valid, trouble, ..self.seen }
    }

    /// Applies power at the present settings.
    fn switch_on(&mut self, actor: &mut dyn Actor) -> BenchResult<()> {
        self.rig.rest(Duration::ZERO)?;
        self.rig.take_trace();
        self.watch_volts(VoltsWatch::Continuous);
        self.seen.flow = self.rig.flow(self.rig.test.amps);
        self.rig.power_on(actor, &mut self.seen.flow)?;
        (self.seen.powered, self.heard) = (self.rig.now(), [self.rig.now(); 2]);
        self.seen.watched = self.rig.now()..self.rig.now();
        Ok(())
    }

    /// Ends as soon as a lasting current has flowed, or the pack is past its limit.
    pub fn control(&mut self, actor: &mut dyn Actor, patience: Duration) -> BenchResult<End> {
        self.switch_on(actor)?;
        self.until(actor, patience, |drive| {
            let has_flowed = drive.seen.flow.is_charging().then_some(End::Elapsed);
            has_flowed.or(drive.is_past_limit(VOLTAGE_TOLERANCE).map(End::Passed))
        })
    }

    /// `None` if no current flowed at the safe settings.
    pub fn run(&mut self, actor: &mut dyn Actor, patience: Duration) -> BenchResult<Option<End>> {
        self.switch_on(actor)?;
        let is_ready =
            |drive: &Self| drive.seen.flow.is_charging() && (drive.course.volts.is_some() || !drive.reads_volts());
        match self.until(actor, patience, |drive| is_ready(drive).then_some(End::Elapsed))? {
            End::Elapsed => {}
            End::TimedOut => return Ok(None),
            stopped => return Ok(Some(stopped)),
        }
        self.volts_before = self.course.volts;
        self.step(actor, self.plan.driven)?;
        self.seen.watched.start = self.stepped;
        self.follow_clause(actor).map(Some)
    }

    fn step(&mut self, actor: &mut dyn Actor, points: SetPoints) -> BenchResult<()> {
        if !self.reads_volts() {
            return self.step_by_hand(actor, points);
        }
        settings::set(self.rig, points)?;
        self.start_timing();
        Ok(())
    }

    /// The pack's time runs from when the meter shows the new current, which may be long before the operator answers.
    fn step_by_hand(&mut self, actor: &mut dyn Actor, points: SetPoints) -> BenchResult<()> {
        let (prompt, mut has_risen) = (settings::prompt(points), false);
        let (before, least) = (self.course.amps, points.amps * (1.0 - CURRENT_TOLERANCE));
        self.rig.begin_task(&prompt)?;
        while !self.rig.is_task_done(&prompt)? {
            self.turn(actor)?;
            if !has_risen && before < least && self.course.amps >= least {
                has_risen = true;
                self.start_timing();
            }
        }
        if !has_risen {
            self.start_timing();
        }
        Ok(())
    }

    fn start_timing(&mut self) {
        (self.stepped, self.heard) = (self.rig.now(), [self.rig.now(); 2]);
        self.seen.flow = self.rig.flow(self.rig.test.amps);
    }

    fn has_cut(&self) -> Option<End> {
        (self.seen.flow.readings > 0 && self.seen.flow.quiet_for(self.stepped) >= self.plan.watch).then_some(End::Cut)
    }

    fn is_past_limit(&self, by: f64) -> Option<f64> {
        self.course.surely.filter(|&volts| self.course.beyond(volts, self.plan.limit) > by)
    }

    fn follow_clause(&mut self, actor: &mut dyn Actor) -> BenchResult<End> {
        let in_time = |drive: &Self| {
            let is_late = drive.seen.flow.time_above > TIME_TO_ACT + drive.rig.gauge.lag();
            if is_late { Some(End::Persisted) } else { drive.has_cut() }
        };
        let elapsed = |end| if end == End::TimedOut { End::Elapsed } else { end };
        match self.plan.clause.must {
            Must::CutOffInRange => self.until(actor, LONGEST, |drive| {
                drive.is_past_limit(VOLTAGE_TOLERANCE).map(End::Passed).or(drive.has_cut())
            }),
            Must::CutOff | Must::CutOffOrLimit | Must::StayOffHot(..) => {
                self.until(actor, self.plan.longest(), in_time)
            }
            Must::Survive(time) => self.until(actor, time, |_| None).map(elapsed),
            Must::NotFlow(time) => {
                let end = self.until(actor, time.max(TIME_TO_ACT + 2 * self.plan.watch), in_time)?;
                if end != End::Cut {
                    return Ok(if end == End::TimedOut { End::Resumed } else { end });
                }
                self.seen.flow = self.rig.flow(self.rig.test.amps);
                let left = (self.stepped + time).saturating_sub(self.rig.now());
                let end = self.until(actor, left, |drive| drive.seen.flow.is_charging().then_some(End::Resumed))?;
                Ok(if end == End::TimedOut { End::Cut } else { end })
            }
            Must::SurviveBeyond(share, time) => {
                let end =
                    self.until(actor, LONGEST, |drive| drive.has_cut().or(drive.is_past_limit(0.0).map(|_| End::Cut)))?;
                if end != End::Cut {
                    return Ok(end);
                }
                let began = self.stepped;
                self.step(actor, self.plan.reduced(share))?;
                self.stepped = began;
                self.until(actor, time, |_| None).map(elapsed)
            }
        }
    }

    /// Goes on until `is_over` says so, for `longest` at most, and never past our stop limit.
    fn until(
        &mut self,
        actor: &mut dyn Actor,
        longest: Duration,
        is_over: impl Fn(&Self) -> Option<End>,
    ) -> BenchResult<End> {
        let end = self.rig.now() + longest;
        loop {
            self.turn(actor)?;
            self.seen.watched.end = self.rig.now();
            let stopped =
                self.course.surely.filter(|&volts| self.course.beyond(volts, self.plan.stop) >= 0.0).map(End::Stopped);
            let (over, timed_out) = (is_over(self), (self.rig.now() >= end).then_some(End::TimedOut));
            if let Some(end) = over.filter(|over| matches!(over, End::Passed(_))).or(stopped).or(over).or(timed_out) {
                return Ok(end);
            }
        }
    }

    fn turn(&mut self, actor: &mut dyn Actor) -> BenchResult<()> {
        let (gauge, threshold) = (self.rig.gauge, self.rig.test.amps);
        let longest_gap = self.longest_gap();
        let Self { course, amps, heard, blind_until, .. } = self;
        self.rig.watch(actor, &mut self.seen.flow, |watch| {
            for &(at, signed) in watch.readings {
                course.add_current(at, signed.abs(), gauge.bounds(signed).0 > threshold);
                amps.add(at, signed.abs());
                if at > std::mem::replace(&mut heard[0], at) + longest_gap {
                    *blind_until = Some(at);
                }
            }
            true
        })?;
        for reading in std::mem::take(&mut self.rig.fresh_volts) {
            let volts = reading.volts?.abs();
            self.course.add_volts(reading.at, volts);
            self.volts.add(reading.at, volts);
            (self.terminals, self.heard[1]) = (Some(volts), reading.at);
        }
        let trace = self.rig.take_trace();

        self.last_sent =
            trace.traffic.iter().rfind(|record| record.is_ours()).map_or(self.last_sent, |record| record.time);
        for record in trace.traffic.iter().filter(|record| !record.is_ours() && record.message.is_some()) {
            let pause = self.last_frame.replace(record.time).map(|before| record.time.saturating_sub(before));
            self.longest_pause = self.longest_pause.max(pause.unwrap_or_default());
        }
        let kept = &mut self.seen.trace.traffic;
        kept.extend(trace.traffic.into_iter().take(RECORDS_KEPT.saturating_sub(kept.len())));
        self.check_readings()
    }

    fn longest_gap(&self) -> Duration {
        3 * self.rig.test.max_gap.max(self.rig.gauge.gap())
    }

    fn check_readings(&self) -> Result<(), Text> {
        let [current, voltage] = self.heard.map(|heard| self.rig.now().saturating_sub(heard));
        if current > self.longest_gap() {
            return Err(text!("The readings of the current stopped.", "电流读数中断。"));
        }
        if voltage > LONGEST_VOLTAGE_GAP && self.reads_volts() {
            return Err(text!("The readings of the voltage stopped.", "电压读数中断。"));
        }
        Ok(())
    }
}

/// Keeps the pack unlocked through `work`, which is also given the time that a pack may take to let current flow.
/// The last result is that of switching off, which must not hide a failure that `work` has seen.
pub fn powered<'a, T>(
    runner: &'a mut Runner,
    plan: &'a Plan,
    work: impl FnOnce(&mut Drive, &mut dyn Actor, Duration) -> BenchResult<T>,
) -> (Drive<'a>, BenchResult<T>, BenchResult<()>) {
    let Runner { rig, habits, .. } = runner;
    let mut waker = habits.waker(rig, plan.control.wake.as_deref(), true);
    let patience = habits.patience(rig) + 2 * rig.test.hold;
    let mut drive = Drive::new(rig, plan);
    let worked = (plan.control.stimulus)()
        .map_err(|error| could_not_go_on(&error))
        .and_then(|mut stimulus| work(&mut drive, &mut waker.around(&mut *stimulus), patience));
    // The power goes off before anything else, whatever happened.
    drive.rig.fall_silent();
    let off = drive.rig.power(false);
    drive.watch_volts(VoltsWatch::Occasional);
    (drive, worked, off)
}
