//! What a run leaves behind, as plain data in both languages. Its serde form is a stored format: see [`journal`].

mod accepts;
mod case;
pub mod journal;

use std::ops::Range;

pub use accepts::Accepts;
pub use case::{CaseRecord, Evidence};
use model::mismatch::Kind;
use model::notice::{Notice, Severity};
use model::profile::Profile;
use model::protocol::DescriptionFile;
use model::side::Side;
use model::text::{Text, text};
use serde::{Deserialize, Serialize};

use super::standards::Standard;
use super::verdict::{Retraction, Verdict};
use crate::bench_check::BenchCheck;
pub use crate::observation::{RunOn, seconds};
use crate::shutdown::Shutdown;
use crate::standards::clauses::{self, Clause};
use crate::suite::{Method, Suite};

#[derive(Clone, Debug, PartialEq)]
pub struct RunRecord {
    pub setup: Setup,
    /// Of a long fuzz run, only the first ones and those that did not pass. The journal has them all.
    pub cases: Vec<CaseRecord>,
    pub case_count: usize,
    /// Warnings and dangers.
    pub notices: Vec<Notice>,
    pub ending: Ending,
    /// Otherwise it was killed, and its ending says so.
    pub is_finished: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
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
    },
    /// A production screen, which cites no clause.
    Screen {
        not_applicable: Vec<(String, Text)>,
    },
}

impl Subject {
    pub fn name(&self) -> String {
        match self {
            Self::Suite { suite, .. } => suite.to_string(),
            Self::Fuzz { device, .. } => format!("fuzz-{device}"),
            Self::Screen { .. } => Suite::Screen.to_string(),
        }
    }

    pub fn title(&self) -> Text {
        match self {
            Self::Suite { suite, .. } => suite.title(),
            Self::Fuzz { .. } => text!("Fuzz test on the wire", "通信模糊测试"),
            Self::Screen { .. } => Suite::Screen.title(),
        }
    }

    /// Whether advisory cases count.
    pub fn is_strict(&self) -> bool {
        matches!(self, Self::Suite { strict: true, .. })
    }

    pub fn device(&self) -> Side {
        match self {
            Self::Suite { suite, .. } => suite.device(),
            Self::Fuzz { device, .. } => *device,
            Self::Screen { .. } => Suite::Screen.device(),
        }
    }
}

/// What is known before any power is applied.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    pub tool: String,
    pub subject: Subject,
    pub profile: ProfileFile,
    pub thresholds: Thresholds,
    /// None for Appendix A. Its key stays behind.
    pub description: Option<DescriptionFile>,
    /// The text of a description that was learned from traffic.
    pub learned: Option<String>,
    pub guesses: Vec<Guess>,
    /// Where the times of this run are not the usual ones.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub timing: Vec<Text>,
    pub sample: Option<String>,
    pub operator: Option<String>,
    pub port: Option<String>,
    /// The port's settings, in words.
    pub link: String,
    /// The port of a charger that did our talking.
    pub through: Option<String>,
    pub is_simulated: bool,
    pub meter: Text,
    pub supply: Text,
    pub is_read_by_operator: bool,
    /// In UTC, and as the lab's clock showed it.
    pub started: String,
    pub started_locally: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ProfileFile {
    pub origin: String,
    pub name: Option<String>,
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Thresholds {
    pub hold_ms: u64,
    /// In amps.
    pub threshold: f64,
    pub transient_ms: u64,
    pub max_gap_ms: u64,
}

/// A field whose meaning nobody has confirmed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Guess {
    pub line: usize,
    pub message: String,
    pub field: String,
    pub means: String,
    pub evidence: String,
}

/// How a device took a change to one field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Reaction {
    Refused,
    /// Current began, and then stopped.
    Stopped,
    Ignored,
    NotTried,
}

/// One of our messages, with how the device took a change to each of its parts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ByteMap {
    pub message: String,
    pub example: Vec<u8>,
    /// Each part's name, its bytes and the device's reaction. Marks, lengths and checks are not changed.
    pub parts: Vec<(String, Range<usize>, Option<Reaction>)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ending {
    pub verdict: Verdict,
    pub reason: Text,
    pub retraction: Option<Retraction>,
    /// What was found of the bench.
    pub checks: Vec<BenchCheck>,
    pub shutdown: Shutdown,
    pub byte_maps: Vec<ByteMap>,
    pub caveat: Option<Text>,
    /// None if nothing was measured.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub accepts: Option<Accepts>,
    /// The files of a fuzz run's findings.
    pub findings: Vec<String>,
    /// In seconds.
    pub duration: f64,
}

