use std::io::Write;

use model::error::{Error, Result};
use model::message::{Message, Value};
use model::phrases::excerpt;
use model::protocol::Protocol;
use model::typed;

use super::Status;
use super::arguments::ProfileArgs;
use crate::console;

/// Print the bytes of a frame
#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
#[command(after_help = "Examples:
  protosniff encode basic --chemistry lead-acid --voltage 48 --current 2 --temperature 23
  protosniff encode query max-voltage
  protosniff encode set max-voltage 58.4
  protosniff encode vendor \"01 02 03 04 05 06\"
  protosniff encode cells cell=3.909,3.901,3.895,3.901 --protocol jbd")]
pub struct Args {
    #[command(flatten)]
    message: MessageArgs,
    #[command(flatten)]
    profile: ProfileArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let protocol = self.profile.load()?.protocol();
        let bytes = self.message.encode(&*protocol)?;
        for frame in protocol.transport().map_or_else(|| vec![bytes.clone()], |transport| transport.frames(&bytes)) {
            writeln!(std::io::stdout(), "{}", protocol.medium().show(&frame))?;
        }
        Ok(Status::Done)
    }
}

/// A message as `encode` and `send` take it.
#[derive(clap::Args)]
pub struct MessageArgs {
    /// The message's name. For Appendix A: basic, extended, vendor, or an opcode (query, response, set, done, null,
    /// test, a profile's name or a code)
    #[arg(value_name = "MESSAGE")]
    name: String,
    /// The message's fields. After an opcode, its flag (such as max-voltage, or a code) and then the value in the
    /// flag's unit, or the data word as 0x16D0. After vendor, the six bytes
    #[arg(value_name = "FIELD=VALUE")]
    words: Vec<String>,
    /// For basic: nicd, nimh, lead-acid, nmc, lfp, lmo, a profile's name or a code
    #[arg(long, requires = "voltage", conflicts_with = "words")]
    chemistry: Option<String>,
    /// For basic: volts, 0 to 299.99
    #[arg(long, requires = "current", conflicts_with = "words")]
    voltage: Option<String>,
    /// For basic: amps, 0 to 99.99
    #[arg(long, requires = "temperature", conflicts_with = "words")]
    current: Option<String>,
    /// For basic: degrees Celsius, -50 to 150
    #[arg(long, requires = "chemistry", conflicts_with = "words")]
    temperature: Option<String>,
}

impl MessageArgs {
    /// The frame's bytes. Whatever is odd about it is said on stderr.
    pub fn encode(&self, protocol: &dyn Protocol) -> Result<Vec<u8>> {
        let encoded = protocol.encode(&self.message(protocol)?)?;
        encoded.warnings.iter().for_each(console::warn);
        Ok(encoded.bytes)
    }

    fn message(&self, protocol: &dyn Protocol) -> Result<Message> {
        let (schema, name) = (protocol.schema(), &*self.name);
        let has_fields = self.words.first().is_some_and(|word| word.contains(['=', '＝']));
        // Appendix A's short forms name no message of a description.
        let is_unnamed = name == "message" || (!schema.is_flat && !self.words.is_empty());
        let mut message = match self.words.split_first() {
            Some((name, fields)) if self.name == "message" && !has_fields => typed::message(name, fields)?,
            _ if is_unnamed && !has_fields && !schema.messages.contains(&self.name) => {
                let hint =
                    format!("write MESSAGE FIELD=VALUE, where MESSAGE is one of: {}", schema.messages.join(", "));
                return Err(Error::new(format!("no message of {} is named", protocol.name()), hint));
            }
            _ if schema.is_flat && !has_fields && !["basic", "extended"].contains(&name) => self.shorthand()?,
            _ => typed::message(name, &self.words)?,
        };
        let flags = [&self.chemistry, &self.voltage, &self.current, &self.temperature].map(Option::as_ref);
        message.fields.extend(given(["chemistry", "voltage", "current", "temperature"].into_iter().zip(flags)));
        Ok(message)
    }

    /// Appendix A's forms whose fields have no names.
    fn shorthand(&self) -> Result<Message> {
        if let Some(extra) = self.words.get(2) {
            return Err(Error::new(format!("unexpected argument `{}`", excerpt(extra)), "put bytes in quotes"));
        }
        let (first, second) = (self.words.first(), self.words.get(1));
        let (name, fields) = match &*self.name {
            "vendor" => ("vendor", vec![("payload", first)]),
            _ => ("extended", vec![("opcode", Some(&self.name)), ("flag", first), ("value", second)]),
        };
        Ok(Message { name: name.into(), fields: given(fields) })
    }
}

fn given<'a>(fields: impl IntoIterator<Item = (&'a str, Option<&'a String>)>) -> Vec<(String, Value)> {
    fields.into_iter().filter_map(|(field, text)| Some((field.into(), Value::Text(text?.clone())))).collect()
}
