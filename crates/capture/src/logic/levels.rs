//! Saleae's raw export, from Logic 1 or 2: a time, and a 0 or a 1 for each channel, whatever the channels are called.

use std::io::{Read, Seek};

use model::error::{Error, Result};
use model::phrases::excerpt;

use super::edges::{Changes, Each, Edges, End, MAX_PROBES, text_from_start, too_many_probes};
use crate::csv_table::{Row, Table};
use crate::saleae::{Times, time_column, value_column};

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
        let mut channels: Vec<_> = titles.filter(|(column, title)| *column != time && !title.is_empty()).collect();
        let (mut rows, mut levels, titled) = (0, vec![0; channels.len()], channels.len());
        let counted = table.rows(sample, |row, is_last| {
            if has_time(row, time) && (!is_last || rows == 0) {
                rows += 1;
                levels
                    .iter_mut()
                    .zip(&channels)
                    .for_each(|(count, (column, _))| *count += usize::from(level(row, *column).is_some()));
            }
            Ok(())
        });
        // A column of notes or of analog values is no channel.
        let mut levels = levels.into_iter();
        channels.retain(|_| levels.next().is_some_and(|count| count * 2 > rows));
        // An analyser's table has bytes in its column of values, and one byte alone may be 0 or 1.
        let has_bytes =
            value_column(&table).is_some_and(|value| rows < 2 || channels.iter().all(|(column, _)| *column != value));
        (counted.is_ok() && !channels.is_empty() && channels.len() * 2 >= titled && !has_bytes).then_some(Self {
            table,
            time,
            unit,
            channels,
        })
    }
}

/// A note or a row of totals has none.
fn has_time(row: &Row, column: usize) -> bool {
    row.text(Some(column)).starts_with(|c: char| c.is_ascii_digit() || "+-.,".contains(c))
}

fn level(row: &Row, column: usize) -> Option<bool> {
    match &*row.text(Some(column)) {
        "0" | "0.0" | "0,0" => Some(false),
        "1" | "1.0" | "1,0" => Some(true),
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
        (0..).zip(self.columns.channels.iter().map(|(_, name)| name.clone())).collect()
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
                (None, Some(_)) if !has_time(row, columns.time) => return Ok(()),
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
