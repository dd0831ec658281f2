//! Tables from a logic analyser's UART decoder, with one byte a row: Saleae Logic 1 and 2, and DSView.

use std::io::BufRead;
use std::time::Duration;

use model::encoding::with_ascii_twins;
use model::error::{Error, Result};
use model::hex_text::{pair, unescape};
use model::phrases::excerpt;

use super::csv_table::{Row, Table};
use super::stamp::{self, Clock};
use super::{ONLY, Remarks, Sink, Tally, Time};

/// Each name of the time column, and its unit in seconds.
#[rustfmt::skip]
const TIMES: [(&str, f64); 9] = [
    ("start time", 1.0), ("time [s]", 1.0), ("time[s]", 1.0), ("time [ms]", 1e-3), ("time[ms]", 1e-3),
    ("time [us]", 1e-6), ("time[us]", 1e-6), ("time [ns]", 1e-9), ("time[ns]", 1e-9),
];
const VALUE: &[&str] = &["data", "value", "decoded protocol result"];
const NAME: &[&str] = &["name", "analyzer name"];
const EXPORT_AS_HEX: &str = "set the Async Serial analyser's radix to Hexadecimal, and export its table again";

/// How a value without a prefix is meant.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Radix {
    Number(u32),
    Characters,
}

pub fn time_column(table: &Table) -> Option<(usize, f64)> {
    TIMES.iter().find_map(|&(name, unit)| Some((table.column(&[name])?, unit)))
}

pub fn value_column(table: &Table) -> Option<usize> {
    table.column(VALUE).or_else(|| table.only_column_with(":uart"))
}

fn table(sample: &[u8]) -> Option<Table> {
    Table::find(sample, |table| time_column(table).is_some() && table.width() > 1)
        .filter(|table| value_column(table).is_some())
}

pub fn is_export(sample: &[u8]) -> bool {
    table(sample).is_some()
}

pub fn import(sample: &[u8], input: &mut dyn BufRead, sink: &mut dyn Sink, remarks: &mut Remarks) -> Result<()> {
    let mut table =
        table(sample).ok_or_else(|| Error::new("it has no header with a time and a data column", EXPORT_AS_HEX))?;
    // Among Logic 1's and DSView's characters, the byte 22 is a bare quotation mark. A spreadsheet would have doubled it.
    let contains = |text: &str| memchr::memmem::find(sample, text.as_bytes()).is_some();
    table.has_quoting =
        !(contains(",'255',") || contains(",[")) || ["\"\"", "\n\"", ",\",\""].into_iter().any(contains);
    let (time, unit) = time_column(&table).unzip();
    let (value, name, parity_error) = (value_column(&table), table.column(NAME), table.column(&["parity error"]));
    let (kind, error) = (table.column(&["type"]), table.column(&["framing error", "error"]));
    let radix = radix(&table, sample)?;
    remarks.skipped_lines = Some(table.lines_above());

    let mut times = Times::in_units_of(unit.unwrap_or(1.0));
    let [mut framing, mut parity, mut timeless, mut unplaced] = [(); _].map(|()| Tally::default());
    table.rows(input, |row, is_last| {
        let is_data = kind.is_none() || row.text(kind).to_lowercase().starts_with("data");
        let has_time = row.text(time).contains(|c: char| c.is_ascii_digit());
        let says = |words: &str| [error, value].iter().any(|&column| row.text(column).to_lowercase().contains(words));
        let has_parity_error = !row.text(parity_error).is_empty() || says("parity");
        let has_error = says("framing") || (!row.text(error).is_empty() && !says("parity"));
        if has_parity_error && is_data && has_time {
            parity.add(|| format!("in line {}", row.line));
        }
        // DSView does not quote a comma, which so makes a cell more.
        let is_comma = radix == Radix::Characters && row.width() == table.width() + 1 && row.bytes(value).is_empty();
        match byte(row.bytes(value), radix).or(is_comma.then_some(b',')) {
            // A row of totals or a note has no time, and no 0x either.
            Some(byte) if is_data && (has_time || radix == Radix::Number(0)) => {
                let at = times.read(row, time, |at| sink.start(at));
                if at.is_none() {
                    timeless.add(|| format!("`{}` in line {}", excerpt(&row.text(time)), row.line));
                }
                if has_error {
                    framing.add(|| format!("in line {}", row.line));
                }
                let label = row.text(name);
                sink.bytes(if label.is_empty() { ONLY } else { &label }, at, &[byte])?;
            }
            Some(_) if is_data && !is_last => unplaced.add(|| format!("in line {}", row.line)),
            _ if !is_last && (!is_data || !has_time) => remarks.skip_line(),
            _ if is_last => remarks.cut_off(format_args!("in line {}", row.line)),
            None if has_error && row.bytes(value).is_empty() => framing.add(|| format!("in line {}", row.line)),
            None if row.bytes(value).is_empty() && row.number(time).is_none() => remarks.skip_line(),
            _ => return Err(Error::new(format!("`{}` is not a byte", excerpt(&row.text(value))), EXPORT_AS_HEX)),
        }
        Ok(())
    })?;
    framing.report_framing(remarks);
    parity.report_parity(remarks);
    timeless.report_times(remarks);
    unplaced.report(remarks, "skipped row", "it has a byte and no time, so give it a time if it is data");
    Ok(())
}

