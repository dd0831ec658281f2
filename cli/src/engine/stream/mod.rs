//! Timed bytes in, records out: the one path that files and ports share.

mod decoder;
mod negotiation;
mod order;

use protosniff_protocol::{Frame, RecordKind, Warning};

pub use decoder::Decoder;

use crate::engine::chunks::{Mark, Time};
use crate::error::Result;

/// A record, with where and when it was seen.
#[derive(Clone, Copy, Debug)]
pub struct Entry<'a> {
    pub channel: &'a str,
    pub offset: u64,
    /// When its first byte arrived.
    pub time: Time,
    pub raw: &'a [u8],
    pub kind: RecordKind,
    /// These are our own bytes coming back, not the peer's.
    pub echo: bool,
    /// Valid only under the profile's other checksum, with no negotiation to explain the change.
    pub unagreed_checksum: bool,
}

impl Entry<'_> {
    #[inline]
    pub fn frame(&self) -> Option<Frame> {
        match self.kind {
            RecordKind::Frame { frame, .. } => Some(frame),
            _ => None,
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = &'static str> {
        let of_frame = match self.kind {
            RecordKind::Frame { warnings, .. } if !warnings.is_empty() => Some(warnings.iter().map(Warning::name)),
            _ => None,
        };
        of_frame.into_iter().flatten().chain(self.unagreed_checksum.then_some("checksum-not-agreed"))
    }

    pub fn kind_name(&self) -> &'static str {
        match self.kind {
            RecordKind::Frame { frame: Frame::Basic(_), .. } => "basic",
            RecordKind::Frame { .. } => "extended",
            RecordKind::BadChecksum { .. } => "bad-checksum",
            _ => "noise",
        }
    }
}

/// Where records go.
pub trait Consumer {
    /// The wall-clock time of time zero, if it is known.
    fn start(&mut self, _at: jiff::Timestamp) {}

    fn entry(&mut self, entry: &Entry) -> Result<()>;

    /// For a gap, `offset` is how many bytes its channel had before it.
    fn mark(&mut self, _time: Time, _offset: u64, _mark: &Mark) -> Result<()> {
        Ok(())
    }

    /// Live input has paused: show what there is.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.flush()
    }
}

impl Consumer for Box<dyn Consumer + '_> {
    fn start(&mut self, at: jiff::Timestamp) {
        (**self).start(at);
    }

    fn entry(&mut self, entry: &Entry) -> Result<()> {
        (**self).entry(entry)
    }

    fn mark(&mut self, time: Time, offset: u64, mark: &Mark) -> Result<()> {
        (**self).mark(time, offset, mark)
    }

    fn flush(&mut self) -> Result<()> {
        (**self).flush()
    }

    fn finish(&mut self) -> Result<()> {
        (**self).finish()
    }
}

/// A consumer made of a closure.
pub struct Each<F>(pub F);

impl<F: FnMut(&Entry) -> Result<()>> Consumer for Each<F> {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        self.0(entry)
    }
}
