//! Switching the supply, starting a case clean, and leaving the bench safe.

use std::time::Duration;

use super::{BenchResult, Rig};
use crate::engine::actor::Silence;
use crate::error::Error;
use crate::instruments::{Instrument, raise_alarm};
use crate::lab::flow::Flow;
use crate::lab::operator::{Prompt, Task};
use crate::text::{Text, text};

/// How the supply was left.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shutdown {
    Confirmed,
    /// It is the operator's, or it cannot be asked.
    Unconfirmed,
    Failed(Text),
}

impl Shutdown {
    /// A supply that may be on is something gone wrong, which never ends in a pass.
    pub fn doubt(&self) -> Option<Text> {
        let Self::Failed(cause) = self else { return None };
        Some(text!("The supply could not be confirmed off.", "无法确认电源已关闭。").then(cause))
    }
}

fn supply_failed(error: Error) -> Text {
    let cause = error.cause();
    text!("The supply failed: {cause}.", "电源故障：{cause}。")
}

impl Rig {
    pub fn has_supply(&self) -> bool {
        !matches!(self.instruments.supply, Instrument::Absent)
    }

    pub fn power(&mut self, on: bool) -> BenchResult<()> {
        if on {
            self.check_halted()?;
        }
        match &mut self.instruments.supply {
            Instrument::ByUs(supply, _) => supply.switch(on).map_err(supply_failed).inspect_err(|trouble| {
                // No further case may run on a supply that we cannot switch off.
                self.halted = self.halted.take().or((!on).then(|| trouble.clone()));
            }),
            Instrument::ByOperator if self.operator_power != Some(on) => {
                self.operator_power = None;
                let words = if on {
                    text!("Switch the supply on.", "请打开电源。")
                } else {
                    text!("Switch the supply OFF now.", "请立即关闭电源。")
                };
                self.instruct(&Prompt(Task::Power(on), words), &mut Flow::default(), false)?;
                self.operator_power = Some(on);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// A device that draws nothing from a dead supply has shown nothing.
    pub fn check_power(&mut self) -> BenchResult<()> {
        let Instrument::ByUs(guarded, _) = &mut self.instruments.supply else { return Ok(()) };
        match guarded.supply.is_on().map_err(supply_failed)? {
            Some(false) => Err(text!(
                "The supply was off by the end of the case; it may have tripped.",
                "用例结束时电源已关闭，可能发生了保护跳闸。"
            )),
            _ => Ok(()),
        }
    }

    /// Goes silent, with the supply off if it is ours, until any recognition has timed out.
    pub fn rest(&mut self) -> BenchResult<()> {
        self.fall_silent();
        self.power(false)?;
        self.wait(&mut Silence, self.release_time)
    }

    /// Whether the current stays off for `quiet` while we are silent, within about one hold.
    pub fn settles(&mut self, quiet: Duration) -> BenchResult<bool> {
        if !self.has_meter() {
            return Ok(true);
        }
        let (from, quiet) = (self.now(), quiet.max(self.test.transient).max(self.test.max_gap / 2));
        let longest = if self.is_read_by_operator() { quiet } else { quiet + self.test.hold };
        let mut flow = Flow::starting(from);
        self.measure(&mut Silence, &mut flow, self.test.amps, longest, |watch| watch.flow.quiet_for(from) >= quiet)?;
        if flow.readings == 0 {
            return Err(text!("The meter gave no readings.", "电流表没有读数。"));
        }
        Ok(flow.quiet_for(from) >= quiet)
    }

    /// Cycles the supply and waits for the current to stop, asking the operator if it will not. Says whether it did.
    pub fn start_clean(&mut self, quiet: Duration) -> BenchResult<bool> {
        self.rest()?;
        self.power(true)?;
        if self.settles(quiet)? {
            return Ok(true);
        }
        if !self.is_attended {
            return Ok(false);
        }
        self.power(false)?;
        let words = text!(
            "Current still flows. Disconnect the device until it resets, and connect it again.",
            "仍有电流。请断开被测设备，待其复位后重新连接。"
        );
        self.instruct(&Prompt(Task::Replug, words), &mut Flow::default(), false)?;
        self.power(true)?;
        self.settles(quiet)
    }

    /// Switches the supply off for good and closes the recording.
    pub fn shut_down(&mut self) -> Shutdown {
        self.fall_silent();
        let confirms = !matches!(&self.instruments.supply, Instrument::ByUs(guarded, _) if !guarded.supply.confirms());
        let shutdown = match self.power(false) {
            Err(trouble) => Shutdown::Failed(trouble),
            Ok(()) if !self.has_supply() => Shutdown::Unconfirmed,
            // It may be the wrong channel that obeys us.
            Ok(()) if !self.is_read_by_operator() && self.settles(Duration::ZERO) == Ok(false) => {
                Shutdown::Failed(text!("Current still flows with the supply switched off.", "电源关闭后仍有电流。"))
            }
            Ok(()) if confirms => Shutdown::Confirmed,
            Ok(()) => Shutdown::Unconfirmed,
        };
        self.progress.clear();
        match &shutdown {
            Shutdown::Failed(cause) => raise_alarm(&cause.en),
            Shutdown::Unconfirmed if self.has_supply() => {
                raise_alarm("It was told to switch off, but it cannot be asked.")
            }
            _ => {}
        }
        if let Err(error) = self.lines.tap.finish() {
            self.lose_line(&error);
        }
        shutdown
    }
}
