//! Sends one message, and tells its reply from whatever else is on the line.

use std::sync::Arc;
use std::time::Duration;

use hardware::link::{Clock, Link};
use model::actor::{DEVICE, Heard, Outbox};
use model::cancel::CancelToken;
use model::chunks::{Mark, RECEIVED, SENT, Time};
use model::error::{Error, Result};
use model::meaning::Part;
use model::protocol::Protocol;
use model::side::Side;
use model::stream::{Consumer, Entry, Kind};
use model::transport::{Endpoint, Endpoints};

use super::Tap;
use super::lines::Lines;

/// A line that is silent for this long has no more to give. A USB adapter may hold bytes back for 16 ms.
const QUIET: Duration = Duration::from_millis(50);
/// A line that is never quiet is emptied for this long.
const LONGEST_DRAIN: Duration = Duration::from_millis(200);
/// A frame that is still arriving when the wait ends gets at most this much longer.
const OVERTIME: Duration = Duration::from_secs(1);
/// A character with its start bit, a parity bit and two stop bits.
const BITS_A_BYTE: u64 = 12;

pub struct Request {
    pub bytes: Vec<u8>,
    /// How long the reply may take to begin, once our last byte has left.
    pub wait: Duration,
    /// Unless this is false, the first copy of our own bytes is their echo.
    pub may_echo: bool,
}

#[derive(Debug, PartialEq)]
pub enum Outcome {
    Reply,
    /// So many valid frames came, and none of them was a reply.
    OtherFrames(u64),
    /// These bytes came, in no valid frame.
    Noise(Vec<u8>),
    Echo,
    Silence,
}

/// What our own frame is in its protocol.
struct Ours {
    part: Part,
    sender: Option<String>,
}

/// Looks for the reply among the records on their way to `shown`.
struct ReplyFinder<C> {
    shown: C,
    /// `None` while we have sent no message that the protocol knows.
    ours: Option<Ours>,
    /// Our bytes, until they have come back. The decoder expects an echo for a short time only.
    unechoed: Vec<u8>,
    /// Our bytes, on a line without echo: only the device can have repeated them.
    confirmation: Vec<u8>,
    /// When we last wrote. What began before then is no reply.
    sent_at: Duration,
    /// When the latest frame of the reply began.
    replied_at: Time,
    /// What the peer has sent: how many valid frames, and the bytes outside them.
    frames: u64,
    noise: Vec<u8>,
    /// The bytes of our flow control, which are no part of the request.
    flow_control: u64,
}

impl<C> ReplyFinder<C> {
    fn hear(&mut self, entry: &Entry) {
        if entry.echo || entry.raw == self.unechoed {
            return self.unechoed.clear();
        }
        let meaning = match entry.kind {
            Kind::Frame(meaning) => meaning,
            Kind::Segment { .. } | Kind::BrokenTransfer(_) => return self.frames += u64::from(!entry.is_joined()),
            Kind::BadCheck { .. } | Kind::Noise => return self.noise.extend(entry.raw),
        };
        let fits = match &self.ours {
            _ if entry.can_frame().is_some_and(|frame| frame.id.is_error()) => false,
            _ if entry.raw == self.confirmation => true,
            None => true,
            // A device may refuse in words that the protocol lacks, but on a bus those may be anyone's.
            Some(_) if meaning.name().is_none() => !entry.medium.is_bus(),
            Some(ours) if ours.sender.is_some() && ours.sender.as_deref() == meaning.sender() => false,
            Some(ours) => ours.part != Part::Question || meaning.part() == Part::Answer,
        };
        self.frames += 1;
        // An answer may have several frames, while a device that talks by itself never ends.
        if fits && entry.time > Some(self.sent_at) && (self.replied_at.is_none() || meaning.part() == Part::Answer) {
            self.replied_at = entry.time;
        }
    }
}

/// A reader that leaves early, as `head` does, must not turn the lack of a reply into a success.
fn despite_closed_pipe(shown: Result<()>) -> Result<()> {
    shown.or_else(|error| if error.is_closed_pipe() { Ok(()) } else { Err(error) })
}

impl<C: Consumer> Consumer for ReplyFinder<C> {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        if entry.channel == RECEIVED {
            self.hear(entry);
        } else if matches!(entry.kind, Kind::Segment { step, .. } if step.is_flow_control()) {
            self.flow_control += entry.raw.len() as u64;
        } else if let Some(meaning) = entry.meaning().filter(|meaning| meaning.name().is_some()) {
            self.ours = Some(Ours { part: meaning.part(), sender: meaning.sender().map(Into::into) });
        }
        despite_closed_pipe(self.shown.entry(entry))
    }

    fn mark(&mut self, time: Time, offset: u64, mark: &Mark) -> Result<()> {
        despite_closed_pipe(self.shown.mark(time, offset, mark))
    }

    fn flush(&mut self) -> Result<()> {
        despite_closed_pipe(self.shown.flush())
    }

    fn finish(&mut self) -> Result<()> {
        despite_closed_pipe(self.shown.finish())
    }
}

