//! Tells bytes that break the format from strays, and from frames that the capture cut.

use std::time::Duration;

use protosniff_protocol::{FRAME_LEN, START_BYTE};

use super::checks::{Check, Note};
use super::ledger::{Ledger, Place};
use crate::capture::Time;
use crate::engine::stream::Entry;
use crate::text::text;

const MAX_STRAYS: usize = 2;
const BYTES_SHOWN: usize = 24;
/// Bytes this close to the end of the capture may have been cut by it, even where times are whole seconds.
const NEAR_END: Duration = Duration::from_secs(1);

/// The noise of one channel since its last frame.
pub struct Noise {
    run: Option<Place>,
    length: u64,
    /// No frame has come since the capture began or resumed.
    is_at_edge: bool,
    /// Until the first frame, the receiver may have been at the wrong one of two rates.
    may_be_other_baud: bool,
}

impl Noise {
    pub fn new(is_at_edge: bool, may_be_other_baud: bool) -> Self {
        Self { run: None, length: 0, is_at_edge, may_be_other_baud }
    }

    pub fn add(&mut self, entry: &Entry, ledger: &mut Ledger) {
        // A quiet wire may show one at each turn-around, and they must not add up.
        if entry.raw.len() <= MAX_STRAYS
            && self.run.is_none()
            && entry.raw.iter().all(|byte| matches!(byte, 0x00 | 0xFF))
        {
            return ledger.note(Note::StrayByte, entry.raw.len() as u64);
        }
        let run = self.run.get_or_insert_with(|| Place { raw: Vec::new(), ..Place::of(entry) });
        run.raw.extend(entry.raw.iter().take(BYTES_SHOWN - run.raw.len()));
        self.length += entry.raw.len() as u64;
    }

    pub fn frame_follows(&mut self, ledger: &mut Ledger) {
        if std::mem::take(&mut self.may_be_other_baud) && self.run.take().is_some() {
            ledger.note(Note::OtherBaud, std::mem::take(&mut self.length));
        }
        self.judge(self.is_at_edge, ledger);
        self.is_at_edge = false;
    }

    /// The capture ends or has a gap, `now`.
    pub fn edge_follows(&mut self, now: Time, ledger: &mut Ledger) {
        let is_head_of_frame = self.run.as_ref().is_some_and(|run| {
            let is_recent = now.zip(run.time).is_none_or(|(now, then)| now.saturating_sub(then) <= NEAR_END);
            is_recent && run.raw.iter().take(MAX_STRAYS + 1).any(|&byte| byte == START_BYTE)
        });
        self.judge(self.is_at_edge || is_head_of_frame, ledger);
        self.is_at_edge = true;
    }

    fn judge(&mut self, may_be_cut: bool, ledger: &mut Ledger) {
        let (Some(run), length) = (self.run.take(), std::mem::take(&mut self.length)) else { return };
        let strays = run.raw.iter().take(MAX_STRAYS).take_while(|byte| matches!(byte, 0x00 | 0xFF)).count();
        if may_be_cut && length < (FRAME_LEN + strays) as u64 {
            ledger.note(Note::CutFrame, 1);
        } else if length == 1 || (length <= MAX_STRAYS as u64 && run.raw[0] != START_BYTE) {
            ledger.note(Note::StrayByte, length);
        } else {
            ledger.case(Check::Format).fail(run, text!("{length} bytes are not a frame.", "{length} 个字节不构成帧。"));
        }
    }
}
