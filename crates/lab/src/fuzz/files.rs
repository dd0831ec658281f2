//! Saving findings. One that cost hours is never lost to a folder that cannot be written to.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use model::notice::Notifier;

use super::case::Finding;

pub struct FindingFiles {
    folder: PathBuf,
    notifier: Notifier,
    /// The file of the finding that is being shrunk.
    draft: Option<PathBuf>,
    /// The findings' files, as a report lists them.
    pub saved: Vec<String>,
}

fn write_new(folder: &Path, json: &str) -> std::io::Result<PathBuf> {
    let is_free = |(created, _): &(std::io::Result<File>, _)| !matches!(created, Err(error) if error.kind() == ErrorKind::AlreadyExists);
    let paths = (1_u64..).map(|number| folder.join(format!("finding-{number}.json")));
    let (created, path) = paths.map(|path| (File::create_new(&path), path)).find(is_free).expect("numbers never end");
    created?.write_all(json.as_bytes()).inspect_err(|_| _ = std::fs::remove_file(&path)).map(|()| path)
}

impl FindingFiles {
    pub fn new(folder: PathBuf, notifier: Notifier) -> Self {
        Self { folder, notifier, draft: None, saved: Vec::new() }
    }

    /// A finding is saved when it is seen, and again in the same file once it `is_final`.
    pub fn save(&mut self, finding: &Finding, is_final: bool) {
        let json = finding.to_json();
        let draft = self.draft.take().filter(|path| std::fs::write(path, &json).is_ok());
        let written = draft.map_or_else(|| write_new(&self.folder, &json), Ok).or_else(|error| {
            let folder = std::path::absolute(self.folder.join(".")).unwrap_or_default();
            self.notifier.warn(format_args!("cannot save the finding in {}: {error}", folder.display()));
            let elsewhere = tempfile::Builder::new().prefix("protosniff-").tempdir()?;
            write_new(elsewhere.path(), &json).inspect(|_| _ = elsewhere.keep())
        });
        match written {
            written if !is_final => self.draft = written.ok(),
            Ok(path) => {
                self.notifier.note(format_args!("saved {}; run it again with --replay", path.display()));
                self.saved.push(path.strip_prefix(&self.folder).unwrap_or(&path).display().to_string());
            }
            Err(_) => self.notifier.warn(format_args!("save this in a file, to run it again with --replay:\n{json}")),
        }
    }
}
