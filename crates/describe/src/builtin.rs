//! The descriptions that ship in the program. Each is a file like any user's.

use model::medium::Medium;

use super::Description;

macro_rules! files {
    ($($name:literal),+) => {
        &[$(($name, include_str!(concat!("../protocols/", $name, ".toml")))),+]
    };
}

/// Each name with its commented text.
pub const ALL: &[(&str, &str)] = files![
    "shimano",
    "surron",
    "jbd",
    "daly",
    "jk",
    "ant-2019",
    "ant-2021",
    "pace",
    "ninebot",
    "ion",
    "makita-xgt",
    "tower",
    "modbus-rtu",
    "gbt27930",
    "elcon",
    "pylontech-can",
    "chademo",
    "canopen-charger",
    "xingheng"
];

/// Each is parsed only when it is reached. Its `origin` is its name.
pub fn descriptions() -> impl Iterator<Item = Description> {
    ALL.iter().filter_map(parsed)
}

fn parsed((name, text): &(&str, &str)) -> Option<Description> {
    Description::parse(name, text.as_bytes()).ok()
}

/// The descriptions for a CAN bus that have a dialogue, without parsing the others. The examples of one that is only
/// for reading, such as CANopen's command to start a node, must never reach a real bus.
pub fn can_descriptions() -> impl Iterator<Item = Description> {
    ALL.iter()
        .filter(|(_, text)| text.contains("\"can\""))
        .filter_map(parsed)
        .filter(|found| found.medium == Medium::Can && found.scripts.iter().any(Option::is_some))
}

pub fn text(name: &str) -> Option<&'static str> {
    ALL.iter().chain([&ANY_CAN]).find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, text)| text)
}

/// A CAN bus of which nothing is known. `--protocol can` names it.
pub const ANY_CAN: (&str, &str) = ("can", "version = 1\nname = \"can\"\nlink = { medium = \"can\" }\n");
