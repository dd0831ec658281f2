//! A fuzz case: a matched exchange, with steps that spoil our frames. Also the file that holds a finding.

use model::dialogue::Dialogue;
use model::error::{Error, Result};
use model::phrases::excerpt;
use model::side::Side;
use model::tamper::{Edit, Step};
use serde::{Deserialize, Serialize};

const VERSION: u32 = 1;
const MAX_STEPS: usize = 32;
const MAX_BYTES: usize = 1024;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FuzzCase {
    pub name: String,
    pub steps: Vec<Step>,
}

impl FuzzCase {
    /// Fails if a step makes no sense in this protocol.
    pub fn describe(&self, dialogue: &dyn Dialogue) -> Result<String> {
        let describe = |step: &Step| {
            let after = if step.after > 0 { format!(" after the first {}", step.after) } else { String::new() };
            let messages =
                dialogue.explain(step).map_err(|error| error.at(format_args!("case `{}`", excerpt(&self.name))))?;
            Ok(format!("{messages}{after}: {}", step.edit))
        };
        let steps = self.steps.iter().map(describe).collect::<Result<Vec<_>>>()?;
        Ok(if steps.is_empty() { "a matched exchange".into() } else { steps.join("; ") })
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
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    version: u32,
    pub device: Side,
    pub symptom: Symptom,
    pub seed: u64,
    /// Whether it happened again when it was repeated.
    pub confirmed: bool,
    pub cases: Vec<FuzzCase>,
}

impl Finding {
    pub fn new(device: Side, symptom: Symptom, seed: u64, confirmed: bool, cases: Vec<FuzzCase>) -> Self {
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
        let text = model::encoding::decode_file(bytes);
        let version = serde_json::from_str::<serde_json::Value>(&text).ok().and_then(|file| file["version"].as_u64());
        if let Some(version) = version.filter(|&version| version > VERSION.into()) {
            return Err(Error::new(
                format!("it is a version {version} fuzz case"),
                "replay it with a newer protosniff",
            ));
        }
        let finding: Self = serde_json::from_str(&text).map_err(|error| unreadable(error.to_string()))?;
        let is_sane = |step: &Step| match &step.edit {
            Edit::Patch { bytes, .. } | Edit::Prefix(bytes) => bytes.len() <= MAX_BYTES,
            Edit::Flood { count, .. } => usize::from(*count) <= MAX_BYTES,
            _ => true,
        };
        match finding.cases.iter().find(|case| case.steps.len() > MAX_STEPS || !case.steps.iter().all(is_sane)) {
            Some(case) => Err(unreadable(format!(
                "case `{}` has over {MAX_STEPS} steps or {MAX_BYTES} bytes",
                excerpt(&case.name)
            ))),
            None if finding.cases.is_empty() => Err(unreadable("it has no cases".into())),
            None => Ok(finding),
        }
    }
}
