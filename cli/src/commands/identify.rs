use std::path::PathBuf;

use analysis::identify::identify;
use model::error::Result;

use super::Status;
use super::reading::ReadArgs;
use crate::console;

/// Name the built-in protocol that a capture speaks, or print the profile for its dialect of Appendix A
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
        let (source, product) = self.read.open(&self.file, true)?;
        let identity = identify(&product.protocol(), |sink| self.read.import(source, &product, sink))?;
        console::print_keeping_status(&identity.toml)?;
        if identity.is_identified {
            return Ok(Status::Done);
        }
        console::warn("not identified; the comments in the output say why, and what to do next");
        Ok(Status::Inconclusive)
    }
}