impl Request {
    /// Gives `shown` our frame and all that follows it, until the reply is complete or the wait is over.
    pub fn send(
        &self,
        link: Box<dyn Link>,
        protocol: Arc<dyn Protocol>,
        shown: impl Consumer,
        clock: &Clock,
        cancel: &CancelToken,
    ) -> Result<Outcome> {
        let (medium, baud, quiet) = (protocol.medium(), protocol.pace().baud, protocol.idle().max(QUIET));
        let unechoed = if self.may_echo && medium.may_echo() { self.bytes.clone() } else { Vec::new() };
        let confirmation = if self.may_echo { Vec::new() } else { self.bytes.clone() };
        let (ours, sent_at, replied_at, frames, noise, flow_control) = Default::default();
        let mut finder =
            ReplyFinder { shown, ours, unechoed, confirmation, sent_at, replied_at, frames, noise, flow_control };
        let sender =
            protocol.transport().zip(medium.can_frame(&self.bytes)).and_then(|(it, frame)| it.sender(frame.id));
        let mut endpoints =
            Endpoints::new(protocol.transport(), &[sender.unwrap_or(Side::Charger)], protocol.pace().period);
        let mut lines = Lines::new(link, clock.clone(), baud, Tap::new(protocol, &mut finder, None));
        lines.tap.decoder.assume_echo(self.may_echo);

        drain(&mut lines)?;
        let now = clock.now();
        endpoints.act(now, Heard { line: DEVICE, bytes: &[] }, &mut lines.outbox, |_, outbox| {
            medium.writes(&self.bytes, usize::MAX).into_iter().for_each(|write| outbox.send_at(now, write.into()));
        });
        let on_the_way = Duration::from_secs(BITS_A_BYTE * self.bytes.len() as u64) / baud.max(1);
        let waited = await_reply(&mut lines, &mut endpoints, on_the_way + self.wait, quiet, cancel);
        lines.tap.finish()?;

        let sample = |channel| lines.tap.decoder.evidence().find(|it| it.0 == channel).map(|it| it.1.sample.clone());
        let (sent, heard) = (sample(SENT), sample(RECEIVED));
        drop(lines);
        // A port that is lost after the reply has done its work.
        if finder.replied_at.is_some() {
            return Ok(Outcome::Reply);
        }
        waited.map(|()| match finder {
            _ if heard.is_none() => Outcome::Silence,
            ReplyFinder { frames: count @ 1.., .. } => Outcome::OtherFrames(count),
            ReplyFinder { noise, .. } if !noise.is_empty() && heard != sent => Outcome::Noise(noise),
            _ => Outcome::Echo,
        })
    }
}

/// Drops the bytes that an adapter or a serial server has kept from before.
fn drain<C: Consumer>(lines: &mut Lines<C>) -> Result<()> {
    let (last, mut end) = (lines.clock.now() + LONGEST_DRAIN, lines.clock.now() + QUIET);
    while lines.clock.now() < end {
        lines.listen(end.saturating_sub(lines.clock.now()))?;
        if !lines.lines[DEVICE].heard.is_empty() {
            end = last.min(lines.clock.now() + QUIET);
        }
    }
    Ok(())
}

/// Runs the line until the reply has been followed by `quiet`, or `wait` has passed since our last write.
fn await_reply<C: Consumer>(
    lines: &mut Lines<&mut ReplyFinder<C>>,
    endpoints: &mut Endpoints,
    wait: Duration,
    quiet: Duration,
    cancel: &CancelToken,
) -> Result<()> {
    let (mut sent, mut heard_at, mut until) = (0, Duration::ZERO, Duration::ZERO);
    while !cancel.is_cancelled() {
        let mut now = Duration::ZERO;
        let until_due = until.min(endpoints.deadline().unwrap_or(until));
        let mut carry = |at, heard: Heard, outbox: &mut Outbox| endpoints.act(at, heard, outbox, |_, _| now = at);
        lines.turn(&mut carry, until_due)?;
        if !lines.lines[DEVICE].heard.is_empty() {
            heard_at = now;
        }
        // A link with a wake-up or with gaps sends in pieces, and only what follows the last can be the reply.
        let is_sending = lines.is_sending() || endpoints.by_line.iter().any(Endpoint::is_sending);
        let decoder = &mut lines.tap.decoder;
        let total =
            decoder.evidence().find(|it| it.0 == SENT).map_or(0, |it| it.1.bytes) - decoder.consumer.flow_control;
        if std::mem::replace(&mut sent, total) != total {
            (decoder.consumer.sent_at, decoder.consumer.replied_at) = (now, None);
        }
        let ReplyFinder { sent_at, replied_at, .. } = *decoder.consumer;
        let end = replied_at.map_or(Duration::MAX, |at| at + quiet).min(sent_at + wait);
        let is_in_frame = decoder.deadline().is_some() && now < heard_at + quiet;
        if now >= end && !is_sending && (!is_in_frame || now >= end + OVERTIME) {
            return Ok(());
        }
        until = if now < end { end.min(now + QUIET) } else { now + QUIET };
    }
    Err(Error::new("interrupted before a reply came", "the message may have been sent"))
}
