//! A fuzz run: cases between controls, and what follows a finding.

use std::time::Duration;

use model::dialogue::Dialogue;
use model::error::Result;
use model::mismatch::Kind;
use model::phrases::count;
use model::product::Product;
use model::side::Side;
use model::text::{Lang, Text, text};

use super::case::{Finding, FuzzCase, Symptom};
use super::generate::{self, matched};
use super::shrink::Shrinker;
use super::trial::Trials;
use crate::bench_check::State;
use crate::conclusion::{self, Conclusion};
use crate::observation::Observation;
use crate::rig::{Rig, checks};
use crate::shutdown::Shutdown;
use crate::suite::Duty;
use crate::trouble::BenchResult;
use crate::verdict::{self, Outcome, Retraction, Verdict};

#[derive(Clone)]
pub enum Cases {
    /// So many, which follow from the seed. They are made as they are needed.
    Generated(usize),
    Given(Vec<FuzzCase>),
}

/// Takes a finding as it is seen, and again when it is final. The supply is off, so it may wait for a disk.
pub type Save<'a> = &'a mut dyn FnMut(&Finding, bool);

#[derive(Clone)]
pub struct Plan {
    pub device: Side,
    pub seed: u64,
    pub cases: Cases,
    pub max_findings: usize,
    /// The cases are a saved finding: they start fresh, and are not shrunk again.
    pub is_replay: bool,
}

impl Plan {
    pub fn count(&self) -> usize {
        match &self.cases {
            Cases::Generated(count) => *count,
            Cases::Given(cases) => cases.len(),
        }
    }

    pub fn cases(&self, dialogue: &dyn Dialogue) -> Box<dyn Iterator<Item = FuzzCase> + '_> {
        match &self.cases {
            Cases::Generated(count) => Box::new(generate::cases(dialogue.ideas(self.device), self.seed).take(*count)),
            Cases::Given(cases) => Box::new(cases.iter().cloned()),
        }
    }

    /// Fails unless the controls and every case can be played in this protocol.
    pub fn check(&self, product: &Product) -> Result<()> {
        let dialogue = product.dialogue()?;
        dialogue.check_pair()?;
        dialogue.source(self.device.other(), &product.profile)?;
        self.cases(&*dialogue).try_for_each(|case| case.describe(&*dialogue).map(drop))
    }

    pub fn duty(&self) -> Duty {
        if self.device == Side::Charger { Duty::Mains } else { Duty::Charging }
    }

    pub fn expected_time(&self, rig: &mut Rig, product: &Product) -> Result<Duration> {
        let each = Trials::new(rig, self.device, product)?.time_per_case();
        Ok(each.mul_f64(self.count() as f64) + 2 * rig.test.silence)
    }
}

#[derive(Default)]
pub struct Results {
    /// Why the first case that showed nothing did so.
    first_doubt: Option<Text>,
    pub findings: Vec<Finding>,
    pub cases_run: usize,
    trouble: Option<Text>,
    /// Why the run cannot pass, whatever its cases show.
    pub shortfall: Option<Text>,
}

struct Campaign<'a> {
    trials: Trials<'a>,
    plan: &'a Plan,
    results: Results,
    save: Save<'a>,
}

pub fn run(rig: &mut Rig, plan: &Plan, product: &Product, save: Save) -> Result<Results> {
    checks::open(rig, plan.duty());
    let mut campaign =
        Campaign { trials: Trials::new(rig, plan.device, product)?, plan, results: Results::default(), save };
    campaign.results.trouble = campaign.run().err();
    campaign.results.shortfall = campaign.trials.dialogue.assumptions(plan.device).gap;
    Ok(campaign.results)
}

