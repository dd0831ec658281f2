//! A layout that the user spells out, as `{time} [{side}] {data}`.

use std::io::BufRead;
use std::str::FromStr;

use model::encoding::with_ascii_twins;
use model::error::{Error, Result};
use model::hex_text::{parse_hex, push_string};
use model::phrases::excerpt;
use regex_lite::{Regex, escape};

use super::emitter::Emitter;
use super::vocabulary::{is_hex, is_separator, side_of};
use crate::lines::{self, Line};
use crate::stamp::Stamp;
use crate::{Remarks, Sink, Tally};

const TIME: &str = r"[0-9](?:[0-9:./,T_+Z-]| [0-9]+:| [AP]M)*";
/// As much as could be bytes is tried first, so that what follows cannot take any. Anything else is then an error.
const DATA: &str = r"[0-9A-Fa-fxX\\\s,:.-]+|.*?";
/// Each part's name in a pattern, its group and what it matches.
const PARTS: [(&str, &str, &str); 6] = [
    ("time", "time", TIME),
    ("time:ms", "ms", TIME),
    ("time:us", "us", TIME),
    ("side", "side", r"\S.*?"),
    ("data", "data", DATA),
    ("data:dec", "dec", DATA),
];
const EXAMPLE: &str =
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
                None if c.is_whitespace() => r"\s+".into(),
                None => escape(&c.to_string()),
            };
            rest = match part {
                Some((_, after)) => after,
                None if c.is_whitespace() => rest.trim_start(),
                None => &rest[c.len_utf8()..],
            };
        }
        let regex = Regex::new(&(regex + "$")).ok();
        let has_data =
            |regex: &Regex| regex.capture_names().flatten().filter(|name| ["data", "dec"].contains(name)).count() == 1;
        regex
            .filter(has_data)
            .map(Self)
            .ok_or_else(|| Error::new("a pattern needs {data}, and takes each part once", EXAMPLE))
    }
}

impl Pattern {
    pub fn import(&self, input: &mut dyn BufRead, sink: &mut dyn Sink, remarks: &mut Remarks) -> Result<()> {
        let (mut out, mut lookalikes) = (Emitter::new(sink), Tally::default());
        lines::for_each(input, |line| {
            match self.read(&line, &mut out) {
                Ok(true) => {}
                Ok(false) => {
                    remarks.skip_line();
                    if looks_like_data(line.text) {
                        lookalikes.add(|| format!("is line {}", line.number));
                    }
                }
                Err(error) if !line.unfinished || !out.has_begun() => return Err(error),
                Err(_) => remarks.cut_off(format_args!("in line {}", line.number)),
            }
            Ok(())
        })?;
        if !out.has_begun() && remarks.skipped_lines > Some(0) {
            return Err(Error::new("no line fits the pattern from its start to its end", EXAMPLE));
        }
        let times = if out.stamp.is_some() { "times" } else { "no times" };
        remarks.notes.push(format!("layout: your pattern, with {times} and {}", out.sides()));
        lookalikes.report(remarks, "skipped line", "it looks like data but does not fit the pattern");
        out.report(remarks);
        Ok(())
    }

    /// Whether the line fits.
    fn read(&self, line: &Line, out: &mut Emitter) -> Result<bool> {
        let Some(found) = self.0.captures(line.text) else { return Ok(false) };
        let part = |group| found.name(group).map(|part| part.as_str().trim());
        for (group, per_second) in [("time", 1), ("ms", 1000), ("us", 1_000_000)] {
            let Some(time) = part(group) else { continue };
            let not_time = || Error::new(format!("`{}` is not a time", excerpt(time)), EXAMPLE);
            out.stamp = Some(Stamp::parse(time, per_second).ok_or_else(not_time)?);
        }
        if let Some(side) = part("side") {
            out.set_channel(side_of(side).unwrap_or(side));
        }
        let bytes = part("dec").map_or_else(|| hex(part("data").unwrap_or_default()), decimal)?;
        if !bytes.is_empty() {
            out.send(&bytes, line.number)?;
        }
        Ok(true)
    }
}

/// Hex in any usual form, with or without leading zeros, or a quoted string.
fn hex(text: &str) -> Result<Vec<u8>> {
    let (mut bytes, unmarked) = (Vec::new(), text.strip_prefix('b').unwrap_or(text));
    if unmarked.starts_with(['"', '\'']) && push_string(unmarked, &mut bytes) == Some("") {
        return Ok(bytes);
    }
    let word =
        |word: &str| if word.len() == 1 && is_hex(word) { parse_hex(&format!("0{word}")) } else { parse_hex(word) };
    Ok(text.split(is_separator).map(word).collect::<Result<Vec<_>>>()?.concat())
}

fn decimal(text: &str) -> Result<Vec<u8>> {
    let is_dashed = !text.contains([' ', ',']) && !text.starts_with('-');
    let words = text.split(|c| is_separator(c) && (c != '-' || is_dashed)).filter(|word| !word.is_empty());
    let byte = |word: &str| {
        let byte = word.parse().or_else(|_| word.parse().map(i8::cast_unsigned));
        byte.map_err(|_| Error::new(format!("`{}` is not a decimal byte", excerpt(word)), "write {data} for hex"))
    };
    words.map(byte).collect()
}

/// Four short numbers in a row that are no time, or a long word of hex.
fn looks_like_data(line: &str) -> bool {
    let words: Vec<_> = line
        .split([' ', ',', '\t', '=', '"'])
        .filter(|word| !word.is_empty())
        .map(|word| word.trim_start_matches("0x"))
        .collect();
    words.windows(4).any(|four| four.iter().all(|word| word.len() <= 3 && is_hex(word)))
        || words.iter().any(|word| word.split([':', '-', '.']).all(is_hex) && word.len() >= 14)
}
