//! The stored runs that a user names, by their job or by their folders, and whether their files are as they were.

use std::path::{Path, PathBuf};

use capture::hashes::{self, Damage, Hashes};
use model::counting::{Order, set_of};
use model::error::{Error, Result};
use model::notice::Notifier;
use model::phrases::{excerpt, suggest};
use report::certificate::{Details, Run};

use crate::issuing::{ISSUED, Ledger};
use crate::job::Job;
use crate::store::index::Filter;
use crate::store::run::{self, Status, Summary};
use crate::store::{Store, each_run_below};

/// A report holds each of its runs in memory, and gives each a page or more.
pub const MOST_RUNS: usize = 500;

pub struct Archive {
    pub job: Option<Job>,
    /// The job's results, or else the first folder. Reports are kept there, and the runs' names start from there.
    root: PathBuf,
    folders: Vec<PathBuf>,
    notifier: Notifier,
}

/// What `verify` found.
#[derive(Default)]
pub struct Verified {
    pub runs: usize,
    pub files: usize,
    pub damaged: Vec<(PathBuf, Damage)>,
    /// The runs with no hashes to compare with.
    pub unlisted: Vec<PathBuf>,
}

impl Archive {
    /// Of `sources`, a file is a job.
    pub fn open(sources: &[PathBuf], notifier: &Notifier) -> Result<Self> {
        let absolute = |path: &PathBuf| std::path::absolute(path).map_err(|error| Error::file("read", path, &error));
        let (folders, jobs): (Vec<_>, Vec<_>) = sources.iter().partition(|source| source.is_dir());
        if let [_, second, ..] = jobs[..] {
            return Err(Error::new(format!("{} is no folder", second.display()), "name one job, and any folders"));
        }
        let job = jobs.first().map(|path| Job::load(path)).transpose()?;
        let folders = folders.into_iter().map(absolute).collect::<Result<Vec<_>>>()?;
        let root = job.as_ref().map(Job::results).or(folders.first().cloned()).unwrap_or_default();
        Ok(Self { job, root: absolute(&root)?, folders, notifier: notifier.clone() })
    }

    /// The job's details, with only these of its samples unless there are none.
    pub fn details(&self, samples: &[String]) -> Details {
        let mut details = self.job.as_ref().map(|job| job.details.clone()).unwrap_or_default();
        details.samples.retain(|sample| samples.is_empty() || samples.contains(&sample.id));
        details
    }

