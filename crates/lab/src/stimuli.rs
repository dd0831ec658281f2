//! What we say to a device under test, apart from the protocol's own messages.

use std::time::Duration;

use model::actor::{Actor, DEVICE, Heard, Outbox};
use model::chunks::{RECEIVED, Sink};
use model::decoder::Decoder;
use model::dialogue::Dialogue;
use model::product::Product;
use model::protocol::Pace;
use model::traffic::Pieces;

use super::case::Stimulus;

/// One message a period, whatever it hears.
pub struct Periodic {
    period: Duration,
    due: Option<Duration>,
    next: Box<dyn FnMut() -> Vec<u8>>,
}

impl Periodic {
    pub fn new(period: Duration, next: impl FnMut() -> Vec<u8> + 'static) -> Self {
        Self { period, due: None, next: Box::new(next) }
    }

    pub fn cycling(period: Duration, messages: Vec<Vec<u8>>) -> Self {
        let mut messages = messages.into_iter().cycle();
        Self::new(period, move || messages.next().unwrap_or_default())
    }
}

impl Actor for Periodic {
    fn act(&mut self, now: Duration, _heard: Heard, outbox: &mut Outbox) {
        if self.due.is_none_or(|due| now >= due) {
            outbox.send_at(now, (self.next)());
            self.due = Some(now + self.period);
        }
    }

    fn deadline(&self) -> Option<Duration> {
        Some(self.due.unwrap_or_default())
    }
}

impl Stimulus for Periodic {}

/// Returns the device's own frames, as a shorted pair of wires would.
pub struct Loopback {
    pause: Duration,
    resumes: Duration,
    framer: Decoder<Pieces>,
}

impl Loopback {
    pub fn new(product: &Product) -> Self {
        let framer = Decoder::new(product.protocol(), Pieces::default(), false);
        Self { pause: product.pace().period / 2, resumes: Duration::ZERO, framer }
    }
}

impl Actor for Loopback {
    /// It is deaf for a moment after each frame, or a line that echoes would feed it for ever.
    fn act(&mut self, now: Duration, heard: Heard, outbox: &mut Outbox) {
        let bytes = if now >= self.resumes { heard.on(DEVICE) } else { &[] };
        // Only a consumer's failure can fail a decoder with one channel, and this one has none.
        let _ = self.framer.tick(now).and_then(|()| self.framer.bytes(RECEIVED, Some(now), bytes));
        for (frame, _) in self.framer.consumer.0.drain(..).filter(|(_, is_frame)| *is_frame) {
            outbox.send_at(now, frame);
            self.resumes = now + self.pause;
        }
    }

    fn deadline(&self) -> Option<Duration> {
        self.framer.deadline()
    }
}

impl Stimulus for Loopback {}

/// Calls a device that sleeps until it hears bytes, whenever the line has been quiet for a while.
#[derive(Default)]
pub struct Waker {
    call: Option<Vec<u8>>,
    due: Duration,
    /// The quiet that is waited for before the first call, and after it.
    delay: Duration,
    pause: Duration,
    pub first_call: Option<Duration>,
}

impl Waker {
    pub fn new(call: Option<&[u8]>, now: Duration, delay: Duration, pace: Pace) -> Self {
        let pause = (pace.timeout / 2).max(2 * pace.period);
        Self { call: call.map(Vec::from), due: now + delay, delay: delay.max(pause), pause, first_call: None }
    }

    pub fn around<'a>(&'a mut self, actor: &'a mut dyn Actor) -> impl Actor + 'a {
        Waking { waker: self, actor }
    }
}

struct Waking<'a> {
    waker: &'a mut Waker,
    actor: &'a mut dyn Actor,
}

impl Actor for Waking<'_> {
    fn act(&mut self, now: Duration, heard: Heard, outbox: &mut Outbox) {
        self.actor.act(now, heard, outbox);
        let Waker { call: Some(call), due, delay, pause, first_call } = self.waker else { return };
        if !heard.on(DEVICE).is_empty() {
            *due = now + if first_call.is_some() { *pause } else { *delay };
        } else if now >= *due {
            outbox.send_at(now, call.clone());
            (*due, *first_call) = (now + *pause, first_call.or(Some(now)));
        }
    }

    fn deadline(&self) -> Option<Duration> {
        match self.waker.call {
            Some(_) => Some(self.actor.deadline().map_or(self.waker.due, |due| due.min(self.waker.due))),
            None => self.actor.deadline(),
        }
    }

    fn baud(&self) -> Option<u32> {
        self.actor.baud()
    }
}

/// Bytes that a device can hear, but cannot take for its own protocol.
pub fn call(dialogue: &dyn Dialogue) -> Vec<u8> {
    let mut nonsense = dialogue.nonsense();
    let mut bytes = nonsense.foreign().0.into_iter().next().unwrap_or_default();
    nonsense.scrub(&mut bytes);
    bytes
}
