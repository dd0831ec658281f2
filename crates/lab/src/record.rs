//! What a run leaves behind, as plain data for the writers of reports.

use std::time::Duration;

use model::assumptions::Assumptions;
use model::profile::Profile;
use model::protocol::DescriptionFile;
use model::side::Side;
use model::text::{Text, text};

use super::checks::Check;
use super::protection::clauses::{self, Clause};
use super::rig::Shutdown;
use super::standards::Standard;
use super::suites::{Method, Suite};
use super::survey::Findings;
use super::verdict::{Outcome, Verdict};

pub enum Subject {
    Suite {
        suite: Suite,
        method: Method,
        standard: Standard,
        clause: Text,
        strict: bool,
        not_applicable: Vec<(String, Text)>,
    },
    Fuzz {
        device: Side,
        seed: u64,
        findings: Vec<String>,
    },
}

impl Subject {
    pub fn name(&self) -> String {
        match self {
            Self::Suite { suite, .. } => suite.to_string(),
            Self::Fuzz { device, .. } => format!("fuzz-{device}"),
        }
    }
}

pub struct Conclusion {
    pub verdict: Verdict,
    pub reason: Text,
    pub outcomes: Vec<Outcome>,
    /// What was found of the bench.
    pub checks: Vec<Check>,
    pub shutdown: Shutdown,
    pub survey: Findings,
}

/// The description that a run used. Its key stays behind.
pub struct RunRecord {
    pub subject: Subject,
    pub conclusion: Conclusion,
    pub profile: Profile,
    /// None for Appendix A.
    pub description: Option<DescriptionFile>,
    pub sample: Option<String>,
    pub operator: Option<String>,
    pub port: Option<String>,
    /// The port's settings, in words.
    pub link: String,
    /// The port of a charger that did our talking.
    pub through: Option<String>,
    pub assumptions: Assumptions,
    pub is_simulated: bool,
    pub meter: Text,
    pub supply: Text,
    pub is_read_by_operator: bool,
    pub started: jiff::ZonedDateTime,
    pub duration: Duration,
}

impl RunRecord {
    pub fn is_strict(&self) -> bool {
        matches!(self.subject, Subject::Suite { strict: true, .. })
    }

    /// What a reader must know before trusting the verdict.
    pub fn caveats(&self) -> Vec<Text> {
        let simulated = text!(
            "The device and its bench are simulated. This is no test of a real product.",
            "被测设备和试验台均为仿真，本报告不代表对真实产品的试验。"
        );
        let by_eye = text!(
            "The readings are the operator's. Short pulses of current could have been missed.",
            "读数由操作员提供，可能遗漏短暂的电流脉冲。"
        );
        let mut caveats: Vec<_> = [self.is_simulated.then_some(simulated), self.is_read_by_operator.then_some(by_eye)]
            .into_iter()
            .flatten()
            .collect();
        caveats.extend(self.through.as_ref().map(|port| {
            text!(
                "The pack's own charger, on {port}, did the talking, and its messages were altered on the way.",
                "通信由接在 {port} 上的配套充电器完成，其报文在中继时被改动。"
            )
        }));
        caveats.extend(self.assumptions.learned.as_ref().map(|_| {
            text!(
                "The protocol was learned from traffic, not taken from a manual.",
                "协议由通信数据学习得到，并非来自说明书。"
            )
        }));
        let guesses = self.assumptions.guesses.len();
        caveats.extend((guesses > 0).then(|| {
            text!("Meanings of fields that are only guesses: {guesses}.", "有 {guesses} 个字段的含义只是猜测。")
        }));
        caveats.extend(self.conclusion.survey.caveat.clone());
        let gaps = self.not_covered();
        caveats.extend((!gaps.is_empty()).then(|| gaps.iter().fold(text!("Not covered:", "未覆盖："), Text::then)));
        caveats
    }

    pub fn protection_clause(&self) -> Option<&'static Clause> {
        let Subject::Suite { suite, standard, .. } = self.subject else { return None };
        clauses::find(standard, suite)
    }

    /// The parts of a protection clause that the run left to the lab.
    pub fn not_covered(&self) -> Vec<Text> {
        let Some(clause) = self.protection_clause() else { return Vec::new() };
        let is_observed = self.conclusion.outcomes.iter().any(|outcome| outcome.seen.is_damaged.is_some());
        let unobserved = text!("Whether there was fire, explosion or leakage.", "是否起火、爆炸或漏液。");
        clause.gaps.iter().map(|gap| gap.text()).chain((!is_observed).then_some(unobserved)).collect()
    }

    /// The cases that the protocol cannot express, each with the reason.
    pub fn not_applicable(&self) -> &[(String, Text)] {
        if let Subject::Suite { not_applicable, .. } = &self.subject { not_applicable } else { &[] }
    }
}
