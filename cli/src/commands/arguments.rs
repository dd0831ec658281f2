//! Arguments that several commands share.

use std::io::{IsTerminal, Write, stdout};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anstream::{AutoStream, ColorChoice};
use appendix_a::checksums;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use describe::Description;
use model::error::{Error, Result};
use model::habits::CharFormat;
use model::medium::Medium;
use model::named::Named;
use model::product::Product;
use model::profile::{Profile, builtin};
use model::protocol::Protocol;
use model::stream::Consumer;
use model::text::Lang;
use records::{Output, Screen};

use crate::console;

pub const PORT_HELP: &str = "A serial port (COM3, /dev/ttyUSB0), tcp://HOST:PORT, pty, pty:LINK, slcan:PORT, usbcan:PORT, can:INTERFACE or sim:NAME";

pub fn choice<T: Named + Send + Sync>() -> impl TypedValueParser<Value = T> {
    let values = T::CHOICES.iter().map(|choice| {
        let value = PossibleValue::new(choice.names[0]).aliases(&choice.names[1..]);
        if choice.help.is_empty() { value } else { value.help(choice.help.trim()) }
    });
    PossibleValuesParser::new(values).try_map(|name| T::from_name(&name).ok_or("unknown value"))
}

/// Seconds, or a time with its unit: `90`, `0.5`, `10min`, `6h`.
pub fn duration(text: &str) -> Result<Duration> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let time =
        seconds.or_else(|| humantime::parse_duration(text).ok()).filter(|time| time.as_secs() <= u32::MAX.into());
    time.ok_or_else(|| Error::new("not a length of time", "give seconds, or a unit as in 300ms, 10min or 6h"))
}

/// A sample's name, as `run` keeps it.
pub fn trimmed(text: &str) -> Result<String> {
    Ok(text.trim().into())
}

#[derive(clap::Args)]
pub struct ProfileArgs {
    /// A built-in profile or a TOML file (see `protosniff profile`)
    #[arg(long, short, value_name = "P")]
    pub profile: Option<PathBuf>,
    /// A built-in protocol, a description in a TOML file, a DBC file, or appendix-a (see `protosniff protocol`)
    #[arg(long, value_name = "NAME|FILE")]
    pub protocol: Option<PathBuf>,
    /// A file with the protocol's key, as hex digits
    #[arg(long, value_name = "FILE", requires = "protocol")]
    key: Option<PathBuf>,
    /// The baud rate or a CAN bus's bit rate, in place of the profile's or the protocol's
    #[arg(long, visible_alias = "bitrate", value_parser = clap::value_parser!(u32).range(50..=4_000_000))]
    pub baud: Option<u32>,
    /// A port's data bits, parity and stop bits, in place of the profile's or the protocol's: 8N1, 8E1, 8O1, 8N2...
    #[arg(long, value_name = "FORMAT")]
    char_format: Option<CharFormat>,
    /// Appendix A's checksum, in place of the profile's: a catalogued CRC-8, sum or xor
    #[arg(long, value_name = "NAME", value_parser = |name: &str| checksums::by_name(name).map(|_| name.to_owned()))]
    checksum: Option<String>,
}

impl ProfileArgs {
    /// The profile and the protocol named. Without them it is Appendix A as we read it.
    pub fn load(&self) -> Result<Product> {
        self.product(self.any_profile()?, None)
    }

    /// As [`Self::load`], but CAN frames need no protocol.
    pub fn load_for(&self, medium: Medium) -> Result<Product> {
        self.product(self.any_profile()?, catalog::usual_on(medium)?)
    }

    /// Every file that these arguments make a command read.
    pub fn inputs(&self) -> Vec<PathBuf> {
        let dbc = self.protocol.as_deref().and_then(catalog::included_dbc);
        [&self.profile, &self.protocol, &self.key, &dbc].into_iter().flatten().cloned().collect()
    }

    pub fn any_profile(&self) -> Result<Profile> {
        self.profile.as_deref().map_or_else(|| Ok(Profile::default()), catalog::profile)
    }

    /// A profile that describes a device: the one named, or the default built-in one.
    pub fn load_device(&self) -> Result<Product> {
        let profile = catalog::profile(self.profile.as_deref().unwrap_or(Path::new(builtin::DEFAULT)))?;
        profile.require_device()?;
        self.product(profile, None)
    }

    /// `recorded` is the description to use if `--protocol` names none.
    pub fn product(&self, mut profile: Profile, recorded: Option<Arc<Description>>) -> Result<Product> {
        let description =
            self.protocol.as_deref().map_or(Ok(recorded), |name| catalog::protocol(name, self.key.as_deref()))?;
        description.iter().flat_map(|it| catalog::warnings(&profile, it, self.baud.is_some())).for_each(console::warn);
        profile.override_link(self.baud, self.char_format, self.checksum.as_deref());
        catalog::speaking(profile, description)
    }
}

pub fn to_stdout(output: Output, protocol: Arc<dyn Protocol>) -> Box<dyn Consumer> {
    let has_colour = output == Output::Text && AutoStream::choice(&stdout()) != ColorChoice::Never;
    let out: Box<dyn Write> = if has_colour { Box::new(anstream::stdout()) } else { Box::new(stdout()) };
    output.consumer(protocol, out, Screen { has_colour, is_terminal: stdout().is_terminal() })
}

/// Where a report goes, and in which language.
#[derive(clap::Args)]
pub struct ReportArgs {
    /// Write report.html, report.json, junit.xml and any evidence to this folder
    #[arg(long, value_name = "DIR")]
    pub report: Option<PathBuf>,
    /// Replace an earlier report there
    #[arg(long, requires = "report")]
    pub force: bool,
    /// The language of the report, the results and the messages
    #[arg(long, default_value = "en", ignore_case = true, value_parser = choice::<Lang>())]
    pub lang: Lang,
}
