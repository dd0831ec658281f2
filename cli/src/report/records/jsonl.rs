//! JSON Lines: one object a record.

use std::io::Write;
use std::sync::Arc;

use super::json::{Json, Nesting};
use super::{Buffered, kind_name};
use crate::engine::can;
use crate::engine::chunks::{Mark, Time};
use crate::engine::decimal::Decimal;
use crate::engine::protocol::Protocol;
use crate::engine::stream::{Consumer, Entry, Kind};
use crate::error::Result;

pub struct Jsonl<W> {
    /// The protocol's name as JSON, unless its records are flat.
    protocol: Option<String>,
    out: Buffered<W>,
}

impl<W: Write> Jsonl<W> {
    pub fn new(protocol: Arc<dyn Protocol>, out: W) -> Self {
        let name = serde_json::Value::from(protocol.name()).to_string();
        Self { protocol: protocol.schema().flat_columns.is_none().then_some(name), out: Buffered::new(out) }
    }
}

#[inline(always)]
fn head(json: &mut Json, kind: &str, offset: u64, time: Time, channel: &str) {
    json.put("{\"kind\":\"").put(kind).put("\",\"offset\":").integer(offset).put(",\"time\":");
    match time {
        Some(time) => json.decimal(Decimal::seconds(time)),
        None => json.put("null"),
    };
    json.put(",\"channel\":").string(channel);
}

fn can_frame(json: &mut Json, frame: can::Frame) {
    json.put(",\"id\":\"");
    json.0.extend(frame.id.digits());
    json.put("\",\"raw\":").hex(frame.data);
    if frame.flag_names().next().is_some() {
        json.put(",\"flags\":[");
        frame.flag_names().for_each(|name| _ = json.separate().string(name));
        json.put("]");
    }
    if frame.id.is_remote() {
        json.put(",\"dlc\":").integer(frame.asks);
    }
}

impl<W: Write> Consumer for Jsonl<W> {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        let (json, is_flat) = (&mut Json(&mut self.out.text), self.protocol.is_none());
        head(json, kind_name(entry.kind, is_flat), entry.offset, entry.time, entry.channel);
        match entry.can_frame() {
            Some(frame) => can_frame(json, frame),
            None => _ = json.put(",\"raw\":").hex(entry.raw),
        }
        match entry.kind {
            Kind::Frame(meaning) => {
                if let Some(protocol) = &self.protocol {
                    json.put(",\"protocol\":").put(protocol).put(",\"message\":").string_or_null(meaning.name());
                    json.put(",\"from\":").string_or_null(meaning.sender()).put(",\"fields\":{");
                }
                let mut nesting = Nesting::default();
                meaning.readings(&mut |reading| json.reading(reading, &mut nesting));
                if !is_flat {
                    json.put("}");
                }
                json.put(",\"warnings\":[");
                for warning in meaning.warnings() {
                    json.separate().string(warning);
                }
                json.put("]");
            }
            Kind::BadCheck { expected } => _ = json.put(",\"expected\":").hex(expected),
            Kind::Noise => {}
        }
        json.put(if entry.echo { ",\"echo\":true}\n" } else { "}\n" });
        self.out.spill()
    }

    fn mark(&mut self, time: Time, offset: u64, mark: &Mark) -> Result<()> {
        if let Mark::Gap { channel, reason } = mark {
            let json = &mut Json(&mut self.out.text);
            head(json, "gap", offset, time, channel);
            json.put(",\"raw\":\"\",\"reason\":").string(reason).put("}\n");
        }
        self.out.spill()
    }

    fn flush(&mut self) -> Result<()> {
        self.out.flush()
    }
}
