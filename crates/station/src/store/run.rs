//! One run's folder: what was begun there, and how it ended.

use std::path::Path;

use capture::folder::Folder;
use capture::hashes::{self, Hashes};
use lab::bench_check::State;
use lab::record::{RunRecord, Subject, journal};
use lab::standards::{self, Standard};
use lab::suite::Suite;
use lab::titles;
use lab::trouble::could_not_go_on;
use lab::verdict::Verdict;
use model::error::Result;
use model::named::Named;
use model::text::{Lang, Text, text};
use report::lab::earlier;
use serde::{Deserialize, Serialize};

use crate::json_file;

const TICKET: &str = "run.json";
pub const VERSION: u32 = 1;

/// `run.json`, which is written before the bench is touched. Its serde form is a stored format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Ticket {
    pub version: u32,
    /// The id of the run's job.
    pub job: Option<String>,
    pub sample: Option<String>,
    pub suite: String,
    pub standard: Option<Standard>,
    pub fixture: Option<String>,
    pub operator: Option<String>,
    /// In UTC, and as the lab's clock showed it.
    pub started: String,
    pub started_locally: String,
    /// The language of the run's own page.
    pub lang: Option<Lang>,
    /// Why the run gave no verdict, if it ended in an error.
    pub error: Option<Text>,
}

model::named! {
    pub enum Status {
        Pass = "pass" | "go",
        Fail = "fail" | "no-go",
        Inconclusive = "inconclusive",
        /// It was killed
        Interrupted = "interrupted",
        /// It could not be made, or its folder cannot be read
        Error = "error",
        Running = "running",
    }
}

impl Status {
    pub fn text(self, is_screen: bool) -> Text {
        match self {
            Self::Pass if is_screen => text!("go", "合格"),
            Self::Fail if is_screen => text!("no-go", "不合格"),
            Self::Pass => text!("pass", "通过"),
            Self::Fail => text!("fail", "不通过"),
            Self::Inconclusive => text!("inconclusive", "无法判定"),
            Self::Interrupted => text!("interrupted", "已中断"),
            Self::Error => text!("error", "出错"),
            Self::Running => text!("running", "进行中"),
        }
    }
}

/// What the index holds of a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Summary {
    pub ticket: Ticket,
    pub status: Status,
    pub reason: Text,
    /// The reason in a few words, which runs that went wrong alike have in common.
    pub cause: Text,
    pub duration: Option<f64>,
    pub is_simulated: bool,
    /// The hash of the run's list of hashes.
    pub digest: Option<String>,
}

pub fn is_run(path: &Path) -> bool {
    [TICKET, journal::FILE, earlier::FILE, hashes::FILE].iter().any(|name| path.join(name).is_file())
}

impl Ticket {
    pub fn write(&self, folder: &Folder) -> Result<()> {
        json_file::write(&folder.path(TICKET), true, self)
    }

    /// When the run began by the lab's clock, without the offset from UTC.
    pub fn local_time(&self) -> Option<&str> {
        self.started_locally.get(..19)
    }

    /// The suite, with the standard where each has a run of its own.
    pub fn test(&self) -> String {
        let differs = Suite::from_name(&self.suite).is_some_and(|suite| !standards::agree_on(suite));
        self.standard.filter(|_| differs).map_or(self.suite.clone(), |standard| format!("{} ({standard})", self.suite))
    }

    /// `None` in the folder of a plain `test`.
    pub fn read(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(TICKET);
        path.exists().then(|| json_file::read(&path, VERSION)).transpose()
    }

    fn of(record: &RunRecord) -> Self {
        let setup = &record.setup;
        Self {
            version: VERSION,
            job: None,
            sample: setup.sample.clone(),
            suite: setup.subject.name(),
            standard: if let Subject::Suite { standard, .. } = setup.subject { Some(standard) } else { None },
            fixture: None,
            operator: setup.operator.clone(),
            started: setup.started.clone(),
            started_locally: setup.started_locally.clone(),
            lang: None,
            error: None,
        }
    }
}

