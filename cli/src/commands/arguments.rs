//! Arguments that several commands share.

use std::io::{IsTerminal, Write, stdout};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use analysis::diagnose;
use anstream::{AutoStream, ColorChoice};
use appendix_a::checksums;
use capture::{Format, Pattern, Sink, Source};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use describe::Description;
use indicatif::{ProgressBar, ProgressStyle};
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
        self.adjusted(self.any_profile()?, None)
    }

    /// As [`Self::load`], but CAN frames need no protocol.
    pub fn load_for(&self, medium: Medium) -> Result<Product> {
        self.adjusted(self.any_profile()?, catalog::usual_on(medium)?)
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
        self.adjusted(profile, None)
    }

    /// `recorded` is the description to use if `--protocol` names none.
    fn adjusted(&self, mut profile: Profile, recorded: Option<Arc<Description>>) -> Result<Product> {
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

/// The progress bar shows only on a terminal, and goes when the capture has been read.
pub fn open_capture(path: &Path, show_progress: bool) -> Result<Source<'static>> {
    /// Smaller files are read before a bar could be seen.
    const PROGRESS_FROM: u64 = 2 << 20;
    Source::open(path, |file, size| {
        match ProgressStyle::with_template(&console::lang().words("reading {bar:30} {bytes}/{total_bytes}, {eta} left"))
        {
            Ok(style) if show_progress && size > PROGRESS_FROM && std::io::stderr().is_terminal() => {
                Box::new(ProgressBar::new(size).with_style(style).wrap_read(file))
            }
            _ => Box::new(file),
        }
    })
}

/// How to read a capture.
#[derive(clap::Args)]
pub struct ReadArgs {
    /// The file's layout, where it is not recognised rightly
    #[arg(long, value_name = "F", ignore_case = true, value_parser = choice::<Format>())]
    pub format: Option<Format>,
    /// A log's line with its parts in braces, as "{time} [{side}] {data}"; also {time:ms}, {time:us}, {data:dec} and {}, and for CAN {id}, {id:dec}, {len} and {flags}
    #[arg(long, conflicts_with = "format", allow_hyphen_values = true)]
    pattern: Option<Pattern>,
    #[command(flatten)]
    pub profile: ProfileArgs,
}

impl ReadArgs {
    /// The format that `--format` or `--pattern` settles.
    pub fn known_format(&self) -> Option<Format> {
        self.pattern.as_ref().map(Pattern::format).or(self.format)
    }

    /// Opens a capture. A recording brings its own protocol, unless `--protocol` names one.
    pub fn open(&self, file: &Path, show_progress: bool) -> Result<(Source<'static>, Product)> {
        let (profile, mut source) = (self.profile.any_profile()?, open_capture(file, show_progress)?);
        let may_bring_one =
            self.profile.protocol.is_none() && self.format.is_none_or(|format| format == Format::Pcapng);
        let recorded = if may_bring_one { catalog::recorded(&mut source)? } else { None };
        if let Some(description) = &recorded {
            console::note(format_args!("{}: recorded with the protocol {}", source.name, description.name));
        }
        let medium = source.medium(self.known_format())?;
        let product = self.profile.adjusted(profile, recorded.or(catalog::usual_on(medium.unwrap_or_default())?))?;
        catalog::check_medium(&source.name, medium, &*product.protocol())?;
        Ok((source, product))
    }

    /// Streams the capture into `sink`, and says on stderr how it was read.
    pub fn import(&self, source: Source, product: &Product, sink: &mut dyn Sink) -> Result<()> {
        let (format, baud_is_fixed) = (self.format, self.profile.baud.is_some());
        let options = capture::Options { format, baud_is_fixed, ..capture::Options::of(product) };
        let name = source.name.clone();
        let (format, remarks) = capture::import_by(source, self.pattern.as_ref(), options, sink)?;
        let skipped = remarks.skipped_lines.map(|lines| format!("; {} skipped", model::phrases::count(lines, "line")));
        console::note(format_args!("{name}: read as {format}{}", skipped.unwrap_or_default()));
        remarks.notes.iter().for_each(console::note);
        remarks.warnings.iter().for_each(console::warn);
        Ok(())
    }

    /// Decodes the capture into `consumer`, and says why if nothing decodes.
    pub fn decode(&self, source: Source, product: &Product, consumer: &mut dyn Consumer) -> Result<()> {
        let (is_live, import) = (source.is_pipe(), |sink: &mut dyn Sink| self.import(source, product, sink));
        diagnose::decode(product.protocol(), consumer, is_live, Box::new(import))?.iter().for_each(console::warn);
        Ok(())
    }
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
