//! A fuzz case: a matched exchange, with steps that spoil our frames. Also the file that holds a finding.

use std::fmt;

use protosniff_protocol::{FRAME_LEN, Flag, Frame, Opcode};
use serde::{Deserialize, Serialize};

use crate::console::spaced_hex;
use crate::emulation::Side;
use crate::error::{Error, Result};

const VERSION: u32 = 1;
const MAX_STEPS: usize = 32;
const MAX_BYTES: usize = 1024;

/// Which of our frames a step applies to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Target {
    Any,
    Basic,
    /// A query or response with this flag.
    Limit(u16),
    /// A set or done with this flag.
    Setting(u16),
}

impl Target {
    pub fn matches(self, frame: Frame) -> bool {
        match frame {
            Frame::Extended(frame) if matches!(frame.opcode, Opcode::SET | Opcode::DONE) => {
                [Self::Any, Self::Setting(frame.flag.code())].contains(&self)
            }
            Frame::Extended(frame) => [Self::Any, Self::Limit(frame.flag.code())].contains(&self),
            _ => matches!(self, Self::Any | Self::Basic),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Action {
    /// Overwrites bytes from this offset, under a valid checksum.
    Patch {
        offset: u8,
        #[serde(with = "spaced")]
        bytes: Vec<u8>,
    },
    XorChecksum(u8),
    SetChecksum(u8),
    /// Keeps only this many bytes.
    Cut(u8),
    Drop,
    /// Sends it this many more times.
    Repeat(u8),
    DelayMs(u16),
    /// Sends our previous frame in its place.
    Stale,
    /// Sends these bytes first.
    Prefix(#[serde(with = "spaced")] Vec<u8>),
    /// Sends a run of one byte first, once in the case.
    Flood {
        byte: u8,
        count: u16,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Step {
    pub on: Target,
    /// How many matching frames go by untouched first.
    #[serde(default)]
    pub after: u8,
    pub action: Action,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Case {
    pub name: String,
    pub steps: Vec<Step>,
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.on {
            Target::Any => f.write_str("every frame")?,
            Target::Basic => f.write_str("basic frames")?,
            Target::Limit(flag) => write!(f, "{} query/response", Flag::from_code(flag))?,
            Target::Setting(flag) => write!(f, "{} set/done", Flag::from_code(flag))?,
        }
        if self.after > 0 {
            write!(f, " after the first {}", self.after)?;
        }
        match &self.action {
            Action::Patch { offset, bytes } => {
                write!(f, ": {} from byte {}", spaced_hex(bytes), u16::from(*offset) + 1)
            }
            Action::XorChecksum(mask) => write!(f, ": checksum xor {mask:02X}"),
            Action::SetChecksum(value) => write!(f, ": checksum {value:02X}"),
            Action::Cut(kept) => write!(f, ": cut to {kept} bytes"),
            Action::Drop => f.write_str(": dropped"),
            Action::Repeat(times) => write!(f, ": {times} more times"),
            Action::DelayMs(ms) => write!(f, ": {ms} ms late"),
            Action::Stale => f.write_str(": the previous one instead"),
            Action::Prefix(bytes) => write!(f, ": {} in front", spaced_hex(bytes)),
            Action::Flood { byte, count } => write!(f, ": {count} x {byte:02X} in front, once"),
        }
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let steps: Vec<_> = self.steps.iter().map(Step::to_string).collect();
        f.write_str(&if steps.is_empty() { "a matched exchange".into() } else { steps.join("; ") })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Symptom {
    /// Current that nothing we sent allows.
    Current,
    /// The device no longer passes a matched control.
    Hang,
}

/// The cases that bring a symptom about, from a fresh start.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Finding {
    version: u32,
    pub device: Side,
    pub symptom: Symptom,
    pub seed: u64,
    /// Whether it happened again when it was repeated.
    pub confirmed: bool,
    pub cases: Vec<Case>,
}

impl Finding {
    pub fn new(device: Side, symptom: Symptom, seed: u64, confirmed: bool, cases: Vec<Case>) -> Self {
        Self { version: VERSION, device, symptom, seed, confirmed, cases }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }

    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let unreadable = |cause: String| {
            Error::new(
                format!("not a saved fuzz case: {cause}"),
                "give a finding-*.json file as `protosniff fuzz` wrote it",
            )
        };
        let text = crate::encoding::decode_file(bytes);
        let version = serde_json::from_str::<serde_json::Value>(&text).ok().and_then(|file| file["version"].as_u64());
        if let Some(version) = version.filter(|&version| version > VERSION.into()) {
            return Err(Error::new(
                format!("it is a version {version} fuzz case"),
                "replay it with a newer protosniff",
            ));
        }
        let finding: Self = serde_json::from_str(&text).map_err(|error| unreadable(error.to_string()))?;
        let is_sane = |step: &Step| match &step.action {
            Action::Patch { offset, bytes } => usize::from(*offset) + bytes.len() < FRAME_LEN,
            Action::Prefix(bytes) => bytes.len() <= MAX_BYTES,
            Action::Flood { count, .. } => usize::from(*count) <= MAX_BYTES,
            _ => true,
        };
        match finding.cases.iter().find(|case| case.steps.len() > MAX_STEPS || !case.steps.iter().all(is_sane)) {
            Some(case) => Err(unreadable(format!(
                "case `{}` patches past the frame, or has over {MAX_STEPS} steps or {MAX_BYTES} bytes",
                crate::console::excerpt(&case.name)
            ))),
            None if finding.cases.is_empty() => Err(unreadable("it has no cases".into())),
            None => Ok(finding),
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
        crate::capture::parse_hex(&String::deserialize(deserializer)?)
            .map_err(|error| serde::de::Error::custom(error.cause()))
    }
}
