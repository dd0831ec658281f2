//! What each check has judged and found, and the verdicts that follow.

use std::collections::BTreeMap;

use super::checks::{Check, Note};
use crate::capture::Time;
use crate::console::spaced_hex;
use crate::engine::stream::Entry;
use crate::lab::verdict as lab;
use crate::text::{Text, text};

/// Later findings of one check are only counted.
const MAX_FINDINGS: usize = 20;

#[derive(Clone, Debug)]
pub struct Place {
    pub time: Time,
    pub channel: String,
    pub offset: u64,
    pub raw: Vec<u8>,
}

impl Place {
    pub fn of(entry: &Entry) -> Self {
        Self { time: entry.time, channel: entry.channel.into(), offset: entry.offset, raw: entry.raw.into() }
    }

    /// The time, or else the offset.
    pub fn when(&self) -> String {
        self.time.map_or_else(|| format!("@{}", self.offset), |time| format!("{:.3} s", time.as_secs_f64()))
    }

    pub fn hex(&self) -> String {
        spaced_hex(&self.raw)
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
    /// The same verdict in a test's terms, if a check was made.
    pub fn reached(self) -> Option<lab::Verdict> {
        match self {
            Self::Pass => Some(lab::Verdict::Pass),
            Self::Fail => Some(lab::Verdict::Fail),
            Self::Inconclusive => Some(lab::Verdict::Inconclusive),
            Self::NotChecked => None,
        }
    }

    pub fn name(self) -> &'static str {
        self.reached().map_or("skipped", lab::Verdict::name)
    }

    pub fn label(self) -> Text {
        self.reached().map_or_else(|| text!("not checked", "未检查"), lab::Verdict::text)
    }
}

#[derive(Clone, Debug)]
pub struct Case {
    pub check: Check,
    pub judged: u64,
    pub violations: u64,
    pub findings: Vec<Finding>,
    /// The verdict and the reason if nothing was judged.
    unjudged: (Verdict, Text),
}

impl Case {
    pub fn new(check: Check) -> Self {
        Self { check, judged: 0, violations: 0, findings: Vec::new(), unjudged: (Verdict::NotChecked, check.lacks()) }
    }

    pub fn verdict(&self) -> Verdict {
        match (self.violations, self.judged) {
            (1.., _) => Verdict::Fail,
            (0, 1..) => Verdict::Pass,
            (0, 0) => self.unjudged.0,
        }
    }

    pub fn reason(&self) -> Text {
        let Self { judged, violations, .. } = self;
        match self.verdict() {
            Verdict::Fail if *violations == 1 => text!("1 violation.", "1 处不符。"),
            Verdict::Fail => text!("{violations} violations.", "{violations} 处不符。"),
            Verdict::Pass => text!("{judged} checked.", "已检查 {judged} 项。"),
            _ => self.unjudged.1.clone(),
        }
    }

    /// Findings that were counted and not kept.
    pub fn unlisted(&self) -> u64 {
        self.violations - self.findings.len() as u64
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
        self.unjudged = (verdict, reason);
    }
}

pub struct Ledger {
    pub cases: [Case; Check::ALL.len()],
    pub notes: BTreeMap<Note, u64>,
}

impl Ledger {
    pub fn new() -> Self {
        Self { cases: Check::ALL.map(Case::new), notes: BTreeMap::new() }
    }

    pub fn case(&mut self, check: Check) -> &mut Case {
        &mut self.cases[check as usize]
    }

    pub fn note(&mut self, note: Note, count: u64) {
        if count > 0 {
            *self.notes.entry(note).or_default() += count;
        }
    }
}
