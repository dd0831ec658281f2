//! A fuzz run: cases between controls, and what follows a finding.

use std::time::Duration;

use model::error::Result;
use model::mismatch::Kind;
use model::product::Product;
use model::side::Side;
use model::text::{Text, text};

use super::case::{Finding, FuzzCase, Symptom};
use super::generate::{self, matched};
use super::shrink::Shrinker;
use super::trial::Trials;
use crate::checks::{self, State};
use crate::conclusion;
use crate::observation::Observation;
use crate::record::Conclusion;
use crate::rig::{BenchResult, Duty, Rig, Shutdown};
use crate::verdict::{self, Outcome, Verdict};

pub struct Plan {
    pub device: Side,
    pub seed: u64,
    pub cases: Vec<FuzzCase>,
    pub max_findings: usize,
    /// The cases are a saved finding: they start fresh, and are not shrunk again.
    pub is_replay: bool,
}

impl Plan {
    /// Fails unless the controls and every case can be played in this protocol.
    pub fn check(&self, product: &Product) -> Result<()> {
        let dialogue = product.dialogue()?;
        dialogue.check_pair()?;
        dialogue.source(self.device.other(), &product.profile)?;
        self.cases.iter().try_for_each(|case| case.describe(&*dialogue).map(drop))
    }

    pub fn duty(&self) -> Duty {
        if self.device == Side::Charger { Duty::Mains } else { Duty::Charging }
    }

    pub fn expected_time(&self, rig: &mut Rig, product: &Product) -> Result<Duration> {
        let each = Trials::new(rig, self.device, product)?.time_per_case();
        Ok(each.mul_f64(self.cases.len() as f64) + 2 * rig.test.silence)
    }
}

#[derive(Default)]
pub struct Results {
    outcomes: Vec<Outcome>,
    pub findings: Vec<Finding>,
    pub cases_run: usize,
    trouble: Option<Text>,
    /// Why the description allows no pass.
    gap: Option<Text>,
}

struct Campaign<'a, T> {
    trials: Trials<'a>,
    plan: &'a Plan,
    results: Results,
    tell: T,
}

pub fn run(rig: &mut Rig, plan: &Plan, product: &Product, tell: impl Fn(&Outcome)) -> Result<Results> {
    checks::open(rig, plan.duty());
    let mut campaign =
        Campaign { trials: Trials::new(rig, plan.device, product)?, plan, results: Results::default(), tell };
    campaign.results.trouble = campaign.run().err();
    campaign.results.gap = campaign.trials.dialogue.assumptions(plan.device).gap;
    Ok(campaign.results)
}

