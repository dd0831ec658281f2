//! A table whose header names its columns, with one separator between its cells.

use std::ops::Range;

use super::row::{Cell, Row};
use super::terms::{self, Term};
use super::words::LONGEST_LINE;

const SEPARATORS: &[u8] = b",;\t|";

type Column = (String, Option<Term>);

pub struct Header {
    separator: u8,
    columns: Vec<Column>,
    id: usize,
    /// One column, or one for each byte.
    data: Range<usize>,
}

impl Header {
    /// The header that this line is, if it has an identifier and data.
    pub fn parse(line: &str) -> Option<Self> {
        SEPARATORS.iter().find_map(|&separator| {
            let columns = columns(line, separator);
            let find = |term| columns.iter().position(|column| column.1 == Some(term));
            let titled = |names: &[&str]| columns.iter().position(|column| names.contains(&&*column.0.to_lowercase()));
            let id = find(Term::Id).or_else(|| find(Term::Bus).and(titled(&["addr", "address"])))?;
            let first = find(Term::Data).or_else(|| titled(&["message", "msg", "报文"]))?;
            let count = 1 + columns[first + 1..].iter().take_while(|column| column.1 == Some(Term::Data)).count();
            // One title at the end may stand over a cell for each byte.
            let is_last = columns[first + count..].iter().all(|column| column.0.is_empty());
            Some(Self { separator, id, data: first..if is_last { usize::MAX } else { first + count }, columns })
        })
    }

    /// The title of a numbered byte whose column does not come straight after that of the byte before.
    pub fn misplaced_byte(&self) -> Option<&str> {
        let number = |title: &str| title.split(|c: char| !c.is_ascii_digit()).find_map(|it| it.parse::<usize>().ok());
        let bytes = self.columns.iter().enumerate().filter(|(_, column)| column.1 == Some(Term::Data));
        let mut bytes = bytes.filter_map(|(at, (title, _))| Some((at, number(title)?, title)));
        let (first_at, first, _) = bytes.next()?;
        bytes.find(|&(at, number, _)| number.checked_sub(first) != Some(at - first_at)).map(|(.., title)| &title[..])
    }

    /// The unit of times whose title gives none. SavvyCAN and GVRET count microseconds.
    pub fn time_unit(&self) -> &'static str {
        let has = |name: &str| self.columns.iter().any(|column| column.0.eq_ignore_ascii_case(name));
        if has("time stamp") && has("extended") && has("d1") { "us" } else { "" }
    }

    pub fn row<'a>(&'a self, line: &'a str) -> Option<Row<'a>> {
        let cells = cells(line, self.separator);
        let cell = |at: usize| Cell {
            title: &self.columns[at].0,
            text: cells.get(at).map_or("", |cell| unquoted(&line[cell.clone()])),
        };
        let mut row = Row { id: cell(self.id), data: cell(self.data.start), ..Row::default() };
        if row.id.text.is_empty() || row.id.text.eq_ignore_ascii_case(row.id.title) {
            return None;
        }
        if let Some([first, .., last]) = cells.get(self.data.start..self.data.end.min(cells.len())) {
            row.data.text = &line[first.start..last.end];
        }
        for (at, (_, term)) in self.columns.iter().enumerate() {
            // A spreadsheet may give a whole number a fraction.
            let text = cell(at).text.strip_suffix(".0").unwrap_or(cell(at).text);
            match (term, terms::truth(text)) {
                _ if at == self.id || self.data.contains(&at) => {}
                (Some(Term::Length), _) => row.length = Some(text.trim_matches(['[', ']'])),
                (Some(Term::Time), _) => row.others.push(cell(at)),
                (Some(Term::Bus), _) => row.bus = text,
                (Some(Term::Comment | Term::Data | Term::Id), _) => {}
                (Some(flag), Some(is_set)) => row.flags.set_to(*flag, is_set),
                (None, Some(_)) => {}
                _ => row.flags.read(text),
            }
        }
        Some(row)
    }
}

/// Whether this line titles the columns of a CAN log, even if none is for the identifier.
pub fn is_of_can(line: &str) -> bool {
    let line = &line[..line.floor_char_boundary(LONGEST_LINE)];
    SEPARATORS.iter().any(|&separator| {
        let columns = columns(line, separator);
        let has = |term| columns.iter().any(|column| column.1 == Some(term));
        has(Term::Data) && has(Term::Length) && columns.iter().any(|column| terms::hints_at_can(&column.0))
    })
}

fn columns(line: &str, separator: u8) -> Vec<Column> {
    let titles = cells(line, separator).into_iter().map(|cell| unquoted(&line[cell]));
    titles.map(|title| (title.to_owned(), terms::of_title(title))).collect()
}

/// A separator inside quotation marks parts nothing.
fn cells(line: &str, separator: u8) -> Vec<Range<usize>> {
    let (mut all, mut start, mut is_quoted) = (Vec::with_capacity(16), 0, false);
    for (at, byte) in line.bytes().enumerate() {
        if byte == b'"' {
            is_quoted = !is_quoted && matches!(line.as_bytes()[start], b'"' | b'=' | b' ');
        } else if byte == separator && !is_quoted {
            all.push(start..at);
            start = at + 1;
        }
    }
    all.push(start..line.len());
    all
}

/// `="12:04:59.533"` and `'0123` keep a spreadsheet from changing a cell.
fn unquoted(cell: &str) -> &str {
    cell.trim_start_matches([' ', '\t', '"', '=', '\'']).trim_end_matches([' ', '\t', '"'])
}
