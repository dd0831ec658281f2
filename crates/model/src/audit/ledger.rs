//! What each check has judged and found, and the verdicts that follow.

use std::collections::BTreeMap;

use super::Note;
use crate::chunks::Time;
use crate::medium::Medium;
use crate::stream::Entry;
use crate::text::{Text, text};

/// Later findings of one check are only counted.
const MAX_FINDINGS: usize = 20;

#[derive(Clone, Debug)]
pub struct Place {
    pub time: Time,
    pub channel: String,
    pub offset: u64,
    pub raw: Vec<u8>,
    pub(super) medium: Medium,
}

impl Place {
    pub fn of(entry: &Entry) -> Self {
        Self {
            time: entry.time,
            channel: entry.channel.into(),
            offset: entry.offset,
            raw: entry.raw.into(),
            medium: entry.medium,
        }
    }

    /// The time, or else the offset.
    pub fn when(&self) -> String {
        self.time.map_or_else(|| format!("@{}", self.offset), |time| format!("{:.3} s", time.as_secs_f64()))
    }

    /// For JSON: hex without spaces, or a CAN frame with its identifier.
    pub fn compact(&self) -> String {
        self.medium.show_compact(&self.raw)
    }

    pub fn hex(&self) -> String {
        self.medium.show(&self.raw)
    }
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub place: Place,
    pub what: Text,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Pass,
    Fail,
    Inconclusive,
    NotChecked,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Inconclusive => "inconclusive",
            Self::NotChecked => "skipped",
        }
    }

    pub fn label(self) -> Text {
        match self {
            Self::Pass => text!("PASS", "通过"),
            Self::Fail => text!("FAIL", "不通过"),
            Self::Inconclusive => text!("INCONCLUSIVE", "无法判定"),
            Self::NotChecked => text!("not checked", "未检查"),
        }
    }
}

/// On whose word a rule stands.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Basis {
    pub name: &'static str,
    pub title: Text,
}

#[derive(Clone, Debug, Default)]
pub struct Rule {
    /// A stable name for scripts.
    pub name: &'static str,
    pub basis: Basis,
    pub statement: Text,
    /// Why a capture gave this rule nothing to judge, unless its check knows better.
    pub lacks: Text,
}

