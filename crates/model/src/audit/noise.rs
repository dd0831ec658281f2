//! Tells bytes that break the format from strays, and from frames that the capture cut.

use std::time::Duration;

use super::{Ledger, Note, Place};
use crate::chunks::Time;
use crate::stream::{Entry, is_stray};
use crate::text::text;

const MAX_STRAYS: usize = 2;
const BYTES_SHOWN: usize = 24;
/// Bytes this close to the end of the capture may have been cut by it, even where times are whole seconds.
const NEAR_END: Duration = Duration::from_secs(1);

/// What the remains of a frame may look like.
#[derive(Clone, Copy)]
pub struct FrameShape {
    pub longest: usize,
    /// The byte that starts every frame, if there is one.
    pub start: Option<u8>,
    /// The ends may have agreed on another rate before the capture began.
    pub may_change_baud: bool,
}

/// The noise of one channel since its last frame.
pub struct Noise {
    pub shape: FrameShape,
    run: Option<Place>,
    length: u64,
    /// No frame has come since the capture began or resumed.
    is_at_edge: bool,
    /// Until the first frame, the receiver may have been at the wrong one of two rates.
    may_be_other_baud: bool,
}

impl Noise {
    pub fn new(shape: FrameShape, is_at_edge: bool) -> Self {
        Self { shape, run: None, length: 0, is_at_edge, may_be_other_baud: is_at_edge && shape.may_change_baud }
    }

    pub fn add(&mut self, entry: &Entry, ledger: &mut Ledger) {
        // A quiet wire may show one at each turn-around, and they must not add up.
        if self.run.is_none() && is_stray(entry.raw) {
            return ledger.note(Note::StrayByte, entry.raw.len() as u64);
        }
        let run = self.run.get_or_insert_with(|| Place { raw: Vec::new(), ..Place::of(entry) });
        run.raw.extend(entry.raw.iter().take(BYTES_SHOWN - run.raw.len()));
        self.length += entry.raw.len() as u64;
    }

    /// Strays are no violation, so they must not excuse a missing frame either.
    pub fn is_more_than_strays(&self) -> bool {
        self.length > MAX_STRAYS as u64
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
            is_recent
                && run.raw.iter().take(MAX_STRAYS + 1).any(|&byte| self.shape.start.is_none_or(|start| byte == start))
        });
        self.judge(self.is_at_edge || is_head_of_frame, ledger);
        self.is_at_edge = true;
    }

    fn judge(&mut self, may_be_cut: bool, ledger: &mut Ledger) {
        let (Some(run), length) = (self.run.take(), std::mem::take(&mut self.length)) else { return };
        let strays = run.raw.iter().take(MAX_STRAYS).take_while(|byte| matches!(byte, 0x00 | 0xFF)).count();
        if may_be_cut && length < (self.shape.longest + strays) as u64 {
            ledger.note(Note::CutFrame, 1);
        } else if length == 1 || (length <= MAX_STRAYS as u64 && Some(run.raw[0]) != self.shape.start) {
            ledger.note(Note::StrayByte, length);
        } else {
            ledger.format().fail(run, text!("{length} bytes are not a frame.", "{length} 个字节不构成帧。"));
        }
    }
}
