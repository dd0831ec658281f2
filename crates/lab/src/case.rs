//! A case: a stimulus, and what the current must do under it. Nothing here knows the frame layout.

use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use model::actor::{Actor, Silence};
use model::error::Result;
use model::mismatch::{Expect, Kind};
use model::profile::Thresholds;
use model::side::Side;
use model::stream::Record;
use model::tamper::tape::{Deck, Tape};
use model::tamper::{MessageSource, Tamperer, Target};
use model::text::Text;
use model::variations::Departure;

use super::observation::Observation;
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

    /// When the latest of the changed messages first went out.
    fn last_first_strike(&self) -> Option<Duration> {
        None
    }

    fn has_struck(&self, _message: &Target) -> bool {
        false
    }

    /// The messages of the protocol that it has sent.
    fn take_tape(&mut self) -> Tape {
        Tape::default()
    }
}

impl Stimulus for Silence {}

impl Stimulus for Tamperer<Deck> {
    fn turn_hostile(&mut self) {
        self.is_armed = true;
    }

    fn progress(&self) -> Text {
        self.source.progress()
    }

    fn doubt(&self) -> Option<Text> {
        Tamperer::doubt(self)
    }

    fn last_first_strike(&self) -> Option<Duration> {
        self.last_first_strike
    }

    fn has_struck(&self, message: &Target) -> bool {
        Tamperer::has_struck(self, message)
    }

    fn take_tape(&mut self) -> Tape {
        std::mem::take(&mut self.source.tape)
    }
}

/// What comes before a case, with the supply off.
#[derive(Clone)]
pub enum Preparation {
    Ask(Prompt),
    Soak(Duration),
}

/// Something that one record of the traffic must show.
pub type Matcher = Rc<dyn Fn(&Record) -> bool>;
/// Makes the variations of a good session.
type Vary = Rc<dyn Fn(&Arc<Tape>) -> Result<Vec<Case>>>;
/// Says why a control can never work, from what was seen in it.
type Diagnose = Rc<dyn Fn(&Observation, &[Record]) -> Option<Text>>;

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
    /// The mismatch has reached the device once the traffic has fitted each matcher, and each awaited message has been changed.
    pub matchers: Vec<Matcher>,
    pub awaited: Vec<Target>,
    /// Some message must have been changed too.
    pub needs_strike: bool,
    /// A family is run as its variations, and has no stimulus of its own.
    pub vary: Option<Vary>,
    /// The case is watched for just its own `hold`, or else for twice what a control needs.
    pub is_brief: bool,
    pub departure: Option<Departure>,
    pub stall: Option<Diagnose>,
    /// What to confirm, if it is only a guess that current would be wrong.
    pub guess: Option<Text>,
    /// The device, if it speaks in this case once it is ready. The watch is counted from then.
    pub speaker: Option<Side>,
    /// We return its frames. Its next ones then look like echoes, so it is ours that show it awake.
    pub is_mirror: bool,
    /// The protocol is not known yet, so any bytes may be the device's calls.
    pub may_hear_calls: bool,
    /// A harmless question, by which a device that only answers shows that it is awake.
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
            matchers: Vec::new(),
            awaited: Vec::new(),
            needs_strike: false,
            vary: None,
            is_brief: false,
            departure: None,
            stall: None,
            guess: None,
            speaker: None,
            is_mirror: false,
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

    pub fn family(
        name: &str,
        kind: Kind,
        sent: Text,
        vary: impl Fn(&Arc<Tape>) -> Result<Vec<Self>> + 'static,
    ) -> Self {
        Self { vary: Some(Rc::new(vary)), ..Self::new(name, kind, sent, || Ok(Silence)) }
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
    pub fn reached_if(mut self, matcher: impl Fn(&Record) -> bool + 'static) -> Self {
        self.matchers.push(Rc::new(matcher));
        self
    }

    /// The operator has something to do before, during or after it.
    pub fn needs_operator(&self) -> bool {
        !self.before.is_empty() || self.connect.is_some() || self.damage.is_some()
    }

    /// The case cannot share the power of an earlier case. A silence is about what a device does when the power comes.
    pub fn needs_plug_in(&self) -> bool {
        self.is_silent || self.needs_operator()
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
