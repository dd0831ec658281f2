//! Tells the kinds of TOML file apart by the starts of their lines, so that one with a mistake in it is still listed.

use capture::files;
use describe::Description;
use model::encoding::decode_file;

use crate::served::Served;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Job,
    Profile,
    /// A protocol's description, or a DBC file.
    Description,
}

pub fn kind_of(name: &str, bytes: &[u8]) -> Option<Kind> {
    let text = decode_file(bytes);
    let keys = || {
        text.lines()
            .filter_map(|line| line.trim_start_matches([' ', '\t', '[']).split([' ', '\t', '=', '.', ']']).next())
    };
    let has = |wanted: &[&str]| keys().any(|key| wanted.contains(&key));
    if name.to_lowercase().ends_with(".dbc") {
        Some(Kind::Description)
    } else if has(&["suites", "fixture"]) {
        Some(Kind::Job)
    } else if has(&["version"]) && has(&["frame", "message", "dbc"]) || Description::parse(name, bytes).is_ok() {
        Some(Kind::Description)
    } else {
        has(&["battery", "charger", "link", "dialect"]).then_some(Kind::Profile)
    }
}

/// The folder's files of this kind, and then the `builtin` ones.
pub fn names(served: &Served, kind: Kind, builtin: &[(&str, &str)]) -> Vec<String> {
    let read = |name: &String| files::read_small(&served.root().join(name), "TOML file").unwrap_or_default();
    let own = served.list(".", &["toml", "dbc"]).into_iter().filter(|name| kind_of(name, &read(name)) == Some(kind));
    own.chain(builtin.iter().map(|(name, _)| name.to_string())).collect()
}
