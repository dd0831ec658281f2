//! The result of an audit.

use super::{Basis, Case, Check, History, Verdict};
use crate::capture::Time;
use crate::text::{Text, text};

pub struct Outcome {
    pub cases: Vec<Case>,
    /// What is worth knowing and no violation, each with its count.
    pub notes: Vec<(Text, u64)>,
    pub history: History,
    pub frames: u64,
    /// Where the two ends have a channel each.
    pub pack_channel: Option<String>,
    pub start: Option<jiff::Timestamp>,
    pub length: Time,
}

impl Outcome {
    /// Bytes without one valid frame more likely show a wrong setting than a faulty device.
    pub(super) fn without_frames() -> Vec<Case> {
        let mut cases = Vec::from(Check::ALL.map(Case::new));
        for case in &mut cases {
            let verdict = if case.check == Check::Format { Verdict::Inconclusive } else { Verdict::NotChecked };
            case.if_unjudged(verdict, Check::Format.lacks());
        }
        cases
    }

    pub fn cases_on(&self, basis: Basis) -> impl Iterator<Item = &Case> {
        self.cases.iter().filter(move |case| case.check.basis() == basis)
    }

    fn first_with(&self, verdict: Verdict) -> Option<&Case> {
        self.cases.iter().find(|case| case.verdict() == verdict)
    }

    pub fn verdict(&self) -> Verdict {
        let worst = self.first_with(Verdict::Fail).or(self.first_with(Verdict::Inconclusive));
        worst.map_or(Verdict::Pass, Case::verdict)
    }

    pub fn reason(&self) -> Text {
        let [stated, ours] = Basis::ALL.map(|basis| self.cases_on(basis).map(|case| case.violations).sum::<u64>());
        if stated + ours > 0 {
            return text!(
                "Violations: {stated} of what Appendix A states, {ours} of our own reading.",
                "不符合附录 A 的规定 {stated} 处，不符合本工具的解读 {ours} 处。"
            );
        }
        if let Some(case) = self.first_with(Verdict::Inconclusive) {
            return case.reason();
        }
        let (all, made) = (self.cases.len(), self.cases.iter().filter(|case| case.verdict() == Verdict::Pass).count());
        text!(
            "The capture matches Appendix A and our reading of it, in the {made} of {all} checks that it supports.",
            "在记录所能支持的 {made} 项检查（共 {all} 项）中，通信与附录 A 及本工具的解读一致。"
        )
    }
}
