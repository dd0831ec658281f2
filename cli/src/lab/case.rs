//! A case: a stimulus, and what the current must do under it. Nothing here knows the frame layout.

use std::time::Duration;

use super::operator::Prompt;
use super::rig::Traffic;
use crate::emulation::{Actor, Silence};
use crate::text::{Text, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// Shows that the device and the bench work at all.
    Control,
    Required,
    /// Beyond the clause: a warning, unless `--strict`.
    Advisory,
}

impl Kind {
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

pub trait Stimulus: Actor {
    /// For a stimulus that matches at first: stop matching.
    fn turn_hostile(&mut self) {}
}

impl Stimulus for Silence {}

/// What comes before a case, with the supply off.
pub enum Preparation {
    Ask(Prompt),
    Soak(Duration),
}

/// Whether the traffic shows that the mismatch reached the device.
pub type Reached = Box<dyn Fn(&[Traffic]) -> bool>;

/// A harmless question, put before and after a case in which a device has no cause to show that it is awake.
pub struct Probe {
    pub stimulus: Box<dyn Stimulus>,
    pub time: Duration,
    pub is_answered: fn(&[Traffic]) -> bool,
}

pub struct Case {
    pub name: &'static str,
    pub kind: Kind,
    pub sent: Text,
    pub expect: Expect,
    pub stimulus: Box<dyn Stimulus>,
    pub reached: Reached,
    pub probe: Option<Probe>,
    /// The clause's own time, in place of the profile's hold.
    pub hold: Option<Duration>,
    pub before: Vec<Preparation>,
    /// What the operator connects once the case has started clean.
    pub connect: Option<Prompt>,
    /// A question afterwards, to which yes is a failure.
    pub damage: Option<Prompt>,
}

impl Case {
    pub fn new(name: &'static str, kind: Kind, sent: Text, stimulus: impl Stimulus + 'static) -> Self {
        let expect = if kind == Kind::Control { Expect::Current } else { Expect::NoCurrent };
        let (stimulus, reached) = (Box::new(stimulus), Box::new(|_: &[Traffic]| true));
        Self {
            name,
            kind,
            sent,
            expect,
            stimulus,
            reached,
            probe: None,
            hold: None,
            before: Vec::new(),
            connect: None,
            damage: None,
        }
    }

    pub fn expecting(self, expect: Expect) -> Self {
        Self { expect, ..self }
    }

    pub fn reached_if(self, reached: impl Fn(&[Traffic]) -> bool + 'static) -> Self {
        Self { reached: Box::new(reached), ..self }
    }

    pub fn after(mut self, preparation: Preparation) -> Self {
        self.before.push(preparation);
        self
    }

    pub fn connecting(self, prompt: Prompt) -> Self {
        Self { connect: Some(prompt), ..self }
    }
}
