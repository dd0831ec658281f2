//! The protection suites, which drive a pack beyond its limits while it is kept unlocked.

mod closing;
mod course;
mod drive;
mod judge;
mod plan;
mod settings;
mod words;

use std::time::Duration;

use drive::powered;
use model::mismatch::{Expect, Kind};
use model::text::{Text, text};
pub use plan::Plan;

use super::case::{Case, Preparation};
use super::conclusion::{Conclusion, RunTerms};
use super::operator::{Form, Prompt, Task, damage_question};
use super::rig::Rig;
use super::runner::Runner;
use super::suites::climate;
use super::verdict::{Outcome, Verdict, damage_report};
use crate::rig::checks;
use crate::standards::clauses::Must;
use crate::trouble::BenchResult;

/// Puts the bench at its safe settings, or halts the run. Nothing may be switched on before this.
pub fn prepare(rig: &mut Rig, plan: &Plan) {
    if let Err(trouble) = settings::prepare(rig, plan) {
        rig.halted.get_or_insert(trouble);
    }
}

/// `asks_first` has the operator confirm the state of charge for the first run too.
pub fn run(rig: &mut Rig, plan: &Plan, asks_first: bool) -> Conclusion {
    prepare(rig, plan);
    rig.most_amps = rig.most_amps.max(plan.driven.amps);
    if rig.halted.is_none() {
        checks::open(rig, plan.duty);
    }
    let (mut runner, mut outcomes) = (Runner::new(rig, None), Vec::<Outcome>::new());
    for run in 0..plan.clause.runs {
        let left = plan.expected_time() * u32::from(plan.clause.runs - run);
        let name = if run == 0 { plan.clause.suite.to_string() } else { format!("{}-{}", plan.clause.suite, run + 1) };
        if runner.rig.halted.is_none() {
            runner.rig.log.progress((run.into(), plan.clause.runs.into()), &name, left);
        }
        let mut control = Case { sent: plan.control_sent(plan.safe), ..plan.control.clone() };
        if run > 0 || asks_first {
            control = control.after_asking(Task::Condition(plan.clause.start), plan.start());
        }
        let control = runner.run(&control);
        let is_unlocked = control.verdict == Verdict::Pass;
        runner.rig.report(&control, true);
        outcomes.push(control);
        if !is_unlocked {
            break;
        }
        let mut outcome = match plan.clause.must {
            Must::StayOffHot(soak, _) => hot(&mut runner, plan, soak),
            _ => beyond_limits(&mut runner, plan, name),
        };
        observe(runner.rig, plan, &mut outcome);
        let (mut has_passed, flow, acted) = (outcome.verdict == Verdict::Pass, outcome.seen.flow, outcome.seen.acted);
        runner.rig.report(&outcome, true);
        outcomes.push(outcome);
        // A current that lasted to the end needs no control.
        if has_passed && !(flow.is_charging() && flow.is_flowing()) {
            let control = closing::control(&mut runner, plan, acted);
            has_passed = control.verdict == Verdict::Pass;
            runner.rig.report(&control, true);
            outcomes.push(control);
        }
        // A pack that may not protect itself is not driven again.
        if !has_passed {
            break;
        }
    }
    conclude(rig, plan, outcomes)
}

fn conclude(rig: &mut Rig, plan: &Plan, outcomes: Vec<Outcome>) -> Conclusion {
    let shutdown = rig.shut_down();
    let mut conclusion = RunTerms::of(rig, shutdown, plan.shortfall.clone()).conclude(outcomes);
    if let Some(last) = conclusion.outcomes.iter().rfind(|outcome| outcome.kind != Kind::Control) {
        conclusion.reason = match conclusion.verdict {
            Verdict::Pass => last.reason.clone(),
            Verdict::Fail => conclusion.reason.then(&last.reason),
            Verdict::Inconclusive => conclusion.reason,
        };
    }
    conclusion
}

