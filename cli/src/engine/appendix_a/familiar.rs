//! Knows the frames that would give no warning and widen no range, so that a summary need only count them.
//!
//! It never branches on a frame's kind, which the processor could not guess.

use protosniff_protocol::{FRAME_LEN, Frame, Opcode, START_BYTE};

const EXTENDED: u8 = 0xFF;
/// A row for each chemistry, and then one for each opcode and flag below 8.
const ROWS: usize = 255 + 64;

/// The least and the most that each field of a frame's first eight bytes has been.
#[derive(Clone, Copy)]
struct Bounds {
    low: u64,
    high: u64,
    /// The lowest bit of each field but the last.
    edges: u64,
}

pub struct Familiar([Bounds; ROWS]);

impl Default for Familiar {
    fn default() -> Self {
        Self([Bounds { low: u64::MAX, high: 0, edges: u64::MAX }; ROWS])
    }
}

#[inline(always)]
pub fn is_extended(raw: &[u8; FRAME_LEN]) -> bool {
    raw[1] == EXTENDED
}

#[inline(always)]
fn word_and_row(raw: &[u8; FRAME_LEN]) -> (u64, usize) {
    let [body @ .., _] = *raw;
    let extended = usize::from(EXTENDED) + usize::from(raw[3] & 7) * 8 + usize::from(raw[5] & 7);
    (u64::from_be_bytes(body), std::hint::select_unpredictable(is_extended(raw), extended, raw[1].into()))
}

impl Familiar {
    #[inline(always)]
    pub fn knows(&self, raw: &[u8; FRAME_LEN]) -> bool {
        let (word, row) = word_and_row(raw);
        let Bounds { low, high, edges } = self.0[row];
        // One subtraction compares every field, since a field that is too small borrows from the one above.
        let borrows = |from: u64, less: u64| from.wrapping_sub(less) ^ from ^ less;
        raw[0] == START_BYTE && (borrows(word, low) | borrows(high, word)) & edges == 0
    }

    /// The frame must have no warnings. Then neither has any whose values lie between those of two such frames.
    pub fn learn(&mut self, raw: &[u8; FRAME_LEN], frame: Frame) {
        let fields: &[u64] = match frame {
            Frame::Basic(_) => &[0xFF, 0xFF00, 0xFFFF << 16, 0xFFFF << 32, 0xFFFF << 48],
            // A query's data may be 0 or FFFF, but nothing between.
            Frame::Extended(frame) if frame.opcode == Opcode::QUERY && frame.data != 0 => return,
            Frame::Extended(frame) if frame.opcode.code() | frame.flag.code() < 8 => {
                &[0xFFFF, 0xFFFF << 16, 0xFFFF << 32, 0xFFFF << 48]
            }
            _ => return,
        };
        let (word, row) = word_and_row(raw);
        let Bounds { low, high, .. } = self.0[row];
        self.0[row] = Bounds {
            low: fields.iter().map(|field| (low & field).min(word & field)).sum(),
            high: fields.iter().map(|field| (high & field).max(word & field)).sum(),
            edges: fields[1..].iter().map(|field| 1 << field.trailing_zeros()).sum(),
        };
    }
}

#[cfg(test)]
mod tests {
    use protosniff_protocol::Dialect;

    use super::*;
    use crate::engine::appendix_a::alignment::fields_in;

    #[test]
    fn a_familiar_frame_has_no_warnings_and_no_new_extreme() {
        let (mut rng, mut familiar, mut known) = (fastrand::Rng::with_seed(5), Familiar::default(), 0);
        let mut seen = Vec::<[u8; FRAME_LEN]>::new();
        for _ in 0..50_000 {
            let mut pick = |bytes: &[u8]| bytes[rng.usize(..bytes.len())];
            let (second, high, low) = ([1, 2, 9, 0xFF], [0, 0, 0, 1, 0x27, 0x75, 0xFF], [0, 1, 2, 3, 9, 0x30, 0xFF]);
            let raw = [&[0x46][..], &second, &high, &low, &high, &low, &[0, 0x50, 0x97, 0xFF], &[0, 9, 0xFF], &[0]];
            let raw = raw.map(&mut pick);
            let frame = fields_in(&raw).unwrap();
            let is_sound = Dialect::default().warnings(frame).is_empty();
            if familiar.knows(&raw) {
                let fields = if is_extended(&raw) { [2..4, 4..6, 6..8] } else { [2..4, 4..6, 6..7] };
                let is_between = |at: std::ops::Range<usize>| {
                    let mut earlier = seen.iter().filter(|it| it[1] == raw[1]).map(|it| &it[at.clone()]);
                    earlier.clone().any(|it| it <= &raw[at.clone()]) && earlier.any(|it| it >= &raw[at.clone()])
                };
                assert!(is_sound && fields.into_iter().all(is_between), "{raw:02X?}");
                known += 1;
            } else if is_sound {
                familiar.learn(&raw, frame);
                seen.push(raw);
            }
        }
        assert!(known > 1000, "{known}");
    }
}
