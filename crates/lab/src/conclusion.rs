//! From the outcomes of the cases to the verdict of a run.

use model::mismatch::Kind;
use model::text::{Text, text};

use super::observation::Validity;
use super::record::Accepts;
use super::rig::Rig;
use super::survey::Findings;
use super::verdict::{Outcome, Retraction, Verdict};
use crate::bench_check::{BenchCheck, State};
use crate::shutdown::Shutdown;

pub struct Conclusion {
    pub verdict: Verdict,
    pub reason: Text,
    /// A fuzz run keeps none, since it may have many.
    pub outcomes: Vec<Outcome>,
    pub retraction: Option<Retraction>,
    /// What was found of the bench.
    pub checks: Vec<BenchCheck>,
    pub shutdown: Shutdown,
    pub survey: Findings,
    pub accepts: Accepts,
    /// The planned cases for which the good session turned out to give no occasion.
    pub not_applicable: Vec<(String, Text)>,
}

/// What limits a whole run, apart from its cases.
pub struct RunTerms {
    pub strict: bool,
    /// Why the run is less than the clause asks, if it is.
    pub shortfall: Option<Text>,
    pub shutdown: Shutdown,
    pub halted: Option<Text>,
    pub checks: Vec<BenchCheck>,
}

impl RunTerms {
    /// Takes the checks and any halt from a rig that has been shut down.
    pub fn of(rig: &Rig, shutdown: Shutdown, shortfall: Option<Text>) -> Self {
        Self { strict: false, shortfall, shutdown, halted: rig.halted.clone(), checks: rig.checks.clone() }
    }

    pub fn conclude(self, mut outcomes: Vec<Outcome>) -> Conclusion {
        let has_failed = |outcome: &Outcome| outcome.kind == Kind::Control && outcome.verdict != Verdict::Pass;
        let (verdict, reason) = weigh(&outcomes, &self);
        let retraction = first_check_in(State::Unusable, &self.checks)
            .map(|_| Retraction::UnusableBench)
            .or(outcomes.iter().any(has_failed).then_some(Retraction::FailedControl));
        for Outcome { kind, verdict, reason, .. } in &mut outcomes {
            retraction.inspect(|retraction| retraction.apply(*kind, verdict, reason));
        }
        Conclusion {
            verdict,
            reason,
            retraction,
            outcomes,
            checks: self.checks,
            shutdown: self.shutdown,
            survey: Findings::default(),
            accepts: Accepts::default(),
            not_applicable: Vec::new(),
        }
    }
}

/// The first finding that leaves the bench in this state, with what to change.
pub fn first_check_in(state: State, checks: &[BenchCheck]) -> Option<Text> {
    checks.iter().find(|check| check.state == state).map(BenchCheck::words)
}

fn names(outcomes: &[Outcome], test: impl Fn(&Outcome) -> bool) -> Option<String> {
    let names: Vec<_> = outcomes.iter().filter(|outcome| test(outcome)).map(|outcome| &*outcome.name).collect();
    (!names.is_empty()).then(|| names.join(", "))
}

fn weigh(outcomes: &[Outcome], terms: &RunTerms) -> (Verdict, Text) {
    if let Some(fault) = first_check_in(State::Unusable, &terms.checks) {
        return (Verdict::Inconclusive, fault.then(&terms.shutdown.doubt().unwrap_or_default()));
    }
    let mut doubts = outcomes.iter().filter(|outcome| {
        let spoils_the_run = outcome.seen.trouble.is_some() || outcome.seen.validity == Validity::Uncontrolled;
        outcome.verdict == Verdict::Inconclusive && (outcome.kind.counts(terms.strict) || spoils_the_run)
    });
    // Current that only a guess excuses matters more than a case that did not reach the device.
    let first_doubt = doubts.next().map(|first| {
        let is_weak = first.seen.validity == Validity::NotReached;
        doubts.find(|later| is_weak && later.seen.is_accepted()).unwrap_or(first).named_reason()
    });
    let left_on = terms.shutdown.doubt();
    if let Some(failed) =
        names(outcomes, |outcome| outcome.verdict == Verdict::Fail && outcome.kind.counts(terms.strict))
    {
        return (
            Verdict::Fail,
            text!("The device failed in: {failed}.", "被测设备在以下用例中不通过：{failed}。")
                .then(&left_on.unwrap_or_default()),
        );
    }
    let poor = first_check_in(State::Poor, &terms.checks);
    if let Some(doubt) = terms.halted.clone().or(poor).or(first_doubt).or(left_on).or(terms.shortfall.clone()) {
        return (Verdict::Inconclusive, doubt);
    }
    let passed = text!(
        "Current flowed in the controls, and every required case passed.",
        "各次对照均有电流，所有必做用例均通过。"
    );
    let warnings = names(outcomes, |outcome| outcome.verdict != Verdict::Pass)
        .map(|names| text!("Advisory warnings: {names}.", "建议用例警告：{names}。"));
    (Verdict::Pass, passed.then(&warnings.unwrap_or_default()))
}
