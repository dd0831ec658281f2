use super::Status;
use super::arguments::ReportArgs;
use crate::error::Result;

/// See a handshake, a refusal and two tests, with no hardware
#[derive(clap::Args)]
#[command(
    after_help = "The reports go to DIR/sound and DIR/flawed. Examples:\n  protosniff demo\n  protosniff demo --report out --lang zh"
)]
pub struct Args {
    #[command(flatten)]
    reporting: ReportArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let ReportArgs { report, force, lang } = self.reporting;
        crate::demo::run(report.as_deref(), force, lang).map(|()| Status::Done)
    }
}
