//! What we say to a device under test, apart from the protocol's own messages.

use std::time::Duration;

use super::case::Stimulus;
use crate::engine::actor::{Actor, DEVICE, Heard, Outbox};
use crate::engine::chunks::{RECEIVED, Sink};
use crate::engine::product::Product;
use crate::engine::stream::Decoder;
use crate::engine::traffic::Pieces;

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
