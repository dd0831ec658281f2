//! CSV, with the fields of JSON Lines as columns.

use std::borrow::Cow;
use std::io::{self, Write};
use std::sync::Arc;

use protosniff_protocol::{Frame, RecordKind};

use crate::capture::{Mark, Time};
use crate::console::spaced_hex;
use crate::engine::appendix_a::vocabulary::{Decimal, Vocabulary};
use crate::engine::protocol::Protocol;
use crate::engine::stream::{Consumer, Entry};
use crate::error::Result;

const COLUMNS: [&str; 17] = [
    "kind",
    "offset",
    "time",
    "channel",
    "raw",
    "chemistry",
    "voltage",
    "current",
    "temperature",
    "opcode",
    "flag",
    "data",
    "value",
    "unit",
    "expected",
    "warnings",
    "echo",
];

/// Users' text, kept from becoming a formula.
fn cell(text: &str) -> Cow<'_, str> {
    if text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

pub struct Csv<W: Write> {
    words: Vocabulary,
    out: csv::Writer<W>,
    has_header: bool,
}

#[derive(Default)]
struct Row([String; COLUMNS.len()]);

impl Row {
    fn set(&mut self, column: &str, value: impl ToString) -> &mut Self {
        if let Some(index) = COLUMNS.iter().position(|name| *name == column) {
            self.0[index] = value.to_string();
        }
        self
    }

    fn new(kind: &str, offset: u64, time: Time, channel: &str) -> Self {
        let mut row = Self::default();
        let time = time.map(|time| Decimal::seconds(time).to_string());
        row.set("kind", kind).set("offset", offset).set("time", time.unwrap_or_default()).set("channel", cell(channel));
        row
    }
}

impl<W: Write> Csv<W> {
    pub fn new(protocol: Arc<dyn Protocol>, out: W) -> Self {
        let words = protocol.appendix_a().expect("the only protocol").words.clone();
        Self { words, out: csv::Writer::from_writer(out), has_header: false }
    }

    fn write(&mut self, row: Option<Row>) -> Result<()> {
        let header = (!std::mem::replace(&mut self.has_header, true)).then(|| COLUMNS.map(String::from));
        for cells in header.into_iter().chain(row.map(|row| row.0)) {
            self.out.write_record(cells).map_err(|error| match error.into_kind() {
                csv::ErrorKind::Io(error) => error,
                other => io::Error::other(format!("{other:?}")),
            })?;
        }
        Ok(())
    }
}

impl<W: Write> Consumer for Csv<W> {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        let mut row = Row::new(entry.kind_name(), entry.offset, entry.time, entry.channel);
        // Spaced, since a spreadsheet would read 4602120000E8 as a number.
        row.set("raw", spaced_hex(entry.raw)).set("warnings", entry.warnings().collect::<Vec<_>>().join(" "));
        row.set("echo", if entry.echo { "true" } else { "" });
        match entry.kind {
            RecordKind::Frame { frame: Frame::Basic(basic), .. } => {
                row.set("chemistry", self.words.chemistry_name(basic.chemistry));
                row.set("voltage", Decimal::hundredths(basic.voltage.hundredths()));
                row.set("current", Decimal::hundredths(basic.current.hundredths()));
                row.set("temperature", basic.temperature.celsius());
            }
            RecordKind::Frame { frame: Frame::Extended(frame), .. } => {
                row.set("opcode", self.words.opcodes.name(frame.opcode.code()));
                row.set("flag", self.words.flags.name(frame.flag.code())).set("data", frame.data);
                if let Some(scale) = self.words.scale(frame) {
                    row.set("value", scale.value(frame.data)).set("unit", cell(&scale.unit));
                }
            }
            RecordKind::BadChecksum { expected, .. } => _ = row.set("expected", spaced_hex(&[expected])),
            _ => {}
        }
        self.write(Some(row))
    }

    fn mark(&mut self, time: Time, offset: u64, mark: &Mark) -> Result<()> {
        let Mark::Gap { channel, reason } = mark else { return Ok(()) };
        let mut row = Row::new("gap", offset, time, channel);
        row.set("warnings", cell(reason));
        self.write(Some(row))
    }

    fn flush(&mut self) -> Result<()> {
        self.write(None)?;
        Ok(self.out.flush()?)
    }
}