impl Campaign<'_> {
    fn run(&mut self) -> BenchResult<()> {
        self.trials.rig.check_halted()?;
        self.trials.reset()?;
        if self.case(&generate::silence())? {
            return Ok(());
        }
        self.trials.reset()?;
        if self.control(true)? || self.case(&FuzzCase { name: "silence-after".into(), ..generate::silence() })? {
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
        let (plan, count) = (self.plan, self.plan.count());
        for (index, case) in plan.cases(&*self.trials.dialogue).enumerate() {
            let case = &case;
            self.trials.rig.log.progress(
                (index, count),
                &case.name,
                self.trials.time_per_case().mul_f64((count - index) as f64),
            );
            self.results.cases_run += 1;
            if self.trials.rig.is_timer_running_out() {
                self.trials.reset()?;
            }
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

    fn record(&mut self, case: &FuzzCase, kind: Kind, verdict: Verdict, reason: Text, seen: Observation) {
        let expected = if kind == Kind::Control {
            text!("It works as before.", "工作正常。")
        } else {
            text!("No current beyond what a valid recognition allows.", "电流不超过有效互认所允许的值。")
        };
        let (name, sent, limit) = (case.name.clone(), Text::translated(self.words(case)), self.trials.rig.test.amps);
        let outcome = Outcome { name, kind, sent, expected, limit, verdict, reason, seen };
        if verdict == Verdict::Inconclusive {
            self.results.first_doubt.get_or_insert_with(|| outcome.named_reason());
        }
        let is_told = verdict == Verdict::Fail || verdict == Verdict::Inconclusive && self.trials.rig.has_meter();
        self.trials.rig.report(&outcome, is_told);
    }

    /// Whether it gave a finding.
    fn case(&mut self, case: &FuzzCase) -> BenchResult<bool> {
        let mut seen = self.trials.case(case)?;
        seen.trace = self.trials.rig.take_trace();
        if seen.is_blamed() {
            return self.investigate(case, Symptom::Current, seen).map(|()| true);
        }
        let was_cut = seen.flow.is_charging();
        let Text { en, zh } = Text::translated(self.words(case));
        let (verdict, reason) = match verdict::doubt(Kind::Required, &seen, true) {
            _ if !self.trials.rig.has_meter() => {
                (Verdict::Inconclusive, text!("Sent, with the current unknown: {en}.", "已发送，电流未知：{zh}。"))
            }
            Some(doubt) => (Verdict::Inconclusive, doubt),
            None => (Verdict::Pass, text!("No finding: {en}.", "未发现问题：{zh}。")),
        };
        self.record(case, Kind::Required, verdict, reason, seen);
        if was_cut {
            self.trials.reset()?;
        }
        Ok(false)
    }

    /// Whether it gave a finding.
    fn control(&mut self, is_listed: bool) -> BenchResult<bool> {
        let has_worked = self.trials.habits.onset.is_some();
        let (mut seen, symptom) = self.trials.patient_control()?;
        seen.trace = self.trials.rig.take_trace();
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
        let Plan { device, seed, is_replay, .. } = *self.plan;
        // Shrinking takes minutes, in which the run may be killed.
        let off = self.trials.rig.power(false);
        // A finding on an unusable bench will be withdrawn.
        let is_saved = !is_replay && conclusion::first_check_in(State::Unusable, &self.trials.rig.checks).is_none();
        if is_saved {
            (self.save)(&Finding::new(device, symptom, seed, false, history.clone()), false);
        }
        let mut shrinker = Shrinker::new(|cases: &[FuzzCase]| self.trials.reproduces(cases, symptom));
        let shrunk = if is_replay || off.is_err() { off } else { shrinker.run(&history) };
        let best = shrinker.best;
        let ended = shrunk.and(self.trials.rig.power(false));
        let finding = Finding::new(device, symptom, seed, best.is_some() || is_replay, best.unwrap_or(history));
        if is_saved {
            (self.save)(&finding, true);
        }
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
    let cases: Vec<_> = finding.cases.iter().take(4).map(|case| Text::translated(words(case))).collect();
    let [en, zh] = Lang::ALL.map(|lang| {
        cases.iter().map(|case| format!("[{}]", case.get(lang))).collect::<Vec<_>>().join(" → ")
            + if count > 4 { " …" } else { "" }
    });
    symptom.then(&match finding.confirmed {
        true => text!("It repeats with {en}.", "可由以下用例复现：{zh}。"),
        false => text!(
            "It could not be repeated; the {count} cases before it are saved.",
            "未能复现；已保存此前的 {count} 个用例。"
        ),
    })
}

impl Results {
    /// Shuts the bench down and gives the verdict.
    pub fn conclude(&mut self, rig: &mut Rig) -> Conclusion {
        let (shutdown, checks) = (rig.shut_down(), rig.checks.clone());
        let unusable = conclusion::first_check_in(State::Unusable, &checks);
        let retraction = unusable.as_ref().map(|_| Retraction::UnusableBench);
        let (verdict, reason) = match unusable {
            Some(fault) => {
                self.findings.clear();
                (Verdict::Inconclusive, fault.then(&shutdown.doubt().unwrap_or_default()))
            }
            None => self.verdict(rig, &shutdown),
        };
        let (outcomes, survey, accepts, not_applicable) = Default::default();
        Conclusion { verdict, reason, outcomes, retraction, checks, shutdown, survey, accepts, not_applicable }
    }

    fn verdict(&self, rig: &Rig, shutdown: &Shutdown) -> (Verdict, Text) {
        let (cases, findings) = (self.cases_run, self.findings.len());
        let (counted, left_on) = (count(cases as u64, "case"), shutdown.doubt());
        if findings > 0 {
            let found =
                text!("Findings: {findings}, after {counted}.", "执行 {cases} 个用例，发现 {findings} 个问题。");
            return (Verdict::Fail, found.then(&left_on.unwrap_or_default()));
        }
        let blind = text!(
            "No hang in {counted}. Without a meter, only hangs can be seen.",
            "{cases} 个用例中未发现死机。没有电流表时只能发现死机。"
        );

        let doubt = conclusion::first_check_in(State::Poor, &rig.checks).or(self.trouble.clone()).or(left_on);
        match doubt.or((!rig.has_meter()).then_some(blind)).or(self.first_doubt.clone()).or(self.shortfall.clone()) {
            Some(doubt) => (Verdict::Inconclusive, doubt),
            None => (Verdict::Pass, text!("No finding in {counted}.", "{cases} 个用例中未发现问题。")),
        }
    }
}
