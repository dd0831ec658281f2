//! The descriptions that ship in the program. Each is a file like any user's.

/// Each name with its commented text.
pub const ALL: &[(&str, &str)] = &[("jbd", include_str!("../../../protocols/jbd.toml"))];

pub fn text(name: &str) -> Option<&'static str> {
    ALL.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, text)| text)
}