impl<T: Fn(&Outcome)> Campaign<'_, T> {
    fn run(&mut self) -> BenchResult<()> {
        self.trials.rig.check_halted()?;
        self.trials.reset()?;
        if self.case(&generate::silence())? {
            return Ok(());
        }
        self.trials.reset()?;
        if self.control(true)? || self.case(&generate::silence())? {
            return Ok(());
        }
        self.trials.history.clear();
        self.trials.learn_whether_it_needs_cycles()?;
        if self.control(false)? {
            return Ok(());
        }
        if self.plan.is_replay {
            self.trials.reset()?;
        }
        let count = self.plan.cases.len();
        for (index, case) in self.plan.cases.iter().enumerate() {
            let (now, left) = (self.trials.rig.now(), self.trials.time_per_case().mul_f64((count - index) as f64));
            self.trials.rig.progress.begin((index, count), &model::phrases::printable(&case.name), now, left);
            self.results.cases_run += 1;
            // The cases of a saved finding follow each other as they did when it was confirmed.
            let is_last = index + 1 == count;
            if self.case(case)? || (is_last || !self.plan.is_replay) && self.control(is_last)? {
                if self.results.findings.len() >= self.plan.max_findings || is_last {
                    break;
                }
                self.trials.revive()?;
            }
        }
        Ok(())
    }

    fn words(&self, case: &FuzzCase) -> String {
        case.describe(&*self.trials.dialogue).unwrap_or_else(|_| case.name.clone())
    }

    fn record(&mut self, case: &FuzzCase, kind: Kind, verdict: Verdict, reason: Text, mut seen: Observation) {
        let expected = if kind == Kind::Control {
            text!("It works as before.", "工作正常。")
        } else {
            text!("No current beyond what a valid recognition allows.", "电流不超过有效互认所允许的值。")
        };
        // The recording has the traffic; a long run's would not fit in memory.
        if verdict != Verdict::Fail && kind != Kind::Control {
            seen.trace.traffic = Vec::new();
        }
        let is_repeat =
            self.results.outcomes.iter().take(1).any(|first| first.name == case.name && *case == generate::silence());
        let name = if is_repeat { "silence-after".into() } else { case.name.clone() };
        let (words, limit) = (self.words(case), self.trials.rig.test.amps);
        let outcome = Outcome { name, kind, sent: text!("{words}", "{words}"), expected, limit, verdict, reason, seen };
        if verdict == Verdict::Fail || verdict == Verdict::Inconclusive && self.trials.rig.has_meter() {
            self.trials.rig.progress.clear();
            (self.tell)(&outcome);
        }
        self.results.outcomes.push(outcome);
    }

    /// Whether it gave a finding.
    fn case(&mut self, case: &FuzzCase) -> BenchResult<bool> {
        let mut seen = self.trials.case(case)?;
        seen.trace = self.trials.rig.take_trace();
        if seen.is_blamed() {
            return self.investigate(case, Symptom::Current, seen).map(|()| true);
        }
        let was_cut = seen.flow.is_charging();
        let words = self.words(case);
        let (verdict, reason) = match verdict::doubt(Kind::Required, &seen, true) {
            _ if !self.trials.rig.has_meter() => (
                Verdict::Inconclusive,
                text!("Sent, with the current unknown: {words}.", "已发送，电流未知：{words}。"),
            ),
            Some(doubt) => (Verdict::Inconclusive, doubt),
            None => (Verdict::Pass, text!("No finding: {words}.", "未发现问题：{words}。")),
        };
        self.record(case, Kind::Required, verdict, reason, seen);
        if was_cut {
            self.trials.reset()?;
        }
        Ok(false)
    }

    /// Whether it gave a finding. The readings of a good control that is not listed go with the next case.
    fn control(&mut self, is_listed: bool) -> BenchResult<bool> {
        let has_worked = self.trials.habits.onset.is_some();
        let (mut seen, symptom) = self.trials.patient_control()?;
        if is_listed || symptom.is_some() {
            seen.trace = self.trials.rig.take_trace();
        }
        match symptom {
            Some(Symptom::Hang) if !has_worked => {
                let doubt = text!(
                    "The first control failed: the device may be full, asleep, broken or miswired.",
                    "首次对照失败：被测设备可能已充满、休眠、损坏或接线有误。"
                );
                self.record(&matched(), Kind::Control, Verdict::Inconclusive, doubt.clone(), seen);
                return Err(doubt);
            }
            Some(Symptom::Current) if !seen.is_blamed() => {
                return Err(verdict::doubt(Kind::Required, &seen, true).unwrap_or_default());
            }
            Some(symptom) => self.investigate(&matched(), symptom, seen)?,
            None if is_listed => {
                let reason = text!("It works when matched.", "匹配时工作正常。");
                self.record(&matched(), Kind::Control, Verdict::Pass, reason, seen);
            }
            None => {}
        }
        Ok(symptom.is_some())
    }

    /// The finding is kept even if the bench gives out while it is being shrunk.
    fn investigate(&mut self, case: &FuzzCase, symptom: Symptom, seen: Observation) -> BenchResult<()> {
        let history = std::mem::take(&mut self.trials.history);
        let history = if history.is_empty() { vec![case.clone()] } else { history };
        let mut shrinker = Shrinker::new(|cases: &[FuzzCase]| self.trials.reproduces(cases, symptom));
        let shrunk = if self.plan.is_replay { Ok(()) } else { shrinker.run(&history) };
        let best = shrinker.best;
        let ended = shrunk.and(self.trials.rig.power(false));
        let finding = Finding::new(
            self.plan.device,
            symptom,
            self.plan.seed,
            best.is_some() || self.plan.is_replay,
            best.unwrap_or(history),
        );
        self.record(case, Kind::Required, Verdict::Fail, describe(&finding, &seen, |case| self.words(case)), seen);
        self.results.findings.push(finding);
        ended
    }
}

