//! Reads a serial log by the user's pattern.

use std::io::BufRead;

use model::error::{Error, Result};
use model::hex_text::{parse_hex, push_string};
use model::phrases::excerpt;

use super::emitter::Emitter;
use super::vocabulary::{is_hex, is_separator, side_of};
use crate::lines::{self, Line};
use crate::pattern::{EXAMPLE, Pattern};
use crate::stamp::Stamp;
use crate::{Remarks, Sink, Tally};

pub fn import(pattern: &Pattern, input: &mut dyn BufRead, sink: &mut dyn Sink, remarks: &mut Remarks) -> Result<()> {
    let (mut out, mut lookalikes) = (Emitter::new(sink), Tally::default());
    lines::for_each(input, |line| {
        match read(pattern, &line, &mut out) {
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
fn read(pattern: &Pattern, line: &Line, out: &mut Emitter) -> Result<bool> {
    let Some(found) = pattern.parts(line.text) else { return Ok(false) };
    let part = |group| found.get(group);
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
