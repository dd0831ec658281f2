//! The SHA-256 of each file of a run, in the form that `sha256sum` writes and checks.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

use model::error::{Error, Result};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::files;
pub use crate::run_files::HASHES as FILE;
use crate::run_files::run_files;

/// Each file's name, and its hash in hex.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Hashes(pub Vec<(String, String)>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Damage {
    Changed,
    Missing,
}

pub fn of_bytes(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(Sha256::digest(bytes))
}

pub fn of_file(path: &Path) -> std::io::Result<String> {
    // A device or a pipe in a file's place would never end.
    if !path.metadata()?.is_file() {
        return Err(ErrorKind::NotFound.into());
    }
    let (mut file, mut hash, mut block) = (File::open(path)?, Sha256::new(), vec![0; 1 << 16]);
    loop {
        match file.read(&mut block)? {
            0 => return Ok(hex::encode(hash.finalize())),
            count => hash.update(&block[..count]),
        }
    }
}

impl Hashes {
    /// The hashes of a run's files as they are now.
    pub fn of(folder: &Path) -> Result<Self> {
        let hashed = |name: String| {
            let path = folder.join(&name);
            Ok((name, of_file(&path).map_err(|error| Error::file("read", &path, &error))?))
        };
        run_files(folder).into_iter().filter(|name| name != FILE).map(hashed).collect::<Result<_>>().map(Self)
    }

    /// The list that a run left in its folder.
    pub fn listed(folder: &Path) -> std::result::Result<Self, Damage> {
        let bytes = files::read_small(&folder.join(FILE), "list of hashes").map_err(|_| Damage::Missing)?;
        let entry = |line: &str| line.split_once("  ").map(|(hash, name)| (name.to_owned(), hash.to_owned()));
        let entries = String::from_utf8_lossy(&bytes).lines().map(entry).collect::<Option<Vec<_>>>();
        entries.filter(|entries| !entries.is_empty()).map(Self).ok_or(Damage::Changed)
    }

    pub fn text(&self) -> String {
        self.0.iter().map(|(name, hash)| format!("{hash}  {name}\n")).collect()
    }

    /// One hash that stands for all the files: that of the list itself.
    pub fn digest(&self) -> String {
        of_bytes(self.text())
    }

    /// The files that are no longer as listed. A list never leads outside its folder.
    pub fn check(&self, folder: &Path) -> Result<Vec<(String, Damage)>> {
        let mut damaged = Vec::new();
        for (name, hash) in &self.0 {
            let path = folder.join(name);
            match Path::new(name).file_name().is_some_and(|last| last == &**name).then(|| of_file(&path)) {
                None => damaged.push((FILE.into(), Damage::Changed)),
                Some(Ok(found)) => damaged.extend((found != *hash).then(|| (name.clone(), Damage::Changed))),
                Some(Err(error)) if error.kind() == ErrorKind::NotFound => {
                    damaged.push((name.clone(), Damage::Missing));
                }
                Some(Err(error)) => return Err(Error::file("read", &path, &error)),
            }
        }
        Ok(damaged)
    }
}
