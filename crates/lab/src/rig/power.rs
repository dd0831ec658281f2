//! Switching the supply, seeing that it obeys, and leaving the bench safe.

use std::time::Duration;

use hardware::instruments::{Instrument, may_still_be_on};
use model::actor::{Actor, Silence};
use model::notice::Severity;
use model::text::{Text, text};

use super::Rig;
use super::soundness::PowerLog;
use crate::bench_check::State;
use crate::flow::Flow;
use crate::gauge::changes;
use crate::operator::{Prompt, Task};
use crate::rig::checks;
use crate::shutdown::Shutdown;
use crate::trouble::{BenchResult, no_readings, supply_failed};

fn still_flows() -> Text {
    text!("Current still flows with the supply switched off.", "电源关闭后仍有电流。")
}

impl Rig {
    pub fn has_supply(&self) -> bool {
        !matches!(self.instruments.supply, Instrument::Absent)
    }

    /// Whether the supply takes our commands, with no operator between.
    pub fn commands_supply(&self) -> bool {
        matches!(self.instruments.supply, Instrument::ByUs(..))
    }

    pub fn is_switched_by_operator(&self) -> bool {
        matches!(self.instruments.supply, Instrument::ByOperator)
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
        self.is_power_kept = false;
        if on {
            self.check_halted()?;
            self.is_seen_off = false;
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
                self.have_power_applied(&Prompt(Task::Power(on), words), actor, flow, false)?;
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

    /// The silence after which a recognition has timed out, and the meter shows that.
    pub fn release_time(&self) -> Duration {
        self.pace.release_time() + self.gauge.lag()
    }

    /// Leaves the supply on for the next case, if the device lets go by itself in silence.
    pub fn keep_power(&mut self, has_timed_out: bool) -> BenchResult<bool> {
        self.is_power_kept = false;
        self.wait(&mut Silence, if has_timed_out { Duration::ZERO } else { self.release_time() })?;
        self.is_power_kept = !self.reads_meter() || self.stops(&mut Silence, self.test.amps, Duration::ZERO, None)?.0;
        Ok(self.is_power_kept)
    }

    /// Goes silent with the supply off for `time`, and at least until a recognition has timed out and the meter is back at rest.
    pub fn rest(&mut self, time: Duration) -> BenchResult<()> {
        self.fall_silent();
        self.power(false)?;
        let time = time.max(self.release_time()).saturating_sub(std::mem::take(&mut self.rested));
        self.wait(&mut Silence, time)?;
        if self.has_supply() && self.reads_meter() {
            self.stops(&mut Silence, self.test.amps / 2.0, Duration::ZERO, None)?;
        }
        Ok(())
    }

    /// Whether the current falls to `limit` within one hold, and stays there for `quiet`.
    /// Also gives when the meter last showed the value of the reading `before`, if it then showed another.
    fn stops(
        &mut self,
        actor: &mut dyn Actor,
        limit: f64,
        quiet: Duration,
        mut before: Option<(Duration, f64)>,
    ) -> BenchResult<(bool, Option<Duration>)> {
        let (mut flow, longest) = (self.flow(limit), self.test.hold + quiet + self.gauge.lag());
        let (from, mut has_stopped, mut last_unchanged) = (self.now(), false, None);
        self.watch(actor, &mut flow, |watch| {
            for &(at, signed) in watch.readings {
                let step = before.replace((at, signed.abs())).filter(|before| before.1 != signed.abs());
                last_unchanged = last_unchanged.or(step.map(|before| before.0));
            }
            has_stopped = watch.flow.readings > 0 && !watch.flow.is_flowing() && watch.flow.quiet_for(from) >= quiet;
            has_stopped || watch.now >= from + longest
        })?;
        if flow.readings == 0 { Err(no_readings()) } else { Ok((has_stopped, last_unchanged)) }
    }

    /// Switches off under a current, while `actor` goes on keeping the device's switch closed: only the supply can then stop it.
    /// A current that `is_allowed` may be left on a little longer, for timing the meter.
    pub fn cut(&mut self, actor: &mut dyn Actor, is_allowed: bool) -> BenchResult<()> {
        if !self.has_supply() || !self.reads_meter() {
            return self.power(false);
        }
        let is_timed = is_allowed && self.gauge.is_still && self.commands_supply();
        let readings = &self.trace().readings.0;
        let renewed = changes(readings).last().map(|&at| readings[at].0);
        if is_timed {
            self.wait(actor, self.wait_before_cut(renewed))?;
        }
        self.switch(false, actor, &mut Flow::default())?;
        let (off, before) = (self.now(), self.trace().readings.0.last().copied());
        let (has_stopped, last_unchanged) = self.stops(actor, self.test.amps, Duration::ZERO, before)?;
        if !has_stopped {
            self.ignores_off = true;
            // A supply that has obeyed before did not cause the earlier results.
            return if self.cuts == 0 {
                self.note_check(checks::disobeys(still_flows().then(&checks::only_the_supply(self))))
            } else {
                Err(self.halted.get_or_insert(still_flows()).clone())
            };
        }
        self.cuts += 1;
        self.is_seen_off = is_allowed && before.is_some_and(|(_, amps)| amps > self.test.amps);
        let cycle = last_unchanged.zip(renewed).map(|(at, renewed)| (at + self.gauge.interval).saturating_sub(renewed));
        self.meter_cycle = cycle.filter(|cycle| is_timed && self.cuts == 1 && !cycle.is_zero());
        let lag = last_unchanged.map(|at| at.saturating_sub(off + self.gauge.interval));
        if let Some(lag) = lag.filter(|&lag| is_timed && lag > self.gauge.refresh.max(self.gauge.interval)) {
            self.gauge.refresh = lag;
            self.note_check(checks::rate(self))?;
        }
        let found = text!("The current stops when it is switched off.", "关闭电源后电流即停止。");
        self.note_check(checks::obeys(State::Good, found))
    }

    /// Each cut falls at another point of the meter's cycle. The second falls right after a new value, where it shows the
    /// whole refresh, since a screen makes no third. The meter's value was last `renewed` at that time.
    fn wait_before_cut(&self, renewed: Option<Duration>) -> Duration {
        match self.meter_cycle.zip(renewed) {
            Some((cycle, renewed)) => {
                let cycles = self.now().saturating_sub(renewed).div_duration_f64(cycle).ceil();
                (renewed + cycle.mul_f64(cycles) + self.gauge.interval).saturating_sub(self.now())
            }
            None => (2 * self.test.max_gap).mul_f64((f64::from(self.cuts) * 0.618).fract()),
        }
    }

    /// Switches the supply off for good, puts its set points back and closes the recording.
    pub fn shut_down(&mut self) -> Shutdown {
        self.fall_silent();
        let off = self.power(false);
        let (off, confirms, has_raised_alarm) = match &mut self.instruments.supply {
            Instrument::ByUs(guarded, _) => {
                let safe = guarded.make_safe().map_err(supply_failed);
                (safe.clone(), guarded.supply.confirms(), safe.is_err())
            }
            _ => (off, true, false),
        };
        let quiet = self.test.transient.max(self.test.max_gap / 2);
        let shutdown = match off {
            Err(trouble) => Shutdown::Failed(trouble),
            Ok(()) if !self.has_supply() => Shutdown::Unconfirmed,
            // It may be the wrong channel that obeys us.
            Ok(())
                if self.ignores_off
                    || self.reads_meter()
                        && self
                            .stops(&mut Silence, self.test.amps, quiet, None)
                            .is_ok_and(|(has_stopped, _)| !has_stopped) =>
            {
                Shutdown::Failed(still_flows())
            }
            // What is taken for a wild zero may be a current that we cannot stop.
            Ok(()) if self.checks.iter().any(|check| check.name == "zero" && check.state == State::Unusable) => {
                Shutdown::Failed(text!("The meter does not read zero.", "电流表读数不为零。"))
            }
            Ok(()) if confirms || self.is_seen_off => Shutdown::Confirmed,
            Ok(()) => Shutdown::Unconfirmed,
        };
        let doubt = match &shutdown {
            Shutdown::Failed(cause) if !has_raised_alarm => Some(cause.clone()),
            Shutdown::Unconfirmed if self.has_supply() => {
                Some(text!("It was told to switch off, but it cannot be asked.", "已发出关闭指令，但无法查询其状态。"))
            }
            _ => None,
        };
        doubt.iter().for_each(|cause| self.log.notifier.send(Severity::Danger, may_still_be_on(cause)));
        if let Err(error) = self.lines.tap.finish() {
            self.log.note_failure(Err(error));
        }
        shutdown
    }
}
