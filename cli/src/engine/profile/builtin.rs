//! The profiles that ship in the program.

pub const DEFAULT: &str = "lfp-48v";

macro_rules! builtin {
    ($($name:literal),+) => {
        &[$(($name, concat!(include_str!(concat!("../../../profiles/", $name, ".toml")), include_str!("../../../profiles/defaults.toml")))),+]
    };
}

/// Each name with its commented text.
pub const ALL: &[(&str, &str)] =
    builtin!["lead-acid-48v", "nmc-36v", "nmc-48v", "lfp-48v", "wheelchair-24v", "sodium-48v"];

pub fn text(name: &str) -> Option<&'static str> {
    ALL.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, text)| text)
}
