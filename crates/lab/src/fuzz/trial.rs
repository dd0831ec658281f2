//! One case or one control on the rig, and putting the device back to a fresh start.

use std::sync::Arc;
use std::time::Duration;

use model::actor::Silence;
use model::dialogue::Dialogue;
use model::error::Result;
use model::mismatch::Wakefulness;
use model::product::Product;
use model::profile::Profile;
use model::side::Side;
use model::tamper::{Edit, Tamperer};
use model::text::text;

use super::case::{FuzzCase, Symptom};
use super::generate::{matched, silence};
use super::player::Player;
use crate::flow::Flow;
use crate::habits::{Habits, Memory};
use crate::observation::{Observation, Validity};
use crate::rig::Rig;
use crate::stimuli::{self, Waker};
use crate::trouble::{BenchResult, could_not_go_on};

/// A finding that needs more cases than this could not be shrunk, or read back from its file.
const HISTORY_KEPT: usize = 500;

pub struct Trials<'a> {
    pub rig: &'a mut Rig,
    pub dialogue: Arc<dyn Dialogue>,
    profile: &'a Profile,
    player: Player,
    device: Side,
    pub habits: Habits,
    /// Bytes that mean nothing in the protocol.
    call: Vec<u8>,
    /// How long a good control takes to give current.
    onset: Option<Duration>,
    /// The device calls only briefly after power, so every trial needs a cycle of the supply.
    pub needs_cycles: bool,
    is_powered: bool,
    /// Before the first control, nothing can be left over from a recognition.
    has_matched: bool,
    /// The cases since the device last started fresh.
    pub history: Vec<FuzzCase>,
}

/// What one trial showed.
pub struct Trial {
    /// Its flow is the part of the current that nothing allows.
    pub seen: Observation,
    /// All of the current.
    any: Flow,
    /// When the device was first heard.
    pub ready: Option<Duration>,
    /// When the current was established, or without a meter when the device went along.
    worked: Option<Duration>,
    waker: Waker,
    next_record: usize,
}

impl<'a> Trials<'a> {
    pub fn new(rig: &'a mut Rig, device: Side, product: &'a Product) -> Result<Self> {
        let (dialogue, has_matched) = (product.dialogue()?, rig.has_recognised);
        Ok(Self {
            rig,
            player: Player::new(dialogue.judge(device), product.pace().baud),
            call: stimuli::call(&*dialogue),
            dialogue,
            profile: &product.profile,
            device,
            habits: Habits::default(),
            onset: None,
            needs_cycles: false,
            is_powered: false,
            has_matched,
            history: Vec::new(),
        })
    }

    /// The line is slow, so a case gets only twice the time that a matched device needs.
    fn watch_time(&self) -> Duration {
        self.onset.map_or(self.rig.test.hold, |onset| 2 * onset + 3 * self.rig.pace.period)
    }

    /// How long a case takes, with its control.
    pub fn time_per_case(&self) -> Duration {
        self.onset.map_or(20 * self.rig.pace.period, |_| self.watch_time()) * 3 / 2 + 2 * self.rig.pace.release_time()
    }

    pub fn can_speak(&self) -> bool {
        self.dialogue.wakefulness(self.device) != Wakefulness::Unknown
    }

    /// Plays on until `is_done`, or until there is a finding.
    fn play(&mut self, trial: &mut Trial, is_done: impl Fn(Duration, &Trial) -> bool) -> BenchResult<()> {
        let (test, has_meter, mut readings) = (self.rig.test, self.rig.has_meter(), Vec::new());
        while !trial.seen.flow.is_charging() && !is_done(self.rig.now(), trial) {
            self.rig.watch(&mut trial.waker.around(&mut self.player), &mut trial.any, |watch| {
                readings.extend(watch.readings);
                true
            })?;
            for (at, amps) in readings.drain(..) {
                // A slow meter still shows what was allowed a moment ago.
                let allows = |at| self.player.judge.allows(at);
                trial.seen.flow.limit = allows(at).max(allows(at.saturating_sub(self.rig.gauge.lag()))) + test.amps;
                trial.seen.flow.add(at, amps);
            }
            let (traffic, next) = (&self.rig.trace().traffic, &mut trial.next_record);
            trial.ready = trial.ready.or_else(|| self.habits.hear(traffic, next, self.device, trial.seen.powered));
            let works = if has_meter { trial.any.is_charging() } else { self.player.judge.has_cooperated() };
            trial.worked = trial.worked.or(works.then(|| self.rig.now()));
            self.rig.check_readings(&trial.any, 2 * test.max_gap + Duration::from_secs(2))?;
        }
        Ok(())
    }

