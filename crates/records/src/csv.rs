//! CSV, with the fields of JSON Lines as columns.

use std::collections::HashMap;
use std::io::{BufWriter, Write};
use std::sync::Arc;

use model::can;
use model::chunks::{Mark, Time};
use model::decimal::Decimal;
use model::error::Result;
use model::meaning::Meaning;
use model::medium::Medium;
use model::message::Item;
use model::phrases::{escape, is_formula, spaced_hex};
use model::protocol::Protocol;
use model::stream::{Consumer, Entry, Kind};

use super::csv_members::MemberColumns;
use super::csv_row::Row;
use super::json::Members;
use super::{buffered, kind_name};

const FIRST: [&str; 5] = ["kind", "offset", "time", "channel", "raw"];
/// On a CAN bus, these take the place of `raw`.
const CAN: [&str; 4] = ["id", "raw", "flags", "dlc"];
/// Flat records do without these.
const MESSAGE: [&str; 3] = ["protocol", "message", "from"];
const LAST: [&str; 3] = ["expected", "warnings", "echo"];

/// Users' text, kept from driving a terminal or becoming a formula.
fn cell(text: &str) -> String {
    guarded(escape(text))
}

fn guarded(text: String) -> String {
    if is_formula(&text) { format!("'{text}") } else { text }
}

fn plain_cell(item: Item) -> String {
    match item {
        Item::Bool(is_set) => is_set.to_string(),
        Item::Number(number) => number.to_string(),
        Item::Name(name) => cell(name),
        Item::Text(text) => cell(&text.text()),
        Item::Bytes(bytes) => spaced_hex(bytes),
        _ => String::new(),
    }
}

fn can_cells(frame: can::Frame) -> [String; 4] {
    // A spreadsheet would take 035 for 35, and 1E5 for 100000.
    let id = frame.id.to_string();
    let is_altered = id.parse::<f64>().is_ok() && (id.starts_with('0') || id.contains('E'));
    let flags = frame.flag_names().collect::<Vec<_>>().join(" ");
    let dlc = if frame.id.is_remote() { frame.asks.to_string() } else { String::new() };
    [if is_altered { format!("0x{id}") } else { id }, spaced_hex(frame.data), flags, dlc]
}

pub struct Csv<W: Write> {
    /// The protocol's name, unless its records are flat.
    protocol: Option<String>,
    /// Taken when it is written.
    header: Option<Row>,
    width: usize,
    /// How many columns come before those of [`MESSAGE`].
    lead: usize,
    /// The column of each field. Messages share the column of a name.
    columns: HashMap<String, usize>,
    members: Members,
    member_columns: Option<MemberColumns>,
    out: BufWriter<W>,
}

impl<W: Write> Csv<W> {
    pub fn new(protocol: Arc<dyn Protocol>, out: W) -> Self {
        let schema = protocol.schema();
        let (mut header, mut columns) = (Vec::from(FIRST.map(String::from)), HashMap::new());
        if protocol.medium() == Medium::Can {
            header.splice(FIRST.len() - 1.., CAN.map(String::from));
        }
        let lead = header.clone();
        if !schema.is_flat {
            header.extend(MESSAGE.map(String::from));
        }
        for name in &schema.columns {
            columns.entry(name.to_owned()).or_insert_with(|| {
                let is_taken =
                    lead.iter().map(|own| &**own).chain(MESSAGE).chain(LAST).any(|own| own.eq_ignore_ascii_case(name));
                header.push(if is_taken { format!("fields.{name}") } else { cell(name) });
                header.len() - 1
            });
        }
        header.extend(LAST.map(String::from));
        let protocol = (!schema.is_flat).then(|| cell(protocol.name()));
        Self {
            protocol,
            width: header.len(),
            lead: lead.len(),
            header: Some(Row(header.into_iter().enumerate().collect())),
            columns,
            members: Members::default(),
            member_columns: None,
            out: buffered(out),
        }
    }

