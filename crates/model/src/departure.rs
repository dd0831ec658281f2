//! How a variation differs from the good session.

use serde::{Deserialize, Serialize};

use crate::phrases::spaced_hex;
use crate::text::{Text, text};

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
