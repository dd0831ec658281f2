use std::io::Write;
use std::path::PathBuf;

use analysis::learn::{self, Options, Pack, Sample};
use capture::files::{self, Draft};
use capture::folder::Folder;
use model::error::{Error, Result};
use model::medium::Medium;
use model::profile::Profile;
use report::html;

use super::Status;
use super::arguments::{ReadArgs, open_capture};
use crate::console;
use crate::signals::{self, Cleanup};

/// Work out an unknown protocol from captures, and write a description to read and correct
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff learn capture.log --profile pack.toml --out pack-protocol.toml --report learned
  protosniff decode capture.log --protocol pack-protocol.toml

Exit status: 0 a description was written; 3 the evidence is not enough, and nothing was written.")]
#[command(mut_arg("protocol", |arg| arg.hide(true)), mut_arg("key", |arg| arg.hide(true)))]
#[command(mut_arg("checksum", |arg| arg.hide(true)))]
pub struct Args {
    /// The captures, or - for standard input. Two or more plug-ins show what differs in each session
    #[arg(required = true, value_name = "CAPTURE", conflicts_with_all = ["protocol", "key", "checksum"])]
    files: Vec<PathBuf>,
    /// The description to write
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    /// The pack's channel, or `asks` if the pack is the end that asks on a shared wire. On CAN, its identifiers, with commas
    #[arg(long, value_name = "CHANNEL")]
    pack: Option<String>,
    /// Write report.html, with a byte map and plots for each message, to this folder
    #[arg(long, value_name = "DIR")]
    report: Option<PathBuf>,
    /// Replace an earlier description or report
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    read: ReadArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let inputs = [self.files.clone(), self.read.profile.inputs()].concat();
        files::check_not_input(&self.out, &inputs)?;
        let cancel = signals::catch()?;
        let out = Draft::new(&self.out, self.force)?;
        let cleanup = Cleanup::of(out.temporary_path(), cancel);
        let folder = self.report.as_ref().map(|path| Folder::new(path, self.force, &inputs)).transpose()?;
        let (profile, mut sample) = (self.read.profile.any_profile()?, Sample::for_captures(self.files.len()));
        let baud = self.read.profile.baud.or(profile.link.baud);
        // No protocol is known yet, so only the baud rate can help in reading a capture.
        let mut line = Profile::default();
        line.link.baud = baud;
        let line = appendix_a::product(line)?;
        let mut medium = None;
        for file in &self.files {
            let mut source = open_capture(file, true)?;
            if source.medium(self.read.format)?.is_some_and(|its| *medium.get_or_insert(its) != its) {
                return Err(Error::new("only some of the captures hold CAN frames", "learn from each kind by itself"));
            }
            self.read.import(source, &line, &mut sample)?;
            sample.next_capture();
        }
        let pulses = learn::settle_bit_order(&mut sample);
        let stem = self.out.file_stem().unwrap_or_default().to_string_lossy();
        let name: String =
            stem.chars().map(|c| if c.is_alphanumeric() || c == '_' { c } else { '-' }).take(32).collect();
        let pack = match self.pack.as_deref() {
            None => Pack::Unknown,
            Some(word) if word.eq_ignore_ascii_case("asks") => Pack::Asks,
            Some(channel) => Pack::Channel(channel),
        };
        let profile = Some(&profile).filter(|profile| profile.has_battery || profile.has_charger);
        let options = &Options { name: &name, profile, pack, baud, pulses };
        let (learned, reason) = match medium {
            Some(Medium::Can) => (learn::can::learn(&sample, options)?, learn::can::NOTHING_FOUND),
            _ => (learn::learn(&sample, options)?, learn::NOTHING_FOUND),
        };
        let Some(learned) = learned else {
            console::warn(format_args!("nothing was learned or written: {reason}"));
            return Ok(Status::Inconclusive);
        };
        let written = out.file()?.write_all(learned.description.text.as_bytes());
        written.map_err(|error| Error::file("write", &self.out, &error))?;
        let report = self.report.as_ref().map(|path| path.join("report.html"));
        cleanup.commit(|| {
            folder.iter().try_for_each(Folder::claim)?;
            out.keep()?;
            // The description may have been given the report's own name.
            report.iter().try_for_each(|page| files::check_not_input(page, [&self.out]))?;
            folder.map_or(Ok(()), |folder| folder.write("report.html", html::learned::page(&learned)))
        })?;
        for path in [self.out].into_iter().chain(report) {
            console::note(format_args!("wrote {}", path.display()));
        }
        console::print_keeping_status(&learned.findings.iter().map(|line| format!("{line}.\n")).collect::<String>())?;
        Ok(Status::Done)
    }
}
