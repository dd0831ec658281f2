use std::path::PathBuf;

use super::Status;
use super::arguments::ReadArgs;
use crate::analysis::identify::Survey;
use crate::capture::Source;
use crate::console;
use crate::error::Result;

/// Work out the checksum and codes of a capture that does not decode, and print them as a profile
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff identify capture.txt > vendor.toml
  protosniff decode capture.txt --profile vendor.toml

Exit status: 0 identified; 3 the evidence is not enough, or nothing fits.")]
pub struct Args {
    /// The capture, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    read: ReadArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let product = self.read.profile.load()?;
        let protocol = product.protocol();
        let mut survey = Survey::new(&*protocol);
        self.read.import(Source::open(&self.file, true)?, &product, &mut survey)?;
        let identity = survey.conclude();
        console::print_keeping_status(&identity.toml)?;
        if identity.is_identified {
            return Ok(Status::Done);
        }
        console::warn("not identified; the comments in the output say why, and what to do next");
        Ok(Status::Inconclusive)
    }
}
