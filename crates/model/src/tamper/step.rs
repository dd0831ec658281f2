//! One change to the messages on their way out, as plain data. Saved fuzz findings hold steps in this form.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::phrases::{count, spaced_hex};
use crate::transport::Stage;

/// Which of our messages a step applies to.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Target {
    Any,
    /// The message with this name.
    #[serde(untagged)]
    Named(String),
    /// The messages of a family that have this code, where a protocol does not name them one by one.
    #[serde(untagged)]
    Coded(BTreeMap<String, u16>),
}

impl Target {
    pub fn coded(family: &str, code: u16) -> Self {
        Self::Coded([(family.into(), code)].into())
    }
}

/// The edits from [`Self::WrongValue`] on are never saved, and do nothing to a message that is dropped.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Edit {
    /// Gives a field this value, as a user would type it, under a valid check.
    Set {
        field: String,
        value: String,
    },
    /// Inverts these bits of a field, counted from its last byte, under a valid check.
    Flip {
        field: String,
        #[serde(with = "spaced")]
        bits: Vec<u8>,
    },
    /// Gives this proof the value that it had in an earlier session.
    Replay(String),
    /// Overwrites the frame's plain bytes from this offset, under a valid check.
    Patch {
        offset: u16,
        #[serde(with = "spaced")]
        bytes: Vec<u8>,
    },
    /// This and the next apply to each of the frame's checks.
    XorChecksum(u64),
    SetChecksum(u64),
    /// Keeps only this many bytes.
    Cut(u16),
    Drop,
    /// Sends it this many more times.
    Repeat(u8),
    /// Later messages may overtake it.
    DelayMs(u16),
    /// Sends our previous message in its place.
    Stale,
    /// Sends these bytes first.
    Prefix(#[serde(with = "spaced")] Vec<u8>),
    /// Sends a run of one byte first, only once.
    Flood {
        byte: u8,
        count: u16,
    },
    /// Overwrites the frames of one stage of every transfer from this offset, below the transport.
    Transport {
        stage: Stage,
        offset: u8,
        #[serde(with = "spaced")]
        bytes: Vec<u8>,
    },
    /// Gives a random field a random value, under a valid check.
    #[serde(skip)]
    WrongValue,
    /// Flips random bits in one of the checks, so that a partial comparison is caught too.
    #[serde(skip)]
    SpoilCheck,
    /// Of the check at `index`, keeps the bits in `keep` and then inverts those in `flip`. The result is never right.
    #[serde(skip)]
    WrongCheck {
        index: usize,
        keep: u64,
        flip: u64,
    },
    /// As [`Self::Set`], but where the field has this value anyway, it is made wrong by one bit.
    #[serde(skip)]
    SetWrong {
        field: String,
        value: String,
    },
    /// A check that is only a guess keeps its value through the edits after this one, as plain data would.
    #[serde(skip)]
    KeepGuessedChecks,
    /// Leaves out its last check.
    #[serde(skip)]
    OmitCheck,
    /// Cuts it at a random place.
    #[serde(skip)]
    Truncate,
    /// Sends a few random bytes first.
    #[serde(skip)]
    Junk,
    /// Delays it and all that follow it.
    #[serde(skip)]
    HoldUp(Duration),
    /// Pauses for this long at a random place.
    #[serde(skip)]
    Split(Duration),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Step {
    pub on: Target,
    /// How many matching messages go by untouched first.
    #[serde(default)]
    pub after: u8,
    /// The share of the rest that it strikes at random, if not all.
    #[serde(skip)]
    pub share: Option<f64>,
    /// The step strikes nothing before this time.
    #[serde(skip)]
    pub from: Duration,
    #[serde(rename = "action")]
    pub edit: Edit,
}

impl Step {
    pub fn new(on: Target, edit: Edit) -> Self {
        Self { on, after: 0, share: None, from: Duration::ZERO, edit }
    }
}

impl Edit {
    /// A delay of `time`, or the longest that can be saved.
    pub fn late_by(time: Duration) -> Self {
        Self::DelayMs(time.as_millis().try_into().unwrap_or(u16::MAX))
    }
}

impl fmt::Display for Edit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Set { field, value } | Self::SetWrong { field, value } => {
                write!(f, "{} = {}", field.escape_debug(), value.escape_debug())
            }
            Self::Flip { field, bits } => write!(f, "{} xor {}", field.escape_debug(), spaced_hex(bits)),
            Self::Replay(field) => write!(f, "{} from an earlier session", field.escape_debug()),
            Self::Patch { offset, bytes } => write!(f, "{} from byte {}", spaced_hex(bytes), u32::from(*offset) + 1),
            Self::XorChecksum(mask) => write!(f, "checksum xor {mask:02X}"),
            Self::SetChecksum(value) => write!(f, "checksum {value:02X}"),
            Self::Cut(kept) => write!(f, "cut to {}", count(*kept as u64, "byte")),
            Self::Drop => f.write_str("dropped"),
            Self::Repeat(times) => f.write_str(&count(*times as u64, "more time")),
            Self::DelayMs(ms) => write!(f, "{ms} ms late"),
            Self::Stale => f.write_str("the previous one instead"),
            Self::Prefix(bytes) => write!(f, "{} in front", spaced_hex(bytes)),
            Self::Flood { byte, count } => write!(f, "{count} x {byte:02X} in front, once"),
            Self::Transport { stage, offset, bytes } => {
                write!(f, "{} from byte {} of a transfer's {stage}", spaced_hex(bytes), u32::from(*offset) + 1)
            }
            Self::WrongValue => f.write_str("a wrong value"),
            Self::SpoilCheck | Self::WrongCheck { .. } => f.write_str("a wrong checksum"),
            Self::KeepGuessedChecks => f.write_str("its guessed check as it was"),
            Self::OmitCheck => f.write_str("no checksum"),
            Self::Truncate => f.write_str("cut short"),
            Self::Junk => f.write_str("junk in front"),
            Self::HoldUp(time) => write!(f, "held up for {} ms", time.as_millis()),
            Self::Split(time) => write!(f, "in two pieces, {} ms apart", time.as_millis()),
        }
    }
}

/// Bytes are saved as `"46 FF"`, so that a case can be read and edited.
mod spaced {
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&super::spaced_hex(bytes))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
        crate::hex_text::parse_hex(&String::deserialize(deserializer)?)
            .map_err(|error| serde::de::Error::custom(error.cause()))
    }
}
