//! The families of variations on a good session, which measure what a device accepts.

use serde::{Deserialize, Serialize};

use crate::mismatch::{Attempt, Kind};
use crate::phrases::spaced_hex;
use crate::tamper::tape::Tape;
use crate::text::{Text, text};

/// What the test policy makes of one end's messages.
pub trait Variations {
    /// The families that vary the session on `tape`. Without one, they are all that some session may call for.
    fn families(&self, tape: Option<&Tape>) -> Vec<Family>;

    /// `None` if our end states no voltage.
    fn voltage_scale(&self) -> Option<VoltageScale>;

    /// States this voltage, whether or not the device should refuse it.
    fn at_voltage(&self, volts: f64) -> Option<Attempt>;

    /// The message of ours that the dialogue on `tape` never came to, if recognition needs one.
    fn missing_step(&self, tape: &Tape) -> Option<String>;
}

/// Its variations all spoil the same claim, so no mixture of them makes a good session either.
pub struct Family {
    pub name: String,
    pub kind: Kind,
    pub sent: Text,
    pub variations: Vec<Attempt>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct VoltageScale {
    /// What the control states.
    pub matched: f64,
    /// The lowest and the highest that suit the device by its profile.
    pub right: (f64, f64),
    /// One step on the wire.
    pub step: f64,
}

/// The one way in which a variation departs from the good session. A run's record stores it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Departure {
    Voltage(f64),
    /// One byte of a field or a check is wrong. A number's bytes count from the most significant.
    Byte {
        field: String,
        index: usize,
    },
    /// A field or a check has this value, or is missing.
    Value {
        field: String,
        value: Option<String>,
    },
    /// These messages are left out.
    Without(Vec<String>),
}

impl Departure {
    /// Every one of a field's `size` bytes is `byte`.
    pub fn filled(field: &str, byte: u8, size: usize) -> Self {
        let value = spaced_hex(&vec![byte; size.min(4)]) + if size > 4 { " …" } else { "" };
        Self::Value { field: field.into(), value: Some(value) }
    }

    pub fn text(&self) -> Text {
        match self {
            Self::Voltage(volts) => text!("{volts} V", "{volts} V"),
            Self::Byte { field, index } => {
                let number = index + 1;
                text!("byte {number} of `{field}` wrong", "“{field}”的第 {number} 字节错误")
            }
            Self::Value { field, value: Some(value) } => text!("`{field}` = {value}", "“{field}”为 {value}"),
            Self::Value { field, value: None } => text!("`{field}` missing", "缺少“{field}”"),
            Self::Without(messages) => {
                let (en, zh) = (messages.join("`, `"), messages.join("”、“"));
                text!("`{en}` left out", "省略“{zh}”")
            }
        }
    }
}
