//! What lies between a protocol's messages and the frames of a CAN bus. Nothing here has I/O or a clock.
//!
//! A [`Transport`] only says how segments are spelt. The [`Joiner`] follows other people's transfers, and an
//! [`Endpoint`] takes part in them. Above both, a message is one joined record of [`crate::can`].

mod endpoint;
mod endpoints;
mod iso_tp;
mod j1939;
mod joiner;

use std::fmt;
use std::time::Duration;

pub use endpoint::Endpoint;
pub use endpoints::Endpoints;
pub use iso_tp::IsoTp;
pub use j1939::J1939;
pub use joiner::{Break, Ended, Joiner};

use crate::can::{Frame, Id};
use crate::side::Side;

/// The bytes of a message in each data frame.
const PACKET: usize = 7;

pub trait Transport: fmt::Debug + Send + Sync {
    fn limits(&self) -> Limits;

    /// `None` if the frame is none of the transport's.
    fn read<'a>(&self, frame: Frame<'a>) -> Option<Segment<'a>>;

    /// A frame's record. `None` if the transport has no frame for this step.
    fn write(&self, segment: Segment) -> Option<Vec<u8>>;

    /// Whether it is what carries a message of this identifier and size.
    fn joins(&self, id: Id, size: usize) -> bool;

    /// The first segment of a joined message. `None` if it fits in one plain frame.
    fn start<'a>(&self, message: Frame<'a>) -> Option<Segment<'a>>;

    /// The end that has this address.
    fn owner(&self, address: u32) -> Option<Side>;

    /// The end that sends frames with this identifier.
    fn sender(&self, id: Id) -> Option<Side>;

    /// The fuzzer's wrong sizes, sequence numbers and holds: the bytes to put at an offset in some kind of frame.
    fn spoils(&self) -> &'static [(Stage, u8, &'static [u8])];
}

impl dyn Transport {
    /// The frames in which the sender's half of a transfer goes out, if the receiver never holds it up.
    pub fn frames(&self, record: &[u8]) -> Vec<Vec<u8>> {
        let Some(message) = Frame::at(record).filter(|frame| frame.is_joined()) else { return vec![record.into()] };
        let Some(start @ Segment { step: Step::Start { data: first, .. }, .. }) = self.start(message) else {
            return vec![Frame::new(message.id, message.data).record()];
        };
        let packets = message.data[first.len()..].chunks(PACKET).zip(1..);
        let packets = packets.map(|(data, number)| Segment { step: Step::Data { number, data }, ..start });
        [start].into_iter().chain(packets).filter_map(|segment| self.write(segment)).collect()
    }

    /// Whether this is a receiver's frame, which carries nothing of a message.
    pub fn is_flow_control(&self, record: &[u8]) -> bool {
        Frame::at(record).and_then(|frame| self.read(frame)).is_some_and(|segment| segment.step.is_flow_control())
    }
}

#[derive(Clone, Copy)]
pub struct Limits {
    /// The most bytes in a message.
    pub longest: usize,
    /// How long either end waits for the other's next frame.
    pub patience: Duration,
    /// Packets are numbered from 1, modulo this.
    pub numbers: usize,
    /// The receiver confirms a whole message.
    pub acknowledges: bool,
}

/// Addresses in J1939, and identifiers in ISO-TP. A route carries one transfer at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Route {
    pub from: u32,
    pub to: u32,
}

impl Route {
    fn back(self) -> Self {
        Self { from: self.to, to: self.from }
    }
}

/// One frame of a transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segment<'a> {
    /// From the sender of this frame.
    pub route: Route,
    /// The parameter group of the transfer, where the frame names it.
    pub pgn: Option<u32>,
    pub step: Step<'a>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step<'a> {
    /// `window` is the most packets that the receiver may ask for at once. Without one, it is not asked.
    Start {
        message: Id,
        size: usize,
        window: Option<usize>,
        data: &'a [u8],
    },
    Data {
        number: usize,
        data: &'a [u8],
    },
    /// The sender may go on, from the packet `next` and with a `gap` between two, where the frame says.
    Clear {
        packets: usize,
        next: Option<usize>,
        gap: Option<Duration>,
    },
    Hold,
    Done {
        size: usize,
    },
    Abort {
        reason: u8,
    },
    Malformed,
}

impl Step<'_> {
    pub fn is_flow_control(self) -> bool {
        matches!(self, Self::Clear { .. } | Self::Hold | Self::Done { .. } | Self::Abort { .. })
    }

    fn stage(self) -> Option<Stage> {
        match self {
            Self::Start { .. } => Some(Stage::Start),
            Self::Data { .. } => Some(Stage::Data),
            Self::Clear { .. } => Some(Stage::FlowControl),
            _ => None,
        }
    }
}

/// The frames of a transfer that the fuzzer can spoil. Saved findings hold these names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stage {
    Start,
    Data,
    FlowControl,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Start => "first frame",
            Self::Data => "data frame",
            Self::FlowControl => "flow control",
        })
    }
}

impl fmt::Display for Step<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Start { message, size, .. } => write!(f, "start of {message}, size {size}"),
            Self::Data { number, .. } => write!(f, "packet {number}"),
            Self::Clear { .. } => f.write_str("clear to send"),
            Self::Hold => f.write_str("hold"),
            Self::Done { .. } => f.write_str("received"),
            Self::Abort { reason } => write!(f, "abort, reason {reason}"),
            Self::Malformed => f.write_str("malformed"),
        }
    }
}

/// A classic frame of eight bytes.
fn padded(id: Id, head: &[u8], data: &[u8], pad: u8) -> Vec<u8> {
    let mut all = [head, data].concat();
    all.resize(crate::can::CLASSIC_LENGTH, pad);
    Frame::new(id, &all).record()
}
