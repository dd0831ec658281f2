use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use hardware::instruments::Choice;
use lab::shutdown::Shutdown;
use lab::sim::Port;
use lab::suite::Suite;
use lab::verdict::Verdict;
use model::cancel::CancelToken;
use model::error::{Error, Result};
use model::notice::Notifier;
use model::phrases::{count, excerpt};
use model::text::{Lang, text};
use report::lab::events::{Events, Output};
use station::fixture::{Attendance, Fixture, Step};
use station::job::Job;

use super::Status;
use super::arguments::{PORT_HELP, choice};
use super::bench::{METER_HELP, SUPPLY_HELP};
use crate::attendant::{Shown, attend};
use crate::console::{self, STRONG};
use crate::keyboard::{Keyboard, LONGEST_LINE};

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
    /// The language of the results and any prompts [default: the job's]
    #[arg(long, ignore_case = true, value_parser = choice::<Lang>())]
    lang: Option<Lang>,
    /// What goes to stdout
    #[arg(long, short, default_value = "text", ignore_case = true, value_parser = choice::<Output>())]
    output: Output,
    /// Accept the safety notice, for an unattended run
    #[arg(long, short)]
    yes: bool,
}

/// One fixture's samples, one after another.
struct Series<'a> {
    fixture: Fixture<'a>,
    keyboard: Keyboard,
    cancel: CancelToken,
    output: Output,
    is_strict: bool,
    /// The worst so far.
    verdict: Option<Verdict>,
    errors: u64,
    last_suite: Option<Suite>,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let job = Job::load(&self.job)?;
        let (mut wiring, lang) = (job.fixture(self.fixture.as_deref())?, self.lang.unwrap_or(job.lang));
        let given = &mut wiring.value;
        if matches!(self.port, Some(Port::Sim(_))) {
            (given.meter, given.supply) = (None, None);
        }
        (given.port, given.meter) = (self.port.or(given.port.take()), self.meter.or(given.meter.take()));
        given.supply = self.supply.or(given.supply.take());
        let (cancel, guard) = super::guard::protect(given.supply.is_some())?;
        let attendance = Attendance { operator_name: self.operator, lang, is_unattended: self.yes, guard };
        let notifier = Notifier::new(move |notice| console::show(&notice, lang));
        let (fixture, output, is_strict) =
            (Fixture::open(&job, wiring, attendance, &notifier)?, self.output, job.is_strict);
        let (keyboard, verdict, errors, last_suite) = Default::default();
        let mut series = Series { fixture, keyboard, cancel, output, is_strict, verdict, errors, last_suite };
        let ended = match &self.sample {
            Some(sample) => series.test(sample).map(drop),
            None => series.scan(),
        };
        match (series.verdict, ended) {
            (Some(Verdict::Fail), ended) => {
                ended.err().iter().for_each(console::error);
                Ok(Status::Failed)
            }
            (_, Err(error)) => Err(error),
            _ if series.errors > 0 => {
                Err(Error::bare(format!("{} could not be tested", count(series.errors, "sample"))))
            }
            (Some(verdict), _) => Ok(verdict.into()),
            (None, _) => Err(Error::new("no sample was tested", "give --sample, or scan or type one sample a line")),
        }
    }
}

