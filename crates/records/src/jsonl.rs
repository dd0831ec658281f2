//! JSON Lines: one object a record.

use std::io::Write;
use std::sync::Arc;

use model::can;
use model::chunks::{Mark, Time};
use model::decimal::Decimal;
use model::error::Result;
use model::meaning::Meaning;
use model::protocol::Protocol;
use model::stream::{Consumer, Entry, Kind};

use super::json::{Members, Pen, Shelf, quoted};
use super::kind_name;

pub struct Jsonl<W> {
    /// The protocol's name as JSON, unless its records are flat.
    protocol: Option<String>,
    /// For frames of no message and then for each message: what comes before the offset, and before the fields.
    openings: Shelf,
    headings: Shelf,
    text: Members,
    out: W,
}

impl<W: Write> Jsonl<W> {
    pub fn new(protocol: Arc<dyn Protocol>, out: W) -> Self {
        let protocol = (!protocol.schema().is_flat).then(|| quoted(protocol.name()));
        let (openings, headings, text) = Default::default();
        Self { protocol, openings, headings, text, out }
    }

    #[inline(always)]
    fn frame(&mut self, entry: &Entry, meaning: &dyn Meaning) {
        let (message, is_flat) = (meaning.index().map_or(0, |index| index + 1), self.protocol.is_none());
        let opening = self.openings.get(message, || opening(kind_name(entry.kind, is_flat)));
        self.text.json.write(
            #[inline(always)]
            |pen| place_and_bytes(pen.prepared(opening), entry),
        );
        if let Some(protocol) = &self.protocol {
            let heading = self.headings.get(message, || heading(protocol, meaning));
            self.text.json.write(|pen| _ = pen.prepared(heading));
        }
        self.text.open(if is_flat { b',' } else { b'{' });
        meaning.readings(&mut |reading| self.text.put(reading));
        if !is_flat {
            self.text.close(b'}');
        }
        let warnings = meaning.warnings();
        self.text.json.write(|pen| match &warnings[..] {
            [] => _ = pen.put(b",\"warnings\":[]"),
            warnings => _ = pen.put(b",\"warnings\":").put_any(list(warnings).as_bytes()),
        });
    }

    #[inline(never)]
    fn fault(&mut self, entry: &Entry) {
        self.text.json.write(|pen| {
            place_and_bytes(pen.put(b"{\"kind\":").string(kind_name(entry.kind, false)).put(b",\"offset\":"), entry);
            if let Kind::BadCheck { expected } = entry.kind {
                pen.put(b",\"expected\":").hex(expected);
            } else if let warnings @ [_, ..] = &entry.warnings()[..] {
                pen.put(b",\"warnings\":").put_any(list(warnings).as_bytes());
            }
        });
    }

    #[inline(always)]
    fn end_line(&mut self) -> Result<()> {
        self.text.json.write(|pen| _ = pen.put(b"}\n"));
        if self.text.json.is_long() { self.flush() } else { Ok(()) }
    }
}

fn opening(kind: &str) -> String {
    format!("{{\"kind\":{},\"offset\":", quoted(kind))
}

fn heading(protocol: &str, meaning: &dyn Meaning) -> String {
    let [message, from] = [meaning.name(), meaning.sender()].map(|name| name.map_or("null".into(), quoted));
    format!(",\"protocol\":{protocol},\"message\":{message},\"from\":{from},\"fields\":")
}

#[cold]
fn list(names: &[&str]) -> String {
    format!("[{}]", names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(","))
}

#[inline(always)]
fn place(pen: &mut Pen, offset: u64, time: Time, channel: &str) {
    pen.integer(offset).put(b",\"time\":");
    match time {
        Some(time) => pen.decimal(Decimal::seconds(time)),
        None => pen.put(b"null"),
    };
    pen.put(b",\"channel\":").string(channel);
}

#[inline(always)]
fn place_and_bytes(pen: &mut Pen, entry: &Entry) {
    place(pen, entry.offset, entry.time, entry.channel);
    match entry.can_frame() {
        Some(frame) => can_frame(pen, frame),
        None => _ = pen.put(b",\"raw\":").hex(entry.raw),
    }
}

#[inline(always)]
fn can_frame(pen: &mut Pen, frame: can::Frame) {
    pen.put(b",\"id\":\"");
    frame.id.digits().for_each(|digit| _ = pen.put(&[digit]));
    pen.put(b"\",\"raw\":").hex(frame.data);
    if !frame.is_plain() {
        pen.put(b",\"flags\":").put_any(list(&frame.flag_names().collect::<Vec<_>>()).as_bytes());
    }
    if frame.id.is_remote() {
        pen.put(b",\"dlc\":").integer(frame.asks.into());
    }
}

impl<W: Write> Consumer for Jsonl<W> {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        match entry.kind {
            Kind::Frame(meaning) => self.frame(entry, meaning),
            _ => self.fault(entry),
        }
        if entry.echo {
            self.text.json.write(|pen| _ = pen.put(b",\"echo\":true"));
        }
        self.end_line()
    }

    fn mark(&mut self, time: Time, offset: u64, mark: &Mark) -> Result<()> {
        let Mark::Gap { channel, reason } = mark else { return Ok(()) };
        self.text.json.write(|pen| {
            place(pen.put_any(opening("gap").as_bytes()), offset, time, channel);
            pen.put(b",\"raw\":\"\",\"reason\":").string(reason);
        });
        self.end_line()
    }

    fn flush(&mut self) -> Result<()> {
        self.text.json.send(&mut self.out)?;
        Ok(self.out.flush()?)
    }
}
