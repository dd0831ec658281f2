//! Decides whether the nine bytes at the front of a stream are a record, or lose to a window that overlaps them.
//!
//! More input never changes a decision, which is what makes the framer independent of chunking.

use super::RecordKind;
use crate::{Dialect, FRAME_LEN, Frame, START_BYTE};

/// The most bytes a decision needs: a window, its last rival, and that rival's last rival.
pub(super) const LOOKAHEAD: usize = 3 * FRAME_LEN - 2;

/// With more doubts than this and a wrong checksum, bytes are noise rather than a damaged frame.
const MAX_DOUBTS_OF_DAMAGED: u32 = 2;

/// Whether more bytes may follow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Line {
    Busy,
    Idle,
    Ended,
}

pub(super) enum Front {
    Record(RecordKind),
    NoiseByte,
    Undecided,
}

/// Lower is better: any valid checksum beats any wrong one, and then fewer doubts win.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    damaged: bool,
    doubts: u32,
}

impl Rank {
    const PLAUSIBLE: Self = Self { damaged: false, doubts: 0 };
}

/// Three-valued logic, ordered so that `max` is "or".
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Beaten {
    No,
    Perhaps,
    Yes,
}

#[cfg_attr(not(target_os = "none"), inline(always))]
fn judge(window: &[u8; FRAME_LEN], dialect: &Dialect) -> Option<(Rank, RecordKind)> {
    let frame = Frame::parse_unchecked(window)?;
    let warnings = dialect.warnings(frame);
    let [body @ .., found] = window;
    let expected = dialect.checksum().of(body);
    if expected == *found {
        let doubts = if warnings.is_empty() { 0 } else { warnings.doubts() };
        Some((Rank { damaged: false, doubts }, RecordKind::Frame { frame, warnings }))
    } else {
        let rank = Rank { damaged: true, doubts: warnings.doubts() };
        (rank.doubts <= MAX_DOUBTS_OF_DAMAGED).then_some((rank, RecordKind::BadChecksum { expected }))
    }
}

/// Nothing can beat a valid frame without warnings, so it needs no look at the bytes after it.
#[inline(always)]
pub(super) fn ordinary(window: &[u8; FRAME_LEN], dialect: &Dialect) -> Option<Frame> {
    let [body @ .., found] = window;
    if dialect.checksum().of(body) != *found {
        return None;
    }
    Frame::parse_unchecked(window).filter(|&frame| dialect.is_ordinary(frame))
}

pub(super) fn decide(bytes: &[u8], line: Line, dialect: &Dialect) -> Front {
    let Some(window) = bytes.first_chunk() else {
        // Idle or not, the rest may come: adapters split frames.
        return match bytes.first() {
            Some(&first) if first != START_BYTE || line == Line::Ended => Front::NoiseByte,
            _ => Front::Undecided,
        };
    };
    let Some((rank, kind)) = judge(window, dialect) else {
        return Front::NoiseByte;
    };
    // An idle line releases a valid frame. A damaged one waits, lest it swallow the start of a split good one.
    let final_input = line == Line::Ended || (line == Line::Idle && !rank.damaged);
    match beaten(bytes, rank, true, final_input, dialect) {
        Beaten::No => Front::Record(kind),
        Beaten::Perhaps => Front::Undecided,
        Beaten::Yes => Front::NoiseByte,
    }
}

/// Whether a better window starts inside the one at the front. With `vet_rivals`, a rival that
/// is itself beaten does not count: a false lock must not break up the damaged frame before it.
fn beaten(bytes: &[u8], rank: Rank, vet_rivals: bool, final_input: bool, dialect: &Dialect) -> Beaten {
    if rank == Rank::PLAUSIBLE {
        return Beaten::No;
    }
    let rivals = (1..FRAME_LEN).filter_map(|at| bytes.get(at..)).filter(|rest| rest.first() == Some(&START_BYTE));
    let verdicts = rivals.map(|rest| match rest.first_chunk().map(|window| judge(window, dialect)) {
        None if final_input => Beaten::No,
        None => Beaten::Perhaps,
        Some(Some((rival, _))) if rival < rank && !vet_rivals => Beaten::Yes,
        Some(Some((rival, _))) if rival < rank => match beaten(rest, rival, false, final_input, dialect) {
            Beaten::No => Beaten::Yes,
            Beaten::Perhaps => Beaten::Perhaps,
            Beaten::Yes => Beaten::No,
        },
        Some(_) => Beaten::No,
    });
    verdicts.max().unwrap_or(Beaten::No)
}