    pub fn ledger(&self) -> Result<Ledger> {
        Ledger::read(&self.root, self.job.as_ref())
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
            store.look_for_folders()?;
            let ours = Filter { other_jobs: job.neighbours(), ..Filter::default() };
            store.each(&ours, &mut |row| visit(self.root.join(row.folder), Some(row.summary)))?;
        }
        let mut seen = Vec::new();
        for folder in &self.folders {
            let count = seen.len();
            each_run_below(folder, "", 3, &mut |name| {
                seen.push(folder.join(name).components().collect::<PathBuf>());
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

    /// The runs of these samples, or of all, oldest first. It refuses one whose files are not as they were.
    pub fn runs(&self, samples: &[String]) -> Result<Vec<Run>> {
        let (mut chosen, mut others) = (Vec::new(), Vec::new());
        self.each(&mut |path, indexed| {
            let Some(summary) = indexed.clone().map_or_else(|| Summary::read(&path), |it| Ok(Some(it)))? else {
                return Ok(());
            };
            let unnamed = || path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let sample = summary.ticket.sample.clone().unwrap_or_else(unnamed);
            if !samples.is_empty() && !samples.contains(&sample) {
                others.extend((others.len() < 20 && !others.contains(&sample)).then_some(sample));
            } else if summary.status == Status::Running {
                self.notifier.warn(format_args!("a run of `{}` is still going, and is left out", excerpt(&sample)));
            } else if chosen.len() == MOST_RUNS {
                return Err(Error::new(
                    format!("a report takes at most {MOST_RUNS} runs"),
                    "choose samples with --sample",
                ));
            } else {
                chosen.push((path, sample, summary.ticket, indexed));
            }
            Ok(())
        })?;
        chosen.order_by_key(|(_, _, ticket, _)| ticket.started.parse::<jiff::Timestamp>().ok());
        let (ledger, mut runs) = (self.ledger()?, Vec::new());
        for (path, sample, ticket, indexed) in chosen {
            let (folder, mut found) = (self.name(&path), Verified::default());
            // `test --force` puts a new run where a cited one was, and the next issue is then an amendment.
            let cited = ledger.hashes_of(&folder).filter(|_| indexed.is_some() || Hashes::listed(&path).is_err());
            let listed = check(&path, indexed.as_ref(), cited, &mut found)?;
            if let Some((file, damage)) = found.damaged.first() {
                let cause = format!(
                    "{} {}",
                    file.display(),
                    if *damage == Damage::Missing { "is missing" } else { "has changed" }
                );
                return Err(Error::new(cause, "put it back from a copy; `protosniff verify` lists every such file"));
            }
            // A run with no record never applied power.
            let Some(record) = run::record(&path)? else { continue };
            let (is_sealed, hashes) = (listed.is_some(), listed.map_or_else(|| Hashes::of(&path), Ok)?);
            runs.push(Run { folder, sample, fixture: ticket.fixture, record, hashes, is_sealed });
        }
        match samples.iter().find(|sample| runs.iter().all(|run| run.sample != **sample)) {
            Some(sample) if others.is_empty() => {
                Err(Error::new(format!("`{}` has no run", excerpt(sample)), "test it first"))
            }
            Some(sample) => Err(Error::new(
                format!("`{}` has no run", excerpt(sample)),
                suggest(sample, others.iter().map(String::as_str)),
            )),
            None if runs.is_empty() => {
                Err(Error::new("nothing has been tested yet", "test a sample with `protosniff run`"))
            }
            None => Ok(runs),
        }
    }

    pub fn verify(&self) -> Result<Verified> {
        let (ledger, mut found) = (self.ledger()?, Verified::default());
        let mut cited = set_of(ledger.folders());
        self.each(&mut |path, indexed| {
            let name = self.name(&path);
            cited.remove(&*name);
            match indexed.as_ref().is_some_and(|summary| summary.status == Status::Running) {
                true => Ok(()),
                false => check(&path, indexed.as_ref(), ledger.hashes_of(&name), &mut found).map(drop),
            }
        })?;
        // A rebuilt index forgets a folder that has gone, but a report that cites it does not.
        let gone = cited.into_iter().map(|name| self.root.join(name)).filter(|path| !path.is_dir());
        found.damaged.extend(gone.map(|path| (path, Damage::Missing)));
        found.damaged.extend(ledger.damaged_copies()?);
        Ok(found)
    }
}

/// Compares a run's files with its own list and with the one that a report `cited`, and its list with the index. Gives its list.
fn check(
    path: &Path,
    indexed: Option<&Summary>,
    cited: Option<&Hashes>,
    found: &mut Verified,
) -> Result<Option<Hashes>> {
    let (list, digest) = (path.join(hashes::FILE), indexed.and_then(|summary| summary.digest.as_ref()));
    let own = Hashes::listed(path);
    // Only earlier releases finished a run without listing its hashes.
    let had_list = || path.join(lab::record::journal::FILE).exists() && path.join("junit.xml").exists();
    let mut damaged = match &own {
        _ if !path.is_dir() => vec![(path.into(), Damage::Missing)],
        Ok(own) if digest.is_some_and(|digest| *digest != own.digest()) => vec![(list, Damage::Changed)],
        Err(damage) if *damage == Damage::Changed || digest.is_some() || had_list() => vec![(list, *damage)],
        _ => Vec::new(),
    };
    let mut lists: Vec<_> = own.iter().chain(cited).filter(|_| path.is_dir()).collect();
    lists.dedup();
    for list in &lists {
        damaged.extend(list.check(path)?.into_iter().map(|(name, damage)| (path.join(name), damage)));
    }
    found.unlisted.extend((lists.is_empty() && damaged.is_empty()).then(|| path.into()));
    (found.runs, found.files) = (found.runs + 1, found.files + lists.first().map_or(0, |list| list.0.len()));
    found.damaged.extend(set_of(damaged));
    Ok(own.ok())
}
