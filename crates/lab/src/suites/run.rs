//! A plan from start to end.

use model::mismatch::Kind;

use super::Plan;
use crate::conclusion::{Conclusion, RunTerms};
use crate::record::Accepts;
use crate::rig::{Rig, checks};
use crate::runner::Runner;
use crate::survey;
use crate::verdict::{Retraction, Verdict};

/// Checks the bench, runs every case, reporting each outcome as it is known, and shuts the bench down.
pub fn run(rig: &mut Rig, plan: Plan, strict: bool) -> Conclusion {
    checks::open(rig, plan.duty);
    let mut runner = Runner::new(rig, plan.control.as_ref());
    runner.is_strict = strict;
    runner.accepts.scale = plan.edges.as_ref().map(|edges| edges.scale);
    let outcomes = runner.run_all(&plan.cases);
    let link_loss = outcomes.iter().find(|outcome| outcome.name == "link-loss" && outcome.seen.trouble.is_none());
    runner.accepts.link_loss = link_loss.and_then(|outcome| outcome.seen.run_on());
    // The measurements come after the verdict's cases, and what goes wrong in them does not undo those.
    let (checks, halted) = (runner.rig.checks.clone(), runner.rig.halted.clone().or(runner.hopeless.take()));
    let is_telling = outcomes.iter().all(|outcome| {
        let is_silence = plan.cases.iter().any(|case| case.is_silent && case.name == outcome.name);
        outcome.verdict == Verdict::Pass || outcome.kind != Kind::Control && !is_silence
    });
    if let Some(edges) = plan.edges.as_ref().filter(|_| is_telling && !runner.rig.is_read_by_operator()) {
        runner.find_edges(edges);
    }
    let survey = survey::run(&mut runner, plan.control.as_ref().filter(|_| is_telling), plan.survey);
    let Runner { mut accepts, not_applicable, habits, .. } = runner;
    let shutdown = rig.shut_down();
    let shortfall = plan.shortfall.or(survey.doubt.clone()).or(habits.probe_doubt());
    let conclusion = RunTerms { strict, shortfall, shutdown, halted, checks }.conclude(outcomes);
    match conclusion.retraction {
        Some(Retraction::UnusableBench) => accepts = Accepts::default(),
        Some(Retraction::FailedControl) => accepts.trials.retain(|(_, is_accepted)| *is_accepted),
        None => {}
    }
    Conclusion { survey, accepts, not_applicable, ..conclusion }
}
