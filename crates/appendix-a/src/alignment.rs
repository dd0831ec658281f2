//! Finds frames by their layout alone, for when the checksum is not known.

use protosniff_protocol::{Checksum, Dialect, FRAME_LEN, Frame, START_BYTE, Warning};

pub type Window = [u8; FRAME_LEN];

/// A vendor's payload has an unknown opcode and an unknown flag; anything odder is not taken for a frame.
const MAX_ODDITIES: usize = 2;

/// The fields of a window, whatever its last byte.
pub fn fields(window: &Window) -> Option<Frame> {
    let mut sealed = *window;
    sealed[FRAME_LEN - 1] = Checksum::XOR.of(&window[..FRAME_LEN - 1]);
    Frame::parse(&sealed, Checksum::XOR).ok()
}

/// As [`fields`], for bytes that may be too few or too many.
pub fn fields_in(raw: &[u8]) -> Option<Frame> {
    fields(raw.try_into().ok()?)
}

pub fn fits(window: &Window, checksum: Checksum) -> bool {
    checksum.of(&window[..FRAME_LEN - 1]) == window[FRAME_LEN - 1]
}

pub fn oddities(window: &Window, dialect: &Dialect) -> Option<usize> {
    let warnings = dialect.warnings(fields(window)?);
    Some(warnings.iter().filter(|&warning| warning != Warning::TemperatureAbove100).count())
}

/// How much the bytes at `at` look like a frame. Odd ones count only next to another start byte.
fn merit(bytes: &[u8], at: usize, dialect: &Dialect) -> Option<usize> {
    let oddities = oddities(bytes[at..].first_chunk()?, dialect)?;
    let has_neighbour =
        [at.wrapping_sub(FRAME_LEN), at + FRAME_LEN].iter().any(|&at| bytes.get(at) == Some(&START_BYTE));
    let counts = oddities == 0 || (oddities <= MAX_ODDITIES && (has_neighbour || bytes.len() == FRAME_LEN));
    counts.then(|| 2 * (MAX_ODDITIES - oddities) + 1)
}

/// The windows that do not overlap and together look most like frames, each with its offset.
pub fn align(bytes: &[u8], dialect: &Dialect) -> Vec<(usize, Window)> {
    let starts = memchr::memchr_iter(START_BYTE, bytes);
    let rivals: Vec<_> = starts.filter_map(|at| Some((at, merit(bytes, at, dialect)?))).collect();
    let after = |index: usize| rivals.partition_point(|&(at, _)| at < rivals[index].0 + FRAME_LEN);
    let mut best_from = vec![0; rivals.len() + 1];
    for index in (0..rivals.len()).rev() {
        best_from[index] = best_from[index + 1].max(rivals[index].1 + best_from[after(index)]);
    }
    let (mut chosen, mut index) = (Vec::new(), 0);
    while let Some(&(at, merit)) = rivals.get(index) {
        if best_from[index] == merit + best_from[after(index)] {
            chosen.extend(bytes[at..].first_chunk().map(|window| (at, *window)));
            index = after(index);
        } else {
            index += 1;
        }
    }
    chosen
}

/// Whether so many windows in so many bytes are more than chance.
pub fn is_aligned(windows: u64, bytes: u64) -> bool {
    windows > 0 && windows * FRAME_LEN as u64 * 4 >= bytes
}
