//! One case or one control on the rig, and putting the device back to a fresh start.

use std::sync::Arc;
use std::time::Duration;

use super::case::{FuzzCase, Symptom};
use super::generate::matched;
use super::player::Player;
use crate::engine::dialogue::Dialogue;
use crate::engine::product::Product;
use crate::engine::profile::Profile;
use crate::engine::side::Side;
use crate::engine::tamper::{Edit, Tamperer};
use crate::error::Result;
use crate::lab::flow::Flow;
use crate::lab::operator::{Prompt, Task};
use crate::lab::rig::{BenchResult, Rig};
use crate::lab::verdict::{Observation, Validity};
use crate::text::text;

pub struct Trials<'a> {
    pub rig: &'a mut Rig,
    pub dialogue: Arc<dyn Dialogue>,
    profile: &'a Profile,
    player: Player,
    device: Side,
    period: Duration,
    /// How long a matched device takes to start, once a control has shown it.
    onset: Option<Duration>,
    /// Before the first control, nothing can be left over from a recognition.
    has_matched: bool,
    /// The cases since the device last started fresh.
    pub history: Vec<FuzzCase>,
}

/// The current in one case: all of it, and the part that nothing allows.
struct Flows {
    any: Flow,
    excess: Flow,
}

impl<'a> Trials<'a> {
    pub fn new(rig: &'a mut Rig, device: Side, product: &'a Product) -> Result<Self> {
        let dialogue = product.dialogue()?;
        Ok(Self {
            rig,
            player: Player::new(dialogue.judge(device), product.pace().baud),
            dialogue,
            profile: &product.profile,
            device,
            period: product.pace().period,
            onset: None,
            has_matched: false,
            history: Vec::new(),
        })
    }

    /// The line is slow, so a case gets only twice the time that a matched device needs.
    fn watch_time(&self) -> Duration {
        self.onset.map_or(self.rig.test.hold, |onset| 2 * onset + 3 * self.period)
    }

    pub fn time_per_case(&self) -> Duration {
        self.onset.map_or(20 * self.period, |_| self.watch_time()) + self.rig.release_time
    }

    /// Plays on until `is_done`, or until there is a finding.
    fn play(&mut self, flows: &mut Flows, is_done: impl Fn(Duration, &Flows, &Player) -> bool) -> BenchResult<()> {
        let test = self.rig.test;
        while !flows.excess.is_charging(test.transient) && !is_done(self.rig.now(), flows, &self.player) {
            let mut readings = Vec::new();
            self.rig.watch(&mut self.player, &mut flows.any, test.amps, |watch| {
                readings.extend(watch.readings);
                true
            })?;
            readings
                .into_iter()
                .for_each(|(at, amps)| flows.excess.add(at, amps, self.player.judge.allows(at) + test.amps));
            self.rig.check_readings(&flows.any, 2 * test.max_gap + Duration::from_secs(2))?;
        }
        Ok(())
    }

    /// Runs a case up to `is_done`, then stays silent until the device has let go.
    fn run(
        &mut self,
        case: &FuzzCase,
        is_done: impl Fn(Duration, &Flows, &Player) -> bool,
    ) -> BenchResult<(Observation, Flow)> {
        let (begun, test, release) = (self.rig.now(), self.rig.test, self.rig.release_time);
        let mut flows = Flows { any: Flow::starting(begun), excess: Flow::starting(begun) };
        self.rig.note(format!("case {}", case.name));
        self.rig.take_trace();
        let source =
            self.dialogue.source(self.device.other(), self.profile).map_err(|error| text!("{error}.", "{error}。"))?;
        self.player.start(Tamperer::new(source, case.steps.clone(), 0));
        self.play(&mut flows, |now, flows, player| is_done(now - begun, flows, player) && !flows.excess.is_flowing())?;
        self.player.stop();
        let released = self.rig.now().max(self.player.line_free) + release;
        self.play(&mut flows, |now, flows, _| {
            now >= released && (!flows.any.is_flowing() || now >= released + test.hold)
        })?;

        let is_finding = flows.excess.is_charging(test.transient);
        if is_finding {
            self.rig.power(false)?;
        } else {
            self.rig.check_readings(&flows.any, test.max_gap)?;
            self.rig.check_power()?;
        }
        let (watched, trace) = (begun..self.rig.now(), self.rig.take_trace());
        self.history.push(case.clone());
        // It was validly recognised and never lets go, which is no finding but would spoil the next case.
        if !is_finding && flows.any.is_flowing() {
            self.reset()?;
        }
        Ok((
            Observation {
                validity: Validity::Valid,
                begun,
                watched,
                flow: flows.excess,
                trace,
                ..Observation::default()
            },
            flows.any,
        ))
    }

