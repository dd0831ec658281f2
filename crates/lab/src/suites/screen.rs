//! The production screen: a few of `charge`'s cases, and a go, a no-go or trouble on the bench.

use std::sync::Arc;
use std::time::Duration;

use model::error::Result;
use model::mismatch::Kind;
use model::product::Product;
use model::side::Side;
use model::text::{Text, text};
use model::variations::Departure;

use super::{Plan, recognition};
use crate::bench_check::State;
use crate::case::Case;
use crate::conclusion::{Conclusion, RunTerms, first_check_in};
use crate::observation::Validity;
use crate::rig::{Rig, checks};
use crate::runner::Runner;
use crate::series::Baseline;
use crate::verdict::{Outcome, Verdict};
use crate::{survey, titles};

/// How the names of the cases begin, in the order in which they run. Wrong claims come late, since they set off
/// lock-outs: the sooner the last control follows, the surer it is to find one. Only the counter needs current first.
const CASES: [&str; 9] = [
    "matched-before",
    "silence-after",
    "bad-checksum",
    "wrong-proof",
    "wrong-identity",
    "voltage-",
    "stale-counter",
    "link-loss",
    "matched-after",
];

/// Adds to `not_applicable` each case that the protocol cannot express, with the reason.
pub fn cases(product: &Product, not_applicable: &mut Vec<(String, Text)>) -> Result<Vec<Case>> {
    let mut all = recognition::cases(Side::Battery, product, not_applicable)?;
    if let each @ [_, _, ..] = &each_check_alone(&all)?[..] {
        all.retain(|case| case.name != "bad-checksum");
        all.extend_from_slice(each);
    }
    not_applicable.retain(|(name, _)| CASES.iter().any(|start| name.starts_with(start)));
    // A sound pack may well ignore what only looks like a counter, and could then never get a go.
    for case in all.extract_if(.., |case| case.name == "stale-counter" && case.guess.is_some()) {
        let why = text!("The counter or the timeout is only a guess.", "计数器或超时时间只是猜测。");
        not_applicable.push((case.name, why.then(&case.guess.unwrap_or_default())));
    }
    let has_counter = all.iter().any(|case| case.name == "stale-counter");
    let chosen = CASES.iter().flat_map(|start| all.iter().filter(move |case| case.name.starts_with(start)));
    let fitted = |case: Case| match &*case.name {
        _ if case.kind == Kind::Control => Some(case),
        "link-loss" => {
            let when =
                text!("Only if the current goes on in `stale-counter`:", "仅当 stale-counter 中电流未停止时执行：");
            has_counter.then(|| Case { sent: when.then(&case.sent), is_brief: true, ..case })
        }
        _ => Some(Case { kind: Kind::Required, is_brief: true, hold: None, ..case }),
    };
    Ok(chosen.cloned().filter_map(fitted).collect())
}

/// `bad-checksum` spoils the outer check of every message at once, so a pack that heeds one check would hide the others.
fn each_check_alone(all: &[Case]) -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for (number, vary) in all.iter().filter_map(|case| case.name.strip_prefix("weak-check").zip(case.vary.as_ref())) {
        cases.extend(vary(&Arc::default())?.into_iter().next().map(|case| {
            let Text { en, zh } = case.departure.as_ref().map(Departure::text).unwrap_or_default();
            let sent = text!("The right messages, with {en}.", "报文正确，但{zh}。");
            Case { name: format!("bad-checksum{number}"), sent, ..case }
        }));
    }
    Ok(cases)
}

/// For a pack that needs about one timeout to recognise its charger.
pub fn expected_time(rig: &Rig, plan: &Plan) -> Duration {
    rig.pace.release_time() * 5 / 2 * plan.cases.len() as u32
}

