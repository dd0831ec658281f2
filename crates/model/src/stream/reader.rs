//! The half of a protocol that cuts a stream into records and understands them.

use std::time::Duration;

use super::{Consumer, Kind};
use crate::chunks::Time;
use crate::error::Result;

/// What is known of the bytes that may yet follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    Busy,
    /// The line has gone quiet. The start of a frame is kept, since its rest may come.
    Idle,
    /// The input has ended or has a gap.
    Ended,
}

/// A stretch of one channel. Every byte is in exactly one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cut<'a> {
    pub offset: u64,
    pub raw: &'a [u8],
    pub kind: CutKind,
}

impl Cut<'_> {
    /// Hands `each` what this is. Cuts come in the order of the whole stream.
    pub fn understand(&self, reader: &mut dyn Reader, each: &mut dyn FnMut(Kind) -> Result<()>) -> Result<()> {
        let kind = match &self.kind {
            CutKind::Frame { layout } => return reader.read(self.raw, *layout, each),
            CutKind::BadCheck { expected, .. } => Kind::BadCheck { expected },
            CutKind::Noise => Kind::Noise,
        };
        if kind.may_hide_frame(self.raw) {
            reader.forget_request();
        }
        each(kind)
    }
}

/// A `layout` is the reader's note to itself, for [`Reader::read`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CutKind {
    Frame { layout: usize },
    BadCheck { layout: usize, expected: Vec<u8> },
    Noise,
}

impl Kind<'_> {
    /// Whether a frame that was damaged may lie in `raw`.
    #[inline]
    pub fn may_hide_frame(self, raw: &[u8]) -> bool {
        match self {
            Self::Frame(_) | Self::Segment { .. } => false,
            Self::BadCheck { .. } | Self::BrokenTransfer(_) => true,
            Self::Noise => !is_stray(raw),
        }
    }
}

/// Whether this noise is only the `00` or `FF` that a line shows at power-up or turn-around.
pub fn is_stray(noise: &[u8]) -> bool {
    noise.len() <= 2 && noise.iter().all(|byte| matches!(byte, 0x00 | 0xFF))
}

/// What [`Reader::pass`] got through.
#[derive(Clone, Copy, Default)]
pub struct Passed {
    pub frames: u64,
    pub frame_bytes: u64,
    /// The offset after the last record, or 0 if there was none.
    pub end: u64,
}

/// One stream's framers, a channel each and numbered from 0, and the state that they share.
pub trait Reader: Send {
    fn push(&mut self, channel: usize, bytes: &[u8]);

    /// Call it until it gives `None`.
    fn next(&mut self, channel: usize, line: Line, now: Duration) -> Option<Cut<'_>>;

    /// Hands `each` what a frame means. Frames come in the order of the whole stream, since a reply may be
    /// understood only through its request.
    fn read(&mut self, raw: &[u8], layout: usize, each: &mut dyn FnMut(Kind) -> Result<()>) -> Result<()>;

    /// A frame may have been missed, so the next reply must not be taken for the answer to an older request.
    fn forget_request(&mut self) {}

    /// A reader that understands frames as this one would now. `None` if the order of frames makes no difference.
    fn fork(&self) -> Option<Box<dyn Reader>> {
        None
    }

    /// Whether the peer might itself send the very frame that was just read.
    fn peer_may_repeat(&self, _raw: &[u8], _layout: usize) -> bool {
        false
    }

    /// The baud rate at `now`, if a negotiation can change it.
    fn baud_at(&mut self, _now: Duration) -> Option<u32> {
        None
    }

    /// The quick way through a chunk of channel 0 whose records all have this `time`, in place of the calls above.
    /// Records may go straight to the consumer's totals. `None` means that the bytes were not taken.
    fn pass(&mut self, bytes: &[u8], channel: &str, time: Time, consumer: &mut dyn Consumer) -> Result<Option<Passed>>;
}
