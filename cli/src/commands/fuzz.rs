use std::io::Write;
use std::path::PathBuf;

use super::Status;
use super::bench::BenchArgs;
use crate::console::printable;
use crate::emulation::Side;
use crate::engine::profile::Profile;
use crate::error::{Error, Result};
use crate::files;
use crate::interrupt::Interrupt;
use crate::lab::fuzz::case::Finding;
use crate::lab::fuzz::{self, Plan, generate};
use crate::report::folder::Folder;

/// Send a device spoilt handshakes, and watch for current that should not flow and for hangs
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff fuzz battery sim:pack-service-mode --report out   # exit 1
  protosniff fuzz battery sim:pack-service-mode --replay out/finding-1.json   # exit 1
  protosniff fuzz charger --dry-run --cases 40")]
pub struct Args {
    /// The device under test
    device: Side,
    #[command(flatten)]
    bench: BenchArgs,
    /// The same seed gives the same cases
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// How many cases to run
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    cases: u32,
    /// Stop after this many findings
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    max_findings: u32,
    /// Run a saved finding again
    #[arg(long, value_name = "CASE")]
    replay: Option<PathBuf>,
    /// List the cases, and send nothing
    #[arg(long)]
    dry_run: bool,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let saved = self
            .replay
            .as_ref()
            .map(|path| {
                files::read_small(path, "saved fuzz case")
                    .and_then(|bytes| Finding::parse(&bytes).map_err(|error| error.at(path.display())))
            })
            .transpose()?;
        if let Some(device) = saved.as_ref().map(|finding| finding.device).filter(|&device| device != self.device) {
            return Err(Error::new(
                format!("that finding is for a {device}"),
                format!("run `protosniff fuzz {device}`"),
            ));
        }
        let plan = |profile: &Profile| Plan {
            device: self.device,
            seed: saved.as_ref().map_or(self.seed, |finding| finding.seed),
            cases: saved.as_ref().map_or_else(
                || generate::cases(self.device, profile, self.seed).take(self.cases as usize).collect(),
                |finding| finding.cases.clone(),
            ),
            max_findings: self.max_findings as usize,
            is_replay: saved.is_some(),
        };
        if self.dry_run {
            for case in plan(&self.bench.profile.load_device()?.profile).cases {
                writeln!(std::io::stdout(), "{:<13} {case}", printable(&case.name))?;
            }
            return Ok(Status::Done);
        }
        let (setup, profile) = self.bench.into_setup(true)?;
        setup.report.iter().zip(&self.replay).try_for_each(|(folder, input)| Folder::spare(folder, input))?;
        fuzz::run(&plan(&profile), &setup, &profile, &Interrupt::catch_signals()?).map(Status::from)
    }
}
