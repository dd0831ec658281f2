//! Tells from a log's first lines which program wrote it.

use super::headers;
use crate::capture::hex_line::{Found, Habits, find_hex, parse_hex};
use crate::capture::{Format, stamp};

/// The tool whose headers are in these lines.
pub fn tool_of(lines: &[String]) -> Option<Format> {
    let after_stamp =
        |test: fn(&str) -> bool| lines.iter().any(|line| stamp::bracketed(line).is_ok_and(|(rest, _)| test(rest)));
    // Many logs say `RX:`; XCOM also puts the time on a line of its own.
    let has_stamp_line = after_stamp(str::is_empty);
    let is_header = |tool, line: &str| match tool {
        Format::Xcom => has_stamp_line && (line.starts_with("RX:") || line.starts_with("TX:")),
        _ => headers::parse(tool, line).is_some(),
    };
    let counts = headers::TOOLS.map(|tool| (lines.iter().filter(|line| is_header(tool, line)).count(), tool));
    match counts.into_iter().rev().max_by_key(|(count, _)| *count) {
        Some((1.., tool)) => Some(tool),
        _ if after_stamp(|rest| rest.starts_with(" tio v")) => Some(Format::Tio),
        _ => {
            let is_esphome = lines.iter().filter(|line| headers::is_esphome_line(line)).count() * 2 > lines.len();
            (is_esphome && !has_hex(lines)).then_some(Format::Esphome)
        }
    }
}

/// Whether any line holds bytes, or was meant to.
pub fn has_hex(lines: &[String]) -> bool {
    let habits = habits_of(lines);
    lines.iter().any(|line| {
        let is_labelled = headers::parse(Format::Hex, line)
            .is_some_and(|header| parse_hex(header.payload).is_ok_and(|bytes| !bytes.is_empty()));
        is_labelled || matches!(find_hex(stamp::split_off(line).1, &habits), Ok(Found::Data(_)) | Err(_))
    })
}

pub fn habits_of(lines: &[String]) -> Habits {
    Habits::of(lines.iter().map(|line| stamp::split_off(line).1))
}
