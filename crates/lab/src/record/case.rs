//! One case as it is kept. Times are in seconds from the start of the run.

use std::ops::Range;
use std::time::Duration;

use model::mismatch::Kind;
use model::stream::{Record, Sort};
use model::text::Text;
use serde::{Deserialize, Serialize};

use crate::observation::{CutOff, Observation, Validity, seconds};
use crate::verdict::{Outcome, Verdict};

/// The recording has them all.
const FRAMES_QUOTED: usize = 4;
/// More would not show in a plot.
const TICKS: f64 = 1000.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CaseRecord {
    pub name: String,
    pub kind: Kind,
    pub verdict: Verdict,
    pub reason: Text,
    pub sent: Text,
    pub expected: Text,
    /// The current above which this case counts it as flowing.
    pub limit: f64,
    pub watched: Range<f64>,
    pub readings: usize,
    pub peak: f64,
    pub above_ms: u64,
    /// The supply's voltage at the end of the watch.
    pub volts: Option<f64>,
    pub acted: Option<CutOff>,
    /// Whether the operator saw fire, explosion or leakage, if asked.
    pub is_damaged: Option<bool>,
    /// None if the case was not run, or is a fuzz case that passed.
    pub evidence: Option<Evidence>,
}

/// Enough to draw a case, however long it took.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Evidence {
    /// From the rest before the case to its last reading.
    pub span: (f64, f64),
    pub amps: Vec<(f64, f64)>,
    pub volts: Vec<(f64, f64)>,
    /// When we and the device sent something, and whether it was a valid frame.
    pub our_traffic: Vec<(f64, bool)>,
    pub device_traffic: Vec<(f64, bool)>,
    /// The first few different things that we sent in the watch, each with its meaning.
    pub quotes: Vec<(String, String)>,
}

impl CaseRecord {
    /// Whether the case failed without deciding the verdict, as an advisory one does unless the run `is_strict`.
    pub fn is_warning(&self, is_strict: bool) -> bool {
        self.verdict == Verdict::Fail && !self.kind.counts(is_strict)
    }

    pub fn of(outcome: &Outcome, with_evidence: bool) -> Self {
        let seen = &outcome.seen;
        Self {
            name: outcome.name.clone(),
            kind: outcome.kind,
            verdict: outcome.verdict,
            reason: outcome.reason.clone(),
            sent: outcome.sent.clone(),
            expected: outcome.expected.clone(),
            limit: outcome.limit,
            watched: seconds(seen.watched.start)..seconds(seen.watched.end),
            readings: seen.flow.readings,
            peak: seen.flow.peak,
            above_ms: seen.flow.time_above.as_millis() as u64,
            volts: seen.volts,
            acted: seen.acted,
            is_damaged: seen.is_damaged,
            evidence: (with_evidence && seen.validity != Validity::NotRun).then(|| Evidence::of(seen)),
        }
    }
}

impl Evidence {
    fn of(seen: &Observation) -> Self {
        // A transfer's message stands for its segments.
        let traffic = || seen.trace.traffic.iter().filter(|record| record.sort != Sort::Segment);
        let readings = &seen.trace.readings.0;
        let end = readings.last().map_or(seen.begun, |last| last.0).max(seen.watched.end);
        let span = (seconds(seen.begun), seconds(end));
        let points = |values: &[(Duration, f64)]| {
            values.iter().filter(|(at, _)| *at >= seen.begun).map(|&(at, value)| (seconds(at), value)).collect()
        };
        let ticks = |is_ours| {
            let sent = traffic().filter(|record| record.is_ours() == is_ours && record.time >= seen.begun);
            let mut ticks: Vec<_> = sent.map(|record| (seconds(record.time), record.message.is_some())).collect();
            ticks.dedup_by(|later, kept| later.1 == kept.1 && later.0 - kept.0 < (span.1 - span.0) / TICKS);
            ticks
        };
        let mut quoted = Vec::<&Record>::new();
        for record in traffic().filter(|record| record.is_ours() && record.time >= seen.watched.start) {
            // In a long handshake, the message that is wrong may come late.
            let name = |record: &Record| record.message.as_ref().map(|message| message.name.clone());
            let is_new_kind = || quoted.iter().all(|earlier| name(earlier) != name(record));
            let has_room = quoted.len() < FRAMES_QUOTED || quoted.len() < 2 * FRAMES_QUOTED && is_new_kind();
            if has_room && quoted.iter().all(|earlier| earlier.raw != record.raw) {
                quoted.push(record);
            }
        }
        let meaning = |record: &Record| record.message.as_ref().map(|_| record.words.clone()).unwrap_or_default();
        let quotes = quoted.into_iter().map(|record| (record.medium.show(&record.raw), meaning(record))).collect();
        let (amps, volts) = (points(readings), points(&seen.voltages));
        Self { span, amps, volts, our_traffic: ticks(true), device_traffic: ticks(false), quotes }
    }
}
