//! A run of a recognition or climate suite.

use model::error::Result;
use model::mismatch::Expect;
use model::text::{Text, text};

use super::session::Session;
use super::{Context, RunSpec};
use crate::record::{RunRecord, Subject};
use crate::rig::Rig;
use crate::suite::Suite;
use crate::suites::{self, Options, Plan};
use crate::{plug_ins, runner};

pub fn run(spec: &RunSpec, suite: Suite, options: &Options, strict: bool, context: Context) -> Result<RunRecord> {
    // The names of the cases are not known until the protocol is.
    let (learns, method) = (spec.bench.learns(), options.method);
    let only = if learns { Vec::new() } else { options.only.clone() };
    let mut plan = suites::plan(suite, &spec.product, &Options { only, ..options.clone() })?;
    let subject = |plan: &Plan, not_applicable| match plan.clause.clone() {
        Some((standard, clause)) => Subject::Suite { suite, method, standard, clause, strict, not_applicable },
        None => Subject::Screen { not_applicable },
    };
    let mut session = Session::open(spec, subject(&plan, Vec::new()), suite.duty(), context)?;

    let times = plan.cases.iter().map(|case| runner::expected_time(&session.rig, case));
    let time = plan.survey.expected_time(&session.rig) + times.sum();
    session.begin(session.usual_notice(announcement(&session.rig, &plan, learns), time))?;
    let watches = plan.cases.iter().map(|case| match case.expect {
        Expect::EndsWithin(time) => time + case.hold.unwrap_or_default(),
        _ => case.hold.unwrap_or_default(),
    });
    session.set_timer(watches.max().unwrap_or_default());

    if learns {
        let with_silence = suite == Suite::Charge;
        if let Some(conclusion) = session.learn(with_silence)? {
            return session.finish(conclusion);
        }
        plan = suites::plan(suite, &session.product, options)?;
        plan.cases.retain(|case| !with_silence || case.name != "silence");
        plan.shortfall = plan.shortfall.or(session.doubt.take());
    }
    session.subject = subject(&plan, plan.not_applicable.clone());
    session.record("recording.pcapng")?;
    let conclusion = crate::suites::run(&mut session.rig, plan, strict);
    session.finish(conclusion)
}

/// What the safety notice says of a plan.
pub fn announcement(rig: &Rig, plan: &Plan, learns: bool) -> Text {
    let names = plan.cases.iter().map(|case| &*case.name).collect::<Vec<_>>().join(", ");
    let titles = plan.cases.iter().map(|case| crate::titles::of(&case.name).zh).collect::<Vec<_>>().join("、");
    let cases = match learns {
        true => text!("The suite's cases follow.", "随后执行各用例。"),
        false => text!("These cases will be run: {names}.", "将执行以下用例：{titles}。"),
    };
    let count = plan.switchings() + if learns { plug_ins::SWITCHINGS } else { 0 };
    let by_hand = rig.is_switched_by_operator().then(|| {
        text!(
            "You will be asked {count} times to switch the supply, which stays on between cases. A device that fails a case, or that does not let go by itself, needs more.",
            "将请您操作电源开关 {count} 次，各用例之间电源保持接通。若设备有用例不通过或不能自行断开，次数会更多。"
        )
    });
    [plan.survey.warning(), by_hand].iter().flatten().fold(cases, Text::then)
}
