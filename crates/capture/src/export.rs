//! Reads our own CSV and JSON Lines back. Only the bytes, times and channels count; they are decoded afresh.

use std::io::BufRead;
use std::time::Duration;

use model::can::{Frame, Id};
use model::encoding::decode;
use model::error::{Error, Result};
use model::hex_text::parse_hex;
use model::medium::Medium;
use model::phrases::{excerpt, is_formula, unescape};
use serde::Deserialize;

use super::csv_table::{Row, Table};
use super::lines::Sample;
use super::{Mark, ONLY, Remarks, Sink, Tally, lines};

#[derive(Deserialize)]
struct Exported {
    kind: String,
    time: Option<f64>,
    channel: String,
    raw: String,
    #[serde(default)]
    reason: String,
    /// These three belong to a CAN frame.
    id: Option<String>,
    #[serde(default)]
    flags: Vec<String>,
    dlc: Option<usize>,
}

impl Exported {
    fn send(self, sink: &mut dyn Sink) -> Result<()> {
        let time = self.time.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        if self.kind.eq_ignore_ascii_case("gap") {
            return sink.mark(time, Mark::Gap { channel: self.channel, reason: self.reason });
        }
        // A spreadsheet turns the lone byte `05` into `5`.
        let raw = if self.raw.len() == 1 { format!("0{}", self.raw) } else { self.raw };
        let bytes = if raw.is_empty() { Vec::new() } else { parse_hex(&raw)? };
        let Some(id) = self.id else { return sink.bytes(&self.channel, time, &bytes) };
        let has = |flag: &str| self.flags.iter().any(|name| name.eq_ignore_ascii_case(flag));
        if has("joined") {
            // Its segments are records too, and are joined afresh.
            return Ok(());
        }
        let frame = |id| Frame::with_flags(id, has, self.dlc.unwrap_or(0), &bytes).checked();
        let record = Id::parse(id.to_lowercase().trim_start_matches("0x")).and_then(frame).ok_or_else(|| {
            Error::new(format!("`{}` and its bytes are not a CAN frame", excerpt(&id)), "mend or remove the line")
        })?;
        sink.bytes(&self.channel, time, &record)
    }
}

pub fn is_jsonl(line: &str) -> bool {
    line.starts_with('{') && serde_json::from_str::<Exported>(line).is_ok()
}

pub fn import_jsonl(input: &mut dyn BufRead, sink: &mut dyn Sink, remarks: &mut Remarks) -> Result<()> {
    lines::for_each(input, |line| {
        match serde_json::from_str::<Exported>(line.text) {
            Ok(record) => record.send(sink)?,
            Err(_) if !line.text.starts_with('{') => remarks.skip_line(),
            Err(_) if line.unfinished => remarks.cut_off(format_args!("in line {}", line.number)),
            Err(error) => {
                return Err(Error::new(format!("not one of our records: {error}"), "mend or remove the line"));
            }
        }
        Ok(())
    })
}

fn table(sample: &[u8]) -> Option<Table> {
    Table::find(sample, |table| ["kind", "channel", "raw"].iter().all(|name| table.column(&[name]).is_some()))
}

/// A serial protocol may have a field called `id`, but that comes after `raw`.
fn id_column(table: &Table) -> Option<usize> {
    table.column(&["id"]).filter(|&id| Some(id) < table.column(&["raw"]))
}

pub fn medium(sample: &[u8]) -> Option<Medium> {
    let records = Sample::of(sample).lines.into_iter().filter_map(|line| serde_json::from_str::<Exported>(&line).ok());
    let first = records.into_iter().find(|record| record.kind != "gap");
    let has_ids = first.map(|record| record.id.is_some()).or_else(|| Some(id_column(&table(sample)?).is_some()))?;
    Some(if has_ids { Medium::Can } else { Medium::Serial })
}

pub fn is_csv(sample: &[u8]) -> bool {
    table(sample).is_some()
}

/// Without the `'` that keeps a cell from becoming a formula.
fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(cell)
}

pub fn import_csv(sample: &[u8], input: &mut dyn BufRead, sink: &mut dyn Sink, remarks: &mut Remarks) -> Result<()> {
    let missing =
        || Error::new("it has no header with kind, channel and raw", "for a Saleae export, pass --format saleae");
    let table = table(sample).ok_or_else(missing)?;
    let [kind, time, channel, raw, reason] =
        ["kind", "time", "channel", "raw", "warnings"].map(|name| table.column(&[name]));
    let (id, flags, dlc) = (id_column(&table), table.column(&["flags"]), table.column(&["dlc"]));
    remarks.skipped_lines = Some(table.lines_above());
    let ends_in_raw = |row: &Row| raw.map(|column| column + 1) == Some(row.width()) && row.width() < table.width();
    let mut timeless = Tally::default();
    table.rows(input, |row, is_last| {
        let [kind, raw] = [kind, raw].map(|column| unguarded(&row.text(column)).to_owned());
        let [channel, reason] =
            [channel, reason].map(|column| unguarded(&decode(row.bytes(column).trim_ascii())).to_owned());
        let id = Some(row.text(id).into_owned()).filter(|id| !id.is_empty());
        if raw.eq_ignore_ascii_case("raw") || (raw.is_empty() && id.is_none() && !kind.eq_ignore_ascii_case("gap")) {
            remarks.skip_line();
        } else if is_last
            && (parse_hex(&raw).is_err() && !raw.is_empty() && (raw.len() > 1 || ends_in_raw(row))
                || id.is_some() && Some(row.width()) <= dlc)
        {
            remarks.cut_off(format_args!("in line {}", row.line));
        } else {
            if row.number(time).is_none() && !row.text(time).is_empty() {
                timeless.add(|| format!("`{}` in line {}", excerpt(&row.text(time)), row.line));
            }
            let channel = if channel.is_empty() { ONLY.into() } else { channel };
            let reason = unescape(&reason);
            let flags = row.text(flags).split_whitespace().map(String::from).collect();
            Exported { kind, time: row.number(time), channel, raw, reason, id, flags, dlc: row.text(dlc).parse().ok() }
                .send(sink)?;
        }
        Ok(())
    })?;
    timeless.report_times(remarks);
    Ok(())
}
