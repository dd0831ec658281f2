//! Works out from a file's first lines which lists are its data, and then judges every list by that.

use std::collections::HashMap;

use model::counting::{Order, once_each};
use model::error::{Error, Result};

use super::column::Column;
use super::conventions::{Conventions, Radix};
use super::list::Style;
use super::names::{Census, Names};
use super::parts::{Field, Label, Shape};
use super::scan::scan_all;
use super::survey;
use crate::Format;
use crate::lines::Sample;

/// More shapes of data than this are judged afresh in each line.
const MAX_COLUMNS: usize = 64;
const PAD_THE_BYTES: &str = "log each byte as two hex digits, as printf's \"%02X \" does";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Data,
    /// Data, unless it is the same as the data before it.
    Repeat,
    /// Not data by the layout, though it could be bytes.
    Lookalike,
    Other,
}

#[derive(Default)]
pub struct Layout {
    pub conventions: Conventions,
    pub names: Names,
    /// The columns of data, the heaviest first.
    data: Vec<Column>,
    repeats: Vec<Shape>,
    /// The other shapes of the first lines, and whether each looks like data.
    others: HashMap<Shape, bool>,
    /// The lengths of the rows that have nothing around them and are surely bytes.
    widths: Vec<usize>,
    /// Long rows of unspaced hex with an odd number of digits.
    odd_rows: usize,
}

impl Layout {
    pub fn of(tool: Format, sample: &Sample) -> Self {
        let conventions = survey::conventions(tool, sample);
        let mut best = Self::with(conventions, sample);
        // Two digits with a leading zero are padded hex. Otherwise the radix that explains most of the file wins.
        if conventions.second_radix.is_none() && !best.data.iter().any(|column| column.is_padded) {
            for radix in [Radix::Unpadded, Radix::Decimal] {
                let other = Self::with(Conventions { radix, ..conventions }, sample);
                let is_padded = other.data.iter().any(|column| column.is_padded);
                let is_enough = other.data.first().is_some_and(|main| main.bytes >= 5 && (main.is_long || main.varies));
                // One stray `100` does not make a file decimal, nor does a cut-off last byte make it unpadded.
                let margin = if radix == Radix::Decimal { 1 + other.bytes() / 20 } else { usize::from(sample.is_cut) };
                if other.bytes() > best.bytes() + margin && is_enough && !is_padded {
                    best = other;
                }
            }
        }
        if best.main().is_some_and(|main| matches!(main.shape.style, Style::Packed | Style::Grouped)) {
            // Eight bits pass for four bytes of hex.
            let bits = Self::with(Conventions { radix: Radix::Binary, ..conventions }, sample);
            if bits.bytes() >= 5 && bits.bytes() * 4 >= best.bytes() && best.conventions.radix == Radix::Hex {
                best = bits;
            }
        }
        best.relate_lines(sample);
        best
    }

    fn with(conventions: Conventions, sample: &Sample) -> Self {
        let mut layout = Self { conventions, ..Self::default() };
        let mut found = HashMap::<Shape, (usize, Column, Vec<u8>)>::new();
        scan_all(sample, &conventions, |_, parts| {
            layout.odd_rows += usize::from(
                parts.facts.odd.as_ref().is_some_and(|(_, word)| is_odd_row(word.len(), parts.facts.words)),
            );
            for field in &parts.fields {
                let (order, bytes) = (found.len(), parts.bytes_of(field));
                let seen = found.entry(field.shape).and_modify(|(_, column, first)| {
                    column.merge(Column::of(field));
                    column.varies |= first != bytes;
                });
                seen.or_insert_with(|| (order, Column::of(field), bytes.to_vec()));
            }
        });
        let mut columns: Vec<_> = found.into_values().map(|(order, column, _)| (order, column)).collect();
        columns.order_by_key(|(order, column)| (!column.could_lead(), std::cmp::Reverse(column.weight()), *order));
        let mut rest: Vec<_> = columns.into_iter().map(|(_, column)| column).collect();
        layout.data.extend(rest.first().filter(|column| column.could_lead()));
        // A column may continue one that is lighter than itself, so there are two rounds.
        for _ in 0..2 {
            rest.retain(|column| !layout.accept_as_data(column));
        }
        layout.others = rest.iter().map(|column| (column.shape, layout.resembles(column))).collect();
        layout
    }

    fn bytes(&self) -> usize {
        self.data.iter().map(|column| column.bytes).sum()
    }

    fn accept_as_data(&mut self, column: &Column) -> bool {
        let is_data = match self.data.first() {
            Some(main) if main.shape == column.shape => return true,
            Some(main) => column.goes_with(main) || self.data.iter().any(|data| column.continues(data)),
            None => column.could_lead() && column.is_long,
        };
        if is_data && self.data.len() < MAX_COLUMNS {
            self.data.push(*column);
        }
        is_data
    }

    fn resembles(&self, column: &Column) -> bool {
        let is_short_row = column.shape.style == Style::Spaced && column.is_plainly_bytes;
        !column.is_address()
            && ((column.is_long && (column.is_plainly_bytes || column.is_padded || column.could_lead()))
                || is_short_row)
    }

