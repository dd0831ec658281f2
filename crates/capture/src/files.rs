//! Opening files without losing what is in them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use model::error::{Error, Result};

/// Profiles and fuzz cases are a few kilobytes; anything past this is the wrong file.
const MAX_SMALL_FILE: u64 = 1 << 20;

/// Creates `path`. An existing file is replaced only with `force`.
pub fn create(path: &Path, force: bool) -> Result<File> {
    let opened = if force { File::create(path) } else { File::create_new(path) };
    opened.map_err(|error| Error::file("create", path, &error))
}

pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    std::fs::write(path, contents).map_err(|error| Error::file("write", path, &error))
}

pub fn is_same(one: &Path, other: &Path) -> bool {
    one.canonicalize().is_ok_and(|one| other.canonicalize().is_ok_and(|other| one == other))
}

pub fn create_folder(path: &Path) -> Result<()> {
    std::fs::create_dir_all(path)
        .map_err(|error| Error::file("create", path, &error).with_hint("name a folder that you can write to"))
}

pub fn read_small(path: &Path, kind: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_SMALL_FILE + 1).read_to_end(&mut bytes));
    if read.map_err(|error| Error::file("read", path, &error))? as u64 > MAX_SMALL_FILE {
        return Err(Error::new(format!("{} is over 1 MiB", path.display()), format!("check that it is a {kind}")));
    }
    Ok(bytes)
}

/// A file that takes its name only once it is whole, so that a failure leaves the old one as it was.
pub struct Draft<'a> {
    path: &'a Path,
    temporary: tempfile::NamedTempFile,
}

impl<'a> Draft<'a> {
    pub fn new(path: &'a Path, force: bool) -> Result<Self> {
        let fail = |error: std::io::Error| Error::file("create", path, &error.kind().into());
        if path.exists() && !(force && path.is_file()) {
            return Err(fail(std::io::ErrorKind::AlreadyExists.into()));
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Made like any other file: a temporary file's own permissions would shut other users out.
        let temporary = tempfile::Builder::new().make_in(folder, |path| File::create_new(path)).map_err(fail)?;
        Ok(Self { path, temporary })
    }

    pub fn file(&self) -> Result<File> {
        Ok(self.temporary.as_file().try_clone()?)
    }

    pub fn keep(self) -> Result<()> {
        self.temporary.persist(self.path).map(drop).map_err(|error| Error::file("write", self.path, &error.error))
    }
}
