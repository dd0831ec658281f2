//! A layout that the user spells out, as `{time} [{side}] {data}`.

use std::str::FromStr;

use model::encoding::with_ascii_twins;
use model::error::{Error, Result};
use model::phrases::excerpt;
use regex_lite::{Captures, Regex, escape};

use crate::Format;

const TIME: &str = r"-?[0-9](?:[0-9:./,T_+Z-]| [0-9]+:| [AP]M)*";
/// As much as could be bytes is tried first, so that what follows cannot take any. Anything else is then an error.
const DATA: &str = r"[0-9A-Fa-fxX\\\s,:.-]+|.*?";
const NUMBER: &str = r"(?:0[xX])?[0-9A-Fa-f]+[hxHX]?";
/// Each part's name in a pattern, its group and what it matches.
const PARTS: [(&str, &str, &str); 10] = [
    ("time", "time", TIME),
    ("time:ms", "ms", TIME),
    ("time:us", "us", TIME),
    ("side", "side", r"\S.*?"),
    ("data", "data", DATA),
    ("data:dec", "dec", DATA),
    ("id", "id", NUMBER),
    ("id:dec", "iddec", NUMBER),
    ("len", "len", NUMBER),
    ("flags", "flags", ".*?"),
];
pub const EXAMPLE: &str =
    "write a line with its parts in braces, as \"{time} [{side}] {data}\", and {} for whatever else varies";

#[derive(Clone, Debug)]
pub struct Pattern(Regex);

impl FromStr for Pattern {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        // Lines are compared after the same change.
        let (text, mut regex) = (with_ascii_twins(text), String::from("^"));
        let mut rest = text.trim();
        while let Some(c) = rest.chars().next() {
            let is_name = |name: &str| name.chars().all(|c| c.is_alphabetic() || c == ':');
            let part = rest.strip_prefix('{').and_then(|rest| rest.split_once('}')).filter(|(name, _)| is_name(name));
            regex += &match part {
                Some(("", _)) => ".*?".into(),
                Some((name, _)) => {
                    let unknown = || {
                        Error::new(
                            format!("a pattern has no part {{{}}}", excerpt(name)),
                            format!("use {}", PARTS.map(|part| format!("{{{}}}", part.0)).join(", ")),
                        )
                    };
                    let (_, group, form) = PARTS.iter().find(|part| part.0 == name).ok_or_else(unknown)?;
                    format!("(?P<{group}>{form})")
                }
                // A CAN frame may have no data, and its line then ends early.
                None if c.is_whitespace() && text.contains("{id") => r"(?:\s+|$)".into(),
                None if c.is_whitespace() => r"\s+".into(),
                None => escape(&c.to_string()),
            };
            rest = match part {
                Some((_, after)) => after,
                None if c.is_whitespace() => rest.trim_start(),
                None => &rest[c.len_utf8()..],
            };
        }
        let pattern = Regex::new(&(regex + "$")).ok().map(Self).filter(|pattern| pattern.count(&["data", "dec"]) == 1);
        match pattern.ok_or_else(|| Error::new("a pattern needs {data}, and takes each part once", EXAMPLE))? {
            pattern if pattern.format() == Format::Hex && pattern.count(&["len", "flags"]) > 0 => {
                Err(Error::new("{len} and {flags} belong to a CAN frame", "add {id}, or write {} in their place"))
            }
            pattern => Ok(pattern),
        }
    }
}

impl Pattern {
    /// A pattern with an identifier is for a CAN log.
    pub fn format(&self) -> Format {
        if self.count(&["id", "iddec"]) > 0 { Format::CanTable } else { Format::Hex }
    }

    fn count(&self, groups: &[&str]) -> usize {
        self.0.capture_names().flatten().filter(|name| groups.contains(name)).count()
    }

    pub(crate) fn parts<'a>(&self, line: &'a str) -> Option<Parts<'a>> {
        self.0.captures(line).map(Parts)
    }
}

pub struct Parts<'a>(Captures<'a>);

impl<'a> Parts<'a> {
    pub fn get(&self, group: &str) -> Option<&'a str> {
        self.0.name(group).map(|part| part.as_str().trim())
    }
}
