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

/// Returns whatever the device sends, as a wire from TX to RX would.
pub struct Loopback {
    framer: Decoder<Pieces>,
    /// What it has lately returned, and until when that may come back on a line that echoes.
    returned: Vec<(Vec<u8>, Duration)>,
    echo_time: Duration,
}

impl Loopback {
    pub fn new(product: &Product) -> Self {
        let framer = Decoder::new(product.protocol(), Pieces::default(), false);
        Self { framer, returned: Vec::new(), echo_time: product.pace().period / 2 }
    }
}

impl Actor for Loopback {
    fn act(&mut self, now: Duration, heard: Heard, outbox: &mut Outbox) {
        // Only a consumer's failure can fail a decoder with one channel, and this one has none.
        let _ = self.framer.tick(now).and_then(|()| self.framer.bytes(RECEIVED, Some(now), heard.on(DEVICE)));
        self.returned.retain(|(_, until)| now < *until);
        for (piece, _) in self.framer.consumer.0.drain(..) {
            if self.returned.iter().all(|(earlier, _)| *earlier != piece) {
                outbox.send_at(now, piece.clone());
                self.returned.push((piece, now + self.echo_time));
            }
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

/// Asks a device that only answers whether it is awake, whenever it has been quiet for `interval`.
pub struct Prober<'a> {
    question: Option<&'a [u8]>,
    interval: Duration,
    pace: Pace,
    /// The line is left to the stimulus and its answer until then.
    free_at: Duration,
}

impl<'a> Prober<'a> {
    pub fn new(question: Option<&'a [u8]>, interval: Duration, pace: Pace) -> Self {
        Self { question, interval, pace, free_at: Duration::ZERO }
    }

    /// A device that has never been heard is not asked.
    pub fn around<'b>(
        &'b mut self,
        actor: &'b mut dyn Actor,
        last_heard: Option<Duration>,
    ) -> impl Actor + use<'a, 'b> {
        let due = last_heard.filter(|_| self.question.is_some()).map(|heard| heard + self.interval);
        Probing { prober: self, actor, due }
    }
}

struct Probing<'a, 'b> {
    prober: &'b mut Prober<'a>,
    actor: &'b mut dyn Actor,
    due: Option<Duration>,
}

impl Actor for Probing<'_, '_> {
    fn act(&mut self, now: Duration, heard: Heard, outbox: &mut Outbox) {
        let (Some(due), Prober { question: Some(question), pace, free_at, .. }) = (self.due, &mut *self.prober) else {
            return self.actor.act(now, heard, outbox);
        };
        let mut writes = Outbox::default();
        self.actor.act(now, heard, &mut writes);
        // The stimulus may be what garbles the question, so it is held back from a device that does not answer.
        let (is_muted, mut asks_at) = (now >= due + pace.timeout, (now >= *free_at).then_some(now));
        while let Some((time, write)) = writes.deadline().zip(writes.take_due(Duration::MAX)) {
            if write.0 == DEVICE && is_muted {
                continue;
            } else if write.0 == DEVICE {
                (asks_at, *free_at) = (Some(time + pace.period / 2), time + pace.period * 3 / 2);
            }
            outbox.add(time, write);
        }
        if let Some(time) = asks_at.filter(|_| now >= due) {
            outbox.send_at(time, question.to_vec());
            *free_at = time + pace.period;
        }
    }

    fn deadline(&self) -> Option<Duration> {
        self.actor.deadline().into_iter().chain(self.due.map(|due| due.max(self.prober.free_at))).min()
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
