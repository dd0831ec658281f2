//! Sorts the runs by sample and by clause, and has the lab judge each sample's tries.

use lab::conformity::{self, Judgement, SampleRun};
use lab::record::Subject;
use lab::standards::{self, Standard};
use lab::suite::Suite;
use lab::verdict::Verdict;
use model::text::{Text, text};

use super::{Details, ENTRIES, Run, Sample, distinct};

pub struct Findings<'a> {
    pub details: &'a Details,
    /// Each sample's oldest first.
    pub runs: &'a [Run],
    pub(super) samples: Vec<&'a str>,
    pub(super) tests: Vec<Test<'a>>,
}

/// One suite under one standard, with each sample that had it or should have.
pub(super) struct Test<'a> {
    pub name: String,
    pub title: Text,
    pub clause: Option<(Standard, Text)>,
    pub samples: Vec<(&'a str, Judgement)>,
}

impl Test<'_> {
    fn covers(&self, subject: &Subject) -> bool {
        let is_alike = match subject {
            Subject::Suite { suite, standard, .. } => {
                standards::agree_on(*suite) || self.clause.as_ref().is_some_and(|(ours, _)| ours == standard)
            }
            _ => true,
        };
        subject.name() == self.name && is_alike
    }
}

impl<'a> Findings<'a> {
    pub fn new(details: &'a Details, runs: &'a [Run]) -> Self {
        let samples = distinct(runs.iter().map(|run| &*run.sample).chain(details.samples.iter().map(Sample::identity)));
        let test = |name, title, clause| Test { name, title, clause, samples: Vec::new() };
        let planned = |&(suite, standard): &(Suite, _)| {
            (Some(suite), test(suite.to_string(), suite.title(), Standard::clause(standard, suite).ok()))
        };
        let mut tests: Vec<_> = details.tests.iter().map(planned).collect();
        for subject in runs.iter().map(|run| &run.record.setup.subject) {
            let clause = match subject {
                Subject::Suite { standard, clause, .. } => Some((*standard, clause.clone())),
                _ => None,
            };
            // The job says which standards apply. Without it, each run brings its own.
            if !tests.iter().any(|(planned, test)| test.covers(subject) && (planned.is_some() || test.clause == clause))
            {
                tests.push((None, test(subject.name(), subject.title(), clause)));
            }
        }
        for (planned, test) in &mut tests {
            for &sample in &samples {
                let is_ours = |run: &Run| run.sample == sample && test.covers(&run.record.setup.subject);
                let tries = runs.iter().enumerate().filter(|(_, run)| is_ours(run));
                let tries: Vec<_> = tries
                    .map(|(id, run)| SampleRun {
                        id,
                        record: &run.record,
                        fixture: run.fixture.as_deref(),
                        outdated: &run.outdated,
                    })
                    .collect();
                if !tries.is_empty() || planned.is_some_and(|suite| details.plans(sample, suite)) {
                    let standard = test.clause.as_ref().map(|(standard, _)| *standard);
                    test.samples.push((sample, details.conditions.judge(&tries, standard)));
                }
            }
        }
        let tests = tests.into_iter().map(|(_, test)| test).filter(|test| !test.samples.is_empty()).collect();
        Self { details, runs, samples, tests }
    }

    pub(super) fn judgements(&self) -> impl Iterator<Item = &Judgement> {
        self.tests.iter().flat_map(|test| &test.samples).map(|(_, judgement)| judgement)
    }

    pub fn verdict(&self) -> Verdict {
        conformity::worst(self.judgements().map(|judgement| judgement.verdict))
    }

    pub(super) fn cites_clauses(&self) -> bool {
        self.tests.iter().any(|test| test.clause.is_some())
    }

    pub(super) fn is_simulated(&self) -> bool {
        self.runs.iter().any(|run| run.record.setup.is_simulated)
    }

    pub(super) fn runs_of(&self, sample: &str) -> impl Iterator<Item = (usize, &Run)> {
        self.runs.iter().enumerate().filter(move |(_, run)| run.sample == sample)
    }

    /// What a sample is called in the document.
    pub(super) fn name(&self, sample: &str) -> Text {
        let is_unnamed = self.runs_of(sample).any(|(_, run)| run.record.setup.sample.is_none());
        let mut labelled = self.details.samples.iter().filter(|it| it.identity() == sample);
        match labelled.find_map(|it| it.label.clone()) {
            Some(label) => label,
            None if is_unnamed => text!("________ (in {sample})", "________（{sample}）"),
            None => Text::untranslated(sample),
        }
    }

    /// Who tested: as the job says, or else the operators that the runs name.
    pub(super) fn testers(&self) -> Option<Text> {
        let operators = distinct(self.runs.iter().filter_map(|run| run.record.setup.operator.as_deref()));
        let named = (!operators.is_empty()).then(|| Text::list(operators.iter().map(Text::untranslated)));
        self.details.get("lab.tested_by").cloned().or(named)
    }

    /// The keys of a job that would fill the document's blanks.
    pub fn blanks(&self) -> Vec<&'static str> {
        let (details, instruments) = (self.details, &self.details.conditions.instruments);
        let is_given = |key: &str| match key {
            "lab.tested_by" => self.testers().is_some(),
            "product.condition" => self.samples.iter().all(|sample| details.condition_of(sample).is_some()),
            "product.received" => self.samples.iter().all(|sample| details.receipt_of(sample).is_some()),
            _ => details.get(key).is_some(),
        };
        let meters = || instruments.iter().filter(|it| it.is_meter);
        let of_instruments = [
            ("instrument", instruments.is_empty()),
            ("instrument.serial", instruments.iter().any(|it| it.serial.is_none())),
            ("instrument.calibration_due", instruments.iter().any(|it| it.calibration_due.is_none())),
            ("instrument.accuracy_percent", meters().any(|it| it.accuracy_percent.is_none())),
            ("instrument.uncertainty", meters().any(|it| it.uncertainty.is_none())),
        ];
        let entries = ENTRIES.iter().map(|entry| (entry.key, entry.is_needed && !is_given(entry.key)));
        entries.chain(of_instruments).filter_map(|(key, is_blank)| is_blank.then_some(key)).collect()
    }
}
