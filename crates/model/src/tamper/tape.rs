//! A session kept as it went, and the sources that go on from it when one of its steps is left out.

use std::sync::Arc;
use std::time::Duration;

use super::{Draft, MessageSource, Target};
use crate::actor::{DEVICE, Heard, Outbox};
use crate::text::Text;
use crate::transport::Endpoints;

/// A control that waits for an operator may go on for long, and its handshake comes first.
const MESSAGES_KEPT: usize = 1000;
const ANSWER_BYTES_KEPT: usize = 4096;

/// Our messages, in the order in which they went out.
#[derive(Default)]
pub struct Tape(pub Vec<Taped>);

pub struct Taped {
    time: Duration,
    pub draft: Box<dyn Draft>,
    /// What the device sent until our next message.
    answer: Vec<u8>,
}

impl std::fmt::Debug for Tape {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Tape of {} messages", self.0.len())
    }
}

impl Tape {
    pub fn first(&self, message: &Target) -> Option<usize> {
        self.0.iter().position(|taped| taped.draft.is(message))
    }

    pub fn last(&self, message: &Target) -> Option<usize> {
        self.0.iter().rposition(|taped| taped.draft.is(message))
    }
}

/// How our end gets past a message that is left out.
#[derive(Clone, Debug, PartialEq)]
pub enum Bypass {
    /// Our end is told what the device answered to these messages in the good session, so that it does not wait for ever.
    Answered(Vec<Target>),
    /// Once our end comes to a message that is left out, the `others` go out unasked as in the good session, again and again.
    Unasked { left_out: Vec<Target>, others: Vec<Target> },
}

/// A source that keeps a tape of itself, or that gets past messages which the tamperer drops.
pub struct Deck {
    source: Box<dyn MessageSource>,
    pub tape: Tape,
    bypass: Option<(Bypass, Arc<Tape>)>,
    replay: Option<Replay>,
}

struct Replay {
    /// Each message of the rest: its place on the tape, and its time in a round.
    rest: Vec<(usize, Duration)>,
    round: Duration,
    began: Duration,
    next: usize,
    /// The counter of the device's latest request, which a reply must repeat.
    counter: Option<(String, String)>,
    /// The messages that the dialogue has come to by itself. A taped one could only disturb it, as a stale proof would.
    live: Vec<Target>,
}

impl Deck {
    pub fn recording(source: Box<dyn MessageSource>) -> Self {
        Self { source, tape: Tape::default(), bypass: None, replay: None }
    }

    pub fn bypassing(source: Box<dyn MessageSource>, bypass: Bypass, good: Arc<Tape>) -> Self {
        Self { bypass: Some((bypass, good)), ..Self::recording(source) }
    }

    fn record(&mut self, now: Duration, heard: &[u8], drafts: &[Box<dyn Draft>]) {
        let taped = &mut self.tape.0;
        if let Some(last) = taped.last_mut().filter(|last| last.answer.len() < ANSWER_BYTES_KEPT) {
            last.answer.extend(heard);
        }
        let kept = drafts.iter().take(MESSAGES_KEPT - taped.len());
        taped.extend(kept.map(|draft| Taped { time: now, draft: draft.duplicate(), answer: Vec::new() }));
    }
}

fn is_among(draft: &dyn Draft, messages: &[Target]) -> bool {
    messages.iter().any(|message| draft.is(message))
}

impl Replay {
    fn new(now: Duration, good: &Tape, left_out: &[Target]) -> Option<Self> {
        let is_left_out = |at: &usize| is_among(&*good.0[*at].draft, left_out);
        let mut rest = (0..good.0.len()).skip_while(|at| !is_left_out(at)).filter(|at| !is_left_out(at)).peekable();
        let (start, end) = (good.0[*rest.peek()?].time, good.0.last()?.time);
        let usual_gap = (end - good.0[0].time) / (good.0.len() as u32 - 1);
        let rest = rest.map(|at| (at, good.0[at].time - start)).collect();
        let round = end - start + usual_gap.max(Duration::from_millis(1));
        Some(Self { rest, round, began: now, next: 0, counter: None, live: Vec::new() })
    }

    fn deadline(&self) -> Duration {
        self.began + self.rest[self.next].1
    }

    fn take_due(&mut self, now: Duration, good: &Tape) -> Option<Box<dyn Draft>> {
        let mut draft = (now >= self.deadline()).then(|| good.0[self.rest[self.next].0].draft.duplicate())?;
        self.next = (self.next + 1) % self.rest.len();
        if self.next == 0 {
            self.began = now.max(self.began + self.round);
        }
        if let Some((field, value)) = self.counter.as_ref().filter(|_| draft.repeated_counter().is_some()) {
            // A message whose counter has another name goes out as it was.
            let _ = draft.set(field, value);
        }
        Some(draft)
    }
}

impl MessageSource for Deck {
    fn step(&mut self, now: Duration, heard: Heard, outbox: &mut Outbox) -> Vec<Box<dyn Draft>> {
        let mut drafts = self.source.step(now, heard, outbox);
        match &self.bypass {
            None => self.record(now, heard.on(DEVICE), &drafts),
            Some((Bypass::Answered(left_out), good)) => {
                let due = left_out.iter().filter(|message| drafts.iter().any(|draft| draft.is(message)));
                let answers: Vec<_> = due.filter_map(|message| good.last(message)).collect();
                for bytes in answers.into_iter().map(|at| &good.0[at].answer[..]) {
                    drafts.extend(self.source.step(now, Heard { line: DEVICE, bytes }, outbox));
                }
            }
            Some((Bypass::Unasked { left_out, others }, good)) => {
                let is_at_gap = drafts.iter().any(|draft| is_among(&**draft, left_out));
                if is_at_gap && self.replay.is_none() {
                    self.replay = Replay::new(now, good, left_out);
                }
                if let Some(replay) = &mut self.replay {
                    replay.counter = drafts.iter().rev().find_map(|it| it.repeated_counter()).or(replay.counter.take());
                    let is_live = |other: &&Target| {
                        !is_at_gap && replay.live.contains(other) || drafts.iter().any(|draft| draft.is(other))
                    };
                    replay.live = others.iter().filter(is_live).cloned().collect();
                    while let Some(taped) = replay.take_due(now, good) {
                        drafts.extend((!is_among(&*taped, &replay.live)).then_some(taped));
                    }
                }
            }
        }
        drafts
    }

    fn deadline(&self) -> Option<Duration> {
        self.source.deadline().into_iter().chain(self.replay.as_ref().map(Replay::deadline)).min()
    }

    fn baud(&self) -> Option<u32> {
        self.source.baud()
    }

    fn endpoints(&self) -> Endpoints {
        self.source.endpoints()
    }

    fn progress(&self) -> Text {
        self.source.progress()
    }

    fn doubt(&self) -> Option<Text> {
        self.source.doubt().filter(|_| self.replay.is_none())
    }
}
