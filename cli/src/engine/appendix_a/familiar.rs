//! Knows the frames that would give no warning and widen no range, so that a summary need only count them.
//!
//! It never branches on a frame's kind, which the processor could not guess.

use protosniff_protocol::{FRAME_LEN, Frame, Opcode};

const ROW_BITS: u32 = 9;

/// The values that each field of a frame's first eight bytes has had: from `low` up by `span`, which is under half of
/// what the field holds.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Bounds {
    low: u64,
    span: u64,
    /// The highest bit of each field.
    tops: u64,
}

pub struct Familiar([Bounds; 1 << ROW_BITS]);

impl Default for Familiar {
    fn default() -> Self {
        Self([Bounds { low: 0, span: u64::MAX, tops: u64::MAX }; _])
    }
}

#[inline(always)]
pub fn is_extended(raw: &[u8; FRAME_LEN]) -> bool {
    raw[1] == 0xFF
}

/// The row comes from the low bits of the chemistry, the opcode and the flag, which one multiplication gathers.
#[inline(always)]
fn word_and_row(raw: &[u8; FRAME_LEN]) -> (u64, usize) {
    let [body @ .., _] = *raw;
    let word = u64::from_be_bytes(body);
    let gathered = (word & 0x000F_0003_0007_0000).wrapping_mul(1 << 12 | 1 << 26 | 1 << 39);
    (word, (gathered >> (64 - ROW_BITS)) as usize)
}

impl Familiar {
    #[inline(always)]
    pub fn knows(&self, raw: &[u8; FRAME_LEN]) -> bool {
        let (word, row) = word_and_row(raw);
        let Bounds { low, span, tops } = self.0[row];
        // Two subtractions compare every field. The lowest that is out of bounds comes out negative in one of them.
        let above_low = word.wrapping_sub(low);
        (above_low | span.wrapping_sub(above_low)) & tops == 0
    }

    /// The frame must have no warnings. Then neither has any whose values lie between those of two such frames.
    pub fn learn(&mut self, raw: &[u8; FRAME_LEN], frame: Frame) {
        // The first field holds the codes, between which nothing is known.
        let fields: &[u64] = match frame {
            Frame::Basic(_) => &[0xFFFF << 48, 0xFFFF << 32, 0xFFFF << 16, 0xFF00, 0xFF],
            // A query's data may be 0 or FFFF, but nothing between.
            Frame::Extended(frame) if frame.opcode == Opcode::QUERY && frame.data != 0 => return,
            Frame::Extended(frame) if frame.flag.code() < 8 => &[!0xFFFF, 0xFFFF],
            _ => return,
        };
        let (word, row) = word_and_row(raw);
        let Bounds { low, span, .. } = self.0[row];
        let (low, high) = if (low ^ word) & fields[0] == 0 { (low, low + span) } else { (word, word) };
        let low = fields.iter().map(|field| (low & field).min(word & field)).sum();
        let span = fields.iter().map(|field| (high & field).max(word & field)).sum::<u64>() - low;
        let tops = fields.iter().map(|field| 1 << field.ilog2()).sum();
        if span & tops == 0 {
            self.0[row] = Bounds { low, span, tops };
        }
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
            let (second, high, low) = ([1, 2, 0x11, 0xFF], [0, 0, 0, 1, 0x27, 0x75, 0xFF], [0, 1, 2, 3, 9, 0x30, 0xFF]);
            let raw = [
                &[0x46, 0x46, 0x46, 0x47][..],
                &second,
                &high,
                &low,
                &high,
                &low,
                &[0, 0x50, 0x97, 0xFF],
                &[0, 9, 0xFF],
                &[0],
            ];
            let raw = raw.map(&mut pick);
            let Some(frame) = fields_in(&raw).filter(|_| raw[0] == 0x46) else {
                assert!(!familiar.knows(&raw), "{raw:02X?}");
                continue;
            };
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
        assert!(known > 300, "{known}");
    }
}
