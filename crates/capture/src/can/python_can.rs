//! The CSV that python-can writes, whose data is in Base64.

use std::io::BufRead;
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use model::can::{Frame, Id};
use model::error::{Error, Result};
use model::hex_text::unsigned;

use super::{BUS, Found, Frames, Logged, seconds};
use crate::table::{Row, Table};

const COLUMNS: [&str; 7] = ["timestamp", "arbitration id", "extended", "remote", "error", "dlc", "data"];

fn table(sample: &[u8]) -> Option<Table> {
    Table::find(sample, |table| COLUMNS[..2].iter().all(|name| table.column(&[name]).is_some()))
}

pub fn is_log(sample: &[u8]) -> bool {
    table(sample).is_some()
}

pub fn import(sample: &[u8], input: &mut dyn BufRead, frames: &mut Frames) -> Result<()> {
    let missing = || Error::new("it has no header with timestamp and arbitration_id", "leave out --format");
    let table = table(sample).ok_or_else(missing)?;
    let columns = COLUMNS.map(|name| table.column(&[name]));
    if let Some((name, _)) = COLUMNS.iter().zip(columns).find(|(_, column)| column.is_none()) {
        return Err(Error::new(format!("it has no column `{name}`"), "use the file as python-can wrote it"));
    }
    frames.remarks.skipped_lines = Some(table.lines_above());
    table.rows(input, |row, is_last| {
        let is_header = row.text(columns[0]).eq_ignore_ascii_case(COLUMNS[0]);
        frames.take(if is_header { Found::Other } else { read(row, columns).into() }, ("line", row.line), is_last)
    })
}

fn read(row: &Row, [time, id, extended, remote, error, length, data]: [Option<usize>; 7]) -> Option<Logged<'static>> {
    let is_set = |column| row.number(column) == Some(1.0) || row.text(column).eq_ignore_ascii_case("true");
    let number = unsigned(row.text(id).to_lowercase().strip_prefix("0x")?, 16)?;
    let (id, length) = (Id::new(number, is_set(extended))?, row.number(length)? as usize);
    let data = BASE64_STANDARD.decode(&*row.text(data)).ok()?;
    let frame = match (is_set(error), is_set(remote)) {
        (true, _) => Frame::BUS_ERROR,
        (_, true) => Frame::remote(id, length),
        // A length code above 8 means 8 bytes on a classic bus.
        _ => Some(Frame::new(id, &data))
            .filter(|_| data.len() >= length.min(8) && (length < 16 || data.len() == length))?,
    };
    let time = seconds(&row.text(time)).or_else(|| Duration::try_from_secs_f64(row.number(time)?).ok())?;
    Some(Logged { channel: BUS.into(), time: Some(time), record: frame.checked()? })
}
