//! Standing between a real pack and its real charger.

mod charger;
mod crossing;
mod echo;
mod passing;

use std::sync::Arc;
use std::time::Duration;

pub use charger::{CHARGER_LINE, RelayedCharger};
pub use crossing::Crossing;
pub use echo::EchoFilter;

use super::actor::{Actor, DEVICE, Heard, Outbox};
use super::can::Id;
use super::dialogue::MessageSource;
use super::side::Side;
use super::stream::Line;
use super::tamper::{Draft, Step, Tamperer, Target};
use crate::error::Result;
use crate::text::Text;
use crate::transport::{Endpoints, Transport};

/// The part of a relay that knows the protocol. It is told who sent each byte.
pub trait Interceptor: Send {
    fn push(&mut self, from: Side, bytes: &[u8]);

    /// Call it until it gives `None`. Every byte is in exactly one piece.
    fn next(&mut self, from: Side, line: Line, now: Duration) -> Option<Piece>;

    /// Whether these bytes may be the start of an intact frame that `on` means.
    fn may_start(&mut self, bytes: &[u8], on: &Target) -> bool;

    /// The step that gives a field of a message a value, and who sends that message, if only one end does.
    fn setting(&self, message: &str, field: &str, value: &str) -> Result<(Step, Option<Side>)>;

    /// Whether these bytes are one whole message of `side`, even if the other end sends the very same.
    fn is_message_of(&mut self, _side: Side, _bytes: &[u8]) -> bool {
        false
    }

    /// As [`Draft::junk_id`].
    fn junk_id(&self) -> Option<Id> {
        None
    }

    fn transport(&self) -> Option<&Arc<dyn Transport>> {
        None
    }

    /// The rate that the two ends have agreed on, if they can negotiate.
    fn baud_at(&mut self, _now: Duration) -> Option<u32> {
        None
    }
}

pub struct Piece {
    pub len: usize,
    /// The frame, for the tamperer. Noise and damaged frames have no draft.
    pub draft: Option<Box<dyn Draft>>,
    pub awaits_reply: bool,
}

/// Gives the tamperer whatever it was handed.
#[derive(Default)]
struct Handed(Vec<Box<dyn Draft>>);

impl MessageSource for Handed {
    fn step(&mut self, _now: Duration, _heard: Heard, _outbox: &mut Outbox) -> Vec<Box<dyn Draft>> {
        std::mem::take(&mut self.0)
    }

    fn deadline(&self) -> Option<Duration> {
        None
    }

    fn progress(&self) -> Text {
        Text::default()
    }
}

/// Both directions of a link, each with steps of its own. Everything is by sender.
pub struct Relay {
    crossing: Crossing,
    ways: [(Tamperer<Handed>, Outbox); 2],
    /// A message can be changed only when it is whole, so a relay with steps takes part in each end's transfers.
    endpoints: Endpoints,
}

#[derive(Debug, Default, PartialEq)]
pub struct Passed {
    /// For the other end, now.
    pub writes: Vec<Vec<u8>>,
    /// For the end that was heard: our part in its transfers.
    pub returned: Vec<Vec<u8>>,
    /// The relay takes part in transfers, so flow control does not cross it.
    pub has_own_flow_control: bool,
    /// The frames that did not go on as they came.
    pub originals: Vec<Vec<u8>>,
}

impl Relay {
    /// `steps` are for the pack's messages and then the charger's. The rest of a frame is awaited for `patience`.
    pub fn new(interceptor: Box<dyn Interceptor>, steps: [Vec<Step>; 2], seed: u64, patience: Duration) -> Self {
        let targets = steps.each_ref().map(|steps| steps.iter().map(|step| step.on.clone()).collect());
        let transport = interceptor.transport().filter(|_| steps.iter().any(|steps| !steps.is_empty()));
        let endpoints = Endpoints::new(transport, &[Side::Charger, Side::Battery], patience);
        let ways = steps.map(|steps| (Tamperer::new(Box::default(), steps, seed), Outbox::default()));
        Self { crossing: Crossing::new(interceptor, targets, patience), ways, endpoints }
    }

    /// Takes what has come from one end, which may be nothing.
    pub fn pass(&mut self, from: Side, now: Duration, bytes: &[u8]) -> Passed {
        let ((tamperer, outbox), mut passed) = (&mut self.ways[from as usize], Passed::default());
        let mut frames = Outbox::default();
        passed.has_own_flow_control = !self.endpoints.by_line.is_empty();
        self.endpoints.act(now, Heard { line: from as usize, bytes }, &mut frames, |heard, messages| {
            for piece in self.crossing.pass(from, now, heard.bytes) {
                passed.originals.extend(piece.is_frame().then(|| piece.raw().to_vec()));
                tamperer.source.0.push(Box::new(piece));
            }
            tamperer.act(now, Heard { line: DEVICE, bytes: &[] }, outbox);
            while let Some((_, message)) = outbox.take_due(now) {
                passed.originals.retain(|original| *original != message);
                messages.add(now, (from.other() as usize, message));
            }
        });
        while let Some((line, frame)) = frames.take_due(now) {
            if line == from as usize { &mut passed.returned } else { &mut passed.writes }.push(frame);
        }
        passed
    }

    /// When [`Self::pass`] next has something to give unprompted.
    pub fn deadline(&self, from: Side) -> Option<Duration> {
        self.crossing
            .deadline(from)
            .into_iter()
            .chain(self.ways[from as usize].1.deadline())
            .chain(self.endpoints.deadline())
            .min()
    }

    pub fn baud_at(&mut self, now: Duration) -> Option<u32> {
        self.crossing.interceptor.baud_at(now)
    }
}