    /// Starts a case, from the moment of power if the supply is off.
    fn start(&mut self, case: &FuzzCase) -> BenchResult<Trial> {
        if self.needs_cycles && self.is_powered {
            self.is_powered = false;
            self.rig.rest(self.habits.rest(self.rig))?;
        }
        self.rig.note(format!("case {}", case.name));
        let source =
            self.dialogue.source(self.device.other(), self.profile).map_err(|error| could_not_go_on(&error))?;
        self.player.start(Tamperer::new(source, case.steps.clone(), 0));
        let (begun, mut any) = (self.rig.now(), self.rig.flow(self.rig.test.amps));
        let may_sleep = self.dialogue.wakefulness(self.device) == Wakefulness::Calls && case.steps != silence().steps;
        let mut waker = self.habits.waker(self.rig, may_sleep.then_some(&self.call), case.steps.is_empty());
        let mut flow = any;
        if !std::mem::replace(&mut self.is_powered, true) {
            self.rig.power_on(&mut waker.around(&mut self.player), &mut any)?;
            // What flowed while the operator was at the switch counts too, unless this case can have allowed it.
            if self.player.judge.allows(self.rig.now()) == 0.0 {
                flow = any;
            } else {
                flow.expect_inrush(self.rig.now());
            }
        }
        any.excuse_gaps(self.rig.now());
        let (powered, next_record) = (self.rig.now(), self.rig.trace().traffic.len());
        let seen = Observation { validity: Validity::Valid, begun, powered, flow, ..Observation::default() };
        Ok(Trial { seen, any, ready: None, worked: None, waker, next_record })
    }

    /// Stays silent until the device has let go, and judges the bench.
    fn finish(&mut self, trial: &mut Trial) -> BenchResult<()> {
        let test = self.rig.test;
        if !trial.seen.flow.is_charging() {
            self.player.stop();
            trial.waker = Waker::default();
            let released =
                self.rig.now().max(self.player.line_free) + self.rig.pace.release_time() + self.rig.gauge.lag();
            self.play(trial, |now, trial| now >= released && (!trial.any.is_flowing() || now >= released + test.hold))?;
        }
        trial.seen.watched = trial.seen.begun..self.rig.now();
        if trial.seen.flow.is_charging() {
            self.is_powered = false;
            let checked = self.rig.check_plausible(&trial.any);
            let cut = if checked.is_ok() { self.rig.cut(&mut self.player, false) } else { self.rig.power(false) };
            self.player.stop();
            // The finding stands whatever the supply does now, unless the bench proves unusable.
            trial.seen.trouble = checked.and(cut).err();
            return Ok(());
        }
        self.rig.check_readings(&trial.any, test.max_gap)?;
        // It was validly recognised and never lets go, which is no finding but would spoil the next case.
        if trial.any.is_flowing() { self.reset() } else { self.rig.check_power(&mut trial.seen) }
    }

    pub fn case(&mut self, case: &FuzzCase) -> BenchResult<Observation> {
        let (test, pace) = (self.rig.test, self.rig.pace);
        let extra = case.steps.iter().map(|step| match step.edit {
            Edit::DelayMs(ms) => Duration::from_millis(ms.into()),
            _ if step.after > 0 => pace.release_time() + pace.period * step.after.into(),
            _ => Duration::ZERO,
        });
        let is_silence = case.name.starts_with(&silence().name) && case.steps == silence().steps;
        let time = if is_silence { test.silence } else { self.watch_time() + extra.max().unwrap_or_default() };
        let mut trial = self.start(case)?;
        self.play(&mut trial, |now, trial| {
            let unheard = trial.seen.powered + if is_silence { test.hold } else { Duration::ZERO };
            let end = trial.ready.filter(|_| is_silence).unwrap_or(unheard) + time;
            now >= end && now >= end + trial.seen.flow.undecided_for(test)
        })?;
        if let Some(ready) = trial.ready.filter(|_| is_silence) {
            self.habits.boot = self.habits.boot.max(ready.saturating_sub(trial.seen.powered));
        }
        if self.history.len() == HISTORY_KEPT {
            self.history.remove(0);
        }
        self.history.push(case.clone());
        let doubt = self.player.doubt();
        self.finish(&mut trial)?;
        Ok(Observation { guess: self.player.judge.guess(&case.steps), ..trial.seen }.doubting(doubt))
    }

