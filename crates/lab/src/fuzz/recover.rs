//! Telling a hang from a lockout, and bringing a device back.

use std::time::Duration;

use model::actor::Silence;
use model::text::text;

use super::case::{FuzzCase, Symptom};
use super::trial::Trials;
use crate::habits::Recovery;
use crate::observation::Observation;
use crate::operator::{Prompt, Task};
use crate::trouble::BenchResult;

impl Trials<'_> {
    /// A control that is tried again for a while. A device that has locked out is sound, and one that is full shows nothing.
    /// Only one that has fallen mute, and stays so while it has power, has hung.
    pub fn patient_control(&mut self) -> BenchResult<(Observation, Option<Symptom>)> {
        let (mut recovery, has_worked) = (Recovery::new(self.rig), self.habits.onset.is_some());
        loop {
            let (trial, symptom) = self.control()?;
            if symptom != Some(Symptom::Hang) {
                return Ok((trial.seen, symptom));
            }
            let is_mute = trial.ready.is_none() && has_worked;
            match recovery.next_rest(self.rig.now()) {
                Some(rest) if is_mute => self.rig.wait(&mut Silence, rest)?,
                Some(rest) => self.rest(rest)?,
                None if is_mute && self.can_speak() || !has_worked => return Ok((trial.seen, symptom)),
                // One that never speaks has hung only if a cycle of the supply brings it back.
                None if is_mute && self.comes_back()? => return Ok((trial.seen, symptom)),
                None => {
                    return Err(text!(
                        "The device no longer gives current when matched. It may be full, or locked out for longer than recovery_ms.",
                        "被测设备在匹配时不再有电流：可能已充满，或锁定时间超过 recovery_ms。"
                    ));
                }
            }
        }
    }

    fn comes_back(&mut self) -> BenchResult<bool> {
        let history = std::mem::take(&mut self.history);
        self.reset()?;
        let is_back = self.control()?.1.is_none();
        self.history = history;
        Ok(is_back)
    }

    /// Finds out whether the device starts a handshake only when the power comes. It has just had power and silence.
    pub fn learn_whether_it_needs_cycles(&mut self) -> BenchResult<()> {
        self.needs_cycles = self.control()?.1 == Some(Symptom::Hang) || self.control()?.1 == Some(Symptom::Hang);
        if self.needs_cycles { self.rest(Duration::ZERO) } else { Ok(()) }
    }

    /// Brings a hung device back, if need be with the operator's help.
    pub fn revive(&mut self) -> BenchResult<()> {
        let mut is_back = self.comes_back()?;
        self.history.clear();
        if !is_back && self.rig.is_attended {
            self.rig.power(false)?;
            let words = text!("The device has stopped working. Reset it.", "被测设备已停止工作，请将其复位。");
            self.rig.instruct(&Prompt(Task::Replug, words))?;
            is_back = self.comes_back()?;
        }
        if is_back { Ok(()) } else { Err(text!("The device did not recover.", "被测设备未能恢复。")) }
    }

    /// Whether `cases`, from a fresh start, bring the symptom about.
    pub fn reproduces(&mut self, cases: &[FuzzCase], symptom: Symptom) -> BenchResult<bool> {
        match symptom {
            Symptom::Current => self.reset()?,
            Symptom::Hang => self.revive()?,
        }
        for case in cases {
            if self.case(case)?.is_blamed() {
                return Ok(symptom == Symptom::Current);
            }
        }
        Ok(symptom == Symptom::Hang && self.control()?.1 == Some(Symptom::Hang))
    }
}