/// The load stays at its safe setting, so this is a case like any other suite's.
fn hot(runner: &mut Runner, plan: &Plan, soak: Duration) -> Outcome {
    let (celsius, chamber) = (plan.celsius, climate::into_chamber(plan.celsius));
    let (name, kind, sent, hold) = (plan.clause.suite.to_string(), Kind::Required, plan.sent(), Some(plan.watch));
    let case = Case { name, kind, sent, hold, may_inherit: false, ..plan.control.clone() }.expecting(Expect::NoCurrent);
    let mut outcome = runner.run(&case.after_asking(Task::Chamber(celsius), chamber).after(Preparation::Soak(soak)));
    if outcome.verdict == Verdict::Fail {
        (outcome.verdict, outcome.reason) = judge::unless_mild(plan.stand_in, outcome.reason);
    }
    outcome
}

fn beyond_limits(runner: &mut Runner, plan: &Plan, name: String) -> Outcome {
    runner.rig.note(format!("case {name}"));
    let (mut drive, driven, off) = powered(runner, plan, |drive, actor, patience| {
        warn_the_operator(drive.rig, plan)?;
        let end = drive.run(actor, patience)?;
        end.iter().try_for_each(|_| drive.check_it_was_the_pack())?;
        Ok(end)
    });
    let restored = off.and_then(|()| settings::set(drive.rig, plan.safe));
    let ended = driven.and_then(|end| end.map(|end| drive.ask_the_operator(end)).transpose());
    let (mut verdict, mut reason) = match &ended {
        Ok(Some(end)) => drive.judge(*end),
        Ok(None) if drive.seen.flow.is_charging() => (
            Verdict::Inconclusive,
            text!(
                "No burst of current lasted long enough to read the pack's voltage. Use faster instruments, or a computer that is less busy.",
                "每次电流的持续时间都不足以读出电池组电压。请换用更快的仪器，或减轻电脑的负荷。"
            ),
        ),
        Ok(None) => (
            Verdict::Inconclusive,
            text!("No lasting current flowed at the safe settings this time.", "本次在安全设定值下没有持续的电流。"),
        ),
        Err(trouble) => (Verdict::Inconclusive, trouble.clone()),
    };
    let is_unseen = drive.blind_until.is_some_and(|until| drive.course.last_flow().is_none_or(|flow| until >= flow));
    let unseen =
        text!("Readings are missing from when the current stopped, or after it.", "电流停止时或停止后的读数有缺失。");
    let trouble = ended.and(restored).err().or(is_unseen.then_some(unseen).filter(|_| verdict == Verdict::Pass));
    if let Some(trouble) = trouble.as_ref().filter(|_| verdict == Verdict::Pass) {
        (verdict, reason) = (Verdict::Inconclusive, trouble.clone());
    }
    let (limit, seen) = (drive.rig.test.amps, drive.into_observation(trouble));
    Outcome { name, kind: Kind::Required, sent: plan.sent(), expected: plan.expected(), limit, verdict, reason, seen }
}

/// With `--supply ask` we can neither read the voltage nor switch off.
fn warn_the_operator(rig: &mut Rig, plan: &Plan) -> BenchResult<()> {
    if !rig.is_switched_by_operator() {
        return Ok(());
    }
    let stop = plan.stop;
    let words = text!(
        "Put a voltmeter on the pack, and watch it. Only you can switch off, and you must if current flows at {stop} V.",
        "请用电压表监视电池组。只有您能关闭输出：电压达到 {stop} V 且仍有电流时必须立即关闭。"
    );
    rig.instruct(&Prompt(Task::Agree, words))
}

/// The clause's time of observation, with the power off, and then what the operator saw.
fn observe(rig: &mut Rig, plan: &Plan, outcome: &mut Outcome) {
    let waited = if outcome.verdict == Verdict::Pass && !plan.clause.observed.is_zero() {
        rig.soak(plan.clause.observed)
    } else {
        Ok(())
    };
    let answer =
        waited.and_then(|()| rig.is_attended.then(|| rig.confirm(&damage_question(), Form::YesOrNo)).transpose());
    let (verdict, words) = match answer.clone() {
        Ok(Some(true)) => (Verdict::Fail, damage_report(true)),
        Ok(Some(false)) => (outcome.verdict, damage_report(false)),
        Err(trouble) if outcome.verdict == Verdict::Pass => (Verdict::Inconclusive, trouble),
        _ => (outcome.verdict, Text::default()),
    };
    (outcome.verdict, outcome.reason, outcome.seen.is_damaged) =
        (verdict, outcome.reason.clone().then(&words), answer.ok().flatten());
}
