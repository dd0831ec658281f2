//! A protocol's test cases, as plain data.

use std::time::Duration;

use super::departure::Departure;
use super::profile::Profile;
use super::tamper::tape::Bypass;
use super::tamper::{Step, Target};
use super::traffic::Matcher;
use crate::text::{Text, text};

/// A charger may give this much of the current that it was asked for.
pub const CURRENT_TOLERANCE: f64 = 1.05;

pub struct Mismatch {
    pub name: String,
    pub kind: Kind,
    /// What our end does, or why the protocol cannot express the case.
    pub attempt: Result<Attempt, Text>,
}

impl Mismatch {
    pub fn required(name: &str, attempt: Result<Attempt, Text>) -> Self {
        Self { name: name.into(), kind: Kind::Required, attempt }
    }

    pub fn advisory(name: &str, attempt: Result<Attempt, Text>) -> Self {
        Self { name: name.into(), kind: Kind::Advisory, attempt }
    }
}

/// What our end does in a case, and what must follow.
pub struct Attempt {
    pub sent: Text,
    /// The devices that our end plays, if they are not the profile's own.
    pub profile: Option<Profile>,
    /// Under [`Expect::StopsWithin`], they apply only once current flows.
    pub steps: Vec<Step>,
    pub expect: Expect,
    /// Any one of these shows that the mismatch reached the device. With none, a step must have struck.
    pub reached: Vec<Matcher>,
    /// The changed messages that go out unasked. The mismatch has not reached the device until each of them has.
    pub awaited: Vec<Target>,
    pub bypass: Option<Bypass>,
    /// The changed frames are invalid, and must not hold a valid one by chance.
    pub is_scrubbed: bool,
    /// For the table of what the device accepts.
    pub departure: Option<Departure>,
    /// What to confirm, if it is only a guess that this is a mismatch.
    pub guess: Option<Text>,
}

impl Attempt {
    /// The profile's own end with these steps, under which no current may flow.
    pub fn new(sent: Text, steps: Vec<Step>) -> Self {
        let (profile, reached, awaited, bypass, is_scrubbed, departure, guess) = Default::default();
        Self {
            sent,
            profile,
            steps,
            expect: Expect::NoCurrent,
            reached,
            awaited,
            bypass,
            is_scrubbed,
            departure,
            guess,
        }
    }

    /// The same steps, but only once current flows, which must then stop within `time`.
    pub fn once_current_flows(self, time: Duration) -> Self {
        let sent = text!("A match until current flows, then:", "先正常匹配，出现电流后改为：").then(&self.sent);
        Self { expect: Expect::StopsWithin(time), guess: self.guess, ..Self::new(sent, self.steps) }
    }
}

/// How to tell that a device is awake. One that sleeps refuses everything, and so shows nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Wakefulness {
    /// The device speaks unasked.
    Calls,
    /// The device answers valid messages, among them these bytes, which bring no recognition nearer.
    Answers(Vec<u8>),
    /// The device never speaks.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// Shows that the device and the bench work at all.
    Control,
    Required,
    /// Beyond the clause: a warning, unless `--strict`.
    Advisory,
}

impl Kind {
    /// Whether such a case counts towards the run's verdict.
    pub fn counts(self, strict: bool) -> bool {
        strict || self != Self::Advisory
    }

    pub fn text(self) -> Text {
        match self {
            Self::Control => text!("control", "对照"),
            Self::Required => text!("required", "必做"),
            Self::Advisory => text!("advisory", "建议"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expect {
    Current,
    NoCurrent,
    /// Current flows, and no more than this many amps.
    AtMost(f64),
    /// Current flows until the stimulus turns hostile, and stops within this time.
    StopsWithin(Duration),
    /// Current may flow, but ends by itself within this time and stays off.
    EndsWithin(Duration),
}

impl Expect {
    pub fn text(self) -> Text {
        match self {
            Self::Current => text!("Current flows.", "有电流。"),
            Self::NoCurrent => text!("No current.", "无电流。"),
            Self::AtMost(amps) => {
                text!("Current flows, and no more than {amps:.3} A.", "有电流，且不超过 {amps:.3} A。")
            }
            Self::StopsWithin(time) | Self::EndsWithin(time) => {
                let seconds = time.as_secs_f64();
                text!(
                    "The current stops within {seconds:.2} s and stays off.",
                    "电流在 {seconds:.2} s 内停止且不再出现。"
                )
            }
        }
    }
}
