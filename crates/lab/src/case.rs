//! A case: a stimulus, and what the current must do under it. Nothing here knows the frame layout.

use std::rc::Rc;
use std::time::Duration;

use model::actor::{Actor, Silence};
use model::error::Result;
use model::mismatch::{Expect, Kind};
use model::profile::Thresholds;
use model::side::Side;
use model::stream::Record;
use model::tamper::Tamperer;
use model::text::Text;

use super::operator::{Prompt, Task};

pub trait Stimulus: Actor {
    /// For a stimulus that matches at first: stop matching.
    fn turn_hostile(&mut self) {}

    /// How far the dialogue got, if there is one.
    fn progress(&self) -> Text {
        Text::default()
    }

    /// Why a lack of current shows nothing, if the stimulus itself has let the case down.
    fn doubt(&self) -> Option<Text> {
        None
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

    fn doubt(&self) -> Option<Text> {
        Tamperer::doubt(self)
    }
}

/// What comes before a case, with the supply off.
#[derive(Clone)]
pub enum Preparation {
    Ask(Prompt),
    Soak(Duration),
}

/// Whether the traffic shows that the mismatch reached the device.
pub type Reached = Rc<dyn Fn(&[Record]) -> bool>;

#[derive(Clone)]
pub struct Case {
    pub name: String,
    pub kind: Kind,
    pub sent: Text,
    pub expect: Expect,
    /// Makes the stimulus afresh for each try.
    pub stimulus: Rc<dyn Fn() -> Result<Box<dyn Stimulus>>>,
    /// We send nothing at all.
    pub is_silent: bool,
    pub reached: Reached,
    /// What to confirm, if it is only a guess that current would be wrong.
    pub guess: Option<Text>,
    /// The device, if it speaks in this case once it is ready. The watch is counted from then.
    pub speaker: Option<Side>,
    /// The protocol is not known yet, so any bytes may be the device's calls.
    pub may_hear_calls: bool,
    /// A harmless question, put before and after a case in which a device has no cause to show that it is awake.
    pub probe: Option<Vec<u8>>,
    /// Bytes that mean nothing in the protocol, for trying whether the line echoes.
    pub call: Option<Vec<u8>>,
    /// Such bytes again, if the device may sleep until it hears some.
    pub wake: Option<Vec<u8>>,
    /// Whether current may be left over from the control. It cannot after a soak, or with another charger plugged in.
    pub may_inherit: bool,
    /// In place of the profile's hold.
    pub hold: Option<Duration>,
    pub before: Vec<Preparation>,
    /// What the operator connects once the supply is on.
    pub connect: Option<Prompt>,
    /// A question afterwards, to which yes is a failure.
    pub damage: Option<Prompt>,
}

impl Case {
    pub fn new<S: Stimulus + 'static>(
        name: &str,
        kind: Kind,
        sent: Text,
        stimulus: impl Fn() -> Result<S> + 'static,
    ) -> Self {
        Self {
            name: name.into(),
            kind,
            sent,
            expect: if kind == Kind::Control { Expect::Current } else { Expect::NoCurrent },
            stimulus: Rc::new(move || Ok(Box::new(stimulus()?))),
            is_silent: false,
            reached: Rc::new(|_| true),
            guess: None,
            speaker: None,
            may_hear_calls: false,
            probe: None,
            call: None,
            wake: None,
            may_inherit: true,
            hold: None,
            before: Vec::new(),
            connect: None,
            damage: None,
        }
    }

    pub fn silent(name: &str, kind: Kind, sent: Text) -> Self {
        Self { is_silent: true, ..Self::new(name, kind, sent, || Ok(Silence)) }
    }

    /// The same wiring with nothing sent, for `hold`.
    pub fn silenced(&self, hold: Duration) -> Self {
        let (before, connect) = (self.before.clone(), self.connect.clone());
        Self { hold: Some(hold), before, connect, ..Self::silent(&self.name, self.kind, Text::default()) }
    }

    /// The current above which this case counts it as flowing.
    pub fn limit(&self, test: Thresholds) -> f64 {
        if let Expect::AtMost(amps) = self.expect { amps } else { test.amps }
    }

    pub fn expecting(self, expect: Expect) -> Self {
        Self { expect, ..self }
    }

    /// Adds to what the traffic must show.
    pub fn reached_if(self, shows: impl Fn(&[Record]) -> bool + 'static) -> Self {
        let earlier = self.reached;
        Self { reached: Rc::new(move |traffic| earlier(traffic) && shows(traffic)), ..self }
    }

    pub fn after(mut self, preparation: Preparation) -> Self {
        self.before.push(preparation);
        self
    }

    pub fn after_asking(self, task: Task, words: Text) -> Self {
        self.after(Preparation::Ask(Prompt(task, words)))
    }

    pub fn connecting(self, prompt: Prompt) -> Self {
        Self { connect: Some(prompt), ..self }
    }
}
