//! PEAK's TRC logs, from version 1.0 on.

use model::can::{CLASSIC_LENGTH, Frame, Id, LENGTHS};
use model::hex_text::unsigned;

use super::frames::{BUS, Found, Logged, numbered};
use super::numbers::{bytes, seconds};

/// The columns of each version, in the letters with which the later ones list theirs: number, offset in ms, bus,
/// type, identifier, direction, reserved, length or its code, and data.
const COLUMNS: [(&str, &str); 6] = [
    ("1.0", "NOIlD"),
    ("1.1", "NOTIlD"),
    ("1.2", "NOBTIlD"),
    ("1.3", "NOBTIRlD"),
    ("2.0", "NOTIdlD"),
    ("2.1", "NOTBIdRLD"),
];

pub fn is_log(top: &[String]) -> bool {
    let mut read = reader();
    // Version 1.0 does not name itself.
    let is_first_version = top.iter().any(|line| line.starts_with(";#"))
        && top.iter().any(|line| line.contains(')') && matches!(read(line), Found::Frame(_)));
    is_first_version || top.iter().any(|line| setting(line, "FILEVERSION").is_some())
}

fn setting<'a>(line: &'a str, name: &str) -> Option<&'a str> {
    let (key, value) = line.strip_prefix(";$")?.split_once('=')?;
    key.trim().eq_ignore_ascii_case(name).then(|| value.trim())
}

pub fn reader() -> impl FnMut(&str) -> Found {
    let mut columns = COLUMNS[0].1.to_owned();
    move |line| {
        if let Some(version) = setting(line, "FILEVERSION") {
            columns = COLUMNS.iter().find(|(known, _)| *known == version).unwrap_or(&COLUMNS[5]).1.into();
        } else if let Some(listed) = setting(line, "COLUMNS") {
            columns = listed.chars().filter(char::is_ascii_alphabetic).take(32).collect();
        }
        if !line.starts_with(|c: char| c.is_ascii_digit()) {
            return Found::Other;
        }
        let line = line.to_uppercase().replacen(')', " ", 1);
        let words: Vec<_> = line.split_whitespace().collect();
        let column = |letter| words.get(columns.find(letter)?).copied();
        let data = columns.find('D').and_then(|at| words.get(at..)).unwrap_or_default();
        let record = match column('T').unwrap_or("DT") {
            "ER" | "ERROR" => Frame::BUS_ERROR.checked(),
            _ if data.first() == Some(&"ERROR") => Frame::BUS_ERROR.checked(),
            // The adapter's state and the user's comments.
            "ST" | "EC" | "EV" | "WARNG" => return Found::Other,
            _ if column('I') == Some("FFFFFFFF") => return Found::Other,
            kind => frame(kind, column, data),
        };
        let channel = column('B').map_or(BUS.into(), numbered);
        let time = column('O').and_then(seconds).map(|milliseconds| milliseconds / 1000);
        record.filter(|_| time.is_some()).map(|record| Logged { channel, time, record }).into()
    }
}

fn frame<'a>(kind: &str, column: impl Fn(char) -> Option<&'a str>, data: &[&str]) -> Option<Vec<u8>> {
    let id = column('I').and_then(|digits| Id::new(unsigned(digits, 16)?, digits.len() > 4))?;
    let length = match column('l') {
        Some(length) => unsigned(length, 10)? as usize,
        None => *LENGTHS.get(unsigned(column('L')?, 10)? as usize)?,
    };
    match kind {
        _ if kind == "RR" || data.first() == Some(&"RTR") => Frame::remote(id, length).checked(),
        "DT" | "RX" | "TX" => Frame::new(id, &bytes(data, length.min(CLASSIC_LENGTH), 16)?).checked(),
        "FD" | "FB" | "FE" | "BI" => {
            Frame::fd(id, &bytes(data, length, 16)?, matches!(kind, "FB" | "BI"), matches!(kind, "FE" | "BI")).checked()
        }
        _ => None,
    }
}
