//! A case: a stimulus, and what the current must do under it. Nothing here knows the frame layout.

use std::time::Duration;

use super::operator::Prompt;
use crate::engine::actor::{Actor, Silence};
use crate::engine::mismatch::{Expect, Kind};
use crate::engine::side::Side;
use crate::engine::stream::Record;
use crate::engine::tamper::Tamperer;
use crate::text::Text;

pub trait Stimulus: Actor {
    /// For a stimulus that matches at first: stop matching.
    fn turn_hostile(&mut self) {}

    /// How far the dialogue got, if there is one.
    fn progress(&self) -> Text {
        Text::default()
    }
}

impl Stimulus for Silence {}

impl Stimulus for Tamperer {
    fn turn_hostile(&mut self) {
        self.is_armed = true;
    }

    fn progress(&self) -> Text {
        self.source.progress()
    }
}

/// What comes before a case, with the supply off.
pub enum Preparation {
    Ask(Prompt),
    Soak(Duration),
}

/// Whether the traffic shows that the mismatch reached the device.
pub type Reached = Box<dyn Fn(&[Record]) -> bool>;

/// A harmless question, put before and after a case in which a device has no cause to show that it is awake.
pub struct Probe {
    pub stimulus: Box<dyn Stimulus>,
    pub time: Duration,
    /// Who must answer.
    pub device: Side,
}

pub struct Case {
    pub name: String,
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
    pub fn new(name: &str, kind: Kind, sent: Text, stimulus: impl Stimulus + 'static) -> Self {
        let expect = if kind == Kind::Control { Expect::Current } else { Expect::NoCurrent };
        let (stimulus, reached) = (Box::new(stimulus), Box::new(|_: &[Record]| true));
        Self {
            name: name.into(),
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

    /// Adds to what the traffic must show.
    pub fn reached_if(self, shows: impl Fn(&[Record]) -> bool + 'static) -> Self {
        let earlier = self.reached;
        Self { reached: Box::new(move |traffic| earlier(traffic) && shows(traffic)), ..self }
    }

    pub fn after(mut self, preparation: Preparation) -> Self {
        self.before.push(preparation);
        self
    }

    pub fn connecting(self, prompt: Prompt) -> Self {
        Self { connect: Some(prompt), ..self }
    }
}
