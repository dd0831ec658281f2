//! The reports that have been issued from a store, so that one with a change is issued as an amendment.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use capture::files;
use capture::hashes::{self, Damage, Hashes};
use model::counting::Order;
use model::error::{Error, Result};
use model::text::Lang;
use report::certificate::{Facts, Findings, Issue};
use serde::{Deserialize, Serialize};

use crate::json_file;

pub const ISSUED: &str = "issued";
const VERSION: u32 = 1;

/// One issue's file in `issued/`. Its serde form is a stored format.
#[derive(Clone, Serialize, Deserialize)]
pub struct Entry {
    version: u32,
    /// Its place among all the issues of its folder, from 1.
    serial: u32,
    job: Option<String>,
    /// Empty for the report on every sample.
    samples: Vec<String>,
    pub issue: Issue,
    facts: Facts,
    /// By the run's folder.
    runs: BTreeMap<String, Hashes>,
    /// The hash of each document that was handed out, by the name of its copy.
    copies: BTreeMap<String, String>,
}

pub struct Ledger {
    folder: PathBuf,
    job: Option<String>,
    /// That job's, in the order in which they were issued.
    entries: Vec<Entry>,
    next_serial: u32,
}

impl Ledger {
    pub fn read(root: &Path, job: Option<String>) -> Result<Self> {
        let folder = root.join(ISSUED);
        let paths = std::fs::read_dir(&folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let files = paths.filter(|path| path.extension().is_some_and(|extension| extension == "json"));
        let mut entries = files.map(|path| json_file::read(&path, VERSION)).collect::<Result<Vec<Entry>>>()?;
        entries.order_by_key(|entry| entry.serial);
        let next_serial = entries.last().map_or(1, |last| last.serial.saturating_add(1));
        entries.retain(|entry| entry.job == job);
        Ok(Self { folder, job, entries, next_serial })
    }

    pub fn folders(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().flat_map(|entry| entry.runs.keys().map(String::as_str))
    }

    /// A run's hashes, as the last issue that cites it had them.
    pub fn hashes_of(&self, folder: &str) -> Option<&Hashes> {
        self.entries.iter().rev().find_map(|entry| entry.runs.get(folder))
    }

    fn copies(&self) -> Hashes {
        Hashes(self.entries.iter().flat_map(|entry| entry.copies.clone()).collect())
    }

    pub fn damaged_copies(&self) -> Result<Vec<(PathBuf, Damage)>> {
        Ok(self
            .copies()
            .check(&self.folder)?
            .into_iter()
            .map(|(name, damage)| (self.folder.join(name), damage))
            .collect())
    }

    /// Whether `path` is a document of which a copy is kept here, so that nothing is lost if it is replaced.
    pub fn has_copy_of(&self, path: &Path) -> bool {
        let is_kept =
            |hash: String| self.copies().0.iter().any(|(name, its)| *its == hash && self.folder.join(name).is_file());
        hashes::of_file(path).is_ok_and(is_kept)
    }

    /// The issues that no amendment has replaced.
    fn standing(&self) -> impl Iterator<Item = &Entry> {
        let is_last =
            |entry: &&Entry| !self.entries.iter().any(|it| it.serial > entry.serial && it.samples == entry.samples);
        self.entries.iter().filter(is_last)
    }

    /// The other issues that still stand, and give some sample another verdict than `entry` does.
    pub fn at_odds_with<'a>(&'a self, entry: &'a Entry) -> impl Iterator<Item = &'a Issue> {
        self.standing().filter(|it| it.samples != entry.samples && it.facts.disagree(&entry.facts)).map(|it| &it.issue)
    }

    /// Refuses to leave out a run that an issue cites, since that is how a fail would go missing.
    pub fn check_nothing_dropped(&self, entry: &Entry) -> Result<()> {
        for earlier in self.standing() {
            let is_dropped = |(folder, hashes): &(&String, &Hashes)| match entry.runs.get(*folder) {
                Some(now) => now != *hashes,
                None => earlier.samples == entry.samples || !self.folder.with_file_name(folder).is_dir(),
            };
            if let Some((folder, _)) = earlier.runs.iter().find(is_dropped).filter(|_| entry.issue.reason.is_none()) {
                let cause = format!(
                    "the report {} cites a run in {folder}, which this one lacks",
                    earlier.issue.heading(Lang::En)
                );
                return Err(Error::new(cause, "put that run back, or say with --reason why it is left out"));
            }
        }
        Ok(())
    }

    /// The last issue on these samples if nothing has changed, and otherwise the next one. Nothing is written.
    pub fn prepare(&self, findings: &Findings, samples: Vec<String>, reason: Option<String>) -> Entry {
        let (facts, last) = (Facts::of(findings), self.standing().find(|entry| entry.samples == samples));
        let changes = last.map(|last| facts.changes_since(&last.facts)).unwrap_or_default();
        if let Some(mut last) = last.filter(|_| changes.is_empty()).cloned() {
            // A reason that was left blank can be filled in.
            last.issue.reason = last.issue.reason.or(reason);
            return last;
        }
        let next_part =
            if samples.is_empty() { 0 } else { self.entries.iter().map(|it| it.issue.part).max().unwrap_or(0) + 1 };
        let replaced = |last: &Entry| Issue { replaces: None, changes: Vec::new(), reason: None, ..last.issue.clone() };
        let issue = Issue {
            number: findings.details.get("report.number").cloned(),
            part: last.map_or(next_part, |last| last.issue.part),
            amendment: last.map_or(0, |last| last.issue.amendment + 1),
            date: Some(jiff::ZonedDateTime::now().date().to_string()),
            replaces: last.map(|last| replaced(last).into()),
            changes,
            reason,
        };
        let runs = findings.runs.iter().map(|run| (run.folder.clone(), run.hashes.clone())).collect();
        Entry {
            version: VERSION,
            serial: self.next_serial,
            job: self.job.clone(),
            samples,
            issue,
            facts,
            runs,
            copies: BTreeMap::new(),
        }
    }

    /// Keeps the issue, and a copy of its document.
    pub fn record(&self, mut entry: Entry, document: &[u8], lang: Lang, extension: &str) -> Result<()> {
        files::create_folder(&self.folder)
            .map_err(|error| error.with_hint("copy the runs to where you can write, or pass --draft"))?;
        let (hash, is_reprint) = (hashes::of_bytes(document), !entry.copies.is_empty());
        let copy = format!("issue-{}-{lang}-{}.{extension}", entry.serial, &hash[..8]);
        files::write_whole(&self.folder.join(&copy), true, document)?;
        entry.copies.insert(copy, hash);
        let path = self.folder.join(format!("issue-{}.json", entry.serial));
        if !is_reprint && path.exists() {
            return Err(Error::new("someone else has just issued a report", "run the command again"));
        }
        json_file::write(&path, is_reprint, &entry)
    }
}
