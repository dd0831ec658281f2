//! The likely reason that some bytes hold no frames, and what to do about it.

use std::fmt;

use protosniff_protocol::{Dialect, FRAME_LEN};

use super::alignment::{self, Window};
use super::misread::{self, Misread};
use super::pattern::{self, Pattern};
use crate::engine::appendix_a::AppendixA;
use crate::engine::appendix_a::checksums;

/// Below two frames' worth, only an exact layout says anything.
const MIN_BYTES: usize = 2 * FRAME_LEN;
/// One frame fits a catalogued checksum by chance once in twelve tries; two, once in three thousand.
const MIN_FRAMES_TO_NAME: usize = 2;
/// Keeps a diagnosis short enough to run between an emulator's replies.
const BYTES_SEARCHED: usize = 1024;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause {
    NoBytes,
    TooFewBytes,
    OtherChecksum(&'static str),
    /// The layout is right. The checksum named fits, on too little evidence.
    UnknownChecksum(Option<&'static str>),
    Complemented,
    Inverted,
    Baud {
        sent: u32,
        read: u32,
    },
    /// One repeated frame from a faster sender leaves too few bytes to be sure.
    ShortPattern {
        sent: u32,
        pattern: Pattern,
    },
    Constant(u8),
    Text(String),
    OtherProtocol(Pattern),
    Unknown,
}

impl Cause {
    pub fn of(sample: &[u8], profile: &AppendixA) -> Self {
        let (bytes, link) = (&sample[..sample.len().min(BYTES_SEARCHED)], &profile.link);
        let complement: Vec<_> = bytes.iter().map(|byte| !byte).collect();
        if bytes.is_empty() {
            Self::NoBytes
        } else if let Some(windows) = laid_out(bytes, &link.dialect) {
            Self::of_checksum(windows, &link.dialect)
        } else if laid_out(&complement, &link.dialect).is_some() {
            Self::Complemented
        } else if let Some(text) = pattern::text(bytes).filter(|_| bytes.len() > FRAME_LEN && !is_constant(bytes)) {
            Self::Text(text)
        } else if bytes.len() < MIN_BYTES {
            Self::TooFewBytes
        } else if is_constant(bytes) {
            Self::Constant(bytes[0])
        } else {
            Self::of_garble(bytes, link.baud)
        }
    }

    fn of_garble(bytes: &[u8], read: u32) -> Self {
        match (misread::explain(bytes, read), pattern::repeating(bytes, &[])) {
            (Some((Misread::Inverted, true)), _) => Self::Inverted,
            (Some((Misread::Baud(sent), true)), _) => Self::Baud { sent, read },
            (Some((Misread::Baud(sent), false)), Some(pattern)) if sent > read && pattern.length < FRAME_LEN => {
                Self::ShortPattern { sent, pattern }
            }
            (_, Some(pattern)) => Self::OtherProtocol(pattern),
            (_, None) => Self::Unknown,
        }
    }

    fn of_checksum(mut windows: Vec<Window>, dialect: &Dialect) -> Self {
        let fitting =
            |windows: &[Window], checksum| windows.iter().filter(|window| alignment::fits(window, checksum)).count();
        let others = checksums::NAMED.iter().rev().filter(|(_, checksum)| *checksum != dialect.checksum());
        let best = others.max_by_key(|(_, checksum)| fitting(&windows, *checksum));
        let Some(&(name, checksum)) =
            best.filter(|(_, checksum)| fitting(&windows, *checksum) * 4 >= windows.len() * 3)
        else {
            return Self::UnknownChecksum(None);
        };
        windows.sort_unstable();
        windows.dedup();
        if fitting(&windows, checksum) >= MIN_FRAMES_TO_NAME.max(windows.len() / 2) {
            Self::OtherChecksum(name)
        } else {
            Self::UnknownChecksum(Some(name))
        }
    }
}

fn is_constant(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == bytes[0])
}

/// The frames in `bytes`, if they have the layout of Appendix A and not just its start byte and length.
fn laid_out(bytes: &[u8], dialect: &Dialect) -> Option<Vec<Window>> {
    let windows: Vec<_> = alignment::align(bytes, dialect).into_iter().map(|(_, window)| window).collect();
    let usual = windows.iter().filter(|window| alignment::oddities(window, dialect) <= Some(1)).count();
    alignment::is_aligned(usual as u64, bytes.len() as u64).then_some(windows)
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const INVERT: &str = "invert RX in the adapter or with a transistor, swap A and B on RS-485, and use a TTL adapter on a TTL line";
        const IDENTIFY: &str = "run `protosniff identify` on a longer capture";
        match self {
            Self::NoBytes => f.write_str(
                "no bytes at all: check the ground, that the adapter's RX is on the data wire, and that the pack is awake",
            ),
            Self::TooFewBytes => write!(f, "too few bytes to say why: a frame has {FRAME_LEN}, so capture for longer"),
            Self::OtherChecksum(name) => write!(f, "the frames use another checksum, {name}: pass --checksum {name}"),
            Self::UnknownChecksum(Some(name)) => write!(
                f,
                "the layout is right but the checksum is not; {name} fits, which may be chance: try --checksum {name}, or {IDENTIFY}"
            ),
            Self::UnknownChecksum(None) => {
                write!(f, "the layout is right, so the frames are damaged or use another checksum: {IDENTIFY}")
            }
            Self::Complemented => write!(
                f,
                "the bytes are frames with every bit inverted (xor FF): check the polarity setting of whatever captured them"
            ),
            Self::Inverted => write!(f, "the line is likely inverted: {INVERT}"),
            Self::Baud { sent, read } => write!(
                f,
                "the baud rate is likely wrong: they look like frames sent at about {sent} baud and read at {read}, so capture again with --baud {sent}"
            ),
            Self::ShortPattern { sent, pattern: Pattern { length, start_byte } } => write!(
                f,
                "the baud rate may be wrong: they repeat every {length} bytes, as a frame from a faster sender would, so try --baud {sent} and the rates near it; otherwise this is another protocol, with a likely start byte {start_byte:02X}"
            ),
            Self::Constant(byte) => write!(
                f,
                "every byte is {byte:02X}, as from a line that is stuck or pulsing, or a baud rate that is far off: check the wiring, then try other rates"
            ),
            Self::Text(text) => write!(
                f,
                "this is plain text (\"{text}\"), so another protocol or a debug console: check that it is the right wire"
            ),
            Self::OtherProtocol(Pattern { length, start_byte }) => write!(
                f,
                "this looks like another protocol, with a likely start byte {start_byte:02X} and length {length}; a wrong baud rate or polarity can also give a pattern, so check those too"
            ),
            Self::Unknown => f.write_str(
                "they show no pattern that says why: check the baud rate, the polarity and the ground, or capture with a logic analyser",
            ),
        }
    }
}
