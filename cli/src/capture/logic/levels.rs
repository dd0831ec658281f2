//! Saleae's raw export, from Logic 1 or 2: a time, and a 0 or a 1 for each channel, whatever the channels are called.

use std::io::{Read, Seek};

use super::edges::{Changes, Each, Edges, End, MAX_PROBES, numbered, text_from_start, too_many_probes};
use crate::capture::saleae::{Times, time_column};
use crate::capture::table::{Row, Table};
use crate::console::excerpt;
use crate::error::{Error, Result};

const EXPORT_AGAIN: &str = "export the raw data again as CSV, with one column for each digital channel";

pub struct Levels<R> {
    input: R,
    head: Vec<u8>,
    columns: Columns,
}

pub struct Columns {
    table: Table,
    time: usize,
    /// Seconds in a unit of the time column.
    unit: f64,
    /// Each channel's column and name.
    channels: Vec<(usize, String)>,
}

impl Columns {
    /// `None` unless the sample is a table of levels.
    pub fn find(sample: &[u8]) -> Option<Self> {
        let table = Table::find(sample, |table| time_column(table).is_some() && table.width() > 1)?;
        let (time, unit) = time_column(&table)?;
        let titles = table.titles(sample).into_iter().enumerate();
        let channels: Vec<_> = titles.filter(|(column, title)| *column != time && !title.is_empty()).collect();
        let (columns, mut of_levels, mut others) = (Self { table, time, unit, channels }, 0, 0);
        let counted = columns.table.rows(sample, |row, is_last| {
            if columns.channels.iter().all(|(column, _)| level(row, *column).is_some()) {
                of_levels += 1;
            } else if !is_last && columns.has_time(row) {
                others += 1;
            }
            Ok(())
        });
        // One row of one byte may be an analyser's table.
        let least = if columns.table.column(&["data", "value"]).is_some() { 2 } else { 1 };
        (counted.is_ok() && !columns.channels.is_empty() && of_levels >= least && others * 10 < of_levels)
            .then_some(columns)
    }

    /// A note or a row of totals has none.
    fn has_time(&self, row: &Row) -> bool {
        row.text(Some(self.time)).starts_with(|c: char| c.is_ascii_digit() || "+-.,".contains(c))
    }
}

fn level(row: &Row, column: usize) -> Option<bool> {
    match &*row.text(Some(column)) {
        "0" => Some(false),
        "1" => Some(true),
        _ => None,
    }
}

impl<R> Levels<R> {
    pub fn open(input: R, head: &[u8], columns: Columns) -> Result<Self> {
        if columns.channels.len() > MAX_PROBES {
            return Err(too_many_probes());
        }
        Ok(Self { input, head: head.into(), columns })
    }
}

impl<R: Read + Seek> Edges for Levels<R> {
    fn rate(&self) -> f64 {
        1e9
    }

    fn probes(&self) -> Vec<(u32, String)> {
        numbered(&self.columns.channels.iter().map(|(_, name)| name.clone()).collect::<Vec<_>>())
    }

    fn changes(&mut self, each: Each) -> Result<End> {
        let columns = &self.columns;
        let (mut changes, mut times) = (Changes::new(each), Times::in_units_of(columns.unit));
        let (mut has_levels, mut is_whole) = (false, true);
        columns.table.rows(text_from_start(&mut self.input, &self.head)?, |row, is_last| {
            let sample = times.since_start(row, columns.time).and_then(|time| u64::try_from(time.as_nanos()).ok());
            let spoilt = columns.channels.iter().find(|(column, _)| level(row, *column).is_none());
            let not = |column: usize, what: &str| {
                Err(Error::new(format!("`{}` is not {what}", excerpt(&row.text(Some(column)))), EXPORT_AGAIN))
            };
            match (sample, spoilt) {
                (Some(sample), None) => changes.move_to(sample, std::mem::replace(&mut has_levels, true))?,
                (None, Some(_)) if !columns.has_time(row) => return Ok(()),
                _ if is_last => {
                    is_whole = false;
                    return Ok(());
                }
                (None, _) => return not(columns.time, "a time"),
                (_, Some((column, _))) => return not(*column, "a level"),
            }
            for (bit, (column, _)) in columns.channels.iter().enumerate() {
                changes.set(bit, level(row, *column) == Some(true));
            }
            Ok(())
        })?;
        changes.end(is_whole)
    }
}
