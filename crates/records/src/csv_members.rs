//! A column for each member of a list or a group. Those are known only at the end, so the rows wait in a file.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use model::counting::Order;
use model::error::Result;
use model::message::{Item, Reading};

use super::csv_row::Row;

/// A spreadsheet has 16384 columns. Further members are only in their list's own cell.
const MAX_COLUMNS: usize = 8192;

#[derive(Default)]
pub struct MemberColumns {
    /// How many other columns come first.
    width: usize,
    /// Each heading, after the column of its outermost field, in the order in which they first came.
    headings: Vec<(usize, String)>,
    places: HashMap<String, usize>,
    /// The heading of each list or group that is open, and for a list how many members it has had.
    open: Vec<(String, Option<usize>)>,
    cells: Vec<(usize, String)>,
    /// A line of JSON for each row.
    rows: Option<BufWriter<File>>,
}

impl MemberColumns {
    pub fn after(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    /// Takes each reading of the field in `column`. `text` is what a plain value's cell holds.
    pub fn put(&mut self, reading: &Reading, column: usize, text: impl FnOnce() -> String) {
        if matches!(reading.item, Item::CloseList | Item::CloseGroup) {
            self.open.pop();
            return;
        }
        // The flags that are set have no fixed places in their list.
        let is_flag = matches!((reading.item, self.open.last()), (Item::Name(_), Some((_, Some(_)))));
        let heading = match self.open.last_mut() {
            None => reading.label.name.clone(),
            Some((outer, None)) => format!("{outer}.{}", reading.label.name),
            Some((outer, Some(members))) => {
                *members += 1;
                format!("{outer}.{members}")
            }
        };
        match reading.item {
            Item::OpenList => self.open.push((heading, Some(0))),
            Item::OpenGroup => self.open.push((heading, None)),
            _ if self.open.is_empty() || is_flag => {}
            _ => {
                if !self.places.contains_key(&heading) && self.headings.len() < MAX_COLUMNS {
                    self.places.insert(heading.clone(), self.headings.len());
                    self.headings.push((column, heading.clone()));
                }
                self.cells.extend(self.places.get(&heading).map(|place| (self.width + place, text())));
            }
        }
    }

    /// Keeps a row, with the members that were put since the last one.
    pub fn keep(&mut self, Row(mut cells): Row) -> Result<()> {
        let rows = match &mut self.rows {
            Some(rows) => rows,
            none => none.insert(BufWriter::new(tempfile::tempfile()?)),
        };
        cells.append(&mut self.cells);
        serde_json::to_writer(&mut *rows, &cells).map_err(io::Error::from)?;
        Ok(rows.write_all(b"\n")?)
    }

    /// Writes the header and then each row, with the members' columns at the end.
    pub fn finish(self, mut header: Row, out: &mut impl Write) -> Result<()> {
        let mut order = Vec::from_iter(0..self.headings.len());
        order.order_by_key(|&place| self.headings[place].0);
        let mut columns = Vec::from_iter(0..self.width + order.len());
        for (column, place) in (self.width..).zip(order) {
            columns[self.width + place] = column;
            header.set(column, self.headings[place].1.clone());
        }
        header.write(columns.len(), out)?;
        let Some(rows) = self.rows else { return Ok(()) };
        let mut file = rows.into_inner().map_err(|error| error.into_error())?;
        file.rewind()?;
        for line in BufReader::new(file).lines() {
            let (cells, mut row): (Vec<(usize, String)>, _) =
                (serde_json::from_str(&line?).map_err(io::Error::from)?, Row::default());
            cells.into_iter().for_each(|(kept_as, text)| row.set(columns[kept_as], text));
            row.write(columns.len(), out)?;
        }
        Ok(())
    }
}
