use std::io::Write;
use std::path::PathBuf;

use model::error::Result;
use model::phrases::count;
use station::fixture::Fixture;
use station::job::{self, Job, keys};

use super::Status;
use crate::console;

/// Print a job to start from, or check one
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff job > job.toml
  protosniff job job.toml")]
pub struct Args {
    /// A job to check, with the files that it names. Nothing is connected
    file: Option<PathBuf>,
    /// Print the JSON Schema of a job, for an editor
    #[arg(long, conflicts_with = "file")]
    schema: bool,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let printed = match self.file {
            None if self.schema => keys::json_schema(),
            None => job::EXAMPLE.into(),
            Some(path) => {
                console::speak_as_job(&[&path]);
                let job = Job::load(&path)?;
                let product = job.product(&console::notifier())?;
                job.fixtures.iter().try_for_each(|wiring| Fixture::check(&job, wiring, &product))?;
                let (runs, fixtures) =
                    (count(job.steps.len() as u64, "run"), count(job.fixtures.len() as u64, "fixture"));
                console::lang().words(format_args!(
                    "The job has no mistakes. It has {fixtures}, and makes {runs} of each sample.\n"
                ))
            }
        };
        Ok(std::io::stdout().write_all(printed.as_bytes()).map(|()| Status::Done)?)
    }
}
