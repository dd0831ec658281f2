//! A run of a protection suite, whose notice shows every set point.

use model::error::Result;
use model::text::{Text, text};

use super::session::Session;
use super::{Context, RunSpec};
use crate::protection::{self, Plan};
use crate::record::{RunRecord, Subject};
use crate::suite::{Method, Suite};
use crate::suites::Options;

pub fn run(spec: &RunSpec, suite: Suite, options: &Options, context: Context) -> Result<RunRecord> {
    let (mut plan, bench) = (Plan::new(suite, &spec.product, options)?, &spec.bench);
    bench.check(suite, Method::B)?;
    let (standard, clause) = (plan.clause.standard, plan.citation.clone());
    let subject =
        Subject::Suite { suite, method: Method::B, standard, clause, strict: false, not_applicable: Vec::new() };
    let mut session = Session::open(spec, subject, plan.duty, context)?;
    let danger = text!(
        "THIS TEST DRIVES THE PACK BEYOND ITS LIMITS, AND IT MAY CATCH FIRE. Keep it in a fire-safe place, and stay within reach of the switch.",
        "本试验将使电池组超出其限值，可能起火。请将其置于防火位置，并确保能随时断电。"
    );
    let lines = plan.outline().into_iter().map(|(name, Text { en, zh })| text!("\n{name}: {en}", "\n{name}：{zh}"));
    let time = crate::notice::takes(plan.expected_time() * plan.clause.runs.into());
    let outline = lines.fold(danger, |words, line| words.then(&line));
    session.begin(outline.then(&time))?;

    if bench.learns() {
        protection::prepare(&mut session.rig, &plan);
        if let Some(conclusion) = session.learn(false)? {
            return session.finish(conclusion);
        }
        plan = Plan::new(suite, &session.product, options)?;
    }
    session.record("recording.pcapng")?;
    let conclusion = protection::run(&mut session.rig, &plan, !bench.is_unattended || bench.is_simulated());
    session.finish(conclusion)
}
