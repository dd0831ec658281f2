use std::path::PathBuf;

use capture::hashes::Damage;
use model::error::{Error, Result};
use model::phrases::{count, printable};
use report::padded;
use station::archive::Archive;
use station::integrity::Verified;

use super::Status;
use crate::console::{self, BAD, GOOD, ODD};

/// Check that the stored files of runs are as they were written
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff test charge sim:pack --report out
  protosniff verify out

This finds a file that was changed or lost. It is no signature: whoever can change a file can change its hash too.")]
pub struct Args {
    /// A job, or the folders of runs, or both
    #[arg(required = true, value_name = "JOB|FOLDER")]
    sources: Vec<PathBuf>,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        console::speak_as_job(&self.sources);
        let lang = console::lang();
        let Verified { runs, files, damaged, unlisted } =
            Archive::open(&self.sources, &console::notifier())?.verify()?;
        if runs == 0 && damaged.is_empty() {
            return Err(Error::new("nothing has been tested yet", "test a sample with `protosniff run`"));
        }
        let line = |style: anstyle::Style, word: &str, path: &PathBuf| {
            format!("{style}{}{style:#} {}\n", padded(&lang.words(word), 9), printable(&path.display().to_string()))
        };
        let word = |damage: &Damage| if *damage == Damage::Missing { "missing" } else { "changed" };
        let lines = damaged.iter().map(|(path, damage)| line(BAD, word(damage), path));
        let lines: String = lines.chain(unlisted.iter().map(|path| line(ODD, "no hashes", path))).collect();
        let (files, runs) = (count(files as u64, "file"), count((runs - unlisted.len()) as u64, "run"));
        let (status, style, words) = match (damaged.len(), unlisted.len()) {
            (0, 0) => (Status::Done, GOOD, format!("All is as it was written: {files} of {runs}.")),
            (0, _) => (
                Status::Inconclusive,
                ODD,
                "A run that lists no hashes can be checked only once a report has been issued from it.".into(),
            ),
            (bad, _) => (Status::Failed, BAD, format!("Changed or missing: {bad}.")),
        };
        let limit = "This finds a changed file. It is no signature, so compare the hashes with the signed report too.";
        let (words, limit) = (lang.words(words), lang.words(limit));
        console::print_keeping_status(&format!("{lines}{style}{words}{style:#}\n{limit}\n")).map(|()| status)
    }
}
