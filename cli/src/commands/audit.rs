use std::path::PathBuf;

use super::Status;
use super::arguments::ReadArgs;
use super::identify::print_keeping_status;
use crate::analysis::audit::{Auditor, Verdict};
use crate::capture::Source;
use crate::console;
use crate::error::Result;
use crate::report::audit::Report;
use crate::report::folder::Folder;
use crate::text::Lang;

/// Check a recorded exchange against Appendix A, and against our own reading of it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff audit charge.pcapng
  protosniff audit log.txt --profile lfp-48v --report audit --lang zh

Exit status: 0 no violation; 1 a violation; 3 inconclusive, as with no valid frames.")]
pub struct Args {
    /// The capture, or - for standard input
    file: PathBuf,
    /// Write report.html, report.json and junit.xml to this folder
    #[arg(long, value_name = "DIR")]
    report: Option<PathBuf>,
    /// Replace the report if the folder holds one
    #[arg(long, requires = "report")]
    force: bool,
    /// The language of the findings and of report.html
    #[arg(long, default_value = "en", ignore_case = true)]
    lang: Lang,
    #[command(flatten)]
    read: ReadArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let (profile, source) = (self.read.profile.load()?, Source::open(&self.file, true)?);
        let folder = self
            .report
            .as_deref()
            .map(|path| Folder::spare(path, &self.file).and_then(|()| Folder::claim(path, self.force)))
            .transpose()?;
        let capture = source.name.clone();
        let outcome = self.read.decode(source, &profile, Auditor::new(&profile))?.conclude();
        let report = Report { capture: &capture, profile: &profile, outcome: &outcome, lang: self.lang };
        if let Some(folder) = folder {
            report.write(&folder)?;
            console::note(format_args!("wrote {}", folder.path("report.html").display()));
        }
        print_keeping_status(&report.text())?;
        Ok(match outcome.verdict() {
            Verdict::Pass => Status::Done,
            Verdict::Fail => Status::Failed,
            Verdict::Inconclusive | Verdict::NotChecked => Status::Inconclusive,
        })
    }
}