/// Declares a protocol's `RuleId` from a table, in the order of its ledger. A row is the variant, and then the name,
/// the basis, the statement and the lack of a [`Rule`].
#[macro_export]
macro_rules! audit_rules {
    ($($id:ident = $name:literal, $basis:expr, $statement:expr, $lacks:expr;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum RuleId { $($id,)+ }

        impl RuleId {
            pub fn rule(self) -> $crate::audit::Rule {
                let (name, basis, statement, lacks) = match self { $(Self::$id => ($name, $basis, $statement, $lacks),)+ };
                $crate::audit::Rule { name, basis, statement, lacks }
            }

            pub fn ledger() -> $crate::audit::Ledger {
                $crate::audit::Ledger::new([$(Self::$id.rule()),+], Self::Checksum)
            }
        }

        impl From<RuleId> for usize {
            fn from(id: RuleId) -> Self { id as Self }
        }
    };
}

/// A rule, and what was found under it. The default has no rule, and holds findings for [`Self::absorb`].
#[derive(Clone, Debug, Default)]
pub struct Judgement {
    pub rule: Rule,
    pub judged: u64,
    pub violations: u64,
    /// Findings that may or may not be the device's fault, and why they leave the check open.
    doubts: Option<(u64, Text)>,
    pub findings: Vec<Finding>,
    /// The verdict and the reason if nothing was judged, where the rule's own lack is not the reason.
    unjudged: Option<(Verdict, Text)>,
}

impl Judgement {
    fn new(rule: Rule) -> Self {
        Self { rule, ..Self::default() }
    }

    pub fn verdict(&self) -> Verdict {
        match (self.violations, self.judged) {
            (1.., _) => Verdict::Fail,
            _ if self.doubts.is_some() => Verdict::Inconclusive,
            (0, 1..) => Verdict::Pass,
            (0, 0) => self.unjudged.as_ref().map_or(Verdict::NotChecked, |(verdict, _)| *verdict),
        }
    }

    pub fn reason(&self) -> Text {
        let Self { judged, violations, .. } = self;
        match self.verdict() {
            Verdict::Fail if *violations == 1 => text!("1 violation.", "1 处不符。"),
            Verdict::Fail => text!("{violations} violations.", "{violations} 处不符。"),
            Verdict::Pass => text!("{judged} checked.", "已检查 {judged} 项。"),
            _ if let Some((_, reason)) = &self.doubts => reason.clone(),
            _ => self.unjudged.as_ref().map_or(&self.rule.lacks, |(_, reason)| reason).clone(),
        }
    }

    /// Findings that were counted and not kept.
    pub fn unlisted(&self) -> u64 {
        self.violations + self.doubts.as_ref().map_or(0, |(count, _)| *count) - self.findings.len() as u64
    }

    pub fn absorb(&mut self, other: Self) {
        self.judged += other.judged;
        self.violations += other.violations;
        self.findings.extend(other.findings.into_iter().take(MAX_FINDINGS - self.findings.len()));
    }

    pub fn pass(&mut self) {
        self.judged += 1;
    }

    pub fn fail(&mut self, place: Place, what: Text) {
        self.judged += 1;
        self.violations += 1;
        self.keep(place, what);
    }

    pub fn doubt(&mut self, place: Place, what: Text, reason: Text) {
        self.judged += 1;
        self.doubts.get_or_insert((0, reason)).0 += 1;
        self.keep(place, what);
    }

    fn keep(&mut self, place: Place, what: Text) {
        if self.findings.len() < MAX_FINDINGS {
            self.findings.push(Finding { place, what });
        }
    }

    pub fn judge(&mut self, entry: &Entry, violation: Option<Text>) {
        match violation {
            Some(what) => self.fail(Place::of(entry), what),
            None => self.pass(),
        }
    }

    pub fn if_unjudged(&mut self, verdict: Verdict, reason: Text) {
        self.unjudged = Some((verdict, reason));
    }
}

pub struct Ledger {
    pub checks: Vec<Judgement>,
    checksum: usize,
    pub(super) notes: BTreeMap<Note, u64>,
}

impl Ledger {
    /// The first rule is the one that noise breaks, and `checksum` is the place of the one that a wrong check breaks.
    pub fn new(rules: impl IntoIterator<Item = Rule>, checksum: impl Into<usize>) -> Self {
        Self {
            checks: rules.into_iter().map(Judgement::new).collect(),
            checksum: checksum.into(),
            notes: BTreeMap::new(),
        }
    }

    pub fn check(&mut self, index: impl Into<usize>) -> &mut Judgement {
        &mut self.checks[index.into()]
    }

    pub fn format(&mut self) -> &mut Judgement {
        &mut self.checks[0]
    }

    pub fn checksum(&mut self) -> &mut Judgement {
        &mut self.checks[self.checksum]
    }

    /// Withdraws every finding: bytes without one valid frame more likely show a wrong setting than a faulty device.
    pub fn saw_no_frames(&mut self) {
        let reason = self.format().rule.lacks.clone();
        for check in &mut self.checks {
            *check = Judgement::new(check.rule.clone());
            check.if_unjudged(Verdict::NotChecked, reason.clone());
        }
        self.format().if_unjudged(Verdict::Inconclusive, reason);
    }

    pub fn violations(&self, basis: &str) -> u64 {
        self.checks.iter().filter(|check| check.rule.basis.name == basis).map(|check| check.violations).sum()
    }

    pub fn passed(&self) -> usize {
        self.checks.iter().filter(|check| check.verdict() == Verdict::Pass).count()
    }

    pub fn note(&mut self, note: Note, count: u64) {
        if count > 0 {
            *self.notes.entry(note).or_default() += count;
        }
    }
}
