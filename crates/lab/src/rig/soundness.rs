//! Whether the bench was sound while a case ran.

use std::time::Duration;

use hardware::instruments::{Instrument, Trip};
use model::mismatch::CURRENT_TOLERANCE;
use model::text::{Text, text};

use super::Rig;
use crate::bench_check::{BenchCheck, State};
use crate::flow::Flow;
use crate::observation::Observation;
use crate::rig::checks;
use crate::suite::Duty;
use crate::trouble::{BenchResult, supply_failed};

/// A supply may take this much longer than twice its usual time to come up.
const LATE: Duration = Duration::from_millis(500);

/// What the voltage did since the supply was last switched on.
#[derive(Default)]
pub struct PowerLog {
    since: Duration,
    has_risen: bool,
    /// The voltage fell to this after it had risen, or was still this long after it should have.
    collapse: Option<f64>,
}

impl PowerLog {
    pub fn since(since: Duration) -> Self {
        Self { since, ..Self::default() }
    }
}

impl Rig {
    /// A supply may give out and come back within one case.
    pub(super) fn take_volts(&mut self) {
        let Instrument::ByUs(guarded, _) = &mut self.instruments.supply else { return };
        self.fresh_volts = guarded.supply.take_volts();
        for reading in &self.fresh_volts {
            reading.volts.iter().for_each(|&volts| self.log.volts(reading.at, volts));
            let Some(age) = reading.at.checked_sub(self.power.since) else { continue };
            match reading.volts.as_ref().ok().copied() {
                Some(volts) if volts >= 0.5 * self.charge_volts => {
                    self.power.has_risen = true;
                    self.rise_time.get_or_insert(age);
                }
                Some(volts) if self.power.has_risen || self.rise_time.is_some_and(|usual| age > 2 * usual + LATE) => {
                    self.power.collapse = Some(volts)
                }
                _ => {}
            }
        }
    }

    /// A long spell of power must end before the supply's own timer ends it.
    pub fn is_timer_running_out(&self) -> bool {
        self.timer.is_some_and(|timer| self.now() > self.power.since + timer / 2)
    }

    /// Notes a finding in place of an earlier one of its name. An unusable bench halts the run.
    pub fn note_check(&mut self, check: BenchCheck) -> BenchResult<()> {
        let result = match check.state {
            State::Unusable => Err(self.halted.get_or_insert(check.words()).clone()),
            _ => Ok(()),
        };
        match self.checks.iter_mut().find(|earlier| earlier.name == check.name) {
            Some(earlier) => *earlier = check,
            None => self.checks.push(check),
        }
        result
    }

    pub fn advice_on_speed(&self) -> Text {
        if let Instrument::ByUs(meter, _) = &self.instruments.meter { meter.advice_on_speed() } else { Text::default() }
    }

    /// Charging could hide in a gap between new values that is longer than `most`.
    pub fn check_readings(&self, flow: &Flow, most: Duration) -> BenchResult<()> {
        let gap = flow.widest_gap(self.now());
        if !self.reads_meter() || gap <= most {
            return Ok(());
        }
        let (gap, most) = (gap.as_millis(), self.test.max_gap.as_millis());
        Err(text!(
            "Too few readings: {gap} ms passed without a new one, and charging could hide in more than {most} ms.",
            "读数过少：有 {gap} ms 没有新读数，而超过 {most} ms 就可能漏掉充电。"
        )
        .then(&self.advice_on_speed()))
    }

    /// A meter left on volts, or one that answers in mA, reads far more than any charge current.
    pub fn check_plausible(&mut self, flow: &Flow) -> BenchResult<()> {
        let ceiling = (2.0 * self.most_amps).max(0.6 * self.charge_volts);
        let ceiling = if self.duty == Duty::Load { ceiling.max(500.0) } else { ceiling };
        if flow.latest > ceiling { self.note_check(checks::implausible(flow.latest)) } else { Ok(()) }
    }

    /// The voltage with the supply on, where it tells that.
    pub fn read_volts(&mut self) -> BenchResult<Option<f64>> {
        let Instrument::ByUs(guarded, _) = &mut self.instruments.supply else { return Ok(None) };
        let volts = guarded.supply.volts().map_err(supply_failed)?;
        if let Some(volts) = volts.filter(|&volts| volts > self.highest_volts) {
            self.highest_volts = volts;
            let found = text!("Up to {volts:.2} V with the supply on.", "电源打开时最高为 {volts:.2} V。");
            self.note_check(checks::voltage(State::Good, found))?;
        }
        Ok(volts)
    }

    /// A device that draws nothing from a dead supply has shown nothing. Notes the voltage in `seen`.
    pub fn check_power(&mut self, seen: &mut Observation) -> BenchResult<()> {
        seen.volts = self.read_volts()?;
        let (is_on, trip) = match &mut self.instruments.supply {
            Instrument::ByUs(guarded, _) => {
                (guarded.supply.is_on().map_err(supply_failed)?, guarded.supply.trip().map_err(supply_failed)?)
            }
            _ => (None, Trip::Unknown),
        };
        let volts = self.power.collapse.take().or(seen.volts).filter(|_| self.duty == Duty::Charging);
        // A supply that is off may still show the pack's own voltage.
        let floor = (0.5 * self.charge_volts).max(0.97 * self.highest_volts);
        let (peak, is_blind) = (seen.flow.peak, trip == Trip::Unknown && volts.is_none());
        let cause = match (trip, volts) {
            (Trip::Tripped(answer), _) => text!("The supply has tripped ({answer}).", "电源已保护跳闸（{answer}）。"),
            _ if is_on == Some(false) => text!(
                "The supply was off by the end of the case; it may have tripped.",
                "用例结束时电源已关闭，可能发生了保护跳闸。"
            ),
            (_, Some(volts)) if volts < floor => text!(
                "The supply gave only {volts:.2} V during the case; it may have tripped.",
                "用例期间电源电压仅为 {volts:.2} V，可能发生了保护跳闸。"
            ),
            _ if is_blind
                && self.duty == Duty::Charging
                && seen.flow.came_later()
                && peak > CURRENT_TOLERANCE * self.most_amps =>
            {
                text!(
                    "A pulse of {peak:.2} A ended at once, and the supply cannot be asked; it may have tripped.",
                    "出现 {peak:.2} A 的脉冲后电流立即消失，且无法查询电源状态，可能发生了保护跳闸。"
                )
            }
            _ => return Ok(()),
        };
        Err(cause.then(&text!(
            "Check its settings, and let it limit the current instead of tripping.",
            "请检查电源设定，并使其限流而不是跳闸。"
        )))
    }
}