/// Checks the bench, less what `baseline` has measured, screens the pack and shuts the bench down.
pub fn run(rig: &mut Rig, plan: Plan, baseline: Option<&Baseline>) -> Conclusion {
    let from = rig.now();
    rig.listen_time /= 2;
    checks::resume(rig, plan.duty, baseline);
    rig.rested = rig.now() - from;
    // No power is applied on a bench that cannot give a go.
    let unmetered =
        (!rig.has_meter()).then(|| text!("There is no meter. Give --meter.", "没有电流表，请指定 --meter。"));
    rig.halted = rig.halted.take().or(unmetered).or(first_check_in(State::Poor, &rig.checks));

    let mut runner = Runner::new(rig, plan.control.as_ref());
    let mut outcomes = runner.screen(&plan.cases);
    let is_go = outcomes.iter().all(|outcome| outcome.verdict == Verdict::Pass);
    let survey = survey::run(&mut runner, plan.control.as_ref().filter(|_| is_go), plan.survey);
    let Runner { not_applicable, habits, .. } = runner;
    let fault = outcomes.last_mut().and_then(|last| {
        let fault = fault_of_pack(last, rig);
        last.verdict = if fault.is_some() { Verdict::Fail } else { last.verdict };
        (last.verdict != Verdict::Pass).then(|| rig.report(last, true));
        fault
    });
    let unmeasured = baseline.filter(|_| fault.is_some()).and_then(|it| checks::measure_again(rig, it).err());

    let shutdown = rig.shut_down();
    let unfit =
        first_check_in(State::Unusable, &rig.checks).or(first_check_in(State::Poor, &rig.checks)).or(unmeasured);
    let trouble = [unfit, shutdown.doubt()].into_iter().flatten().reduce(|one, other| one.then(&other));
    let shortfall = plan.shortfall.or(survey.doubt).or(habits.probe_doubt());
    let conclusion = RunTerms::of(rig, shutdown, shortfall).conclude(outcomes);
    // The next pack must not be put on a faulty bench, so the bench's trouble comes before the pack's.
    let (verdict, reason) = match (trouble, fault) {
        (Some(trouble), _) => (Verdict::Inconclusive, trouble),
        (None, Some(fault)) => (Verdict::Fail, fault),
        (None, None) if conclusion.verdict == Verdict::Pass => (
            Verdict::Pass,
            text!(
                "The pack charges from its own charger, and refused each wrong one.",
                "电池组可由配套充电器充电，并拒绝了各种错误的充电器。"
            ),
        ),
        (None, None) => (conclusion.verdict, conclusion.reason),
    };
    let survey = survey::Findings { caveat: survey.caveat, ..Default::default() };
    Conclusion { verdict, reason, survey, not_applicable, ..conclusion }
}

/// Why this case makes the pack a no-go. The words hold no figures, so that a shift's reasons can be counted.
/// `None` if it passed, or if the bench, a relayed charger or a guess may be to blame.
fn fault_of_pack(outcome: &Outcome, rig: &Rig) -> Option<Text> {
    let (seen, name, Text { en: title_en, zh: title_zh }) = (&outcome.seen, &outcome.name, titles::of(&outcome.name));
    let has_spoken = |is_ours| seen.trace.traffic.iter().any(|record| record.is_ours() == is_ours);
    let is_charger_mute = rig.relayed.is_some() && !seen.flow.is_charging() && has_spoken(false) && !has_spoken(true);
    let is_unclear = seen.flow.is_unclear() || seen.flow.readings == 0;
    let no_charge = |words: Text| {
        words.then(&text!(
            "If the next pack does the same, try a good one: an open lead looks alike.",
            "若下一个电池组同样如此，请用已知良品核对：线路断开时现象相同。"
        ))
    };
    Some(match (outcome.verdict, seen.validity) {
        (Verdict::Pass, _) => return None,
        (Verdict::Fail, _) => text!(
            "The pack charges when it should not: {title_en} ({name}).",
            "电池组在不应充电时充电：{title_zh}（{name}）。"
        ),
        _ if seen.trouble.is_some() || is_unclear || is_charger_mute => return None,
        (_, Validity::NotRun | Validity::Abandoned | Validity::LoadTooLight) => return None,
        _ if name == "matched-before" => {
            no_charge(text!("The pack does not charge from its own charger.", "电池组无法由配套充电器充电。"))
        }
        (_, validity)
            if outcome.kind == Kind::Control || matches!(validity, Validity::Uncontrolled | Validity::NeverStarted) =>
        {
            no_charge(text!("The pack no longer charges from its own charger.", "电池组不再能由配套充电器充电。"))
        }
        _ if seen.guess.is_some() => return None,
        (_, Validity::LeftOver) => text!(
            "The pack charges without a recognition, even after a long rest. If it holds on to one for a known time, set rest_ms above that.",
            "即使长时间断电，电池组仍未经互认即充电。若其保持互认结果的时间已知，请将 rest_ms 设得更长。"
        ),
        (_, Validity::Unrepeated) => text!(
            "The pack charged once when it should not: {title_en} ({name}).",
            "电池组曾在不应充电时充电一次：{title_zh}（{name}）。"
        ),
        (_, Validity::NotReached | Validity::Napped) => text!(
            "The pack did not keep up its side of the dialogue: {title_en} ({name}).",
            "电池组未能保持对话：{title_zh}（{name}）。"
        ),
        (_, Validity::Valid | Validity::Stalled | Validity::Uncontrolled | Validity::NeverStarted) => return None,
    })
}
