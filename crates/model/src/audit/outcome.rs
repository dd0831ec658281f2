//! The result of an audit, as a plain record.

use super::{Basis, History, Judgement, Verdict};
use crate::chunks::Time;
use crate::text::Text;

pub struct Outcome {
    pub checks: Vec<Judgement>,
    /// What is worth knowing and no violation, each with its count.
    pub notes: Vec<(Text, u64)>,
    pub history: History,
    pub frames: u64,
    pub start: Option<jiff::Timestamp>,
    pub length: Time,
    /// The name of the frames' check.
    pub checksum: String,
    pub wording: Wording,
}

/// What a report says in the protocol's own terms.
pub struct Wording {
    /// The conclusion if there is a violation, and if all is well.
    pub violated: Text,
    pub matched: Text,
    /// A heading, and the settings that the audit assumed.
    pub settings: (Text, String),
    pub plots: Text,
    pub no_plots: Text,
    /// How the plots were drawn for a capture without times.
    pub untimed: Text,
    pub steps: Text,
    /// How the directions of the steps are known, if not from their wires.
    pub directions: Text,
    /// What the audit does not show.
    pub scope: Text,
}

impl Outcome {
    /// In the order of the checks.
    pub fn bases(&self) -> Vec<&Basis> {
        let mut bases: Vec<_> = self.checks.iter().map(|check| &check.rule.basis).collect();
        bases.dedup();
        bases
    }

    pub fn checks_on<'a>(&'a self, basis: &'a Basis) -> impl Iterator<Item = &'a Judgement> {
        self.checks.iter().filter(move |check| check.rule.basis == *basis)
    }

    fn worst(&self) -> Option<&Judgement> {
        let first_with = |verdict| self.checks.iter().find(|check| check.verdict() == verdict);
        first_with(Verdict::Fail).or(first_with(Verdict::Inconclusive))
    }

    pub fn verdict(&self) -> Verdict {
        self.worst().map_or(Verdict::Pass, Judgement::verdict)
    }

    pub fn reason(&self) -> Text {
        match self.worst() {
            Some(check) if check.verdict() == Verdict::Fail => self.wording.violated.clone(),
            Some(check) => check.reason(),
            None => self.wording.matched.clone(),
        }
    }
}