    /// Finds how the data's lines bear on each other: repeats, named sides and the widths of rows.
    fn relate_lines(&mut self, sample: &Sample) {
        let mut counts = HashMap::<Shape, (usize, usize, usize)>::new();
        let mut census = Census::default();
        let (mut last, mut widths) = (None::<(usize, Shape, Option<&str>, Vec<u8>)>, Vec::new());
        scan_all(sample, &self.conventions, |line, parts| {
            census.heading(&parts.facts);
            for field in parts.fields.iter().filter(|field| self.data.iter().any(|data| data.shape == field.shape)) {
                let (side, bytes, next) = (field.side.map(|side| side.channel), parts.bytes_of(field), counts.len());
                let (order, lists, repeats) = counts.entry(field.shape).or_insert((next, 0, 0));
                // The same bytes from the other side are an echo, and are kept.
                let repeats_last = last.as_ref().is_some_and(|(earlier, shape, last_side, last_bytes)| {
                    let is_other_side = side
                        .zip(*last_side)
                        .map_or(shape.style == field.shape.style && side == *last_side, |(a, b)| a != b);
                    *earlier < *order && last_bytes == bytes && !is_other_side
                });
                (*lists, *repeats) = (*lists + 1, *repeats + usize::from(repeats_last));
                last = Some((*order, field.shape, side, bytes.to_vec()));
                if !repeats_last {
                    census.add(line, field, &parts.party);
                }
                if is_bare(field) && !is_doubtful(field) {
                    widths.push(bytes.len());
                }
            }
        });
        let repeated = counts.iter().filter(|(_, (_, lists, repeats))| *repeats >= 2 && repeats * 10 >= lists * 9);
        self.repeats = repeated.map(|(shape, _)| *shape).collect();
        self.names = census.names();
        // The last row of a file is as long as what was left.
        widths.truncate(widths.len().saturating_sub(1).max(1));
        self.widths = once_each(widths);
    }

    pub fn main(&self) -> Option<&Column> {
        self.data.first()
    }

    /// Whether the file holds bytes, or was meant to.
    pub fn has_data(&self) -> bool {
        self.main().is_some() || self.odd_rows > 0
    }

    /// Refuses a file whose bytes cannot be restored.
    pub fn check(&self) -> Result<()> {
        let rows: usize = self.data.iter().map(|column| column.lists).sum();
        if self.odd_rows > 1 && self.odd_rows * 10 > rows {
            let cause = "its rows of unspaced hex have odd numbers of digits, so leading zeros were left out";
            return Err(Error::new(cause, PAD_THE_BYTES));
        }
        if self.conventions.radix == Radix::Unpadded && !self.data.iter().any(|column| column.is_plainly_bytes) {
            return Err(Error::new("its numbers may be decimal, or hex without leading zeros", PAD_THE_BYTES));
        }
        Ok(())
    }

    pub fn has_sides_in_rows(&self) -> bool {
        self.data.iter().any(|column| column.shape.has_side)
    }

    /// Whether data comes behind this label.
    pub fn expects_data(&self, label: Label, has_side: bool) -> bool {
        self.data.iter().any(|column| column.shape.label == label && column.shape.has_side == has_side)
    }

    /// Whether any long list of this one's shape, with nothing around it, is data.
    pub fn takes_rows_like(&self, field: &Field) -> bool {
        is_bare(field) && self.data.iter().any(|data| data.shape == field.shape) && !self.repeats.contains(&field.shape)
    }

    /// A list of a shape that the first lines did not have is judged by the same rules, on its own evidence.
    pub fn judge(&mut self, field: &Field, has_begun: bool) -> Role {
        let is_known = self.data.iter().any(|column| column.shape == field.shape);
        if !is_known {
            let column = Column::of(field);
            let was_other = self.others.get(&field.shape).copied();
            // A shape that showed too little in the first lines may show more later.
            let is_settled = was_other.is_some_and(|resembles| resembles || field.is_followed);
            if is_settled || !self.accept_as_data(&column) {
                let is_row =
                    is_bare(field) && !field.has_words_after && !field.is_followed && field.shape.style == Style::Lone;
                let resembles = was_other != Some(false) && self.resembles(&column);
                return if resembles || is_row { Role::Lookalike } else { Role::Other };
            }
        }
        if is_bare(field) && is_doubtful(field) {
            // Only where rows are as short or vary in length is it more than a count or a title.
            let is_title = field.shape.style == Style::Packed && !has_begun;
            let fits = self.widths.contains(&field.list.bytes.len()) || (self.widths.len() > 1 && !is_title);
            return if fits { Role::Data } else { Role::Lookalike };
        }
        if self.repeats.contains(&field.shape) { Role::Repeat } else { Role::Data }
    }
}

/// Whether a last word with an odd number of hex digits was meant as a row of bytes.
pub fn is_odd_row(digits: usize, words_in_line: usize) -> bool {
    digits >= 9 && words_in_line == 1
}

fn is_bare(field: &Field) -> bool {
    field.shape.label == Label::default() && !field.shape.is_introduced
}

/// Such as `12`, `10 20`, `2026`, `14:05` or `AC DC`.
fn is_doubtful(field: &Field) -> bool {
    let list = &field.list;
    let is_padded = list.is_padded && list.style != Style::Delimited(':');
    !(list.is_long() || list.is_plainly_bytes || is_padded || list.is_marked)
}
