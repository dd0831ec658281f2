//! The on-wire fuzzer: a real or simulated device, a meter, and spoilt handshakes.

mod campaign;
pub mod case;
pub mod generate;
mod ideas;
mod player;
mod shrink;
#[cfg(test)]
mod tests;
mod trial;
mod witness;

use std::path::PathBuf;

pub use campaign::Plan;

use super::session::{Session, Setup};
use super::verdict::Verdict;
use crate::engine::profile::Profile;
use crate::error::{Error, Result};
use crate::instruments::Choice;
use crate::interrupt::Interrupt;
use crate::report::lab::Subject;
use crate::text::text;
use crate::{console, files};

pub fn run(plan: &Plan, setup: &Setup, profile: &Profile, interrupt: &Interrupt) -> Result<Verdict> {
    super::suites::check_pair(profile)?;
    if setup.meter == Some(Choice::Ask) {
        return Err(Error::new(
            "nobody can read a meter fast enough for the fuzzer",
            "use a SCPI or cmd: meter, or leave --meter out to look for hangs only",
        ));
    }
    let mut session = Session::open(setup, profile, plan.device, false, interrupt)?;
    if !session.rig.has_meter() {
        console::warn(text!("without a meter, only hangs can be seen", "没有电流表，只能发现死机").get(setup.lang));
    }
    let (count, each) = (plan.cases.len(), trial::Trials::new(&mut session.rig, plan.device, profile).time_per_case());
    let notice = text!(
        "{count} malformed exchanges will be sent. Unknown commands may change or damage the device's settings: use a sample that you can spare.",
        "将发送 {count} 组异常报文。未知指令可能改变或损坏设备的设置，请使用可报废的样品。"
    );
    session.begin(&notice, each.mul_f64(count as f64 * 1.1) + profile.test.hold)?;
    let tell = session.teller();
    let results = campaign::run(&mut session.rig, plan, profile, tell);
    let shutdown = session.rig.shut_down();

    let mut saved = Vec::new();
    for finding in results.findings.iter().filter(|_| !plan.is_replay) {
        let place =
            |name: String| session.folder.as_ref().map_or_else(|| PathBuf::from(&name), |folder| folder.path(&name));
        let path =
            (1..).map(|number| place(format!("finding-{number}.json"))).find(|path| !path.exists()).unwrap_or_default();
        files::write(&path, finding.to_json())?;
        console::note(format_args!("saved {}; run it again with --replay", path.display()));
        saved.extend(path.file_name().map(|name| name.to_string_lossy().into_owned()));
    }
    let verdict = results.conclude(session.rig.has_meter(), &shutdown);
    session.finish(
        Subject::Fuzz { device: plan.device, seed: plan.seed, findings: saved },
        results.outcomes,
        verdict,
        shutdown,
    )
}
