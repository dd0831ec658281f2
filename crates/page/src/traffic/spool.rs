//! Keeps a view's decoded rows in a nameless file, so that memory stays flat and any row is one read away.

use std::collections::HashMap;
use std::fmt::Write as _;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;

use describe::Description;
use describe::coding::Plain;
use model::chunks::{Mark, Time};
use model::error::{Error, Result};
use model::meaning::Meaning;
use model::message::{Item, Reading};
use model::phrases::{printable, spaced_hex};
use model::stream::{Consumer, Counts, Entry, Kind};
use parking_lot::Mutex;
use serde::Serialize;

use super::row::{Held, Row, Value};

pub const BLOCK_ROWS: usize = 128;
/// About 60 million short frames. Later ones are only counted.
const LARGEST: u64 = 4 << 30;
/// Each member of a list is one. Further ones are not shown.
const MOST_FIELDS: usize = 20_000;

/// Something that can be plotted.
#[derive(Clone, Serialize)]
pub struct Field {
    message: String,
    /// As `pack[1].cell[3]`, counted from 1.
    name: String,
    unit: String,
}

pub struct Spool {
    file: File,
    /// Where each whole block ends in the file.
    ends: Vec<u64>,
    /// The rows after those.
    tail: Vec<u8>,
    pub rows: usize,
    pub counts: Counts,
    pub fields: Vec<Field>,
}

impl Spool {
    pub fn new(folder: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).map_err(|error| Error::file("write", folder, &error))?;
        let (ends, tail, rows, counts, fields) = Default::default();
        Ok(Self { file, ends, tail, rows, counts, fields })
    }

    pub fn is_full(&self) -> bool {
        self.ends.last() > Some(&LARGEST)
    }

    fn add(&mut self, row: &Row) -> Result<()> {
        if self.is_full() {
            return Ok(());
        }
        row.write(&mut self.tail);
        self.rows += 1;
        if self.rows.is_multiple_of(BLOCK_ROWS) {
            let start = self.file.seek(SeekFrom::End(0))?;
            self.file.write_all(&self.tail)?;
            self.ends.push(start + self.tail.len() as u64);
            self.tail.clear();
        }
        Ok(())
    }

    /// For [`Row::all`].
    pub fn block(&mut self, number: usize) -> Result<Vec<u8>> {
        let Some(end) = self.ends.get(number) else {
            return Ok(if number == self.ends.len() { self.tail.clone() } else { Vec::new() });
        };
        let start = self.file.seek(SeekFrom::Start(self.ends[..number].last().copied().unwrap_or(0)))?;
        let mut block = vec![0; (end - start) as usize];
        self.file.read_exact(&mut block)?;
        Ok(block)
    }
}

/// Makes a row of each record. It takes the spool's lock only to add one.
pub struct Spooler<'a> {
    spool: &'a Mutex<Spool>,
    description: Option<Arc<Description>>,
    /// Each field's place, by its message, name and unit with a line break between them.
    places: HashMap<String, usize>,
    values: Vec<u8>,
    plain: Plain,
}

impl<'a> Spooler<'a> {
    pub fn new(spool: &'a Mutex<Spool>, description: Option<Arc<Description>>) -> Self {
        Self { spool, description, places: HashMap::new(), values: Vec::new(), plain: Plain::default() }
    }

    fn place_of(&mut self, key: &str) -> Option<usize> {
        self.places.get(key).copied().or_else(|| {
            let place = Some(self.places.len()).filter(|place| *place < MOST_FIELDS)?;
            let mut parts = key.splitn(3, '\n').map(String::from);
            self.spool.lock().fields.push(Field { message: parts.next()?, name: parts.next()?, unit: parts.next()? });
            self.places.insert(key.into(), place);
            Some(place)
        })
    }

    fn write_values(&mut self, meaning: &dyn Meaning, raw: &[u8]) {
        // Fields are placed in the frame with its escapes undone, and the page shows the wire.
        if let Some(description) = &self.description {
            let layout = meaning.index().map_or(0, |index| description.messages[index].layout);
            description.layouts[layout].open(description, raw, &mut self.plain);
        }
        let mut key = format!("{}\n", meaning.name().unwrap_or_default());
        // For each open bracket: the key's length before it, and how many members it has had if it is a list.
        let mut open: Vec<(usize, Option<usize>)> = Vec::new();
        meaning.readings(&mut |Reading { label, item, bytes }| {
            if matches!(item, Item::CloseList | Item::CloseGroup) {
                return key.truncate(open.pop().map_or(key.len(), |(length, _)| length));
            }
            let length = key.len();
            match open.last_mut() {
                Some((_, Some(members))) => {
                    *members += 1;
                    _ = write!(key, "[{members}]");
                }
                Some(_) => key.extend([".", &label.name]),
                None => key += &label.name,
            }
            let words;
            let held = match *item {
                Item::OpenList => return open.push((length, Some(0))),
                Item::OpenGroup => return open.push((length, None)),
                Item::Number(number) => Held::Number(number),
                Item::Bool(is_set) => Held::Number(u8::from(is_set).into()),
                Item::Name(name) => Held::Text(name.as_bytes()),
                Item::Text(text) => {
                    words = printable(&text.text()).into_owned();
                    Held::Text(words.as_bytes())
                }
                Item::Bytes(bytes) => {
                    words = spaced_hex(bytes);
                    Held::Text(words.as_bytes())
                }
                Item::Null | Item::CloseList | Item::CloseGroup => Held::Text(b""),
            };
            key.extend(["\n", &label.unit]);
            if let Some(field) = self.place_of(&key) {
                let on_wire = |at: usize| self.plain.wire_at.get(at).copied().unwrap_or(at);
                Value { field, bytes: on_wire(bytes.start)..on_wire(bytes.end), held }.write(&mut self.values);
            }
            key.truncate(length);
        });
    }
}

fn micros(time: Time) -> Option<u64> {
    time.map(|time| time.as_micros() as u64)
}

impl Consumer for Spooler<'_> {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        self.values.clear();
        let meaning = entry.meaning();
        meaning.inspect(|meaning| self.write_values(*meaning, entry.raw));
        let (sort, remark) = match entry.kind {
            Kind::Frame(meaning) => (if entry.echo { "echo" } else { "frame" }, meaning.warnings().join(" ")),
            Kind::BadCheck { expected } => ("bad", spaced_hex(expected)),
            Kind::Noise => ("noise", String::new()),
            Kind::Segment { .. } => ("segment", entry.warnings().join(" ")),
            Kind::BrokenTransfer(_) => ("broken", entry.warnings().join(" ")),
        };
        let mut spool = self.spool.lock();
        if !entry.echo {
            spool.counts.add(entry.raw, entry.kind);
        }
        spool.add(&Row {
            micros: micros(entry.time),
            values: &self.values,
            sort: sort.as_bytes(),
            channel: entry.channel.as_bytes(),
            message: meaning.and_then(Meaning::name).unwrap_or_default().as_bytes(),
            sender: meaning.and_then(Meaning::sender).unwrap_or_default().as_bytes(),
            remark: remark.as_bytes(),
            raw: entry.raw,
        })
    }

    fn mark(&mut self, time: Time, _offset: u64, mark: &Mark) -> Result<()> {
        let (sort, channel, words) = match mark {
            Mark::Gap { channel, reason } => ("gap", &**channel, printable(reason)),
            Mark::Note(words) => ("note", "", printable(words)),
        };
        let [sort, channel, remark] = [sort, channel, &words].map(str::as_bytes);
        self.spool.lock().add(&Row { micros: micros(time), sort, channel, remark, ..Row::default() })
    }
}