/// `None` if the run ended before it had put its set-up on record.
pub fn record(folder: &Path) -> Result<Option<RunRecord>> {
    match [journal::FILE, earlier::FILE].map(|name| folder.join(name)) {
        [journal, _] if journal.exists() => journal::read_if_begun(&journal),
        [_, report] if report.exists() => earlier::read(folder).map(Some),
        _ => Ok(None),
    }
}

/// Writes the reports and the list of hashes, from what is on the disk. A run that was killed is closed by whoever finds it.
pub fn close(folder: &Folder, lang: Option<Lang>) -> Result<()> {
    match record(folder.dir())? {
        Some(record) => report::lab::write(&record, lang.unwrap_or(Lang::En), folder),
        None => folder.seal().map(drop),
    }
}

impl Summary {
    pub fn status_text(&self) -> Text {
        self.status.text(self.ticket.suite == Suite::Screen.name())
    }

    pub fn begun(ticket: Ticket) -> Self {
        let (reason, cause, duration, is_simulated, digest) = Default::default();
        Self { ticket, status: Status::Running, reason, cause, duration, is_simulated, digest }
    }

    /// For a run whose folder went while it ran.
    pub fn cut_short(ticket: Ticket) -> Self {
        Self {
            status: Status::Interrupted,
            reason: journal::unfinished(),
            cause: first_sentence(&journal::unfinished()),
            ..Self::begun(ticket)
        }
    }

    /// Reads a run that has ended. One that cannot be read is an error, and stays on record, since it may have been a fail.
    /// `None` if the folder shows no sign of a run.
    pub fn read(folder: &Path) -> Option<Self> {
        let (record, ticket, listed) = (record(folder), Ticket::read(folder), Hashes::listed(folder).ok());
        let own = record.as_ref().ok().and_then(Option::as_ref);
        let mut damage = record.as_ref().err().or(ticket.as_ref().err()).map(could_not_go_on);
        let ticket = match ticket.unwrap_or_default().or(own.map(Ticket::of)) {
            None if damage.is_none() && listed.is_none() => return None,
            None => {
                damage.get_or_insert(text!("Its files are missing.", "其文件已丢失。"));
                Ticket::default()
            }
            Some(ticket) => ticket,
        };
        let finished = own.filter(|record| record.is_finished && damage.is_none());
        let (status, reason) = match (finished, damage.or(ticket.error.clone())) {
            (Some(record), _) => (record.ending.verdict.into(), record.ending.reason.clone()),
            (None, Some(error)) => (Status::Error, error),
            (None, None) => (Status::Interrupted, journal::unfinished()),
        };
        Some(Self {
            cause: finished.and_then(cause).unwrap_or_else(|| first_sentence(&reason)),
            duration: own.map(|record| record.ending.duration),
            is_simulated: own.is_some_and(|record| record.setup.is_simulated),
            digest: listed.map(|hashes| hashes.digest()),
            status,
            reason,
            ticket,
        })
    }
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Pass,
            Verdict::Fail => Self::Fail,
            Verdict::Inconclusive => Self::Inconclusive,
        }
    }
}

/// The first thing that went wrong, without its figures.
fn cause(record: &RunRecord) -> Option<Text> {
    let check = record.ending.checks.iter().find(|check| check.state >= State::Poor);
    match record.ending.verdict {
        Verdict::Pass => Some(Text::default()),
        Verdict::Fail if record.is_screen() => Some(first_sentence(&record.ending.reason)),
        Verdict::Fail => record.failures().next().map(|case| titles::of(&case.name)),
        Verdict::Inconclusive => {
            check.map(|check| text!("A check of the bench failed:", "试验台检查未通过：").then(&check.title))
        }
    }
}

fn first_sentence(Text { en, zh }: &Text) -> Text {
    let first = |text: &str, stop| text.split(stop).next().unwrap_or(text).trim_end_matches('.').to_owned();
    Text { en: first(en, ". "), zh: first(zh, "。") }
}
