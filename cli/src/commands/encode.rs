use std::io::Write;

use protosniff_protocol::{Basic, Current, Extended, Flag, Frame, Opcode, Temperature, Voltage};

use super::Status;
use super::arguments::ProfileArgs;
use crate::capture::parse_hex;
use crate::console::{self, spaced_hex};
use crate::engine::appendix_a::vocabulary::{self, Vocabulary};
use crate::error::{Error, Result};

/// Print the nine bytes of a frame
#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
#[command(after_help = "Examples:
  protosniff encode basic --chemistry lead-acid --voltage 48 --current 2 --temperature 23
  protosniff encode query max-voltage
  protosniff encode set max-voltage 58.4
  protosniff encode vendor \"01 02 03 04 05 06\"")]
pub struct Args {
    /// basic, vendor, or an opcode: query, response, set, done, null, test, a profile's name or a code
    kind: String,
    /// For an opcode, its flag (such as max-voltage, or a code); for vendor, the six bytes
    flag: Option<String>,
    /// The flag's value in its own unit, or the data word as 0x16D0
    value: Option<String>,
    /// nicd, nimh, lead-acid, nmc, lfp, lmo, a profile's name or a code
    #[arg(long, required_if_eq("kind", "basic"), conflicts_with = "flag")]
    chemistry: Option<String>,
    /// Volts, 0 to 299.99
    #[arg(long, required_if_eq("kind", "basic"), conflicts_with = "flag", value_parser = vocabulary::voltage)]
    voltage: Option<Voltage>,
    /// Amps, 0 to 99.99
    #[arg(long, required_if_eq("kind", "basic"), conflicts_with = "flag", value_parser = vocabulary::current)]
    current: Option<Current>,
    /// Degrees Celsius, -50 to 150
    #[arg(long, required_if_eq("kind", "basic"), conflicts_with = "flag", value_parser = vocabulary::temperature)]
    temperature: Option<Temperature>,
    #[command(flatten)]
    profile: ProfileArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let profile = crate::engine::appendix_a::AppendixA::new(&self.profile.load()?.profile)?;
        let frame: Frame = match (&*self.kind, &self.chemistry, self.voltage, self.current, self.temperature) {
            ("basic", Some(chemistry), Some(voltage), Some(current), Some(temperature)) => {
                Basic::new(profile.words.chemistry(chemistry)?, voltage, current, temperature).into()
            }
            ("vendor", ..) => self.vendor()?.into(),
            _ => self.extended(&profile.words)?.into(),
        };
        profile.link.dialect.warnings(frame).iter().for_each(console::warn);
        writeln!(std::io::stdout(), "{}", spaced_hex(&frame.encode(profile.link.dialect.checksum())))?;
        Ok(Status::Done)
    }

    fn vendor(&self) -> Result<Extended> {
        let bytes = parse_hex(self.flag.as_deref().unwrap_or_default())?;
        let wrong_length = |bytes: Vec<u8>| {
            Error::new(
                format!("a vendor payload has 6 bytes, not {}", bytes.len()),
                "write them in quotes, as \"01 02 03 04 05 06\"",
            )
        };
        bytes.try_into().map(Extended::from_payload).map_err(wrong_length)
    }

    fn extended(&self, words: &Vocabulary) -> Result<Extended> {
        let (kind, opcode) = (&self.kind, Opcode::from_code(words.opcodes.code(&self.kind)?));
        let flag = self.flag.as_ref().ok_or_else(|| {
            Error::new(format!("`{kind}` needs a flag"), format!("name one, as in `encode {kind} max-voltage`"))
        })?;
        let mut frame = Extended::new(opcode, Flag::from_code(words.flags.code(flag)?), 0);
        frame.data = match &self.value {
            Some(value) => words.word(frame, value)?,
            // 0000 would mean 0 V or -50 °C here, not null.
            None if words.scale(frame).is_some() => {
                return Err(Error::new(format!("`{kind} {flag}` needs a value"), "add it after the flag"));
            }
            None => 0,
        };
        Ok(frame)
    }
}