/// `70` may be decimal or hex, and `7` a digit or a character, so the whole sample decides.
fn radix(table: &Table, sample: &[u8]) -> Result<Radix> {
    let mut cells = Vec::new();
    table.rows(sample, |row, is_last| {
        if !is_last || cells.is_empty() {
            // In a Western code page, a character is its own byte.
            cells.push(match row.bytes(value_column(table)) {
                [only] => char::from(only.to_ascii_lowercase()).to_string(),
                _ => row.text(value_column(table)).to_lowercase(),
            });
        }
        Ok(())
    })?;
    let most = |share: usize, test: &dyn Fn(&str) -> bool| {
        cells.iter().filter(|cell| test(cell)).count() * 100 > cells.len() * share
    };
    let has = |text: &str| cells.iter().any(|cell| cell == text);
    if cells.iter().any(|cell| bracketed(cell).is_some()) {
        return Ok(Radix::Characters);
    } else if most(25, &|cell| cell == "." || cell == "?") || has("\u{fffd}") {
        return Err(Error::new(
            "it shows the bytes as text, so those that do not print are already lost",
            EXPORT_AS_HEX,
        ));
    }
    let is_digits = |cell: &str| !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit());
    let is_hex = |cell: &str| cell.len() > 1 && cell.bytes().all(|byte| byte.is_ascii_hexdigit());
    let is_only_hex = |cell: &String| cell.len() == 2 && is_hex(cell) && (cell.starts_with('0') || !is_digits(cell));
    Ok(if most(50, &|cell| cell.starts_with("0x") || (cell.starts_with("0b") && cell.len() > 2)) {
        Radix::Number(0)
    } else if most(90, &is_digits) && cells.iter().any(|cell| cell.len() == 3 && is_digits(cell)) {
        Radix::Number(10)
    } else if !most(if most(90, &is_digits) { 0 } else { 10 }, &is_hex) {
        Radix::Characters
    } else if cells.iter().any(is_only_hex) || !most(90, &is_digits) {
        Radix::Number(16)
    } else {
        Radix::Number(10)
    })
}

/// DSView writes a byte that does not print as `[0D]`.
fn bracketed(cell: &str) -> Option<u8> {
    if let &[b'[', high, low, b']'] = cell.as_bytes() { pair(high, low) } else { None }
}

fn byte(cell: &[u8], radix: Radix) -> Option<u8> {
    if let ([only], Radix::Characters) = (cell, radix) {
        return Some(*only);
    }
    let text = str::from_utf8(cell).ok()?;
    let text = text
        .trim_matches(|c: char| c.is_ascii_whitespace() || c == '"' || (c == '\u{a0}' && radix != Radix::Characters));
    let lower = with_ascii_twins(text).to_lowercase();
    // Logic 1 can print both forms, as `F (0x46)`.
    if let Some(at) = lower.rfind("0x") {
        let digits = lower[at + 2..].split(|c: char| !c.is_ascii_hexdigit()).next()?;
        // Logic 2 may pad to 64 bits. An odd number of digits is a file that was cut off.
        return u8::from_str_radix(digits, 16).ok().filter(|_| digits.len() % 2 == 0);
    }
    if let Some(bits) = lower.strip_prefix("0b").filter(|bits| !bits.is_empty()) {
        let bits = bits.replace(' ', "");
        return u8::from_str_radix(&bits, 2).ok().filter(|_| bits.len() % 8 == 0);
    }
    match (radix, text) {
        _ if text.len() == 4 && text.starts_with('[') => bracketed(text),
        (Radix::Number(0), _) => None,
        (Radix::Number(base), _) => u8::from_str_radix(text, base).ok(),
        (_, "COMMA") => Some(b','),
        (_, "' '") => Some(b' '),
        _ => {
            let quoted_number = text.strip_prefix('\'').and_then(|text| text.strip_suffix('\'')?.parse().ok());
            quoted_number.or_else(|| unescape(text).filter(|(_, rest)| rest.is_empty()).map(|(byte, _)| byte))
        }
    }
}

#[derive(Default)]
pub struct Times {
    clock: Clock,
    unit: f64,
    /// Times before a trigger are negative, and are shifted to start at zero.
    origin: Option<f64>,
}

impl Times {
    pub fn in_units_of(seconds: f64) -> Self {
        Self { unit: seconds, ..Self::default() }
    }

    pub fn since_start(&mut self, row: &Row, column: usize) -> Time {
        self.read(row, Some(column), drop)
    }

    fn read(&mut self, row: &Row, column: Option<usize>, start: impl FnMut(jiff::Timestamp)) -> Time {
        match row.number(column).map(|number| number * self.unit) {
            Some(seconds) => {
                Duration::try_from_secs_f64((seconds - *self.origin.get_or_insert(seconds.min(0.0))).max(0.0)).ok()
            }
            None => stamp::clock_time(&row.text(column)).ok().map(|(_, stamp)| self.clock.elapsed(stamp, start)),
        }
    }
}
