//! One end's part in transfers: it splits its own messages, and gives the peer's their flow control.

use std::sync::Arc;
use std::time::Duration;

use super::{Break, Ended, Joiner, PACKET, Route, Segment, Stage, Step, Transport};
use crate::can::{Frame, HEAD};
use crate::side::Side;

/// One more message pushes out the one that has waited for longest.
const MOST_WAITING: usize = 32;
/// The least that J1939 allows between the packets of a broadcast.
const BROADCAST_GAP: Duration = Duration::from_millis(50);
/// A cheap adapter loses frames that come faster.
const LEAST_GAP: Duration = Duration::from_millis(1);
/// GB/T 27930 asks for 10 ms between packets, at a period of 250 ms.
const GAPS_IN_A_PERIOD: u32 = 25;
const USUAL_GAP: Duration = Duration::from_millis(10);
/// J1939's reasons for an abort.
const TIMEOUT: u8 = 3;
const BAD_SEQUENCE: u8 = 7;

struct Sending {
    record: Vec<u8>,
    route: Route,
    pgn: Option<u32>,
    /// The next packet, from 1. It is 0 until the first frame has gone.
    next: usize,
    /// The packets that may go without a further word from the receiver.
    allowed: usize,
    gap: Duration,
    /// When the next packet goes, or else when the receiver is given up.
    due: Duration,
}

pub struct Endpoint {
    transport: Arc<dyn Transport>,
    ours: Side,
    usual_gap: Duration,
    joiner: Joiner,
    /// Our long messages. The first on each route is under way.
    sending: Vec<Sending>,
    frames: Vec<Vec<u8>>,
    /// The start of a frame whose rest has not come.
    unread: Vec<u8>,
    /// The peer's transfers get no answer.
    pub is_mute: bool,
    /// Bytes to put at an offset in each frame of a stage.
    pub spoils: Vec<(Stage, u8, Vec<u8>)>,
}

impl Endpoint {
    /// `period` is the link's.
    pub fn new(transport: Arc<dyn Transport>, ours: Side, period: Duration) -> Self {
        let (joiner, usual_gap) = (Joiner::new(transport.limits()), USUAL_GAP.min(period / GAPS_IN_A_PERIOD));
        let (sending, frames, unread, spoils) = Default::default();
        Self { transport, ours, usual_gap, joiner, sending, frames, unread, is_mute: false, spoils }
    }

    /// Takes a message. A copy of one that has not gone yet would only hold up the next, and is left out.
    pub fn send(&mut self, now: Duration, record: Vec<u8>) {
        let start = Frame::at(&record).filter(|frame| frame.is_joined()).and_then(|frame| self.transport.start(frame));
        let Some(Segment { route, pgn, .. }) = start else { return self.frames.extend(self.transport.frames(&record)) };
        if self.sending.iter().all(|earlier| earlier.record != record) {
            if self.sending.len() == MOST_WAITING {
                self.sending.remove(self.sending.iter().position(|waiting| waiting.next == 0).unwrap_or(0));
            }
            self.sending.push(Sending { record, route, pgn, next: 0, allowed: 0, gap: BROADCAST_GAP, due: now });
        }
        self.advance(now);
    }

    /// Takes frames. Gives the messages that they complete, and the frames that are in no transfer of ours.
    pub fn receive(&mut self, now: Duration, frames: &[u8]) -> Vec<u8> {
        let (all, mut heard) = ([&self.unread, frames].concat(), Vec::new());
        self.unread = all[Frame::all(&all).map(Frame::size).sum()..].into();
        for frame in Frame::all(&all) {
            if !self.transport.read(frame).is_some_and(|segment| self.hear(now, segment)) {
                heard.extend(frame.record());
            }
            self.close_transfers(&mut heard);
        }
        heard
    }

    /// The frames that are now due.
    pub fn poll(&mut self, now: Duration) -> Vec<Vec<u8>> {
        self.joiner.expire(now);
        self.close_transfers(&mut Vec::new());
        self.advance(now);
        std::mem::take(&mut self.frames)
    }

    /// When [`Self::poll`] next has something to do.
    pub fn deadline(&self) -> Option<Duration> {
        let under_way = self.sending.iter().filter(|sending| sending.next > 0);
        under_way.map(|sending| sending.due).chain(self.joiner.deadline()).min()
    }

    /// Whether packets are still to go that need no further word from the receiver.
    pub fn is_sending(&self) -> bool {
        self.sending.iter().any(|sending| sending.allowed > 0)
    }