impl Series<'_> {
    fn note(&mut self, verdict: Verdict) {
        self.verdict = Some(lab::conformity::worst(self.verdict.into_iter().chain([verdict])));
    }

    fn scan(&mut self) -> Result<()> {
        self.keyboard.takes_scans = true;
        while let Some(sample) = self.next_sample() {
            if !self.test(&sample)? {
                return Ok(());
            }
        }
        // The rest of a list has not been tested.
        if self.cancel.is_cancelled() && !std::io::stdin().is_terminal() {
            self.note(Verdict::Inconclusive);
        }
        Ok(())
    }

    fn next_sample(&mut self) -> Option<String> {
        let lang = self.fixture.attendance.lang;
        // The pack that was in the fixture then is not the one that was scanned.
        for early in self.keyboard.take_early().iter().filter(|line| !line.trim().is_empty()).map(|line| excerpt(line))
        {
            let words = text!(
                "`{early}` was scanned during a test, and was not tested; connect it and scan it again",
                "“{early}”是在试验期间扫描的，未被试验；请接好该样品后重新扫描"
            );
            console::warn(words.get(lang));
        }
        if std::io::stdin().is_terminal() && !self.cancel.is_cancelled() {
            console::say(
                STRONG,
                ">>>",
                lang.pick("Connect a sample, and scan it. Ctrl-C ends.", "请接好样品并扫码。按 Ctrl-C 结束。"),
            );
        }
        while !self.cancel.is_cancelled() {
            match self.keyboard.next(Duration::from_millis(50)) {
                Ok(line) if !line.trim().is_empty() => return Some(line),
                Err(RecvTimeoutError::Disconnected) => break,
                _ => {}
            }
        }
        None
    }

    /// Says whether another sample may follow. An error ends the series.
    fn test(&mut self, sample: &str) -> Result<bool> {
        let sample = sample.trim();
        let steps = match sample.chars().count() {
            1..=LONGEST_LINE => self.fixture.steps(sample),
            _ => Err(Error::new(
                format!("`{}` is no sample's name", excerpt(sample)),
                format!("use 1 to {LONGEST_LINE} characters"),
            )),
        };
        let steps = match steps {
            Ok(steps) => steps,
            Err(error) => return self.go_on_after(error),
        };
        for step in steps {
            if self.cancel.is_cancelled() {
                self.note(Verdict::Inconclusive);
                return Ok(false);
            }
            match self.run(sample, step)? {
                Err(error) => return self.go_on_after(error),
                Ok(Shutdown::Failed(_)) => {
                    let words = text!(
                        "the supply may still be on, so nothing more is tested",
                        "电源可能仍未关闭，不再进行后续试验"
                    );
                    console::warn(words.get(self.fixture.attendance.lang));
                    return Ok(false);
                }
                Ok(_) => {}
            }
        }
        Ok(true)
    }

    /// An operator can plug an adapter in again and go on. A list would only meet the same error again.
    fn go_on_after(&mut self, error: Error) -> Result<bool> {
        if !self.keyboard.takes_scans || !std::io::stdin().is_terminal() {
            return Err(error);
        }
        console::error(&error);
        self.errors += 1;
        Ok(true)
    }

    /// Gives how the supply was left. The outer error is the store's.
    fn run(&mut self, sample: &str, step @ (suite, _): Step) -> Result<Result<Shutdown>> {
        let (lang, name, earlier) = (self.fixture.attendance.lang, suite.to_string(), self.last_suite.replace(suite));
        let (fixture, is_strict) = (Some(&*self.fixture.wiring.name), self.is_strict);
        let events = Events { lang, sample: Some(sample), suite: &name, fixture, folder: None, is_strict };
        let is_line = suite == Suite::Screen && self.keyboard.takes_scans;
        let shown = |events| match self.output {
            Output::Jsonl => Shown::Events(events),
            Output::Text if is_line => Shown::Line { sample, is_first: self.verdict.is_none() },
            Output::Text => Shown::Everything,
        };
        if !is_line {
            let (sample, title) = (excerpt(sample), suite.title());
            console::say(STRONG, "==", format_args!("{sample}{}{}", lang.pick(": ", "："), title.get(lang)));
        }
        if earlier.is_some_and(|earlier| earlier.duty() != suite.duty()) && !self.fixture.is_simulated() {
            console::warn(
                text!("change the wiring for `{suite}` before you go on", "请先按 {suite} 的要求改接线路，再继续")
                    .get(lang),
            );
        }
        let pending = self.fixture.begin(sample, step).inspect_err(|error| shown(events).error(error))?;
        let (folder, cancel) = (pending.folder().map(PathBuf::from), self.cancel.clone());
        let shown = shown(Events { folder: folder.as_deref(), ..events });
        let ran = attend(lang, shown, &mut self.keyboard, |operator, events| pending.run(operator, events, cancel));
        let record = match ran.inspect_err(|error| shown.error(error))?.inspect_err(|error| shown.error(error)) {
            Ok(record) => record,
            Err(error) => return Ok(Err(error)),
        };
        shown.verdict(&record, lang);
        folder
            .iter()
            .filter(|_| !is_line)
            .for_each(|folder| console::note(format_args!("kept in {}", folder.display())));
        // A line's operator accepts the safety notice once.
        self.fixture.attendance.is_unattended |= self.fixture.only_screens();
        self.note(record.ending.verdict);
        Ok(Ok(record.ending.shutdown))
    }
}
