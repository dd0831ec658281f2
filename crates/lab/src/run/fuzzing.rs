//! A fuzz run.

use std::time::Duration;

use hardware::instruments::Choice;
use model::error::{Error, Result};
use model::notice::Severity;
use model::text::text;

use super::session::Session;
use super::{Context, RunSpec};
use crate::fuzz::{self, FindingFiles, Plan};
use crate::record::{RunRecord, Subject};

pub fn run(spec: &RunSpec, plan: &Plan, context: Context) -> Result<RunRecord> {
    if !spec.bench.learns() {
        plan.check(&spec.product)?;
    }
    if spec.bench.meter == Some(Choice::Ask) {
        let hint = "use a SCPI or cmd: meter, or leave --meter out to look for hangs only";
        return Err(Error::new("nobody can read a meter fast enough for the fuzzer", hint));
    }
    let mut session =
        Session::open(spec, Subject::Fuzz { device: plan.device, seed: plan.seed }, plan.duty(), context)?;
    let notifier = session.rig.log.notifier.clone();
    if !session.rig.has_meter() {
        notifier.send(Severity::Warning, text!("without a meter, only hangs can be seen", "没有电流表，只能发现死机"));
    }
    let (count, time) = (plan.count(), plan.expected_time(&mut session.rig, &spec.product)?);
    let notice = text!(
        "{count} malformed exchanges will be sent. Unknown commands may change or damage the device's settings: use a sample that you can spare.",
        "将发送 {count} 组异常报文。未知指令可能改变或损坏设备的设置，请使用可报废的样品。"
    );
    session.begin(session.usual_notice(notice, time))?;
    session.set_timer(Duration::ZERO);

    if spec.bench.learns() {
        if let Some(conclusion) = session.learn(true)? {
            return session.finish(conclusion);
        }
        plan.check(&session.product)?;
    }
    session.record("recording.pcapng")?;
    let mut files = FindingFiles::new(spec.folder.as_ref().map(|folder| folder.path("")).unwrap_or_default(), notifier);
    let mut results =
        fuzz::run(&mut session.rig, plan, &session.product, &mut |finding, is_final| files.save(finding, is_final))?;
    results.shortfall = results.shortfall.or(session.doubt.take());
    let conclusion = results.conclude(&mut session.rig);
    files.saved.truncate(results.findings.len());
    session.findings = files.saved;
    session.finish(conclusion)
}
