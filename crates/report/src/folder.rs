//! The folder of a report. It is claimed before the work starts, so that a long run never ends in a refusal.

use std::fs::File;
use std::path::{Path, PathBuf};

use capture::files;
use model::error::{Error, Result};

/// Everything that any command writes there, but for the numbered findings.
const NAMES: [&str; 7] = [
    "learning.pcapng",
    "learned-protocol.toml",
    "report.html",
    "report.json",
    "junit.xml",
    "recording.pcapng",
    "readings.csv",
];

pub struct Folder(PathBuf);

impl Folder {
    /// Refuses a folder that holds an earlier report, unless `force`. It changes nothing.
    pub fn check(path: &Path, force: bool) -> Result<()> {
        if force || earlier_report(path).next().is_none() {
            return Ok(());
        }
        let cause = format!("{} already holds a report", path.display());
        Err(Error::new(cause, "name another folder, or pass --force to replace it"))
    }

    /// Refuses a folder whose earlier report includes the command's own input.
    pub fn spare(path: &Path, input: &Path) -> Result<()> {
        if earlier_report(path).any(|old| files::is_same(&old, input)) {
            let cause = format!("a report in {} would replace {} itself", path.display(), input.display());
            return Err(Error::new(cause, "name another folder"));
        }
        Ok(())
    }

    /// With `force`, an earlier report is removed whole, so that no old verdict outlives it.
    pub fn claim(path: &Path, force: bool) -> Result<Self> {
        Self::check(path, force)?;
        files::create_folder(path)?;
        for old in earlier_report(path) {
            std::fs::remove_file(&old).map_err(|error| Error::file("replace", &old, &error))?;
        }
        tempfile::tempfile_in(path).map_err(|error| Error::file("write to", path, &error))?;
        Ok(Self(path.into()))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    pub fn create(&self, name: &str) -> Result<File> {
        files::create(&self.path(name), false)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        files::write(&self.path(name), contents)
    }
}

fn earlier_report(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let is_ours = |name: &str| NAMES.contains(&name) || (name.starts_with("finding-") && name.ends_with(".json"));
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter(move |entry| entry.file_name().to_str().is_some_and(is_ours)).map(|entry| entry.path())
}
