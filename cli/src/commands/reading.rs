//! How the commands that read a capture open, import and decode it.

use std::io::IsTerminal;
use std::path::Path;

use analysis::diagnose;
use capture::{Format, Pattern, Sink, Source};
use indicatif::{ProgressBar, ProgressStyle};
use model::error::Result;
use model::product::Product;
use model::stream::Consumer;

use super::arguments::{ProfileArgs, choice};
use crate::console;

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
        let product = self.profile.product(profile, recorded.or(catalog::usual_on(medium.unwrap_or_default())?))?;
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
