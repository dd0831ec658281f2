//! The arguments that `test` and `fuzz` share, and the run that is made of them.

use std::path::PathBuf;

use capture::folder::Folder;
use hardware::instruments::Choice;
use lab::run::{BenchSpec, Procedure, RunSpec, Through};
use lab::sim::Port;
use lab::verdict::Verdict;
use model::cancel::CancelToken;
use model::error::{Error, Result};
use model::product::Product;
use model::text::Lang;
use report::lab::events::{Events, Output};

use super::Status;
use super::arguments::{PORT_HELP, ProfileArgs, ReportArgs, choice};
use crate::attendant::{Shown, attend};
use crate::console;
use crate::keyboard::Keyboard;

pub const METER_HELP: &str = "The ammeter: tcp://HOST:PORT or a serial port (SCPI), cmd:PROGRAM ARGS, or ask";
pub const SUPPLY_HELP: &str =
    "The switch of the power: tcp://HOST:PORT or a serial port (SCPI), cmd:PROGRAM ARGS, or ask";

#[derive(clap::Args)]
pub struct BenchArgs {
    #[arg(help = PORT_HELP)]
    port: Option<Port>,
    #[command(flatten)]
    profile: ProfileArgs,
    /// Let the pack's own charger, on this port, do the talking. Without --protocol, its protocol is learned first
    #[arg(long, value_name = "CHARGER_PORT")]
    pub through: Option<Port>,
    #[arg(long, value_name = "M", help = METER_HELP)]
    meter: Option<Choice>,
    #[arg(long, value_name = "S", help = SUPPLY_HELP)]
    supply: Option<Choice>,
    #[command(flatten)]
    reporting: ReportArgs,
    /// The sample's identity, for the report
    #[arg(long, value_name = "TEXT")]
    sample: Option<String>,
    /// Who runs the test, for the report
    #[arg(long, value_name = "NAME")]
    operator: Option<String>,
    /// What a run writes to stdout
    #[arg(long, short, default_value = "text", ignore_case = true, value_parser = choice::<Output>())]
    output: Output,
    /// Accept the safety notice, for an unattended run
    #[arg(long, short)]
    yes: bool,
}

impl BenchArgs {
    /// `input` is any other file that the command reads. A real device is never tested against a default profile.
    pub fn run(self, procedure: Procedure, needs_port: bool, input: Option<PathBuf>) -> Result<Status> {
        let product = self.product();
        let Self { port, profile, through, meter, supply, reporting, sample, operator, output, yes } = self;
        if needs_port && port.is_none() {
            return Err(Error::new(
                "a PORT is needed",
                "name one from `protosniff ports`, or try one from `protosniff sims`",
            ));
        }
        let through = through.map(|port| Through { port, learns: profile.protocol.is_none() });
        let mut bench = BenchSpec { port, through, meter, supply, is_unattended: yes, ..BenchSpec::default() };
        if profile.profile.is_none() && !bench.is_simulated() {
            return Err(Error::new(
                "a real device needs --profile",
                "start from one that `protosniff profile` lists, and put in the maker's limits",
            ));
        }
        let (product, inputs) = (product?, [profile.inputs(), Vec::from_iter(input)].concat());
        let folder = reporting.report.map(|path| Folder::new(&path, reporting.force, &inputs)).transpose()?;
        let cancel;
        (cancel, bench.guard) = super::guard::protect(bench.supply.is_some())?;
        let spec = RunSpec { procedure, product, bench, folder, sample, operator_name: operator };
        let suite = match &spec.procedure {
            Procedure::Suite { suite, .. } => suite.to_string(),
            Procedure::Fuzz(plan) => format!("fuzz-{}", plan.device),
        };
        let (lang, sample, folder) = (reporting.lang, spec.sample.as_deref(), spec.folder.as_ref().map(Folder::dir));
        let events = Events { lang, sample, suite: &suite, fixture: None, folder };
        let shown = if output == Output::Jsonl { Shown::Events(events) } else { Shown::Everything };
        run_and_report(&spec, lang, shown, cancel).inspect_err(|error| shown.error(error)).map(Status::from)
    }

    fn product(&self) -> Result<Product> {
        self.profile.load_device().map(|product| if self.through.is_some() { product.relayed() } else { product })
    }

    /// For listing the cases.
    pub fn known_product(&self) -> Result<Product> {
        if self.through.is_some() && self.profile.protocol.is_none() {
            return Err(Error::new(
                "the cases follow from a protocol that is still to be learned",
                "name one with --protocol",
            ));
        }
        self.product()
    }

    /// Refuses --through unless we would play the charger.
    pub fn check_through(&self, plays_charger: bool) -> Result<()> {
        if self.through.is_some() && !plays_charger {
            return Err(Error::new("--through is for the runs in which we play a pack's charger", "leave it out"));
        }
        Ok(())
    }
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Done,
            Verdict::Fail => Self::Failed,
            Verdict::Inconclusive => Self::Inconclusive,
        }
    }
}

/// The report is written before anything more is shown, so that a paused terminal cannot keep it back.
pub fn run_and_report(spec: &RunSpec, lang: Lang, shown: Shown, cancel: CancelToken) -> Result<Verdict> {
    let (record, written) = attend(lang, shown, &mut Keyboard::default(), |operator, events| {
        let record = lab::run::run(spec, operator, events, cancel)?;
        let written = spec.folder.iter().try_for_each(|folder| report::lab::write(&record, lang, folder));
        Ok::<_, Error>((record, written))
    })?;
    shown.verdict(&record, lang);
    written?;
    spec.folder.iter().for_each(|folder| console::note(format_args!("wrote {}", folder.path("report.html").display())));
    Ok(record.ending.verdict)
}
