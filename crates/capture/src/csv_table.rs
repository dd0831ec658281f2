//! CSV as spreadsheets leave it: any separator, a title above the header, any case, empty rows.

use std::cell::Cell;
use std::io::{self, Read};

use csv::ByteRecord;
use model::encoding;
use model::error::Result;

use super::input::unreadable;
use super::lines::{MAX_LINE, too_long};

/// How far down the header may be.
const MAX_TITLE_LINES: usize = 50;

pub struct Table {
    /// Where the header's line starts, and how many lines are above it.
    start: usize,
    lines_above: u64,
    separator: u8,
    names: Vec<String>,
    /// A quotation mark opens a quoted cell, as it does in all proper CSV.
    pub has_quoting: bool,
}

impl Table {
    /// Finds the first line whose column names satisfy `is_header`.
    pub fn find(sample: &[u8], is_header: impl Fn(&Self) -> bool) -> Option<Self> {
        let (mut start, mut lines_above) = (0, 0);
        for line in sample.split_inclusive(|byte| b"\r\n".contains(byte)).take(2 * MAX_TITLE_LINES) {
            let text = encoding::decode(&line[..line.len().min(1024)]).to_lowercase();
            for separator in *b",;\t|" {
                let names = text
                    .split(char::from(separator))
                    .map(|name| name.trim().trim_matches('"').trim().replace('_', " "));
                let table = Self { start, lines_above, separator, names: names.collect(), has_quoting: true };
                if is_header(&table) {
                    return Some(table);
                }
            }
            start += line.len();
            lines_above += u64::from(line.ends_with(b"\n"));
        }
        None
    }

    /// The first of `names` that the header has. They are in lower case, with spaces for underscores.
    pub fn column(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.names.iter().position(|known| known == name))
    }

    /// The column that has `part` in its name, if no other has.
    pub fn only_column_with(&self, part: &str) -> Option<usize> {
        let mut columns = (0..self.names.len()).filter(|&column| self.names[column].contains(part));
        columns.next().filter(|_| columns.next().is_none())
    }

    /// The columns' names as they are written in `sample`.
    pub fn titles(&self, sample: &[u8]) -> Vec<String> {
        let mut reader = csv::ReaderBuilder::new().delimiter(self.separator).from_reader(&sample[self.start..]);
        let title = |cell| encoding::decode(cell).trim().trim_matches('"').to_owned();
        reader.byte_headers().map_or_else(|_| Vec::new(), |header| header.iter().map(title).collect())
    }

    pub fn width(&self) -> usize {
        self.names.len()
    }

    pub fn lines_above(&self) -> u64 {
        self.lines_above
    }

    /// Calls `each` with every row below the header, and whether it is the file's last.
    pub fn rows(&self, mut input: impl Read, mut each: impl FnMut(&Row, bool) -> Result<()>) -> Result<()> {
        io::copy(&mut input.by_ref().take(self.start as u64), &mut io::sink()).map_err(unreadable)?;
        let unparsed = Cell::new(0);
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(self.separator)
            .quoting(self.has_quoting)
            .flexible(true)
            .from_reader(Bounded { input, unparsed: &unparsed });
        let (mut row, mut next) = (Row::default(), Row::default());
        let mut read = |row: &mut Row| {
            unparsed.set(0);
            let more = reader.read_byte_record(&mut row.cells);
            row.line = row.cells.position().map_or(0, csv::Position::line) + self.lines_above;
            more.map_err(|error| if unparsed.get() > MAX_LINE { too_long() } else { unreadable(error) })
        };
        let mut more = read(&mut next)?;
        while more {
            std::mem::swap(&mut row, &mut next);
            more = read(&mut next)?;
            if row.cells.iter().any(|cell| !cell.trim_ascii().is_empty()) {
                each(&row, !more).map_err(|error| error.at(format_args!("line {}", row.line)))?;
            }
        }
        Ok(())
    }
}

#[derive(Default)]
pub struct Row {
    pub line: u64,
    cells: ByteRecord,
}

impl Row {
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    pub fn bytes(&self, column: Option<usize>) -> &[u8] {
        column.and_then(|column| self.cells.get(column)).unwrap_or_default()
    }

    pub fn text(&self, column: Option<usize>) -> std::borrow::Cow<'_, str> {
        let text = encoding::decode(self.bytes(column).trim_ascii());
        if text.is_ascii() { text } else { encoding::with_ascii_twins(&text).trim().to_owned().into() }
    }

    /// A number with a decimal point or comma, or in a spreadsheet's scientific form.
    pub fn number(&self, column: Option<usize>) -> Option<f64> {
        let text = self.text(column);
        let text = text.trim_end_matches([' ', 's']);
        let parsed = text.parse().or_else(|_| text.replace(',', ".").parse());
        parsed.ok().filter(|number: &f64| number.is_finite())
    }
}

/// Stops an unclosed quote from reading the whole file into one cell.
struct Bounded<'a, R> {
    input: R,
    unparsed: &'a Cell<usize>,
}

impl<R: Read> Read for Bounded<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unparsed.get() > MAX_LINE {
            return Err(io::ErrorKind::InvalidData.into());
        }
        self.input.read(buffer).inspect(|count| self.unparsed.set(self.unparsed.get() + count))
    }
}
