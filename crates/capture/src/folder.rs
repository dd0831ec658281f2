//! The folder of a report. It is checked before the work starts, so that a long run never ends in a refusal.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use model::error::{Error, Result};

use crate::files;
use crate::hashes::{self, Hashes};
pub use crate::run_files::run_files;

pub struct Folder {
    path: PathBuf,
    force: bool,
    /// Held from the claim on. The system frees it if we are killed.
    lock: OnceLock<Option<File>>,
}

impl Folder {
    /// Changes nothing. It refuses a folder that is in use, that holds an earlier report unless `force`, or whose
    /// earlier report includes one of the command's `inputs`.
    pub fn new(path: &Path, force: bool, inputs: &[PathBuf]) -> Result<Self> {
        let folder = Self { path: path.into(), force, lock: OnceLock::new() };
        for old in folder.report_files() {
            files::check_not_input(&old, inputs).map_err(|_| {
                let cause = format!("a report in {} would replace {} itself", path.display(), old.display());
                Error::new(cause, "name another folder")
            })?;
        }
        folder.lock_and_check().map(|_| folder)
    }

    /// The folder of a run that has ended, with its files as they are. `None` while the run still holds it.
    pub fn take_over(path: &Path) -> Option<Self> {
        lock(path).ok().map(|lock| Self { path: path.into(), force: false, lock: lock.into() })
    }

    fn lock_and_check(&self) -> Result<Option<File>> {
        let refuse = |what, hint| Error::new(format!("{} {what}", self.path.display()), hint);
        let lock = lock(&self.path).map_err(|InUse| refuse("is in use by another run", "name another folder"))?;
        if !self.force && self.report_files().next().is_some() {
            return Err(refuse("already holds a report", "name another folder, or pass --force to replace it"));
        }
        Ok(lock)
    }

    /// Makes the folder ours alone. An earlier report is removed whole, so that no old verdict outlives it.
    pub fn claim(&self) -> Result<()> {
        if self.lock.get().is_some() {
            return Ok(());
        }
        files::create_folder(&self.path)?;
        let lock = self.lock_and_check()?;
        tempfile::tempfile_in(&self.path).map_err(|error| Error::file("write to", &self.path, &error))?;
        for old in self.report_files() {
            std::fs::remove_file(&old).map_err(|error| Error::file("replace", &old, &error))?;
        }
        self.lock.get_or_init(|| lock);
        Ok(())
    }

    /// Puts every file on the disk itself, and then lists their hashes.
    pub fn seal(&self) -> Result<Hashes> {
        for path in self.report_files() {
            let synced = File::options().append(true).open(&path).and_then(|file| file.sync_all());
            synced.map_err(|error| Error::file("write", &path, &error))?;
        }
        let hashes = Hashes::of(&self.path)?;
        files::write_whole(&self.path(hashes::FILE), true, hashes.text()).map(|()| hashes)
    }

    pub fn dir(&self) -> &Path {
        &self.path
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub fn create(&self, name: &str) -> Result<File> {
        files::create(&self.path(name), false)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        files::write(&self.path(name), contents)
    }

    /// For a file that may be too long to hold in memory.
    pub fn stream(&self, name: &str, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let mut out = BufWriter::new(files::create(&self.path(name), true)?);
        write(&mut out).and_then(|()| Ok(out.flush()?)).map_err(|error| error.at(self.path(name).display()))
    }

    fn report_files(&self) -> impl Iterator<Item = PathBuf> {
        run_files(&self.path).into_iter().map(|name| self.path(&name))
    }
}

struct InUse;

/// `None` if the folder is not there yet, or its file system has no locks. Neither kind of lock leaves a file behind.
fn lock(folder: &Path) -> std::result::Result<Option<File>, InUse> {
    #[cfg(windows)]
    {
        use std::os::windows::fs::OpenOptionsExt;

        const DELETE_ON_CLOSE: u32 = 0x0400_0000;
        const SHARING_VIOLATION: i32 = 32;
        let mut options = File::options();
        options.write(true).create(true).share_mode(0).custom_flags(DELETE_ON_CLOSE);
        match options.open(folder.join("in-use.lock")) {
            Err(error) if error.raw_os_error() == Some(SHARING_VIOLATION) => Err(InUse),
            opened => Ok(opened.ok()),
        }
    }
    #[cfg(not(windows))]
    match File::open(folder).map(|file| (file.try_lock(), file)) {
        Ok((Err(std::fs::TryLockError::WouldBlock), _)) => Err(InUse),
        opened => Ok(opened.ok().map(|(_, file)| file)),
    }
}
