//! Checking a bench as a test would, with no test to follow.

use std::sync::mpsc::Sender;

use model::cancel::CancelToken;
use model::error::Result;
use model::notice::Severity;
use model::product::Product;
use model::text::{Text, text};

use super::{BenchSpec, Context};
use crate::bench_check::{BenchCheck, State};
use crate::case::Case;
use crate::event::Event;
use crate::notice;
use crate::operator::Operator;
use crate::protection;
use crate::rig::checks;
use crate::standards::clauses;
use crate::suite::Suite;
use crate::suites::{self, Options};
use crate::verdict::Verdict;

pub struct BenchFindings {
    pub checks: Vec<BenchCheck>,
    /// A bench never fails: it passes, or a test on it would be inconclusive.
    pub verdict: Verdict,
    pub reason: Text,
}

/// `suite` is the one that the bench is wired for.
pub fn check_bench(
    bench: &BenchSpec,
    product: &Product,
    suite: Suite,
    operator: impl Operator + 'static,
    events: Sender<Event>,
    cancel: CancelToken,
) -> Result<BenchFindings> {
    let knows_device = product.profile.require_device().is_ok();
    // A real device is never offered the limits of a default profile.
    let control = if knows_device && bench.port.is_some() { control(suite, product)? } else { None };
    let context = Context { operator: Box::new(operator), events, cancel };
    let mut rig = bench.connect(product, suite.device(), suite.duty(), false, context)?;
    if !knows_device {
        rig.charge_volts = f64::INFINITY;
    }
    checks::open(&mut rig, suite.duty());
    if rig.has_supply() && rig.halted.is_none() {
        if !bench.is_simulated() {
            let words = text!(
                "The supply will be switched on briefly at its present settings, and the device may pass current.",
                "电源将按当前设定短暂打开，被测设备可能出现电流。"
            );
            rig.log.notifier.send(Severity::Safety, words);
        }
        if !rig.is_attended || notice::accept(&mut rig).is_ok() {
            let control = control.as_ref().filter(|_| rig.has_meter());
            super::powered_checks::with_power(&mut rig, control);
        } else {
            // To have no answer is no fault of the bench. Any other trouble halts it again.
            rig.halted = None;
            if rig.check_halted().is_ok() {
                let skipped =
                    text!("no power was applied; pass --yes to check with it", "未上电；如需上电检查，请加 --yes");
                rig.log.notifier.send(Severity::Note, skipped);
            }
        }
    }
    let shutdown = rig.shut_down();
    let unfit = text!("No device can pass on this bench as it is.", "在此试验台上无法得出通过的结论。");
    let unfit = rig.checks.iter().any(|check| check.state >= State::Poor).then_some(unfit);
    let (verdict, reason) = match unfit.or(rig.halted.clone()).or(shutdown.doubt()) {
        Some(trouble) => (Verdict::Inconclusive, trouble),
        None => (
            Verdict::Pass,
            text!("Nothing that was checked stands in the way of a test.", "已检查的各项均不妨碍试验。"),
        ),
    };
    Ok(BenchFindings { checks: rig.checks.clone(), verdict, reason })
}

/// The suite's control, unless the operator would have to prepare it.
fn control(suite: Suite, product: &Product) -> Result<Option<Case>> {
    if clauses::has(suite) {
        return Ok(Some(protection::Plan::new(suite, product, &Options::default())?.control));
    }
    Ok(suites::plan(suite, product, &Options::default())?.control.filter(|case| case.before.is_empty()))
}
