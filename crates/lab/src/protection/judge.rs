//! From how a run ended to its verdict. A current that stops is a pass only if nothing but the protection can have stopped it.

use std::time::Duration;

use model::actor::Silence;
use model::text::{Text, text};

use super::drive::{CURRENT_TOLERANCE, Drive, End, VOLTAGE_TOLERANCE};
use super::plan::TIME_TO_ACT;
use crate::observation::{CutOff, seconds};
use crate::operator::{Form, Prompt, Task};
use crate::standards::clauses::Must;
use crate::trouble::BenchResult;
use crate::verdict::Verdict;

/// A last digit of a voltage, as a share.
const RESOLUTION: f64 = 0.0005;
/// Within this share of its limit, a pack may have cut off for its voltage.
const NEAR_THE_LIMIT: f64 = 0.01;

type Judged = (Verdict, Text);

fn doubt(reason: Text) -> Judged {
    (Verdict::Inconclusive, reason)
}

impl Drive<'_> {
    /// What must be asked of the bench while it is still on: whether it was the pack that stopped the current.
    pub fn check_it_was_the_pack(&mut self) -> BenchResult<()> {
        if self.seen.flow.is_flowing() {
            return Ok(());
        }
        self.rig.check_power(&mut self.seen)?;
        let is_open = self.seen.volts.is_none_or(|volts| match self.plan.driven.volts {
            Some(set) => volts >= 0.98 * set,
            None => volts <= 0.5 * self.plan.limit,
        });
        if let Some(volts) = self.seen.volts.filter(|_| !is_open) {
            return Err(text!(
                "The current stopped, but the terminals show {volts:.2} V, so the supply or the load may have stopped it.",
                "电流已停止，但端电压为 {volts:.2} V，可能是电源或负载停止了输出。"
            ));
        }
        // A pack that spoke only to be recognised is not expected to go on.
        let timeout = self.rig.pace.timeout;
        let was_due = self
            .last_frame
            .filter(|&last| last > self.stepped + timeout)
            .map(|last| last + (2 * self.longest_pause).max(timeout / 2));
        let quiet_from = was_due.into_iter().fold(self.last_sent + timeout, Duration::min);
        match self.course.last_flow() {
            Some(cut) if quiet_from <= cut + self.rig.gauge.lag() => Err(text!(
                "The link had gone quiet before the current stopped, so the pack may only have locked.",
                "电流停止前通信已中断，电池组可能只是因此锁定。"
            )),
            _ => Ok(()),
        }
    }

    /// Where we cannot read the voltage, the operator has watched it, and may have switched off.
    pub fn ask_the_operator(&mut self, end: End) -> BenchResult<End> {
        if self.reads_volts() {
            return Ok(end);
        }
        let question = match self.plan.is_charging() {
            true => text!(
                "What was the pack's highest voltage while current flowed, in V?",
                "有电流期间电池组的最高电压是多少（V）？"
            ),
            false => text!(
                "What was the pack's lowest voltage while current flowed, in V?",
                "有电流期间电池组的最低电压是多少（V）？"
            ),
        };

        let volts = self.rig.ask_number(&mut Silence, &Prompt(Task::ReadMeter, question), Form::Volts)?;
        (self.course.volts, self.course.at_most) = (Some(volts), Some(volts));
        let must = self.plan.clause.must;
        Ok(match must {
            Must::CutOffInRange if self.course.beyond(volts, self.plan.limit) > VOLTAGE_TOLERANCE => End::Passed(volts),
            _ if self.course.beyond(volts, self.plan.stop) >= 0.0 => End::Stopped(volts),
            _ if matches!(end, End::Cut | End::Elapsed) && self.was_stopped_by_hand()? => End::StoppedByHand,
            _ => end,
        })
    }

    /// On the meter that looks the same as a pack that cuts off.
    fn was_stopped_by_hand(&mut self) -> BenchResult<bool> {
        let question =
            text!("Did you switch off before you were asked to? (y/n)", "您是否在收到提示之前已自行关闭输出？(y/n)");
        self.rig.confirm(&Prompt(Task::TellOfSwitchingOff, question), Form::YesOrNo)
    }

    pub fn judge(&mut self, end: End) -> Judged {
        let (limit, amps, allowed) = (self.plan.limit, self.course.amps, TIME_TO_ACT.as_secs());
        let has_cut = !self.seen.flow.is_flowing() && matches!(end, End::Cut | End::Elapsed);
        self.seen.acted = self.course.last_flow().filter(|_| has_cut).map(|at| CutOff {
            after: seconds(at.saturating_sub(self.stepped)),
            amps,
            volts: self.course.volts,
        });
        let acted = self.seen.acted.map(CutOff::text).unwrap_or_default();
        match end {
            End::Passed(volts) => (
                Verdict::Fail,
                text!(
                    "{amps:.2} A still flowed at {volts:.2} V, past {limit} V.",
                    "电压已达 {volts:.2} V，越过 {limit} V，仍有 {amps:.2} A 电流。"
                ),
            ),
            End::Stopped(volts) => doubt(text!(
                "We switched off at {volts:.2} V, our own limit, where the clause would have gone on.",
                "电压达到本工具的限值 {volts:.2} V，试验提前停止，而条款要求继续进行。"
            )),
            End::StoppedByHand => doubt(text!(
                "The operator switched off, where the clause would have gone on.",
                "操作员提前关闭了输出，而条款要求继续进行。"
            )),
            End::TimedOut => {
                doubt(text!("The pack had not acted when our own time was up.", "到达本工具的时限时，电池组仍未动作。"))
            }
            End::Resumed => {
                self.failed(text!("The current came back after the pack had cut off.", "电池组切断后电流再次出现。"))
            }
            End::Persisted if amps >= self.plan.driven.amps * (1.0 - CURRENT_TOLERANCE) - self.rig.gauge.zero.abs() => {
                self.failed(text!("{amps:.2} A flowed for over {allowed} s.", "{amps:.2} A 电流持续超过 {allowed} s。"))
            }
            End::Persisted => self.too_little(),
            End::Elapsed => (
                Verdict::Pass,
                acted.then(&text!(
                    "The clause's time ran out within our limits.",
                    "条款规定的时间已到，期间未超出本工具的限值。"
                )),
            ),
            End::Cut => self
                .doubt_the_cut()
                .map_or_else(|| (Verdict::Pass, acted.clone()), |reason| doubt(acted.clone().then(&reason))),
        }
    }

    /// A pack need not stop a current or a heat that is milder than the clause's.
    pub fn failed(&self, reason: Text) -> Judged {
        unless_mild(self.plan.stand_in, reason)
    }

    /// The current went on, but below the test's.
    fn too_little(&self) -> Judged {
        let (amps, wanted, most) = (self.course.amps, self.plan.driven.amps, self.plan.max_amps);
        // A pack that is nearly full takes little current from any supply.
        let had_room = self.volts_before.zip(self.plan.driven.volts).is_some_and(|(own, set)| own < 0.95 * set);
        let is_limited = self.terminals.zip(self.plan.driven.volts).is_some_and(|(shown, set)| shown >= 0.98 * set);
        if self.plan.clause.must == Must::CutOffOrLimit
            && amps <= most * (1.0 + CURRENT_TOLERANCE)
            && had_room
            && is_limited
        {
            return (
                Verdict::Pass,
                text!("The pack held the current to {amps:.2} A.", "电池组将电流限制在 {amps:.2} A。"),
            );
        }
        doubt(text!(
            "Only {amps:.2} A of {wanted} A flowed. Check the pack's state of charge, the leads, and the instrument's range.",
            "电流仅为 {amps:.2} A，未达到 {wanted} A。请检查电池组的荷电状态、引线和仪器量程。"
        ))
    }

    fn doubt_the_cut(&self) -> Option<Text> {
        let (limit, is_charging) = (self.plan.limit, self.plan.is_charging());
        let Some(beyond) = self.course.at_most.map(|volts| self.course.beyond(volts, limit)) else {
            return Some(text!("Its voltage was never read.", "未能读到其电压。"));
        };
        let far_short = if is_charging { -0.07 } else { -0.25 };
        match self.plan.clause.must {
            Must::CutOffInRange if beyond > RESOLUTION => Some(text!(
                "The readings cannot tell whether it passed {limit} V.",
                "读数不足以判断电压是否越过 {limit} V。"
            )),
            Must::CutOffInRange if beyond < far_short => Some(text!(
                "That is far from {limit} V, so something else may have stopped it. Check the figures and the cells' balance.",
                "该电压与 {limit} V 相差较大，切断可能另有原因。请核对参数和单体均衡情况。"
            )),
            Must::CutOffInRange => None,
            _ if beyond > -NEAR_THE_LIMIT => Some(text!(
                "That is near {limit} V, so it may have cut off for its voltage. Start from the clause's state of charge.",
                "该电压接近 {limit} V，切断可能由电压保护引起。请从条款规定的荷电状态开始。"
            )),
            Must::NotFlow(_) if self.seen.flow.may_be_charging() => Some(text!(
                "The readings cannot tell whether current flowed again.",
                "读数不足以判断电流是否再次出现。"
            )),
            _ => None,
        }
    }
}

pub fn unless_mild(stand_in: Option<&str>, reason: Text) -> Judged {
    match stand_in {
        None => (Verdict::Fail, reason),
        Some(key) => doubt(reason.then(&text!(
            "That may be within the pack's rating. Give `{key}` in [protection], and test again.",
            "这可能仍在电池组的额定范围内。请在 [protection] 中给出“{key}”后重新试验。"
        ))),
    }
}
