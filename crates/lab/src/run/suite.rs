//! A run of a recognition or climate suite.

use model::error::Result;
use model::mismatch::Expect;
use model::text::text;

use super::session::Session;
use super::{Context, RunSpec};
use crate::record::{RunRecord, Subject};
use crate::runner;
use crate::suite::Suite;
use crate::suites::{self, Options, Plan};

pub fn run(spec: &RunSpec, suite: Suite, options: &Options, strict: bool, context: Context) -> Result<RunRecord> {
    // The names of the cases are not known until the protocol is.
    let (learns, method) = (spec.bench.learns(), options.method);
    let only = if learns { Vec::new() } else { options.only.clone() };
    let mut plan = suites::plan(suite, &spec.product, &Options { only, ..options.clone() })?;
    let subject = |plan: &Plan, not_applicable| Subject::Suite {
        suite,
        method,
        standard: plan.standard,
        clause: plan.clause.clone(),
        strict,
        not_applicable,
    };
    let mut session = Session::open(spec, subject(&plan, Vec::new()), suite.duty(), context)?;

    let names = plan.cases.iter().map(|case| &*case.name).collect::<Vec<_>>().join(", ");
    let cases = match learns {
        true => text!("The cases of `{suite}` follow.", "随后执行 {suite} 的各用例。"),
        false => text!("These cases will be run: {names}.", "将执行以下用例：{names}。"),
    };
    let times = plan.cases.iter().map(|case| runner::expected_time(&session.rig, case));
    let time = plan.survey.expected_time(&session.rig) + times.sum();
    session.begin(session.usual_notice(cases.then(&plan.survey.warning().unwrap_or_default()), time))?;
    let watches = plan.cases.iter().map(|case| match case.expect {
        Expect::EndsWithin(time) => time + case.hold.unwrap_or_default(),
        _ => case.hold.unwrap_or_default(),
    });
    session.set_timer(watches.max().unwrap_or_default());

    if learns {
        let with_silence = suite == Suite::Charge;
        if let Some(conclusion) = session.learn(with_silence)? {
            return session.finish(conclusion, Vec::new());
        }
        plan = suites::plan(suite, &session.product, options)?;
        plan.cases.retain(|case| !with_silence || case.name != "silence");
        plan.shortfall = plan.shortfall.or(session.doubt.take());
    }
    session.subject = subject(&plan, plan.not_applicable.clone());
    session.record("recording.pcapng")?;
    let conclusion = crate::suites::run(&mut session.rig, plan, strict);
    session.finish(conclusion, Vec::new())
}
