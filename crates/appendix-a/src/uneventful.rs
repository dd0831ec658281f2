//! Knows the frames that would give no warning and widen no range, so that a summary need only count them.
//!
//! It never branches on a frame's kind, which the processor could not guess.

use protosniff_protocol::{Checksum, FRAME_LEN, Frame, Opcode};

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
    /// 1 or 0, so that it can be added up.
    extended: u32,
    /// The checksum of the first two bytes, with zeros after them.
    head_share: u8,
}

pub struct Uneventful {
    rows: [Bounds; 1 << ROW_BITS],
    checksum: Checksum,
    /// What each of the three later words adds to the checksum.
    shares: Box<[[u8; 1 << 16]; 3]>,
}

/// The row comes from the low bits of the chemistry, the opcode and the flag, which one multiplication gathers.
#[inline(always)]
fn word_and_row(raw: &[u8; FRAME_LEN]) -> (u64, usize) {
    let [body @ .., _] = *raw;
    let word = u64::from_be_bytes(body);
    let gathered = (word & 0x000F_0003_0007_0000).wrapping_mul(1 << 12 | 1 << 26 | 1 << 39);
    (word, (gathered >> (64 - ROW_BITS)) as usize)
}

impl Uneventful {
    /// `None` for a sum, whose shares carry into each other.
    pub fn new(checksum: Checksum) -> Option<Self> {
        if checksum == Checksum::SUM {
            return None;
        }
        let of_byte = |place: usize| -> [u8; 256] {
            std::array::from_fn(|byte| {
                checksum.of(&((byte as u64) << (8 * place)).to_le_bytes()) ^ checksum.of(&[0; 8])
            })
        };
        let mut shares: Box<[[u8; _]; 3]> = vec![[0; 1 << 16]; 3].try_into().ok()?;
        for (table, [high, low]) in shares.iter_mut().zip([[2, 3], [4, 5], [6, 7]].map(|places| places.map(of_byte))) {
            table.as_chunks_mut().0.iter_mut().zip(high).for_each(|(run, high)| *run = low.map(|low| high ^ low));
        }
        let none = Bounds { low: 0, span: u64::MAX, tops: u64::MAX, extended: 0, head_share: 0 };
        Some(Self { rows: [none; _], checksum, shares })
    }

    /// For an uneventful frame whose checksum holds, 1 if it is extended and 0 if it is basic.
    #[inline(always)]
    pub fn kind_of(&self, raw: &[u8; FRAME_LEN]) -> Option<u32> {
        let (word, row) = word_and_row(raw);
        let Bounds { low, span, tops, extended, head_share } = self.rows[row];
        let share = |at: usize| self.shares[at][usize::from((word >> (32 - 16 * at)) as u16)];
        // Two subtractions compare every field. The lowest that is out of bounds comes out negative in one of them.
        let above_low = word.wrapping_sub(low);
        let is_within = (above_low | span.wrapping_sub(above_low)) & tops == 0;
        (is_within && head_share ^ share(0) ^ share(1) ^ share(2) == raw[8]).then_some(extended)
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
        let Bounds { low, span, .. } = self.rows[row];
        let (low, high) = if (low ^ word) & fields[0] == 0 { (low, low + span) } else { (word, word) };
        let low = fields.iter().map(|field| (low & field).min(word & field)).sum();
        let span = fields.iter().map(|field| (high & field).max(word & field)).sum::<u64>() - low;
        let tops = fields.iter().map(|field| 1 << field.ilog2()).sum();
        if span & tops == 0 {
            let (extended, head_share) =
                (matches!(frame, Frame::Extended(_)).into(), self.checksum.of(&(word & 0xFFFF << 48).to_be_bytes()));
            self.rows[row] = Bounds { low, span, tops, extended, head_share };
        }
    }
}

#[cfg(test)]
mod tests {
    use protosniff_protocol::Dialect;

    use super::*;
    use crate::alignment::fields_in;

    #[test]
    fn a_uneventful_frame_is_intact_and_has_no_warnings_and_no_new_extreme() {
        static WITH_INIT: crc::Crc<u8> = crc::Crc::<u8>::new(&crc::CRC_8_AUTOSAR);
        [Checksum::SMBUS, Checksum::XOR, Checksum::crc(&WITH_INIT)].into_iter().for_each(check_uneventful_frames);
        assert!(Uneventful::new(Checksum::SUM).is_none());
    }

    fn check_uneventful_frames(checksum: Checksum) {
        let (mut rng, mut uneventful, mut known) = (fastrand::Rng::with_seed(5), Uneventful::new(checksum).unwrap(), 0);
        let mut seen = Vec::<[u8; FRAME_LEN]>::new();
        for _ in 0..30_000 {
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
            let mut raw = raw.map(&mut pick);
            raw[8] = checksum.of(&raw[..8]) ^ pick(&[1, 2, 0x80, 0xFF]);
            assert_eq!(uneventful.kind_of(&raw), None, "{raw:02X?}");
            raw[8] = checksum.of(&raw[..8]);
            let Some(frame) = fields_in(&raw).filter(|_| raw[0] == 0x46) else {
                assert_eq!(uneventful.kind_of(&raw), None, "{raw:02X?}");
                continue;
            };
            let is_sound = Dialect::default().warnings(frame).is_empty();
            if let Some(extended) = uneventful.kind_of(&raw) {
                assert_eq!(extended == 1, raw[1] == 0xFF);
                let fields = if extended == 1 { [2..4, 4..6, 6..8] } else { [2..4, 4..6, 6..7] };
                let is_between = |at: std::ops::Range<usize>| {
                    let mut earlier = seen.iter().filter(|it| it[1] == raw[1]).map(|it| &it[at.clone()]);
                    earlier.clone().any(|it| it <= &raw[at.clone()]) && earlier.any(|it| it >= &raw[at.clone()])
                };
                assert!(is_sound && fields.into_iter().all(is_between), "{raw:02X?}");
                known += 1;
            } else if is_sound {
                uneventful.learn(&raw, frame);
                seen.push(raw);
            }
        }
        assert!(known > 150, "{known}");
    }
}
