//! The profiles that ship in the program.

use super::Profile;
use crate::error::Result;

pub const DEFAULT: &str = "lfp-48v";

macro_rules! builtin {
    ($($name:literal),+) => {
        &[$(($name, concat!(include_str!(concat!("../../profiles/", $name, ".toml")), include_str!("../../profiles/defaults.toml")))),+]
    };
}

/// Each name with its commented text.
pub const ALL: &[(&str, &str)] =
    builtin!["lead-acid-48v", "nmc-36v", "nmc-48v", "lfp-48v", "wheelchair-24v", "sodium-48v"];

pub fn profile(name: &str) -> Option<Result<Profile>> {
    let (_, text) = ALL.iter().find(|(known, _)| known.eq_ignore_ascii_case(name))?;
    Some(Profile::parse(name, text.as_bytes()))
}
