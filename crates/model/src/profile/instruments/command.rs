//! One command to an instrument, and how its reply is read. In a profile it is a string, or a table with `send`.

use toml::Value;

use crate::error::{Error, Result};
use crate::hex_text::push_group;
use crate::phrases::{excerpt, suggest};
use crate::profile::values::{choose, members, typed, within};

const KEYS: [&str; 7] = ["send", "scale", "decimals", "reply", "mask", "fields", "length"];
const FORMS: [(&str, Form); 3] = [("text", Form::Text), ("hex", Form::Hex), ("byte", Form::Byte)];

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Form {
    Text,
    Hex,
    /// One raw byte.
    Byte,
}

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Command {
    /// `{}` stands for the value to set.
    pub text: String,
    /// Volts, amps or seconds for each unit on the wire.
    pub scale: f64,
    pub decimals: Option<usize>,
    pub form: Form,
    /// The bits that mean yes.
    pub mask: Option<u32>,
    /// The parts of the reply to read, between its commas and counted from 1. None is the whole.
    pub fields: Vec<usize>,
    /// Only this many bytes of the reply count.
    pub length: Option<usize>,
}

/// A command to a Modbus instrument: `10?` reads a register, and `18=1` writes one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Register {
    Read(u16),
    Write(u16, u16),
}

impl Register {
    pub fn parse(text: &str) -> Result<Self> {
        let number = |text: &str| text.trim().parse().ok();
        let parsed = match text.split_once('=') {
            Some((register, value)) => number(register).zip(number(value)).map(|(at, value)| Self::Write(at, value)),
            None => text.strip_suffix('?').and_then(number).map(Self::Read),
        };
        let hint = "write 10? to read a register and 18=1 to write one, with numbers from 0 to 65535";
        parsed.ok_or_else(|| Error::new(format!("`{}` is no Modbus command", excerpt(text)), hint))
    }
}

/// The bytes of a command such as `A0 01 01 {sum}`, where `{sum}` is the low byte of the sum of those before it.
pub fn hex_bytes(text: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for word in text.split_whitespace() {
        if word == "{sum}" {
            bytes.push(bytes.iter().copied().fold(0, u8::wrapping_add));
        } else if !push_group(word, &mut bytes) {
            let hint = "write two hex digits a byte with spaces between, as in \"A0 {channel} 01 {sum}\"";
            return Err(Error::new(format!("`{}` is no byte in hex", excerpt(word)), hint));
        }
    }
    Ok(bytes)
}

impl Command {
    pub fn plain(text: &str) -> Self {
        let (text, fields) = (text.trim().into(), Vec::new());
        Self { text, scale: 1.0, decimals: None, form: Form::Text, mask: None, fields, length: None }
    }

    pub(super) fn parse(value: &Value) -> Result<Self> {
        let missing = || Error::new("this command has no `send`", "write { send = \"STAT?\", mask = 16 }");
        let table = value.as_table();
        if let Some(key) = table.and_then(|table| table.keys().find(|key| !KEYS.contains(&key.as_str()))) {
            return Err(Error::new(format!("unknown key `{}`", excerpt(key)), suggest(key, KEYS)));
        }
        let text = typed(table.map_or(Ok(value), |table| table.get("send").ok_or_else(missing))?);
        if let Some(c) = text.chars().find(|c| !matches!(c, ' '..='~')) {
            return Err(Error::new(format!("a command cannot hold {c:?}"), "write one line of plain ASCII"));
        }
        let whole = |value: &Value, range| within(&typed(value), &range, "a whole number");
        let mut command = Self::plain(&text);
        for (key, value) in table.into_iter().flatten() {
            match key.as_str() {
                "scale" => command.scale = within(&typed(value), &(1e-6..=1e6), "a number")?,
                "decimals" => command.decimals = Some(whole(value, 0..=6)?),
                "length" => command.length = Some(whole(value, 1..=100)?),
                "mask" => command.mask = Some(within(&typed(value), &(1..=u32::MAX), "a whole number")?),
                "fields" => command.fields = members(value).iter().map(|v| whole(v, 1..=100)).collect::<Result<_>>()?,
                "reply" => command.form = choose(&typed(value), &FORMS)?,
                _ => {}
            }
        }
        Ok(command)
    }

    /// What is sent to set `value`.
    pub fn with_value(&self, value: f64) -> String {
        let number = format!("{:.*}", self.decimals.unwrap_or(4), value / self.scale);
        let is_trimmed = self.decimals.is_none();
        self.text.replace("{}", if is_trimmed { number.trim_end_matches('0').trim_end_matches('.') } else { &number })
    }
}
