//! Which files Traffic may touch. Any bytes decode as a capture and any error quotes its line, so each kind of file is
//! told by its place and its name before it is opened.

use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use capture::files;
use describe::builtin;
use describe::meaning::Meaning;
use model::error::Error;
use model::phrases::excerpt;
use model::profile::{self, Profile};
use model::text::text;
use serde_json::json;

use super::Shared;
use crate::kinds::{Kind, names};
use crate::reply::{Refusal, Reply, blocking};
use crate::served::Served;

const CAPTURES: &str = "captures";
const CAPTURE_KINDS: &[&str] = &[
    "log", "txt", "csv", "bin", "dat", "raw", "hex", "pcapng", "pcap", "cap", "sr", "vcd", "jsonl", "candump", "asc",
    "blf", "trc", "crtd", "gz",
];
pub const DESCRIPTION_KINDS: &[&str] = &["toml", "dbc"];

/// The file need not exist. No link is followed, since one could give a key a capture's name.
pub fn path(served: &Served, name: &str, kinds: &[&str]) -> Reply<PathBuf> {
    let path = served.path(name)?;
    served.require_kind(name, kinds)?;
    if path.ancestors().take_while(|it| *it != served.root()).any(Path::is_symlink) || path.exists() && !path.is_file()
    {
        let name = excerpt(name);
        let words =
            text!("`{name}` is no ordinary file. Copy the file itself.", "“{name}”不是普通文件，请复制文件本身。");
        return Err(Refusal::new(StatusCode::FORBIDDEN, words));
    }
    Ok(path)
}

pub fn capture(served: &Served, name: &str) -> Reply<PathBuf> {
    path(served, &format!("{CAPTURES}/{name}"), CAPTURE_KINDS)
}

pub fn read(served: &Served, name: &str, kinds: &[&str]) -> Reply<Vec<u8>> {
    path(served, name, kinds)?;
    Ok(files::read_small(&served.readable(name, kinds)?, "TOML file")?)
}

/// With no name, it describes no device.
pub fn profile(served: &Served, name: &str) -> Reply<Profile> {
    if name.is_empty() {
        return Ok(Profile::default());
    }
    if !catalog::is_builtin(name) {
        path(served, name, &["toml"])?;
    }
    served.profile(name)
}

/// Creates the file, or else the first of `name-2`, `name-3` and so on that is free. Gives its name too.
pub fn create_beside(path: &Path) -> Reply<(String, File)> {
    let [stem, kind] = [path.file_stem(), path.extension()].map(|part| part.unwrap_or_default().to_string_lossy());
    path.parent().map(files::create_folder).transpose()?;
    let mut number = 1;
    loop {
        let name = if number == 1 { format!("{stem}.{kind}") } else { format!("{stem}-{number}.{kind}") };
        match File::create_new(path.with_file_name(&name)) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => number += 1,
            created => return Ok((name, created.map_err(|error| Error::file("create", path, &error))?)),
        }
    }
}

/// All that the user can choose from.
pub async fn list(State(desk): Shared) -> Reply {
    blocking(move || {
        let served = &desk.served;
        let mut captures = served.list(CAPTURES, CAPTURE_KINDS);
        captures.retain(|name| capture(served, name).is_ok());
        Ok(Json(json!({
            "captures": captures,
            "builtins": Vec::from_iter(builtin::ALL.iter().chain([&builtin::ANY_CAN]).map(|(name, _)| name)),
            "descriptions": names(served, Kind::Description, &[]),
            "profiles": names(served, Kind::Profile, profile::builtin::ALL),
            "meanings": Meaning::NAMES,
        })))
    })
    .await
}