    /// Says whether the segment is for us.
    fn hear(&mut self, now: Duration, segment @ Segment { route, pgn, step }: Segment) -> bool {
        let answers = |it: &Sending| it.route == route.back() && it.pgn == pgn && it.next > 0;
        if let Some(at) = self.sending.iter().position(answers).filter(|_| step.is_flow_control()) {
            let sending = &mut self.sending[at];
            match step {
                Step::Clear { packets, next, gap } => {
                    sending.next = next.unwrap_or(sending.next).max(1);
                    (sending.allowed, sending.gap, sending.due) = (packets, gap.unwrap_or(self.usual_gap), now);
                }
                Step::Hold => (sending.allowed, sending.due) = (0, now + self.transport.limits().patience),
                _ => _ = self.sending.remove(at),
            }
            return true;
        }
        let owners = [route.from, route.to].map(|address| self.transport.owner(address));
        let is_broadcast = matches!(step, Step::Start { window: None, .. }) && owners[0] == Some(self.ours.other());
        let is_ours = owners[1] == Some(self.ours) || is_broadcast || self.joiner.on_route(route).is_some();
        if is_ours
            && self.joiner.take(0, Some(now), segment)
            && let Some(transfer) = self.joiner.on_route(route).filter(|_| !step.is_flow_control())
            && let Some(window) = transfer.window.filter(|&window| transfer.packets.is_multiple_of(window))
        {
            let (packets, next) = (window.min(transfer.packets_left()), Some(transfer.packets + 1));
            self.write(Segment {
                route: route.back(),
                pgn: transfer.pgn,
                step: Step::Clear { packets, next, gap: None },
            });
        }
        is_ours
    }

    fn close_transfers(&mut self, heard: &mut Vec<u8>) {
        for Ended { transfer, broken } in std::mem::take(&mut self.joiner.ended) {
            heard.extend(broken.is_none().then(|| transfer.record()).into_iter().flatten());
            let step = match broken {
                _ if transfer.window.is_none() => continue,
                None => Step::Done { size: transfer.size },
                Some(Break::OutOfSequence) => Step::Abort { reason: BAD_SEQUENCE },
                Some(Break::TimedOut) => Step::Abort { reason: TIMEOUT },
                Some(_) => continue,
            };
            self.write(Segment { route: transfer.route.back(), pgn: transfer.pgn, step });
        }
    }

    fn advance(&mut self, now: Duration) {
        for mut sending in std::mem::take(&mut self.sending) {
            let is_behind = self.sending.iter().any(|earlier| earlier.route == sending.route);
            if is_behind || sending.next > 0 && now < sending.due || self.go_on(now, &mut sending) {
                self.sending.push(sending);
            }
        }
    }

    /// Takes the step that is due, and says whether the transfer goes on.
    fn go_on(&mut self, now: Duration, sending: &mut Sending) -> bool {
        let start = Frame::at(&sending.record).and_then(|message| self.transport.start(message));
        let Some(start @ Segment { step: Step::Start { window, data: first, .. }, .. }) = start else { return false };
        let (rest, limits) = (&sending.record[HEAD + first.len()..], self.transport.limits());
        let step = match rest.chunks(PACKET).nth(sending.next.saturating_sub(1)) {
            _ if sending.next == 0 => {
                sending.allowed = if window.is_some() { 0 } else { usize::MAX };
                start.step
            }
            Some(data) if sending.allowed > 0 => {
                sending.allowed -= 1;
                Step::Data { number: sending.next, data }
            }
            _ => Step::Abort { reason: if sending.allowed > 0 { BAD_SEQUENCE } else { TIMEOUT } },
        };
        self.write(Segment { step, ..start });
        let is_sent = sending.next == rest.len().div_ceil(PACKET);
        (sending.next, sending.allowed) = (sending.next + 1, if is_sent { 0 } else { sending.allowed });
        sending.due = now + if sending.allowed > 0 { sending.gap.max(LEAST_GAP) } else { limits.patience };
        !step.is_flow_control() && (!is_sent || limits.acknowledges && window.is_some())
    }

    fn write(&mut self, segment: Segment) {
        let is_muted = self.is_mute && segment.step.is_flow_control();
        let Some(mut frame) = self.transport.write(segment).filter(|_| !is_muted) else { return };
        for (_, offset, bytes) in self.spoils.iter().filter(|(stage, ..)| Some(*stage) == segment.step.stage()) {
            frame.iter_mut().skip(HEAD + usize::from(*offset)).zip(bytes).for_each(|(old, new)| *old = *new);
        }
        self.frames.push(frame);
    }
}
