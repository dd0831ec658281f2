//! The likely reason that some bytes hold no frames, and what to do about it.

use std::fmt;

use model::clues::NearMiss;
use model::protocol::Protocol;
use model::stream::Evidence;

use super::fit::{self, Fit, Likeness};
use super::misread::{self, Misread};
use super::pattern::{self, Pattern};

/// With fewer bytes, only an exact layout says anything.
const MIN_BYTES: usize = 18;
const MIN_TEXT: usize = 10;
/// Keeps a diagnosis short enough to run between an emulator's replies.
const BYTES_SEARCHED: usize = 1024;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause {
    NoBytes,
    TooFewBytes {
        shortest_frame: usize,
    },
    NearMiss(NearMiss),
    BuiltIn(Fit),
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
    /// The line is no UART, so baud rates and polarity explain nothing.
    OtherPulses,
    Unknown,
}

impl Cause {
    pub fn of(sample: &[u8], protocol: &dyn Protocol) -> Self {
        let (bytes, shortest_frame) = (&sample[..sample.len().min(BYTES_SEARCHED)], protocol.shortest_frame());
        let complement: Vec<_> = bytes.iter().map(|byte| !byte).collect();
        if bytes.is_empty() {
            Self::NoBytes
        } else if let Some(fit) = fit::best_other(sample, protocol) {
            Self::BuiltIn(fit)
        } else if let Some(miss) = protocol.near_miss(bytes) {
            Self::NearMiss(miss)
        } else if protocol.near_miss(&complement).is_some() {
            Self::Complemented
        } else if let Some(text) = pattern::text(bytes).filter(|_| bytes.len() >= MIN_TEXT && !is_constant(bytes)) {
            Self::Text(text)
        } else if bytes.len() < MIN_BYTES.max(shortest_frame) {
            Self::TooFewBytes { shortest_frame }
        } else if is_constant(bytes) {
            Self::Constant(bytes[0])
        } else {
            Self::of_garble(bytes, protocol)
        }
    }

    /// The same for a channel, which may have been read as pulses.
    pub fn of_channel(evidence: &Evidence, protocol: &dyn Protocol) -> Self {
        match Self::of(&evidence.sample, protocol) {
            cause @ Self::BuiltIn(_) => cause,
            cause @ Self::NearMiss(_) if protocol.pulses().is_some() => cause,
            _ if evidence.pulses.is_some() => Self::OtherPulses,
            cause => cause,
        }
    }

    /// Whether it is worth telling even where some frames do decode.
    pub fn is_certain(&self) -> bool {
        matches!(self, Self::BuiltIn(_) | Self::NearMiss(NearMiss { is_certain: true, .. }))
    }

    /// Whether bytes that were dropped could be behind it. A regular pattern tells against that, unless the user has named a protocol.
    pub fn may_hide_losses(&self, protocol: &dyn Protocol) -> bool {
        matches!(self, Self::NearMiss(_) | Self::Unknown)
            || matches!(self, Self::OtherProtocol(_)) && protocol.description().is_some()
    }

    fn of_garble(bytes: &[u8], protocol: &dyn Protocol) -> Self {
        let (read, shortest_frame) = (protocol.pace().baud, protocol.shortest_frame());
        match (misread::explain(bytes, protocol), pattern::repeating(bytes, &[])) {
            (Some((Misread::Inverted, true)), _) => Self::Inverted,
            (Some((Misread::Baud(sent), true)), _) => Self::Baud { sent, read },
            (Some((Misread::Baud(sent), false)), Some(pattern)) if sent > read && pattern.length < shortest_frame => {
                Self::ShortPattern { sent, pattern }
            }
            (_, Some(pattern)) => Self::OtherProtocol(pattern),
            (_, None) => Self::Unknown,
        }
    }
}

fn is_constant(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == bytes[0])
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const INVERT: &str = "invert RX in the adapter or with a transistor, swap A and B on RS-485, and use a TTL adapter on a TTL line";
        match self {
            Self::NoBytes => f.write_str(
                "no bytes at all: check the ground, that the adapter's RX is on the data wire, and that the pack is awake",
            ),
            Self::TooFewBytes { shortest_frame } => {
                write!(f, "too few bytes to say why: a frame has at least {shortest_frame}, so capture for longer")
            }
            Self::OtherPulses => f.write_str(
                "no known protocol fits these pulses: `protosniff learn` drafts their timings, bit order and check",
            ),
            Self::BuiltIn(fit) => {
                let (name, evidence) = (&fit.protocol, fit.evidence());
                match fit.likeness {
                    Likeness::Whole => write!(f, "this is the protocol {name} ({evidence}): pass --protocol {name}"),
                    Likeness::Family(family) => write!(
                        f,
                        "this is {family} ({evidence}), to which each maker gives its own meanings: --protocol {name} shows the plain numbers"
                    ),
                    Likeness::Frames => write!(
                        f,
                        "the frames are laid out as those of {name} ({evidence}), but its messages or their values do not fit: --protocol {name} shows the frames"
                    ),
                }
            }
            Self::NearMiss(miss) => f.write_str(&miss.words),
            Self::Complemented => write!(
                f,
                "the bytes are frames with every bit inverted (xor FF): check the polarity setting of whatever captured them"
            ),
            Self::Inverted => write!(f, "the line is likely inverted: {INVERT}"),
            Self::Baud { sent, read } => write!(
                f,
                "the baud rate is likely wrong: they look like frames sent at about {sent} baud and read at {read}, so capture again with --baud {sent}"
            ),
            Self::ShortPattern { sent, pattern: Pattern { length, .. } } => write!(
                f,
                "the baud rate may be wrong: they repeat every {length} bytes, as a frame from a faster sender would, so try --baud {sent} and the rates near it; otherwise this is another protocol"
            ),
            Self::Constant(byte) => write!(
                f,
                "every byte is {byte:02X}, as from a line that is stuck or pulsing, or a baud rate that is far off: check the wiring, then try other rates"
            ),
            Self::Text(text) => write!(
                f,
                "this is plain text (\"{text}\"), so another protocol, a debug console, or a log whose layout --pattern can give"
            ),
            Self::OtherProtocol(Pattern { length, start_byte: Some(start_byte) }) => write!(
                f,
                "this looks like another protocol, with a likely start byte {start_byte:02X} and length {length}: name its description with --protocol"
            ),
            Self::OtherProtocol(Pattern { length, start_byte: None }) => write!(
                f,
                "this looks like another protocol: some values come back every {length} bytes, but nothing shows where a frame starts or ends; if you know it, name its description with --protocol"
            ),
            Self::Unknown => f.write_str(
                "they show no pattern that says why: name the protocol with --protocol if you know it, or capture with a logic analyser, which shows the baud rate and the format",
            ),
        }
    }
}
