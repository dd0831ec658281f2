//! A plan from start to end.

use model::mismatch::Kind;

use super::Plan;
use crate::conclusion::{Conclusion, Terms};
use crate::rig::{Rig, checks};
use crate::runner::Runner;
use crate::survey;
use crate::verdict::Verdict;

/// Checks the bench, runs every case, reporting each outcome as it is known, and shuts the bench down.
pub fn run(rig: &mut Rig, plan: Plan, strict: bool) -> Conclusion {
    checks::open(rig, plan.duty);
    let mut runner = Runner::new(rig, plan.control.as_ref());
    let outcomes = runner.run_all(&plan.cases);
    // The survey comes after the verdict's cases, and what goes wrong in it does not undo them.
    let (checks, halted) = (runner.rig.checks.clone(), runner.rig.halted.clone());
    let is_telling = outcomes
        .iter()
        .zip(&plan.cases)
        .all(|(outcome, case)| outcome.verdict == Verdict::Pass || case.kind != Kind::Control && !case.is_silent);
    let survey = survey::run(&mut runner, plan.control.as_ref().filter(|_| is_telling), plan.survey);
    let shutdown = rig.shut_down();
    let shortfall = plan.shortfall.or(survey.doubt.clone());
    Conclusion { survey, ..Terms { strict, shortfall, shutdown, halted, checks }.conclude(outcomes) }
}
