//! The control after a current has stopped. A blown fuse or a dead pack stops one too, but only a protection lets it flow again.

use std::time::Duration;

use model::mismatch::{Expect, Kind};
use model::text::{Text, text};

use super::drive::{End, VOLTAGE_TOLERANCE, powered};
use super::plan::{Plan, SetPoints, ends_at_the_limit};
use super::settings;
use crate::case::Preparation;
use crate::habits::Recovery;
use crate::observation::{CutOff, Observation};
use crate::operator::{Prompt, Task};
use crate::runner::Runner;
use crate::standards::clauses::Must;
use crate::suites::climate;
use crate::verdict::{Outcome, Verdict};

/// The state of charge, in percent, at which a pack has room for any control.
const HALF_FULL: u8 = 50;

/// Tries the pack as the test left it, and then as the operator has released it.
pub fn control(runner: &mut Runner, plan: &Plan, acted: Option<CutOff>) -> Outcome {
    // A supply stops at its set voltage, but a load would drain a pack that is already too low.
    let is_too_low =
        acted.and_then(|acted| acted.volts).is_some_and(|volts| volts < plan.limit * (1.0 - VOLTAGE_TOLERANCE));
    let (mut points, mut seen) = (plan.closing, Observation::default());
    if let Must::StayOffHot(..) = plan.clause.must
        && let Preparation::Ask(cool_it) = climate::at_room_temperature(plan.clause.standard)
    {
        seen.trouble = runner.rig.instruct(&cool_it).err();
    }
    if seen.trouble.is_none() && (plan.is_charging() || !is_too_low) {
        seen = try_at(runner, plan, points);
    }
    if seen.trouble.is_none() && !seen.flow.is_charging() && runner.rig.is_attended {
        points = plan.safe;
        seen = runner.rig.instruct(&release(plan)).map_or_else(Observation::not_run, |()| try_at(runner, plan, points));
    }
    let peak = seen.flow.peak;
    let (verdict, reason) = match &seen.trouble {
        Some(trouble) => (Verdict::Inconclusive, trouble.clone()),
        None if seen.flow.is_charging() => {
            (Verdict::Pass, text!("Current flowed again, reaching {peak:.2} A.", "电流再次出现，峰值 {peak:.2} A。"))
        }
        None => (Verdict::Inconclusive, advice(runner.rig.is_attended)),
    };
    let (name, sent, expected) = (plan.closing_name(), plan.control_sent(points), Expect::Current.text());
    Outcome { name, kind: Kind::Control, sent, expected, limit: runner.rig.test.amps, verdict, reason, seen }
}

fn try_at(runner: &mut Runner, plan: &Plan, points: SetPoints) -> Observation {
    runner.rig.note(format!("case {}", plan.closing_name()));
    if points == plan.safe {
        return keep_trying(runner, plan, points.amps);
    }
    let set = settings::set(runner.rig, points);
    let seen = set.map_or_else(Observation::not_run, |()| keep_trying(runner, plan, points.amps));
    let restored = settings::set(runner.rig, plan.safe);
    Observation { trouble: seen.trouble.or(restored.err()), ..seen }
}

/// A trip may latch for a while, so the rests between the tries double. An operator at the switch is spared the short ones.
fn keep_trying(runner: &mut Runner, plan: &Plan, amps: f64) -> Observation {
    let (rig, mut recovery) = (&*runner.rig, Recovery::new(runner.rig));
    if rig.is_switched_by_operator() {
        recovery.rest = rig.test.recovery;
    }
    let time_to_outlast_inrush = Duration::from_secs_f64(2.0 * rig.test.inrush / amps.max(rig.test.amps));
    loop {
        let (drive, ended, off) =
            powered(runner, plan, |drive, actor, patience| drive.control(actor, patience + time_to_outlast_inrush));
        let ended = off.and(ended);
        let seen = drive.into_observation(ended.clone().err());
        let may_retry = ended == Ok(End::TimedOut) && !seen.flow.is_charging();
        let Some(rest) = recovery.next_rest(runner.rig.now()).filter(|_| may_retry) else { return seen };
        if let Err(trouble) = runner.rig.rest(rest) {
            return Observation::not_run(trouble);
        }
    }
}

/// A fuse that was changed meanwhile would let the control flow, and hide that it had blown.
fn release(plan: &Plan) -> Prompt {
    let (task, words) = match ends_at_the_limit(plan.clause.suite) {
        true => (
            Task::Condition(HALF_FULL),
            text!(
                "Bring the pack to about {HALF_FULL} % charge on other equipment, and connect it again.",
                "请用其他设备将电池组调至约 {HALF_FULL} % 荷电状态，再重新接入。"
            ),
        ),
        false => (
            Task::Replug,
            text!(
                "Unplug the pack, release its protection as its manual says, and connect it again.",
                "请拔下电池组，按其说明书解除保护，再重新接入。"
            ),
        ),
    };
    let untouched = text!(
        "A control must then flow. Do not change or reset a fuse, a breaker, a lead or the meter; if one has failed, answer n.",
        "随后的对照须有电流。不得更换或复位熔断器、断路器、引线或电流表；若其中有损坏，请回答 n。"
    );
    Prompt(task, words.then(&untouched))
}

fn advice(is_attended: bool) -> Text {
    let doubt = text!(
        "No control flowed afterwards, so a fuse may have blown or the pack may have died. Check the fuses of the meter, the leads and the pack. If its protection holds for a known time, set recovery_ms above that.",
        "此后的对照没有电流，可能是熔断器已熔断或电池组已损坏。请检查电流表、引线和电池组的熔断器。若其保护的保持时间已知，请将 recovery_ms 设得更长。"
    );
    let by_hand = text!(
        "If it must be unplugged, charged or discharged first, test again without --yes, and we ask for that.",
        "若须先拔下、充电或放电才能恢复，请去掉 --yes 重新试验，程序会提示操作。"
    );
    if is_attended { doubt } else { doubt.then(&by_hand) }
}
