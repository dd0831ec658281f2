//! The stored runs that a user names, by their job or by their folders.

use std::path::{Path, PathBuf};

use capture::hashes::{Damage, Hashes};
use model::counting::{Order, set_of, tally};
use model::error::{Error, Result};
use model::notice::Notifier;
use model::phrases::{excerpt, suggest};
use report::certificate::{Details, Run};

use crate::integrity::Verified;
use crate::issuing::{ISSUED, Ledger};
use crate::job::Job;
use crate::store::index::Filter;
use crate::store::run::{self, Status, Summary};
use crate::store::{Store, each_run_below, path_of};

/// A report holds each of its runs in memory, and gives each a page or more.
const MOST_RUNS: usize = 500;

pub struct Archive {
    pub job: Option<Job>,
    /// The job's results, or else one of the folders. Reports are kept there, and the runs' names start from there.
    root: PathBuf,
    folders: Vec<PathBuf>,
    pub(crate) notifier: Notifier,
}

impl Archive {
    /// Each of `sources` is a folder of runs, or the file of a job.
    pub fn open(sources: &[PathBuf], notifier: &Notifier) -> Result<Self> {
        let absolute = |path: &PathBuf| std::path::absolute(path).map_err(|error| Error::file("read", path, &error));
        let (folders, jobs): (Vec<_>, Vec<_>) = sources.iter().partition(|source| source.is_dir());
        if let [_, second, ..] = jobs[..] {
            return Err(Error::new(format!("{} is no folder", second.display()), "name one job, and any folders"));
        }
        let job = jobs.first().map(|path| Job::load(path)).transpose()?;
        let folders = folders.into_iter().map(absolute).collect::<Result<Vec<_>>>()?;
        // The order in which they are named must not start another series of issues.
        let first = folders.iter().min_by_key(|folder| (!folder.join(ISSUED).is_dir(), *folder));
        let root = job.as_ref().map(Job::results).or(first.cloned()).unwrap_or_default();
        Ok(Self { job, root: absolute(&root)?, folders, notifier: notifier.clone() })
    }

    /// The job's details, with only these of its samples unless there are none. Gives too what the report calls them.
    pub fn details(&self, samples: &[String]) -> (Details, Vec<String>) {
        let mut details = self.job.as_ref().map(|job| job.details.clone()).unwrap_or_default();
        let samples = Vec::from_iter(set_of(samples.iter().map(|sample| details.identity(sample).to_owned())));
        details.samples.retain(|it| samples.is_empty() || samples.iter().any(|sample| sample == it.identity()));
        (details, samples)
    }

    pub fn ledger(&self) -> Result<Ledger> {
        Ledger::read(&self.root, self.job.as_ref().map(|job| job.id.clone()))
    }

    /// Refuses an output that would replace a run's file, or a report's kept copy.
    pub fn check_not_stored(&self, out: &Path) -> Result<()> {
        let (path, name) = (std::path::absolute(out)?, out.file_name().unwrap_or_default());
        let folder = path.parent().unwrap_or(&path);
        let is_evidence = capture::folder::run_files(folder).iter().any(|file| name.eq_ignore_ascii_case(file));
        if is_evidence && run::is_run(folder) || folder == self.root.join(ISSUED) {
            return Err(Error::new(format!("{} is among the stored files", out.display()), "choose another name"));
        }
        Ok(())
    }

    /// Visits each run's folder, with what the job's index has of it.
    fn each(&self, visit: &mut dyn FnMut(PathBuf, Option<Summary>) -> Result<()>) -> Result<()> {
        if let Some(job) = &self.job {
            let store = Store::new(&self.root, &self.notifier);
            store.look_for_folders().and_then(|()| store.warn_if_renamed(&job.id))?;
            let ours = Filter { job: Some(job.id.clone()), ..Filter::default() };
            store.each(&ours, &mut |row| visit(path_of(&self.root, &row.folder), Some(row.summary)))?;
        }
        let mut seen = Vec::new();
        for folder in &self.folders {
            let count = seen.len();
            each_run_below(folder, "", 3, &mut |name| {
                seen.push(path_of(folder, &name));
                Ok(())
            })?;
            if seen.len() == count {
                let hint = "name a job, or a folder that `test --report` wrote";
                return Err(Error::new(format!("{} holds no run", folder.display()), hint));
            }
        }
        seen.retain(|path| self.job.is_none() || !path.starts_with(&self.root));
        set_of(seen).into_iter().try_for_each(|path| visit(path, None))
    }

    /// How a report names a folder, and finds it again: the way there from the root.
    fn name(&self, path: &Path) -> String {
        let Some((ups, rest)) =
            self.root.ancestors().enumerate().find_map(|(ups, it)| Some((ups, path.strip_prefix(it).ok()?)))
        else {
            return path.display().to_string();
        };
        let downs = rest.iter().map(|part| part.to_string_lossy());
        let parts: Vec<_> = std::iter::repeat_n("..".into(), ups).chain(downs).collect();
        if parts.is_empty() { ".".into() } else { parts.join("/") }
    }