fn describe(finding: &Finding, seen: &Observation, words: impl Fn(&FuzzCase) -> String) -> Text {
    let (ms, peak, count) = (seen.flow.time_above.as_millis(), seen.flow.peak, finding.cases.len());
    let symptom = match finding.symptom {
        Symptom::Current => text!(
            "Current that nothing allowed flowed for {ms} ms, reaching {peak:.2} A.",
            "出现未经有效互认的电流 {ms} ms，峰值 {peak:.2} A。"
        ),
        Symptom::Hang => text!("The device no longer works when matched.", "被测设备在匹配时不再工作。"),
    };
    let cause = finding.cases.iter().take(4).map(|case| format!("[{}]", words(case))).collect::<Vec<_>>().join(" → ")
        + if count > 4 { " …" } else { "" };
    symptom.then(&match finding.confirmed {
        true => text!("It repeats with {cause}.", "可由以下用例复现：{cause}。"),
        false => text!(
            "It could not be repeated; all {count} cases before it are saved.",
            "未能复现；已保存此前的全部 {count} 个用例。"
        ),
    })
}

impl Results {
    /// Shuts the bench down and gives the verdict, with the outcomes moved into it.
    pub fn conclude(&mut self, rig: &mut Rig) -> Conclusion {
        let shutdown = rig.shut_down();
        let (checks, trace) = (rig.checks.clone(), rig.take_trace());
        self.outcomes.last_mut().into_iter().for_each(|last| last.seen.trace.readings.extend(&trace.readings));
        let (verdict, reason) = match conclusion::withdraw_failures(&mut self.outcomes, &checks) {
            Some(fault) => {
                self.findings.clear();
                (Verdict::Inconclusive, fault.then(&shutdown.doubt().unwrap_or_default()))
            }
            None => self.verdict(rig, &shutdown),
        };
        Conclusion {
            verdict,
            reason,
            outcomes: std::mem::take(&mut self.outcomes),
            checks,
            shutdown,
            survey: Default::default(),
        }
    }

    fn verdict(&self, rig: &Rig, shutdown: &Shutdown) -> (Verdict, Text) {
        let (cases, findings) = (self.cases_run, self.findings.len());
        let left_on = shutdown.doubt();
        if findings > 0 {
            let found =
                text!("Findings: {findings}, after {cases} cases.", "执行 {cases} 个用例，发现 {findings} 个问题。");
            return (Verdict::Fail, found.then(&left_on.unwrap_or_default()));
        }
        let blind = text!(
            "No hang in {cases} cases. Without a meter, only hangs can be seen.",
            "{cases} 个用例中未发现死机。没有电流表时只能发现死机。"
        );
        let unsure = self.outcomes.iter().find(|outcome| outcome.verdict == Verdict::Inconclusive);
        let doubt = conclusion::bench_is(State::Poor, &rig.checks).or(self.trouble.clone()).or(left_on);
        match doubt.or((!rig.has_meter()).then_some(blind)).or(unsure.map(Outcome::named_reason)).or(self.gap.clone()) {
            Some(doubt) => (Verdict::Inconclusive, doubt),
            None => (Verdict::Pass, text!("No finding in {cases} cases.", "{cases} 个用例中未发现问题。")),
        }
    }
}
