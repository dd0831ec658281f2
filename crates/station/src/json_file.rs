//! The small JSON files that the station keeps, each of which has a `version`.

use std::fs::File;
use std::path::Path;

use capture::files;
use model::error::{Error, Result};
use model::phrases::printable_json;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Refuses a file whose version is after `newest`.
pub fn read<T: DeserializeOwned>(path: &Path, newest: u32) -> Result<T> {
    let file = File::open(path).map_err(|error| Error::file("read", path, &error))?;
    let damaged = |error| Error::new(format!("{}: {error}", path.display()), "put it back as it was written");
    let json: serde_json::Value = serde_json::from_reader(std::io::BufReader::new(file)).map_err(damaged)?;
    match json["version"].as_u64().filter(|version| *version > newest.into()) {
        Some(version) => {
            Err(Error::new(format!("{} is of version {version}", path.display()), "open it with a newer protosniff"))
        }
        None => T::deserialize(&json).map_err(damaged),
    }
}

/// Writes the whole file, or none of it.
pub fn write(path: &Path, may_replace: bool, value: &impl Serialize) -> Result<()> {
    let json = serde_json::to_string_pretty(value).map_err(|error| Error::bare(error.to_string()))?;
    files::write_whole(path, may_replace, printable_json(json) + "\n")
}
