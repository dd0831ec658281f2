//! Opening files without losing what is in them.

use std::fs::File;
use std::io::{Read, Write};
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

/// Writes the file whole or not at all, and down to the disk. An existing file is replaced only with `force`.
pub fn write_whole(path: &Path, force: bool, contents: impl AsRef<[u8]>) -> Result<()> {
    let draft = Draft::new(path, force)?;
    let mut file = draft.file()?;
    let written = file.write_all(contents.as_ref()).and_then(|()| file.sync_all());
    drop(file);
    written.map_err(|error| Error::file("write", path, &error)).and_then(|()| draft.keep())
}

/// Whether both name one file that exists, through whatever links.
pub fn is_same(one: &Path, other: &Path) -> bool {
    #[cfg(unix)]
    let identity = |path: &Path| {
        use std::os::unix::fs::MetadataExt;
        path.metadata().ok().map(|file| (file.dev(), file.ino()))
    };
    #[cfg(not(unix))]
    let identity = |path: &Path| path.canonicalize().ok();
    identity(one).is_some_and(|one| Some(one) == identity(other))
}

/// Refuses an output that is one of the command's inputs, among which `-` is standard input.
pub fn check_not_input(output: &Path, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
    let is_output = |input: &Path| is_same(if input == "-" { Path::new("/dev/stdin") } else { input }, output);
    if inputs.into_iter().any(|input| is_output(input.as_ref())) && output.is_file() {
        let cause = format!("the output would replace {}, which is an input", output.display());
        return Err(Error::new(cause, "choose another name"));
    }
    Ok(())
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
    force: bool,
    temporary: tempfile::NamedTempFile,
}

impl<'a> Draft<'a> {
    pub fn new(path: &'a Path, force: bool) -> Result<Self> {
        Self::check_free(path, force)?;
        let fail = |error: std::io::Error| Error::file("create", path, &error.kind().into());
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Made like any other file: a temporary file's own permissions would shut other users out.
        let temporary = tempfile::Builder::new().make_in(folder, |path| File::create_new(path)).map_err(fail)?;
        Ok(Self { path, force, temporary })
    }

    fn check_free(path: &Path, force: bool) -> Result<()> {
        if path.exists() && !(force && path.is_file()) {
            return Err(Error::file("create", path, &std::io::ErrorKind::AlreadyExists.into()));
        }
        Ok(())
    }

    pub fn temporary_path(&self) -> &Path {
        self.temporary.path()
    }

    pub fn file(&self) -> Result<File> {
        Ok(self.temporary.as_file().try_clone()?)
    }

    pub fn keep(self) -> Result<()> {
        // Another program may have taken the name while we worked.
        Self::check_free(self.path, self.force)?;
        self.temporary.persist(self.path).map(drop).map_err(|error| Error::file("write", self.path, &error.error))
    }
}