    /// The folders of these samples, or of all, by sample and then by time. Each comes with its sample, and whether it is in the index.
    fn choose(&self, details: &Details, samples: &[String]) -> Result<Vec<(PathBuf, String, Summary, bool)>> {
        let (mut chosen, mut others) = (Vec::new(), Vec::new());
        self.each(&mut |path, indexed| {
            let is_indexed = indexed.is_some();
            let Some(summary) = indexed.or_else(|| Summary::read(&path)) else { return Ok(()) };
            let unnamed = || path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let sample = details.identity(&summary.ticket.sample.clone().unwrap_or_else(unnamed)).to_owned();
            // A run that cannot be read may be any sample's.
            let is_anyones = summary.ticket.sample.is_none() && summary.status == Status::Error;
            if !samples.is_empty() && !samples.contains(&sample) && !is_anyones {
                others.extend((others.len() < 20 && !others.contains(&sample)).then_some(sample));
            } else if chosen.len() < MOST_RUNS {
                chosen.push((path, sample, summary, is_indexed));
            } else {
                return Err(Error::new(
                    format!("a report takes at most {MOST_RUNS} runs"),
                    "choose samples with --sample",
                ));
            }
            Ok(())
        })?;
        if let Some(sample) = samples.iter().find(|sample| chosen.iter().all(|it| it.1 != **sample)) {
            let hint =
                if others.is_empty() { "test it first".into() } else { suggest(sample, others.iter().map(|it| &**it)) };
            return Err(Error::new(format!("`{}` has no run", excerpt(sample)), hint));
        }
        // Nothing says that two folders of one name are of one sample.
        let names = tally(chosen.iter().map(|it| it.1.clone()));
        for (path, sample, summary, _) in &mut chosen {
            if summary.ticket.sample.is_none() && names[sample] > 1 && path.ends_with(&*sample) {
                *sample = path.display().to_string();
            }
        }
        // By length first, so that SN 9 comes before SN 10.
        let started = |summary: &Summary| summary.ticket.started.parse::<jiff::Timestamp>().ok();
        chosen.order_by_key(|(_, sample, summary, _)| (sample.len(), sample.clone(), started(summary)));
        Ok(chosen)
    }

    /// The runs of these samples, or of all. It refuses one whose files are not as they were.
    pub fn runs(&self, details: &Details, samples: &[String], is_draft: bool) -> Result<Vec<Run>> {
        let (ledger, mut runs, mut untested) = (self.ledger()?, Vec::new(), Vec::new());
        let profile = self.job.as_ref().and_then(|job| job.profile().ok());
        for (path, sample, summary, is_indexed) in self.choose(details, samples)? {
            if summary.status == Status::Running {
                let cause = format!("a run of `{}` is still going", excerpt(&sample));
                if !is_draft {
                    return Err(Error::new(cause, "wait for its end, or make a --draft"));
                }
                self.notifier.warn(format_args!("{cause}, and is left out"));
                continue;
            }
            let (folder, mut found) = (self.name(&path), Verified::default());
            // `test --force` puts a new run where a cited one was, which only an amendment with a reason can follow.
            let cited = ledger.hashes_of(&folder).filter(|_| is_indexed || Hashes::listed(&path).is_err());
            let listed = found.check(&path, is_indexed.then_some(&summary), cited)?;
            found.require_whole()?;
            // A run with no record never applied power.
            let Some(record) = run::record(&path)? else {
                untested.push(sample);
                continue;
            };
            let (is_sealed, hashes) = (listed.is_some(), listed.map_or_else(|| Hashes::of(&path), Ok)?);
            let job = self.job.as_ref().filter(|_| summary.ticket.job.is_some());
            let outdated = job.map(|job| record.outdated_by(profile.as_ref(), job.is_strict)).unwrap_or_default();
            runs.push(Run { folder, sample, fixture: summary.ticket.fixture, record, outdated, hashes, is_sealed });
        }
        if runs.is_empty() {
            return Err(Error::new("nothing has been tested yet", "test a sample with `protosniff run`"));
        }
        for sample in set_of(untested).iter().filter(|sample| runs.iter().all(|run| run.sample != **sample)) {
            self.notifier.warn(format_args!("no run of `{}` could be made, so it has no result", excerpt(sample)));
        }
        Ok(runs)
    }

    pub fn verify(&self) -> Result<Verified> {
        let (ledger, mut found) = (self.ledger()?, Verified::default());
        let mut cited = set_of(ledger.folders());
        self.each(&mut |path, indexed| {
            let name = self.name(&path);
            cited.remove(&*name);
            match indexed.as_ref().is_some_and(|summary| summary.status == Status::Running) {
                true => Ok(()),
                false => found.check(&path, indexed.as_ref(), ledger.hashes_of(&name)).map(drop),
            }
        })?;
        // A rebuilt index forgets a folder that has gone, but a report that cites it does not.
        let gone = cited.into_iter().map(|name| path_of(&self.root, name)).filter(|path| !path.is_dir());
        found.damaged.extend(gone.map(|path| (path, Damage::Missing)));
        found.damaged.extend(ledger.damaged_copies()?);
        Ok(found)
    }
}
