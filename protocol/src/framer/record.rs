//! What the framer gives out.

use crate::{Frame, Warnings};

/// A longer run of noise comes out as several records.
pub(super) const MAX_NOISE: usize = 16;

/// What a stretch of bytes turned out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RecordKind {
    /// Nine bytes with a valid checksum.
    #[non_exhaustive]
    Frame {
        /// Their meaning.
        frame: Frame,
        /// What is odd about it.
        warnings: Warnings,
    },
    /// Nine bytes that look like a frame but for the last.
    #[non_exhaustive]
    BadChecksum {
        /// What the last byte should have been.
        expected: u8,
    },
    /// Bytes that belong to no frame.
    Noise,
}

/// A stretch of the input. Every input byte is in exactly one record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record {
    offset: u64,
    kind: RecordKind,
    bytes: [u8; MAX_NOISE],
    len: u8,
}

impl Record {
    #[inline(always)]
    pub(super) fn new(offset: u64, kind: RecordKind, raw: &[u8]) -> Self {
        let mut bytes = [0; MAX_NOISE];
        for (room, &byte) in bytes.iter_mut().zip(raw) {
            *room = byte;
        }
        Self { offset, kind, bytes, len: raw.len() as u8 }
    }

    /// How many bytes came before this record.
    #[inline]
    pub const fn offset(&self) -> u64 {
        self.offset
    }

    /// What the bytes are.
    #[inline]
    pub const fn kind(&self) -> RecordKind {
        self.kind
    }

    /// The frame, if the checksum was valid.
    #[inline]
    pub const fn frame(&self) -> Option<Frame> {
        match self.kind {
            RecordKind::Frame { frame, .. } => Some(frame),
            _ => None,
        }
    }

    /// The bytes as they arrived.
    #[inline]
    pub fn raw(&self) -> &[u8] {
        self.bytes.get(..usize::from(self.len)).unwrap_or_default()
    }
}
