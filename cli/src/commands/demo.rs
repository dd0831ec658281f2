use std::path::PathBuf;

use super::Status;
use crate::error::Result;
use crate::text::Lang;

/// See a handshake, a refusal and two tests, with no hardware
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  protosniff demo\n  protosniff demo --report out --lang zh")]
pub struct Args {
    /// Write the two reports to DIR/sound and DIR/flawed
    #[arg(long, value_name = "DIR")]
    report: Option<PathBuf>,
    /// Replace earlier reports there
    #[arg(long, requires = "report")]
    force: bool,
    /// The language of the reports and the results
    #[arg(long, default_value = "en", ignore_case = true)]
    lang: Lang,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        crate::demo::run(self.report.as_deref(), self.force, self.lang).map(|()| Status::Done)
    }
}
