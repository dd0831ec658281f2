//! A run of the production screen, as one of a series.

use std::time::Duration;

use model::error::{Error, Result};

use super::session::Session;
use super::{Context, RunSpec, suite};
use crate::record::{RunRecord, Subject};
use crate::series::Baseline;
use crate::suite::Suite;
use crate::suites::{self, Options, screen};
use crate::verdict::Verdict;

pub fn run(spec: &RunSpec, options: &Options, baseline: Option<Baseline>, context: Context) -> Result<RunRecord> {
    if spec.bench.learns() {
        let hint = "name it with --protocol; `test charge --through` with --report saves the one that it learns";
        return Err(Error::new("a screen has no time to learn the charger's protocol", hint));
    }
    let plan = suites::plan(Suite::Screen, &spec.product, options)?;
    let subject = Subject::Screen { not_applicable: plan.not_applicable.clone() };
    let mut session = Session::open(spec, subject, plan.duty, context)?;
    let words = suite::announcement(&session.rig, &plan, false);
    session.begin(session.usual_notice(words, screen::expected_time(&session.rig, &plan)))?;
    session.set_timer(Duration::ZERO);
    session.record("recording.pcapng")?;

    let conclusion = screen::run(&mut session.rig, plan, baseline.as_ref());
    let gauge = session.rig.gauge;
    let record = session.finish(conclusion)?;
    if record.ending.verdict == Verdict::Pass {
        let measured = baseline.map_or(record.setup.started_locally.clone(), |baseline| baseline.measured);
        spec.bench.series.keep(Baseline { gauge, measured });
    }
    Ok(record)
}