    /// Adds a column for each member of a list or a group. Nothing is then written before the end.
    pub fn with_member_columns(self) -> Self {
        Self { member_columns: Some(MemberColumns::after(self.width)), ..self }
    }

    fn row(&self, kind: &str, offset: u64, time: Time, channel: &str, raw: &[u8], last: [String; 3]) -> Row {
        let time = time.map(|time| Decimal::seconds(time).to_string()).unwrap_or_default();
        let mut row = Row(Vec::with_capacity(32));
        // Spaced, since a spreadsheet would read 4602120000E8 as a number.
        row.set_from(0, [kind.into(), offset.to_string(), time, guarded(channel.into()), spaced_hex(raw)]);
        row.set_from(self.width - LAST.len(), last);
        row
    }

    /// A list or a group fills one cell, as JSON.
    fn fill(&mut self, row: &mut Row, meaning: &dyn Meaning) {
        if let Some(protocol) = &self.protocol {
            let [message, from] = [meaning.name(), meaning.sender()].map(|text| cell(text.unwrap_or_default()));
            row.set_from(self.lead, [protocol.clone(), message, from]);
        }
        let mut set = |name: &str, text: String| self.columns.get(name).map(|&column| row.set(column, text));
        let (mut depth, mut column) = (0, 0);
        meaning.readings(&mut |reading| {
            if let Some(member_columns) = &mut self.member_columns {
                column = if depth > 0 { column } else { self.columns.get(&reading.label.name).copied().unwrap_or(0) };
                member_columns.put(reading, column, || plain_cell(reading.item));
            }
            match reading.item {
                _ if depth > 0 => self.members.put(reading),
                Item::OpenList => self.members.open(b'['),
                Item::OpenGroup => self.members.open(b'{'),
                _ => {}
            }
            depth += usize::from(matches!(reading.item, Item::OpenList | Item::OpenGroup));
            depth -= usize::from(matches!(reading.item, Item::CloseList | Item::CloseGroup));
            let text = match reading.item {
                _ if depth > 0 => return,
                Item::CloseList | Item::CloseGroup => self.members.json.take(),
                plain => plain_cell(plain),
            };
            set(&reading.label.name, text);
            if self.protocol.is_none() && reading.label.name == "value" {
                set("unit", cell(&reading.label.unit));
            }
        });
    }

    fn write(&mut self, row: Option<Row>) -> Result<()> {
        match &mut self.member_columns {
            Some(member_columns) => row.map_or(Ok(()), |row| member_columns.keep(row)),
            None => {
                Ok(self.header.take().iter().chain(&row).try_for_each(|row| row.write(self.width, &mut self.out))?)
            }
        }
    }
}

impl<W: Write> Consumer for Csv<W> {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        let expected = if let Kind::BadCheck { expected } = entry.kind { spaced_hex(expected) } else { String::new() };
        let last = [expected, cell(&entry.warnings().join(" ")), if entry.echo { "true" } else { "" }.into()];
        let kind = kind_name(entry.kind, self.protocol.is_none());
        let mut row = self.row(kind, entry.offset, entry.time, entry.channel, entry.raw, last);
        if let Some(frame) = entry.can_frame() {
            row.set_from(FIRST.len() - 1, can_cells(frame));
        }
        entry.meaning().into_iter().for_each(|meaning| self.fill(&mut row, meaning));
        self.write(Some(row))
    }

    fn mark(&mut self, time: Time, offset: u64, mark: &Mark) -> Result<()> {
        let Mark::Gap { channel, reason } = mark else { return Ok(()) };
        self.write(Some(self.row("gap", offset, time, channel, &[], [String::new(), cell(reason), String::new()])))
    }

    fn flush(&mut self) -> Result<()> {
        self.write(None)?;
        Ok(self.out.flush()?)
    }

    fn finish(&mut self) -> Result<()> {
        if let Some(member_columns) = self.member_columns.take() {
            member_columns.finish(self.header.take().unwrap_or_default(), &mut self.out)?;
        }
        self.flush()
    }
}
