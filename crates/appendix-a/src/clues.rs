//! Recognises frames under another checksum, and makes up frames such as real devices send.

use model::clues::NearMiss;
use model::counting::Order;
use protosniff_protocol::{
    Basic, Checksum, Chemistry, Current, Dialect, Extended, Flag, Frame, Opcode, Temperature, Voltage,
};

use super::alignment::{self, Window};
use super::checksums;

/// One frame fits a catalogued checksum by chance once in twelve tries; two, once in three thousand.
const MIN_FRAMES_TO_NAME: usize = 2;
const IDENTIFY: &str = "run `protosniff identify` on a longer capture";

pub fn near_miss(bytes: &[u8], dialect: &Dialect) -> Option<NearMiss> {
    let found = other_checksum(laid_out(bytes, dialect)?, dialect);
    let words = match found {
        Some((name, true)) => format!("the frames use another checksum, {name}: pass --checksum {name}"),
        Some((name, false)) => format!(
            "the layout is right but the checksum is not; {name} fits, which may be chance: try --checksum {name}, or {IDENTIFY}"
        ),
        None => format!("the layout is right, so the frames are damaged or use another checksum: {IDENTIFY}"),
    };
    Some(NearMiss { words, is_certain: matches!(found, Some((_, true))) })
}

/// The frames in `bytes`, if they have the layout of Appendix A and not just its start byte and length.
fn laid_out(bytes: &[u8], dialect: &Dialect) -> Option<Vec<Window>> {
    let windows: Vec<_> = alignment::align(bytes, dialect).into_iter().map(|(_, window)| window).collect();
    let usual = windows.iter().filter(|window| alignment::oddities(window, dialect) <= Some(1)).count();
    alignment::is_aligned(usual as u64, bytes.len() as u64).then_some(windows)
}

/// The catalogued checksum that fits most of the frames, and whether that is more than chance.
fn other_checksum(mut windows: Vec<Window>, dialect: &Dialect) -> Option<(&'static str, bool)> {
    let fitting =
        |windows: &[Window], checksum| windows.iter().filter(|window| alignment::fits(window, checksum)).count();
    let others = checksums::NAMED.iter().rev().filter(|(_, checksum)| *checksum != dialect.checksum());
    let best = others.max_by_key(|(_, checksum)| fitting(&windows, *checksum));
    let &(name, checksum) = best.filter(|(_, checksum)| fitting(&windows, *checksum) * 4 >= windows.len() * 3)?;
    windows.order_by(Ord::cmp);
    windows.dedup();
    Some((name, fitting(&windows, checksum) >= MIN_FRAMES_TO_NAME.max(windows.len() / 2)))
}

pub fn typical_frame(random: &mut fastrand::Rng) -> Vec<u8> {
    typical_fields(random).encode(Checksum::SMBUS).into()
}

fn typical_fields(random: &mut fastrand::Rng) -> Frame {
    let (volts, amps, degrees) = (random.u16(2400..=8800), random.u16(2..=100) * 10, random.u8(45..=100));
    if random.u8(..5) < 3 {
        return Frame::from(Basic::new(
            Chemistry::STANDARD[random.usize(..Chemistry::STANDARD.len())],
            Voltage::from_hundredths(volts),
            Current::from_hundredths(amps),
            Temperature::from_raw(degrees),
        ));
    }
    let limit = random.usize(..Flag::LIMITS.len());
    let opcode = [Opcode::QUERY, Opcode::QUERY, Opcode::RESPONSE, Opcode::RESPONSE, Opcode::SET, Opcode::DONE]
        [random.usize(..6)];
    let data = if opcode == Opcode::QUERY { 0 } else { [volts, amps, degrees.into()][limit / 2] };
    Extended::new(opcode, Flag::LIMITS[limit], data).into()
}
