use std::path::PathBuf;

use hardware::instruments::Choice;
use lab::run::Series;
use lab::sim::Port;
use model::error::Result;
use model::text::Lang;
use report::lab::events::Output;
use station::fixture::{Attendance, Fixture};
use station::job::Job;

use super::Status;
use super::arguments::{PORT_HELP, choice};
use super::bench::{METER_HELP, SUPPLY_HELP};
use crate::batch::Batch;
use crate::console;

/// Test samples as a job says, and keep every run
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff job > job.toml
  protosniff run job.toml --sample \"SN 0001\"
  protosniff run job.toml --sample \"SN 0002\" --port sim:pack-ignores-voltage   # exit 1

Without --sample, each line that is scanned or typed is a sample, until Ctrl-C or the end of the input.")]
pub struct Args {
    /// The job's file (see `protosniff job`)
    job: PathBuf,
    /// The sample's identity [default: one for each line of standard input]
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    sample: Option<String>,
    /// Which of the job's fixtures to use, if it has several
    #[arg(long, value_name = "NAME")]
    fixture: Option<String>,
    #[arg(long, help = format!("In place of the fixture's. {PORT_HELP}"))]
    port: Option<Port>,
    #[arg(long, value_name = "M", help = format!("In place of the fixture's. {METER_HELP}"))]
    meter: Option<Choice>,
    #[arg(long, value_name = "S", help = format!("In place of the fixture's. {SUPPLY_HELP}"))]
    supply: Option<Choice>,
    /// Who runs the test, for the report
    #[arg(long, value_name = "NAME")]
    operator: Option<String>,
    /// The language of the results and the messages [default: the job's]
    #[arg(long, ignore_case = true, value_parser = choice::<Lang>())]
    lang: Option<Lang>,
    /// What goes to stdout
    #[arg(long, short, default_value = "text", ignore_case = true, value_parser = choice::<Output>())]
    output: Output,
    /// Accept the safety notice, for an unattended run
    #[arg(long, short)]
    yes: bool,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        console::speak_as_job(&[&self.job]);
        let job = Job::load(&self.job)?;
        let (mut wiring, lang) = (job.fixture(self.fixture.as_deref())?, self.lang.unwrap_or(job.lang));
        console::speak(Some(lang));
        let given = &mut wiring.value;
        if matches!(self.port, Some(Port::Sim(_))) {
            (given.meter, given.supply) = (None, None);
        }
        (given.port, given.meter) = (self.port.or(given.port.take()), self.meter.or(given.meter.take()));
        given.supply = self.supply.or(given.supply.take());
        let (cancel, guard) = super::guard::protect(given.supply.is_some())?;
        let (operator_name, series, notifier) = (self.operator, Series::default(), console::notifier());
        let attendance = Attendance { operator_name, lang, is_unattended: self.yes, guard, series, live: None };
        let fixture = Fixture::open(&job, wiring, attendance, &notifier)?;
        Batch::new(fixture, self.output, cancel).work(self.sample.as_deref()).map(Status::from)
    }
}
