//! The descriptions that ship in the program. Each is a file like any user's.

macro_rules! files {
    ($($name:literal),+) => {
        &[$(($name, include_str!(concat!("../../../protocols/", $name, ".toml")))),+]
    };
}

/// Each name with its commented text.
pub const ALL: &[(&str, &str)] =
    files!["shimano", "surron", "jbd", "daly", "jk", "ant-2019", "ant-2021", "pace", "ninebot", "ion", "tower"];

pub fn text(name: &str) -> Option<&'static str> {
    ALL.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, text)| text)
}
