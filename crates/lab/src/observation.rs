//! What was seen in one case, before it is judged.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use model::mismatch::Kind;
use model::tamper::tape::Tape;
use model::text::{Text, text};
use serde::{Deserialize, Serialize};

use super::flow::Flow;
use crate::trace::Trace;

/// Whether a case was in a position to show anything.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Validity {
    #[default]
    NotRun,
    Valid,
    /// The current could be left over from a recognition, even after a long rest.
    LeftOver,
    /// There was current once, and not in the repeat.
    Unrepeated,
    /// The control before it failed.
    Uncontrolled,
    NotReached,
    /// The device fell quiet at another point in each try.
    Napped,
    /// A relayed charger went quiet. The observation's `progress` says how.
    Abandoned,
    /// The device and our end do not understand each other. The observation's `progress` says how.
    Stalled,
    NeverStarted,
    LoadTooLight,
}

#[derive(Clone, Debug, Default)]
pub struct Observation {
    pub validity: Validity,
    pub trouble: Option<Text>,
    /// When the rest before it began, when the power was surely there, and the part of the case that counts.
    pub begun: Duration,
    pub powered: Duration,
    pub watched: Range<Duration>,
    /// The trouble is only that a reading came late.
    pub has_gap: bool,
    /// When the device first spoke.
    pub ready: Option<Duration>,
    /// The power was on from an earlier try.
    pub is_shared: bool,
    /// Where the stimulus turned: from our last good message to the last current within the time allowed.
    pub run_on: Option<Range<Duration>>,
    pub tape: Arc<Tape>,
    pub flow: Flow,
    pub trace: Trace,
    /// The supply's voltage at the end of the watch, if it can be read.
    pub volts: Option<f64>,
    /// How long the device had been awake when it fell quiet, if it did.
    pub nap: Option<Duration>,
    /// How far the dialogue got.
    pub progress: Text,
    /// What to confirm, if it is only a guess that current would be wrong.
    pub guess: Option<Text>,
    /// Whether the operator saw fire, explosion or leakage, if asked.
    pub is_damaged: Option<bool>,
    /// In a protection test: the course of the voltage at the terminals, and where the pack cut off.
    pub voltages: Vec<(Duration, f64)>,
    pub acted: Option<CutOff>,
}

/// The last readings before a pack cut the current off, and how many seconds after the test's settings that was.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CutOff {
    pub after: f64,
    pub amps: f64,
    pub volts: Option<f64>,
}

impl CutOff {
    pub fn text(self) -> Text {
        let (seconds, amps) = (self.after, self.amps);
        match self.volts {
            Some(volts) => text!(
                "The pack cut off after {seconds:.1} s, at {volts:.2} V and {amps:.2} A.",
                "电池组在 {seconds:.1} s 后切断，当时为 {volts:.2} V、{amps:.2} A。"
            ),
            None => text!(
                "The pack cut off after {seconds:.1} s, at {amps:.2} A.",
                "电池组在 {seconds:.1} s 后切断，当时为 {amps:.2} A。"
            ),
        }
    }
}

/// For how many seconds current flowed after our last message.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct RunOn {
    pub seconds: f64,
    /// Otherwise it was we who switched off.
    pub has_stopped: bool,
}

impl RunOn {
    pub fn text(self) -> Text {
        let seconds = self.seconds;
        match self.has_stopped {
            true => text!(
                "The current stopped {seconds:.2} s after our last good message.",
                "电流在我方最后一条正常报文之后 {seconds:.2} s 停止。"
            ),
            false => text!(
                "Current still flowed {seconds:.2} s after our last good message.",
                "我方最后一条正常报文之后 {seconds:.2} s 仍有电流。"
            ),
        }
    }
}

/// To the millisecond, as records hold their times.
pub fn seconds(time: Duration) -> f64 {
    time.as_millis() as f64 / 1000.0
}

impl Observation {
    pub fn not_run(trouble: Text) -> Self {
        Self { trouble: Some(trouble), ..Self::default() }
    }

    /// Not run, though nothing is wrong with the bench.
    pub fn skipped(why: Text) -> Self {
        Self { progress: why, ..Self::default() }
    }

    /// This try and a later one, as one.
    pub fn followed_by(self, next: Self) -> Self {
        let mut flow = if self.flow.peak > next.flow.peak { self.flow } else { next.flow };
        flow.readings = self.flow.readings + next.flow.readings;
        Self { begun: self.begun, watched: self.watched.start..next.watched.end, flow, ..next }
    }

    /// Whether a control had its current, or another case was a true refusal.
    pub fn is_as_expected(&self, kind: Kind) -> bool {
        let is_refused = self.validity == Validity::Valid && !self.flow.may_be_charging();
        self.trouble.is_none() && if kind == Kind::Control { self.flow.is_charging() } else { is_refused }
    }

    /// For a control: from when the device was ready until its current was sure.
    pub fn took(&self) -> Duration {
        self.watched.end.saturating_sub(self.ready.unwrap_or(self.powered))
    }

    /// The device's first frame came only after bytes of ours.
    pub fn spoke_second(&self) -> bool {
        let ours = self.trace.traffic.iter().find(|record| record.is_ours());
        ours.zip(self.ready).is_some_and(|(ours, ready)| ours.time <= ready)
    }

    /// Takes in the stimulus's own doubt, which matters only if no current flowed.
    pub fn doubting(self, doubt: Option<Text>) -> Self {
        match doubt.filter(|_| !self.flow.is_charging()) {
            Some(progress) => Self { validity: Validity::Abandoned, progress, ..self },
            None => self,
        }
    }

    /// Current flowed, and nothing earlier can have caused it.
    pub fn is_accepted(&self) -> bool {
        self.flow.is_charging() && !matches!(self.validity, Validity::LeftOver | Validity::Unrepeated)
    }

    /// No guess can excuse that.
    pub fn is_blamed(&self) -> bool {
        self.is_accepted() && self.guess.is_none()
    }

    /// For a case whose current had to stop.
    pub fn run_on(&self) -> Option<RunOn> {
        let (Range { start, end }, has_stopped) = (self.run_on.clone()?, !self.flow.may_be_charging());
        let end = if has_stopped { end } else { self.flow.last_sure()? };
        Some(RunOn { seconds: seconds(end.saturating_sub(start)), has_stopped })
    }
}
