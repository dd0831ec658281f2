//! Switching the supply, seeing that it obeys, and leaving the bench safe.

use std::time::Duration;

use hardware::instruments::Instrument;
use model::actor::{Actor, Silence};
use model::error::Error;
use model::text::{Text, text};

use super::soundness::PowerLog;
use super::{BenchResult, Rig};
use crate::checks::{self, State};
use crate::flow::Flow;
use crate::operator::{Prompt, Task};
use crate::verdict::no_readings;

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

pub fn supply_failed(error: Error) -> Text {
    let cause = error.cause();
    text!("The supply failed: {cause}.", "电源故障：{cause}。")
}

fn raise_alarm(cause: &str) {
    eprintln!("DANGER: THE SUPPLY MAY STILL BE ON. {cause}");
}

fn still_flows() -> Text {
    text!("Current still flows with the supply switched off.", "电源关闭后仍有电流。")
}

impl Rig {
    pub fn has_supply(&self) -> bool {
        !matches!(self.instruments.supply, Instrument::Absent)
    }

    pub fn power(&mut self, on: bool) -> BenchResult<()> {
        self.switch(on, &mut Silence, &mut Flow::default())
    }

    /// Applies power, with `flow` watching from before that moment.
    pub fn power_on(&mut self, actor: &mut dyn Actor, flow: &mut Flow) -> BenchResult<()> {
        self.take_volts();
        self.power = PowerLog::since(self.now());
        self.switch(true, actor, flow)?;
        if self.has_supply() {
            flow.expect_inrush(self.now());
        }
        flow.excuse_gaps(self.now());
        Ok(())
    }

    /// `actor` plays while the operator is at the switch, since a device may call only briefly.
    fn switch(&mut self, on: bool, actor: &mut dyn Actor, flow: &mut Flow) -> BenchResult<()> {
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
                self.admit(&Prompt(Task::Power(on), words), actor, flow, false)?;
                self.operator_power = Some(on);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Ten timeouts, unless the profile says otherwise.
    pub fn long_rest(&self) -> Duration {
        self.test.rest.unwrap_or(10 * self.pace.timeout)
    }

    /// Goes silent with the supply off for `time`, and at least until a recognition has timed out and the meter is back at rest.
    pub fn rest(&mut self, time: Duration) -> BenchResult<()> {
        self.fall_silent();
        self.power(false)?;
        self.wait(&mut Silence, time.max(self.pace.release_time() + self.gauge.lag()))?;
        if self.has_supply() && self.reads_meter() {
            self.stops(&mut Silence, self.test.amps / 2.0, Duration::ZERO)?;
        }
        Ok(())
    }

    /// Whether the current falls to `limit` within one hold, and stays there for `quiet`.
    fn stops(&mut self, actor: &mut dyn Actor, limit: f64, quiet: Duration) -> BenchResult<bool> {
        let (mut flow, longest) = (self.flow(limit), self.test.hold + quiet + self.gauge.lag());
        let (from, mut has_stopped) = (self.now(), false);
        self.watch(actor, &mut flow, |watch| {
            has_stopped = watch.flow.readings > 0 && !watch.flow.is_flowing() && watch.flow.quiet_for(from) >= quiet;
            has_stopped || watch.now >= from + longest
        })?;
        if flow.readings == 0 { Err(no_readings()) } else { Ok(has_stopped) }
    }

    /// Switches off under a current, while `actor` goes on keeping the device's switch closed: only the supply can then stop it.
    /// A current that `is_allowed` may be left on a little longer, for timing the meter.
    pub fn cut(&mut self, actor: &mut dyn Actor, is_allowed: bool) -> BenchResult<()> {
        if !self.has_supply() || !self.reads_meter() {
            return self.power(false);
        }
        let is_timed = is_allowed && self.gauge.is_still && matches!(self.instruments.supply, Instrument::ByUs(..));
        if is_timed {
            // Each cut falls at another point of the meter's cycle.
            self.wait(actor, (2 * self.test.max_gap).mul_f64((f64::from(self.cuts) * 0.618).fract()))?;
        }
        self.switch(false, actor, &mut Flow::default())?;
        let (off, known) = (self.now(), self.trace().readings.len());
        if !self.stops(actor, self.test.amps, Duration::ZERO)? {
            self.is_deaf = true;
            // A supply that has obeyed before did not cause the earlier results.
            return if self.cuts == 0 {
                self.find(checks::deaf(still_flows().then(&checks::only_the_supply(self))))
            } else {
                Err(self.halted.get_or_insert(still_flows()).clone())
            };
        }
        self.cuts += 1;
        let step = self.trace().readings[known.saturating_sub(1)..].windows(2).find(|pair| pair[0].1 != pair[1].1);
        let lag = step.map(|pair| pair[0].0.saturating_sub(off + self.gauge.interval));
        if let Some(lag) = lag.filter(|&lag| is_timed && lag > self.gauge.refresh.max(self.gauge.interval)) {
            self.gauge.refresh = lag;
            self.find(checks::rate(self))?;
        }
        let found = text!("The current stops when it is switched off.", "关闭电源后电流即停止。");
        self.find(checks::obeys(State::Good, found))
    }

    /// Switches the supply off for good and closes the recording.
    pub fn shut_down(&mut self) -> Shutdown {
        self.fall_silent();
        let confirms = !matches!(&self.instruments.supply, Instrument::ByUs(guarded, _) if !guarded.supply.confirms());
        let quiet = self.test.transient.max(self.test.max_gap / 2);
        let shutdown = match self.power(false) {
            Err(trouble) => Shutdown::Failed(trouble),
            Ok(()) if !self.has_supply() => Shutdown::Unconfirmed,
            // It may be the wrong channel that obeys us.
            Ok(())
                if self.is_deaf
                    || self.reads_meter() && self.stops(&mut Silence, self.test.amps, quiet) == Ok(false) =>
            {
                Shutdown::Failed(still_flows())
            }
            // What is taken for a wild zero may be a current that we cannot stop.
            Ok(()) if self.checks.iter().any(|check| check.name == "zero" && check.state == State::Unusable) => {
                Shutdown::Failed(text!("The meter does not read zero.", "电流表读数不为零。"))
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
