use std::io::{BufWriter, Write};
use std::path::PathBuf;

use capture::files::Draft;
use jiff::civil::DateTime;
use model::error::Result;
use model::text::Lang;
use station::job::Job;
use station::store::index::{Filter, local_time};
use station::store::{Store, run};
use station::table::{Form, Table};
use station::yields::Yields;

use super::Status;
use super::arguments::choice;
use crate::console;

/// List a job's runs, oldest first, with the yield and the commonest reasons
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff job > job.toml
  protosniff run job.toml --sample \"SN 0001\"
  protosniff results job.toml --last 20
  protosniff results job.toml --out runs.csv
  protosniff results job.toml --yield --since \"2026-12-01 08:00\" --out shifts.csv")]
pub struct Args {
    /// The job's file
    job: PathBuf,
    /// The form of the table [default: text, or as --out's name ends]
    #[arg(long, short, ignore_case = true, value_parser = choice::<Form>())]
    output: Option<Form>,
    /// Write it to this file. PowerShell's > would spoil Chinese text
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace that file
    #[arg(long, requires = "out")]
    force: bool,
    /// Give each shift's yield and commonest reasons, in place of the runs
    #[arg(long = "yield", conflicts_with = "verdict")]
    by_shift: bool,
    /// Only this sample's runs
    #[arg(long, value_name = "ID", allow_hyphen_values = true, value_parser = super::arguments::trimmed, help_heading = "Which runs")]
    sample: Option<String>,
    /// Only this fixture's
    #[arg(long, value_name = "NAME", help_heading = "Which runs")]
    fixture: Option<String>,
    /// Only those that ended so
    #[arg(long, ignore_case = true, value_parser = choice::<run::Status>(), help_heading = "Which runs")]
    verdict: Option<run::Status>,
    /// Only those from this day or time on, by the lab's clock
    #[arg(long, value_name = "TIME", value_parser = local_time, help_heading = "Which runs")]
    since: Option<DateTime>,
    /// Only those before this day or time
    #[arg(long, value_name = "TIME", value_parser = local_time, help_heading = "Which runs")]
    before: Option<DateTime>,
    /// Only so many of the latest
    #[arg(long, value_name = "N", help_heading = "Which runs")]
    last: Option<u32>,
    /// Make the index anew from the runs' folders first
    #[arg(long)]
    rebuild: bool,
    /// The language of the reasons [default: the job's]
    #[arg(long, ignore_case = true, value_parser = choice::<Lang>())]
    lang: Option<Lang>,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        console::speak_as_job(&[&self.job]);
        let job = Job::load(&self.job)?;
        let store = Store::new(&job.results(), &console::notifier());
        let by_name = self.out.as_ref().and_then(|out| model::named::Named::from_name(out.extension()?.to_str()?));
        let (form, lang) = (self.output.or(by_name).unwrap_or(Form::Text), self.lang.unwrap_or(job.lang));
        self.out.iter().try_for_each(|out| capture::files::check_not_input(out, [&self.job]))?;
        let draft = self.out.as_deref().map(|out| Draft::new(out, self.force)).transpose()?;
        let out: Box<dyn Write> = match &draft {
            Some(draft) => Box::new(draft.file()?),
            None => Box::new(std::io::stdout()),
        };
        if self.rebuild {
            store.rebuild()?;
        }
        store.warn_if_renamed(&job.id)?;
        let Self { sample, fixture, verdict: status, since, before, last, by_shift, .. } = self;
        let filter = Filter { job: Some(job.id.clone()), search: None, sample, fixture, status, since, before, last };
        let (mut out, mut yields) = (BufWriter::new(out), Yields::new(&job.shifts));
        let mut table = Table::new(&mut out, form, lang);
        if !by_shift {
            table.begin_runs()?;
        }
        store.each(&filter, &mut |row| {
            yields.add(&row);
            if by_shift { Ok(()) } else { table.run(&store.root, &row) }
        })?;
        // The yield of only the passes, or of only the fails, would mislead.
        if by_shift || form == Form::Text && status.is_none() {
            table.yields(&yields, by_shift)?;
        }
        out.flush()?;
        drop(out);
        if yields.tallies().next().is_none() {
            console::note(format_args!("there is no such run in {}", store.root.display()));
        }
        draft.map_or(Ok(()), Draft::keep).map(|()| Status::Done)
    }
}
