use std::io::Write;
use std::path::PathBuf;

use capture::files;
use lab::fuzz::case::Finding;
use lab::fuzz::{Cases, Plan};
use lab::run::Procedure;
use model::error::{Error, Result};
use model::phrases::printable;
use model::side::Side;

use super::Status;
use super::arguments::choice;
use super::bench::BenchArgs;

/// Send a device spoilt handshakes, and watch for current that should not flow and for hangs
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff fuzz battery sim:pack-service-mode --report out   # exit 1
  protosniff fuzz battery sim:pack-service-mode --replay out/finding-1.json   # exit 1
  protosniff fuzz charger --dry-run --cases 40")]
pub struct Args {
    /// The device under test
    #[arg(value_parser = choice::<Side>())]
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
        let (device, max_findings, is_replay) = (self.device, self.max_findings as usize, saved.is_some());
        let (seed, cases) = match saved {
            Some(finding) => (finding.seed, Cases::Given(finding.cases)),
            None => (self.seed, Cases::Generated(self.cases as usize)),
        };
        let plan = Plan { device, seed, cases, max_findings, is_replay };
        self.bench.check_through(device == Side::Battery)?;
        if !self.dry_run {
            return self.bench.run(Procedure::Fuzz(plan), true, self.replay);
        }
        let dialogue = self.bench.known_product()?.dialogue()?;
        for case in plan.cases(&*dialogue) {
            writeln!(std::io::stdout(), "{:<13} {}", printable(&case.name), printable(&case.describe(&*dialogue)?))?;
        }
        Ok(Status::Done)
    }
}
