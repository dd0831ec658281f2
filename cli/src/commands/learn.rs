use std::io::Write;
use std::path::PathBuf;

use analysis::learn::Captures;
use capture::Sink;
use capture::files::{self, Draft};
use capture::folder::Folder;
use model::error::{Error, Result};
use report::html;

use super::Status;
use super::reading::{ReadArgs, open_capture};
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
        let profile = self.read.profile.any_profile()?;
        let mut captures = Captures::new(self.files.len(), self.read.profile.baud.or(profile.link.baud))?;
        for file in &self.files {
            let import = |source, line: &_, sink: &mut dyn Sink| self.read.import(source, line, sink);
            captures.add(open_capture(file, true)?, self.read.known_format(), import)?;
        }
        let learned = match captures.learn(&self.out, &profile, self.pack.as_deref())? {
            Ok(learned) => learned,
            Err(reason) => {
                console::warn(format_args!("nothing was learned or written: {reason}"));
                return Ok(Status::Inconclusive);
            }
        };
        let rehearsal = lab::rehearsal::of_learned(&learned, &profile);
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
        console::print_keeping_status(
            &learned.findings.iter().chain(&rehearsal).map(|line| format!("{line}.\n")).collect::<String>(),
        )?;
        Ok(Status::Done)
    }
}
