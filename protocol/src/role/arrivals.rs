//! When a frame really ended. The framer holds an odd one until more bytes come, which may be hours later.

use crate::{FRAME_LEN, Record};

/// The framer decides on a frame within two more frames' worth of bytes.
const KEPT: usize = 2 * FRAME_LEN;

/// The times of the last bytes given to a framer. It starts afresh whenever the framer does.
#[derive(Clone, Debug)]
pub(super) struct Arrivals {
    newest_first_ms: [u64; KEPT],
    count: u64,
}

impl Arrivals {
    pub const NONE: Self = Self { newest_first_ms: [0; KEPT], count: 0 };

    pub fn push(&mut self, now_ms: u64) {
        self.newest_first_ms.iter_mut().fold(now_ms, |newer_ms, slot| core::mem::replace(slot, newer_ms));
        self.count = self.count.wrapping_add(1);
    }

    /// When the last byte of `record` came, or time zero if that is forgotten.
    pub fn of(&self, record: &Record) -> u64 {
        let later_bytes = self.count.wrapping_sub(record.offset()).wrapping_sub(record.raw().len() as u64);
        self.newest_first_ms.get(later_bytes as usize).copied().unwrap_or(0)
    }
}