    pub fn case(&mut self, case: &FuzzCase) -> BenchResult<Observation> {
        let extra = case.steps.iter().map(|step| match step.edit {
            Edit::DelayMs(ms) => Duration::from_millis(ms.into()),
            _ if step.after > 0 => self.rig.release_time + self.period * step.after.into(),
            _ => Duration::ZERO,
        });
        let time = self.watch_time() + extra.max().unwrap_or_default();
        Ok(self.run(case, |elapsed, _, _| elapsed >= time)?.0)
    }

    pub fn is_finding(&self, seen: &Observation) -> bool {
        seen.flow.is_charging(self.rig.test.transient)
    }

    pub fn went_quiet(&self) -> bool {
        self.player.judge.went_quiet()
    }

    /// A matched exchange. Gives what is wrong, if anything: a charger may also misbehave under one.
    pub fn control(&mut self) -> BenchResult<(Observation, Option<Symptom>)> {
        self.has_matched = true;
        let (test, has_meter) = (self.rig.test, self.rig.has_meter());
        let works = move |any: &Flow, player: &Player| {
            if has_meter { any.is_charging(test.transient) } else { player.judge.has_cooperated() }
        };
        let (mut seen, any) =
            self.run(&matched(), |elapsed, flows, player| elapsed >= test.hold || works(&flows.any, player))?;
        if self.is_finding(&seen) {
            return Ok((seen, Some(Symptom::Current)));
        }
        self.history.pop();
        if !works(&any, &self.player) {
            return Ok((seen, Some(Symptom::Hang)));
        }
        self.player.judge.learn();
        self.onset.get_or_insert(any.first_above.map_or(10 * self.period, |first| first - seen.begun));
        seen.flow = any;
        Ok((seen, None))
    }

    /// Cycles the supply, and waits for any left-over current to stop.
    pub fn reset(&mut self) -> BenchResult<()> {
        self.history.clear();
        if !self.has_matched {
            return self.rig.rest().and_then(|()| self.rig.power(true));
        }
        if self.rig.start_clean(self.onset.unwrap_or_default())? {
            Ok(())
        } else {
            Err(text!("Current left over from an earlier case could not be cleared.", "前一用例残留的电流无法清除。"))
        }
    }

    /// Brings a hung device back, if need be with the operator's help. Says whether it works again.
    pub fn revive(&mut self) -> BenchResult<bool> {
        self.reset()?;
        let is_back = self.control()?.1.is_none();
        if is_back || !self.rig.is_attended {
            return Ok(is_back);
        }
        self.rig.power(false)?;
        let words = text!("The device has stopped working. Reset it.", "被测设备已停止工作，请将其复位。");
        self.rig.instruct(&Prompt(Task::Replug, words), &mut Flow::default(), false)?;
        self.reset()?;
        Ok(self.control()?.1.is_none())
    }

    /// Whether `cases`, from a fresh start, bring the symptom about.
    pub fn reproduces(&mut self, cases: &[FuzzCase], symptom: Symptom) -> BenchResult<bool> {
        match symptom {
            Symptom::Current => self.reset()?,
            Symptom::Hang if self.revive()? => {}
            Symptom::Hang => return Err(text!("The device did not recover.", "被测设备未能恢复。")),
        }
        for case in cases {
            let seen = self.case(case)?;
            if self.is_finding(&seen) {
                return Ok(symptom == Symptom::Current);
            }
        }
        Ok(symptom == Symptom::Hang && self.control()?.1 == Some(Symptom::Hang))
    }
}
