//! Joins the segments of transfers into messages, without taking part in them.

use std::fmt;
use std::time::Duration;

use super::{Limits, PACKET, Route, Segment, Step};
use crate::can::{Frame, Id};
use crate::chunks::Time;

/// One more transfer ends the one that has been quiet for longest, so that memory stays flat.
const MOST_OPEN: usize = 64;

/// Why a transfer gave no message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Break {
    Aborted,
    /// Another began on the same route.
    Overtaken,
    /// A packet is missing, repeated or short.
    OutOfSequence,
    TimedOut,
    /// The capture ended or has a gap.
    CutOff,
    TooMany,
}

impl Break {
    /// As outputs list it among a record's warnings.
    pub fn name(self) -> &'static str {
        match self {
            Self::Aborted => "aborted",
            Self::Overtaken => "overtaken",
            Self::OutOfSequence => "out-of-sequence",
            Self::TimedOut => "timed-out",
            Self::CutOff => "cut-off",
            Self::TooMany => "too-many-transfers",
        }
    }
}

#[derive(Debug)]
pub struct Transfer {
    pub channel: usize,
    pub route: Route,
    pub pgn: Option<u32>,
    pub size: usize,
    pub window: Option<usize>,
    /// How many packets have come.
    pub packets: usize,
    message: Id,
    data: Vec<u8>,
    last_heard: Time,
}

impl Transfer {
    pub fn packets_left(&self) -> usize {
        (self.size - self.data.len()).div_ceil(PACKET)
    }

    /// The joined record of what has come.
    pub fn record(&self) -> Vec<u8> {
        Frame::joined(self.message, &self.data).record()
    }
}

#[derive(Debug)]
pub struct Ended {
    pub transfer: Transfer,
    /// `None` if the message is whole.
    pub broken: Option<Break>,
}

impl fmt::Display for Ended {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the transfer ended after {} of {} bytes", self.transfer.data.len(), self.transfer.size)
    }
}

pub struct Joiner {
    limits: Limits,
    /// The transfer that was last heard of comes last.
    open: Vec<Transfer>,
    /// The transfers that are over, for the caller to take.
    pub ended: Vec<Ended>,
}

impl Joiner {
    pub fn new(limits: Limits) -> Self {
        Self { limits, open: Vec::new(), ended: Vec::new() }
    }

    pub fn on_route(&self, route: Route) -> Option<&Transfer> {
        self.open.iter().find(|transfer| transfer.route == route)
    }

    /// Takes a segment, and says whether it belongs to a transfer. A receiver's frames may come on another channel.
    pub fn take(&mut self, channel: usize, time: Time, Segment { route, pgn, step }: Segment) -> bool {
        let is_it = |transfer: &Transfer| match step {
            Step::Start { .. } | Step::Data { .. } => transfer.route == route && transfer.channel == channel,
            // Either end may abort.
            Step::Abort { .. } if transfer.route == route && pgn.is_some() => transfer.pgn == pgn,
            _ => transfer.route == route.back() && transfer.pgn == pgn && step.is_flow_control(),
        };
        let found = (0..self.open.len()).filter(|&at| is_it(&self.open[at]));
        let found = found.min_by_key(|&at| self.open[at].channel != channel).map(|at| self.open.remove(at));
        let (mut transfer, mut broken) = match (step, found) {
            (Step::Start { message, size, window, data }, earlier) => {
                let crowded_out = (self.open.len() == MOST_OPEN).then(|| (self.open.remove(0), Break::TooMany));
                let lost = earlier.map(|earlier| (earlier, Break::Overtaken)).or(crowded_out);
                self.ended.extend(lost.map(|(transfer, why)| Ended { transfer, broken: Some(why) }));
                let data = data.into();
                (Transfer { channel, route, pgn, size, window, packets: 0, message, data, last_heard: time }, None)
            }
            (_, Some(transfer)) => (Transfer { last_heard: time, ..transfer }, None),
            // A message is over with its last packet, so its acknowledgement finds nothing open.
            (_, None) => return step.is_flow_control(),
        };
        match step {
            Step::Data { number, data } => match data.get(..PACKET.min(transfer.size - transfer.data.len())) {
                Some(data) if number == (transfer.packets + 1) % self.limits.numbers => {
                    transfer.data.extend(data);
                    transfer.packets += 1;
                }
                _ => broken = Some(Break::OutOfSequence),
            },
            // The receiver asks for some packets again.
            Step::Clear { next: Some(next @ 1..), .. } if next <= transfer.packets => {
                transfer.packets = next - 1;
                transfer.data.truncate(PACKET * transfer.packets);
            }
            Step::Abort { .. } => broken = Some(Break::Aborted),
            _ => {}
        }
        match broken.is_some() || transfer.packets_left() == 0 {
            true => self.ended.push(Ended { transfer, broken }),
            false => self.open.push(transfer),
        }
        true
    }

    /// When a transfer next times out.
    pub fn deadline(&self) -> Time {
        Some(self.open.iter().filter_map(|transfer| transfer.last_heard).min()?.saturating_add(self.limits.patience))
    }

    pub fn expire(&mut self, now: Duration) {
        let patience = self.limits.patience;
        self.end(Break::TimedOut, |it| it.last_heard.is_some_and(|heard| now.saturating_sub(heard) >= patience));
    }

    /// Ends the transfers of one channel, or of all.
    pub fn cut_off(&mut self, channel: Option<usize>) {
        self.end(Break::CutOff, |transfer| channel.is_none_or(|channel| channel == transfer.channel));
    }

    fn end(&mut self, why: Break, is_over: impl Fn(&Transfer) -> bool) {
        let over = self.open.extract_if(.., |transfer| is_over(transfer));
        self.ended.extend(over.map(|transfer| Ended { transfer, broken: Some(why) }));
    }
}
