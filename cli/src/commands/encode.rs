use std::io::Write;

use model::error::{Error, Result};
use model::message::{Message, Value};
use model::phrases::excerpt;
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
  protosniff encode message cells cell=3.909,3.901,3.895,3.901 --protocol jbd")]
pub struct Args {
    /// message, for any protocol. For Appendix A also basic, vendor, or an opcode: query, response, set, done, null,
    /// test, a profile's name or a code
    kind: String,
    /// For message, its name and then FIELD=VALUE for each field. For an opcode, its flag (such as max-voltage, or a
    /// code) and then the value in the flag's unit, or the data word as 0x16D0. For vendor, the six bytes
    words: Vec<String>,
    /// nicd, nimh, lead-acid, nmc, lfp, lmo, a profile's name or a code
    #[arg(long, required_if_eq("kind", "basic"), conflicts_with = "words")]
    chemistry: Option<String>,
    /// Volts, 0 to 299.99
    #[arg(long, required_if_eq("kind", "basic"), conflicts_with = "words")]
    voltage: Option<String>,
    /// Amps, 0 to 99.99
    #[arg(long, required_if_eq("kind", "basic"), conflicts_with = "words")]
    current: Option<String>,
    /// Degrees Celsius, -50 to 150
    #[arg(long, required_if_eq("kind", "basic"), conflicts_with = "words")]
    temperature: Option<String>,
    #[command(flatten)]
    profile: ProfileArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let protocol = self.profile.load()?.protocol();
        let schema = protocol.schema();
        let message = match self.words.split_first() {
            Some((name, fields)) if self.kind == "message" => typed::message(name, fields)?,
            _ if self.kind != "message" && schema.is_flat => self.shorthand()?,
            _ => {
                let names = schema.messages.join(", ");
                let hint = format!("write `encode message NAME FIELD=VALUE`, where NAME is one of: {names}");
                return Err(Error::new(format!("no message of {} is named", protocol.name()), hint));
            }
        };
        let encoded = protocol.encode(&message)?;
        encoded.warnings.iter().for_each(console::warn);
        writeln!(std::io::stdout(), "{}", protocol.medium().show(&encoded.bytes))?;
        Ok(Status::Done)
    }

    /// The forms without `message`.
    fn shorthand(&self) -> Result<Message> {
        if let Some(extra) = self.words.get(2) {
            return Err(Error::new(format!("unexpected argument `{}`", excerpt(extra)), "put bytes in quotes"));
        }
        let (first, second) = (self.words.first(), self.words.get(1));
        let (name, fields) = match &*self.kind {
            "basic" => {
                let values = [&self.chemistry, &self.voltage, &self.current, &self.temperature].map(Option::as_ref);
                ("basic", ["chemistry", "voltage", "current", "temperature"].into_iter().zip(values).collect())
            }
            "vendor" => ("vendor", vec![("payload", first)]),
            _ => ("extended", vec![("opcode", Some(&self.kind)), ("flag", first), ("value", second)]),
        };
        let given = fields.into_iter().filter_map(|(field, text)| Some((field.into(), Value::Text(text?.clone()))));
        Ok(Message { name: name.into(), fields: given.collect() })
    }
}
