use std::path::PathBuf;

use capture::folder::Folder;
use model::audit::Verdict;
use model::error::Result;
use report::audit::Report;

use super::Status;
use super::arguments::ReportArgs;
use super::reading::ReadArgs;
use crate::console;

/// Check a recorded exchange against Appendix A and our reading of it, or against a protocol's description
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff audit charge.pcapng
  protosniff audit log.txt --profile lfp-48v --report audit --lang zh

Exit status: 0 no violation; 1 a violation; 3 inconclusive, as with no valid frames.")]
pub struct Args {
    /// The capture, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    reporting: ReportArgs,
    #[command(flatten)]
    read: ReadArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let (source, product) = self.read.open(&self.file, true)?;
        let ReportArgs { report: folder, force, lang } = self.reporting;
        let inputs = [self.read.profile.inputs(), vec![self.file.clone()]].concat();
        let folder = folder.map(|path| Folder::new(&path, force, &inputs)).transpose()?;
        let capture = source.name.clone();
        let protocol = product.protocol();
        let mut audit = protocol.audit();
        self.read.decode(source, &product, &mut *audit)?;
        let outcome = audit.conclude();
        let report =
            Report { capture: &capture, profile: &product.profile, protocol: protocol.name(), outcome: &outcome, lang };
        if let Some(folder) = folder {
            folder.claim()?;
            report.write(&folder)?;
            console::note(format_args!("wrote {}", folder.path("report.html").display()));
        }
        console::print_keeping_status(&report.text())?;
        Ok(match outcome.verdict() {
            Verdict::Pass => Status::Done,
            Verdict::Fail => Status::Failed,
            Verdict::Inconclusive | Verdict::NotChecked => Status::Inconclusive,
        })
    }
}