/// A moment as records hold it: in UTC, and as the lab's clock showed it.
pub fn timestamps(time: &jiff::ZonedDateTime) -> (String, String) {
    (time.timestamp().to_string(), time.strftime("%Y-%m-%d %H:%M:%S %:z").to_string())
}

impl RunRecord {
    pub fn dangers(&self) -> impl Iterator<Item = &Text> {
        self.notices.iter().filter(|notice| notice.severity == Severity::Danger).map(|notice| &notice.text)
    }

    pub fn verdict_text(&self) -> Text {
        self.ending.verdict.in_words(self.is_screen())
    }

    pub fn is_screen(&self) -> bool {
        matches!(self.setup.subject, Subject::Screen { .. })
    }

    pub fn is_strict(&self) -> bool {
        self.setup.subject.is_strict()
    }

    /// The cases that count, and failed.
    pub fn failures(&self) -> impl Iterator<Item = &CaseRecord> {
        self.cases.iter().filter(|case| case.verdict == Verdict::Fail && case.kind.counts(self.is_strict()))
    }

    /// The day of the test, as the lab's clock showed it.
    pub fn day(&self) -> Option<jiff::civil::Date> {
        self.setup.started_locally.get(..10)?.parse().ok()
    }

    /// The first control that passed.
    pub fn good_control(&self) -> Option<&CaseRecord> {
        self.cases.iter().find(|case| case.kind == Kind::Control && case.verdict == Verdict::Pass)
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
        let mut caveats: Vec<_> =
            [self.setup.is_simulated.then_some(simulated), self.setup.is_read_by_operator.then_some(by_eye)]
                .into_iter()
                .flatten()
                .collect();
        caveats.extend(self.setup.through.as_ref().map(|port| {
            text!(
                "The pack's own charger, on {port}, did the talking, and its messages were altered on the way.",
                "通信由接在 {port} 上的配套充电器完成，其报文在中继时被改动。"
            )
        }));
        caveats.extend(self.setup.learned.as_ref().map(|_| {
            text!(
                "The protocol was learned from traffic, not taken from a manual.",
                "协议由通信数据学习得到，并非来自说明书。"
            )
        }));
        let guesses = self.setup.guesses.len();
        caveats.extend((guesses > 0).then(|| {
            text!("Meanings of fields that are only guesses: {guesses}.", "有 {guesses} 个字段的含义只是猜测。")
        }));
        if let Subject::Suite { standard, .. } = self.setup.subject {
            caveats.extend(self.wrong_chemistry(standard));
        }
        caveats.extend(self.setup.timing.iter().chain(&self.ending.caveat).cloned());
        let gaps = self.not_covered();
        caveats.extend((!gaps.is_empty()).then(|| gaps.iter().fold(text!("Not covered:", "未覆盖："), Text::then)));
        caveats
    }

    /// The profile that the run was made with. `None` if this release cannot read it.
    pub fn profile(&self) -> Option<Profile> {
        Profile::parse("", self.setup.profile.text.as_bytes()).ok()
    }

    /// Says so if `standard` is not about the tested pack's chemistry.
    pub fn wrong_chemistry(&self, standard: Standard) -> Option<Text> {
        standard.wrong_chemistry(&self.profile().filter(|profile| profile.has_battery)?.battery.chemistry)
    }

    pub fn protection_clause(&self) -> Option<&'static Clause> {
        let Subject::Suite { suite, standard, .. } = self.setup.subject else { return None };
        clauses::find(standard, suite)
    }

    /// The parts of a protection clause that the run left to the lab.
    pub fn not_covered(&self) -> Vec<Text> {
        let Some(clause) = self.protection_clause() else { return Vec::new() };
        let is_observed = self.cases.iter().any(|case| case.is_damaged.is_some());
        let unobserved = text!("Whether there was fire, explosion or leakage.", "是否起火、爆炸或漏液。");
        clause.gaps.iter().map(|gap| gap.text()).chain((!is_observed).then_some(unobserved)).collect()
    }

    /// The cases that the protocol cannot express, each with the reason.
    pub fn not_applicable(&self) -> &[(String, Text)] {
        match &self.setup.subject {
            Subject::Suite { not_applicable, .. } | Subject::Screen { not_applicable } => not_applicable,
            Subject::Fuzz { .. } => &[],
        }
    }
}
