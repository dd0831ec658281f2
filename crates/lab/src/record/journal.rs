//! `record.jsonl`: a run's record, one entry a line, written as the run goes. A killed run leaves all but its ending.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use model::error::{Error, Result};
use model::notice::{Notice, Severity};
use model::text::{Text, text};
use serde::{Deserialize, Serialize};

use super::{CaseRecord, Ending, RunRecord, Setup};
use crate::shutdown::Shutdown;
use crate::verdict::Verdict;

pub const FILE: &str = "record.jsonl";
pub const VERSION: u32 = 1;
/// A record in memory holds this many cases of any kind, and then a few more of those that did not pass.
const CASES_KEPT: usize = 1000;
const MORE_KEPT: usize = 100;
const WARNINGS_KEPT: usize = 100;

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Entry {
    Version(u32),
    /// The set-up comes again once more is known, such as a learned protocol, and the last one holds.
    Setup(Box<Setup>),
    Notice(Notice),
    /// As it was judged at the time. The ending may retract that.
    Case(Box<CaseRecord>),
    Ending(Box<Ending>),
}

/// Makes a record of entries, in flat memory. A live run and a stored one both go through it.
#[derive(Default)]
pub struct Builder {
    setup: Option<Setup>,
    cases: Vec<CaseRecord>,
    case_count: usize,
    pub notices: Vec<Notice>,
    ending: Option<Ending>,
    last_time: f64,
}

impl Builder {
    /// A program that complains at each reading must not fill the record.
    pub fn wants(&self, notice: &Notice) -> bool {
        let is_wanted_warning = notice.severity == Severity::Warning && self.notices.len() < WARNINGS_KEPT;
        (notice.severity == Severity::Danger || is_wanted_warning) && !self.notices.contains(notice)
    }

    pub fn is_strict(&self) -> bool {
        self.setup.as_ref().is_some_and(|setup| setup.subject.is_strict())
    }

    pub fn add(&mut self, entry: Entry) {
        match entry {
            Entry::Version(_) => {}
            Entry::Setup(setup) => self.setup = Some(*setup),
            Entry::Notice(notice) => self.notices.push(notice),
            Entry::Ending(ending) => self.ending = Some(*ending),
            Entry::Case(case) => {
                (self.case_count, self.last_time) = (self.case_count + 1, self.last_time.max(case.watched.end));
                let more = match case.verdict {
                    Verdict::Pass => 0,
                    Verdict::Inconclusive => MORE_KEPT,
                    Verdict::Fail => 2 * MORE_KEPT,
                };
                if self.cases.len() < CASES_KEPT + more {
                    self.cases.push(*case);
                }
            }
        }
    }

    /// `None` if the run never began.
    pub fn build(self) -> Option<RunRecord> {
        let is_finished = self.ending.is_some();
        let ending = self.ending.unwrap_or_else(|| Ending {
            verdict: Verdict::Inconclusive,
            reason: unfinished(),
            retraction: None,
            checks: Vec::new(),
            shutdown: Shutdown::Unconfirmed,
            byte_maps: Vec::new(),
            caveat: None,
            accepts: None,
            findings: Vec::new(),
            duration: self.last_time,
        });
        let cases = self.cases.into_iter().map(|case| retracted(case, &ending)).collect();
        Some(RunRecord {
            setup: self.setup?,
            cases,
            case_count: self.case_count,
            notices: self.notices,
            ending,
            is_finished,
        })
    }
}

pub fn unfinished() -> Text {
    text!("The run did not reach its end.", "试验未能进行到结束。")
}

fn retracted(mut case: CaseRecord, ending: &Ending) -> CaseRecord {
    ending.retraction.inspect(|retraction| retraction.apply(case.kind, &mut case.verdict, &mut case.reason));
    case
}

pub fn read(path: &Path) -> Result<RunRecord> {
    read_if_begun(path)?.ok_or_else(|| Error::new(format!("{} holds no run", path.display()), "run the test again"))
}

/// `None` if the run ended before its set-up was written.
pub fn read_if_begun(path: &Path) -> Result<Option<RunRecord>> {
    let mut builder = Builder::default();
    entries(path)?.try_for_each(|entry| entry.map(|entry| builder.add(entry)))?;
    Ok(builder.build())
}

/// Every case of a stored run, as its `ending` left it.
pub fn cases(path: &Path, ending: &Ending) -> Result<impl Iterator<Item = Result<CaseRecord>>> {
    let case = move |entry| if let Entry::Case(case) = entry { Some(retracted(*case, ending)) } else { None };
    Ok(entries(path)?.filter_map(move |entry| entry.map(case).transpose()))
}

/// A last line with no end was being written when the run was killed, and is passed over.
fn entries(path: &Path) -> Result<impl Iterator<Item = Result<Entry>>> {
    let mut file = BufReader::new(File::open(path).map_err(|error| Error::file("read", path, &error))?);
    Ok((1..).map_while(move |number| {
        let mut line = Vec::new();
        let refuse = |cause, hint| Err(Error::new(format!("{}, line {number}: {cause}", path.display()), hint));
        Some(match file.read_until(b'\n', &mut line).map(|_| serde_json::from_slice(&line)) {
            Err(error) => Err(Error::file("read", path, &error)),
            Ok(Ok(Entry::Version(version))) if version > VERSION => {
                refuse(format!("it is a version {version} record"), "open it with a newer protosniff")
            }
            Ok(Ok(entry)) => Ok(entry),
            Ok(Err(_)) if !line.ends_with(b"\n") => return None,
            Ok(Err(error)) => refuse(error.to_string(), "use the file as the run wrote it"),
        })
    }))
}
