//! Whether a run's files are as they were written.

use std::path::{Path, PathBuf};

use capture::hashes::{self, Damage, Hashes};
use model::counting::set_of;
use model::error::{Error, Result};

use crate::store::run::Summary;

#[derive(Default)]
pub struct Verified {
    pub runs: usize,
    pub files: usize,
    pub damaged: Vec<(PathBuf, Damage)>,
    /// The runs with no hashes to compare with.
    pub unlisted: Vec<PathBuf>,
}

impl Verified {
    /// Compares a run's files with its own list and with the one that a report `cited`, and its list with the index.
    /// Gives its own list.
    pub fn check(&mut self, path: &Path, indexed: Option<&Summary>, cited: Option<&Hashes>) -> Result<Option<Hashes>> {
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
        self.unlisted.extend((lists.is_empty() && damaged.is_empty()).then(|| path.into()));
        (self.runs, self.files) = (self.runs + 1, self.files + lists.first().map_or(0, |list| list.0.len()));
        self.damaged.extend(set_of(damaged));
        Ok(own.ok())
    }

    /// Refuses to go on if anything was found.
    pub fn require_whole(&self) -> Result<()> {
        let Some((file, damage)) = self.damaged.first() else { return Ok(()) };
        Err(Error::new(
            format!("{} {}", file.display(), if *damage == Damage::Missing { "is missing" } else { "has changed" }),
            "put it back from a copy; `protosniff verify` lists every such file, and `results --rebuild` forgets a folder that you removed on purpose",
        ))
    }
}
