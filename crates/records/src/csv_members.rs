//! A column for each member of a list or a group. Those are known only at the end, so the rows wait in a file.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Seek};

use model::counting::Order;
use model::error::Result;
use model::message::{Item, Reading};

/// A spreadsheet has 16384 columns. Further members are only in their list's own cell.
const MAX_COLUMNS: usize = 8192;

#[derive(Default)]
pub struct MemberColumns {
    /// Each heading, after the column of its outermost field, in the order in which they first came.
    headings: Vec<(usize, String)>,
    places: HashMap<String, usize>,
    /// The heading of each list or group that is open, and for a list how many members it has had.
    open: Vec<(String, Option<usize>)>,
    cells: Vec<String>,
    rows: Option<csv::Writer<File>>,
}

impl MemberColumns {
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
                if let Some(&place) = self.places.get(&heading) {
                    self.cells.resize(self.cells.len().max(place + 1), String::new());
                    self.cells[place] = text();
                }
            }
        }
    }

    /// Keeps a row, with the members that were put since the last one.
    pub fn keep(&mut self, row: Vec<String>) -> Result<()> {
        let rows = match &mut self.rows {
            Some(rows) => rows,
            none => none.insert(csv::WriterBuilder::new().flexible(true).from_writer(tempfile::tempfile()?)),
        };
        Ok(rows.write_record(row.into_iter().chain(self.cells.drain(..))).map_err(io::Error::from)?)
    }

    /// Hands `write` the header and then each row, with the members' columns at the end.
    pub fn finish(self, header: Vec<String>, mut write: impl FnMut(Vec<&str>) -> Result<()>) -> Result<()> {
        let (width, mut order) = (header.len(), Vec::from_iter(0..self.headings.len()));
        order.order_by_key(|&place| (self.headings[place].0, place));
        write(header.iter().chain(order.iter().map(|&place| &self.headings[place].1)).map(|it| &**it).collect())?;
        let Some(rows) = self.rows else { return Ok(()) };
        let mut file = rows.into_inner().map_err(|error| error.into_error())?;
        file.rewind()?;
        for row in csv::ReaderBuilder::new().flexible(true).has_headers(false).from_reader(file).into_records() {
            let row = row.map_err(io::Error::from)?;
            let places = (0..width).chain(order.iter().map(|place| width + place));
            write(places.map(|place| row.get(place).unwrap_or_default()).collect())?;
        }
        Ok(())
    }
}