    /// A matched exchange. Gives what is wrong, if anything: a charger may also misbehave under one.
    pub fn control(&mut self) -> BenchResult<(Trial, Option<Symptom>)> {
        self.has_matched = true;
        let (test, is_first) = (self.rig.test, self.habits.onset.is_none());
        let patience = self.habits.patience(self.rig) + if is_first { 2 * test.hold } else { Duration::ZERO };
        let hold = self.habits.stretched(test.hold);
        let mut trial = self.start(&matched())?;
        self.play(&mut trial, |now, trial| {
            let end = trial.ready.map_or(trial.seen.powered + patience, |ready| ready + hold);
            (trial.worked.is_some() || now >= end) && !trial.seen.flow.is_flowing()
                || now >= end + trial.seen.flow.undecided_for(test)
        })?;
        if let Some(worked) = trial.worked.filter(|_| !trial.seen.flow.is_charging()) {
            self.rig.check_plausible(&trial.any)?;
            self.player.judge.learn();
            let took = worked - self.habits.note_waking(&trial.waker, trial.ready, trial.seen.powered);
            let took = if self.rig.has_meter() {
                took.saturating_sub(test.transient)
            } else {
                took.max(10 * self.rig.pace.period)
            };
            self.habits.onset.get_or_insert(took + test.transient);
            self.onset = self.onset.max(Some(took.min(self.habits.stretched(Duration::ZERO))));
            if is_first {
                return self.end_first_control(trial);
            }
        }
        self.finish(&mut trial)?;
        let symptom = match trial.worked {
            _ if trial.seen.flow.is_charging() => Some(Symptom::Current),
            Some(_) => None,
            None => Some(Symptom::Hang),
        };
        if symptom.is_none() {
            trial.seen.flow = trial.any;
        } else {
            trial.seen.guess = self.player.judge.guess(&[]);
        }
        Ok((trial, symptom))
    }

    /// The first good control also shows whether the supply obeys, and whether the line echoes.
    fn end_first_control(&mut self, mut trial: Trial) -> BenchResult<(Trial, Option<Symptom>)> {
        (trial.seen.flow, trial.seen.watched) = (trial.any, trial.seen.begun..self.rig.now());
        trial.seen.volts = self.rig.read_volts()?;
        self.rig.cut(&mut trial.waker.around(&mut self.player), true)?;
        self.player.stop();
        self.habits.try_for_echo(self.rig, &self.call)?;
        self.reset()?;
        Ok((trial, None))
    }

    /// The next trial starts from the moment of power.
    pub fn rest(&mut self, time: Duration) -> BenchResult<()> {
        self.is_powered = false;
        self.history.clear();
        self.rig.rest(time)
    }

    /// Cycles the supply, and makes sure in silence that no current is left over from a recognition.
    pub fn reset(&mut self) -> BenchResult<()> {
        loop {
            self.rest(self.habits.rest(self.rig))?;
            if !self.has_matched {
                return Ok(());
            }
            let mut flow = self.rig.flow(self.rig.test.amps);
            self.rig.power_on(&mut Silence, &mut flow)?;
            self.rig.measure(&mut Silence, &mut flow, self.habits.leftover_window(self.rig))?;
            if !flow.is_charging() && !flow.is_flowing() {
                return self.rest(Duration::ZERO);
            }
            if std::mem::replace(&mut self.habits.memory, Memory::Long) == Memory::Long {
                return Err(text!(
                    "Current left over from a recognition could not be cleared. If the device holds on for a known time, set rest_ms above that.",
                    "互认后残留的电流无法清除。若保持时间已知，请将 rest_ms 设得更长。"
                ));
            }
        }
    }
}
