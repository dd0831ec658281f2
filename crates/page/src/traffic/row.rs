//! One row of the list of frames, and its compact form in the spool.

use std::ops::Range;

use model::can;
use model::decimal::Decimal;
use model::medium::Medium;
use serde_json::json;

/// In place of a number's decimals.
const TEXT: u8 = u8::MAX;

#[derive(Default)]
pub struct Row<'a> {
    pub micros: Option<u64>,
    /// As [`Value::write`] has put them.
    pub values: &'a [u8],
    /// `frame`, `echo`, `bad`, `noise`, `segment`, `broken`, `gap` or `note`.
    pub sort: &'a [u8],
    pub channel: &'a [u8],
    pub message: &'a [u8],
    pub sender: &'a [u8],
    /// A frame's warnings, the check that was expected, or a mark's words.
    pub remark: &'a [u8],
    pub raw: &'a [u8],
}

pub struct Value<'a> {
    /// Its place among the view's fields.
    pub field: usize,
    /// Where it lies on the wire.
    pub bytes: Range<usize>,
    pub held: Held<'a>,
}

pub enum Held<'a> {
    Number(Decimal),
    Text(&'a [u8]),
}

/// Seven bits a byte, the lowest first.
fn put(out: &mut Vec<u8>, mut number: u128) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

fn take(bytes: &mut &[u8]) -> Option<u128> {
    let last = bytes.iter().position(|byte| *byte < 0x80)?;
    Some(bytes.split_off(..=last)?.iter().rfold(0, |number, byte| number << 7 | u128::from(byte & 0x7F)))
}

fn put_run(out: &mut Vec<u8>, run: &[u8]) {
    put(out, run.len() as u128);
    out.extend_from_slice(run);
}

fn take_run<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = take(bytes)? as usize;
    bytes.split_off(..length)
}

impl<'a> Value<'a> {
    pub fn write(&self, out: &mut Vec<u8>) {
        [self.field, self.bytes.start, self.bytes.end].into_iter().for_each(|number| put(out, number as u128));
        match self.held {
            Held::Number(Decimal { units, decimals }) => {
                out.push(decimals);
                put(out, units.unsigned_abs() << 1 | u128::from(units < 0));
            }
            Held::Text(text) => {
                out.push(TEXT);
                put_run(out, text);
            }
        }
    }

    fn read(from: &mut &'a [u8]) -> Option<Self> {
        let (field, bytes) = (take(from)? as usize, take(from)? as usize..take(from)? as usize);
        let signed = |folded: u128| (folded >> 1) as i128 * if folded & 1 == 1 { -1 } else { 1 };
        let held = match *from.split_off_first()? {
            TEXT => Held::Text(take_run(from)?),
            decimals => Held::Number(Decimal::new(signed(take(from)?), decimals)),
        };
        Some(Self { field, bytes, held })
    }
}

impl<'a> Row<'a> {
    pub fn write(&self, out: &mut Vec<u8>) {
        put(out, self.micros.map_or(0, |micros| u128::from(micros) + 1));
        for run in [self.values, self.sort, self.channel, self.message, self.sender, self.remark, self.raw] {
            put_run(out, run);
        }
    }

    /// The rows of one of the spool's blocks.
    pub fn all(mut block: &'a [u8]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let micros = take(&mut block)?.checked_sub(1).map(|micros| micros as u64);
            let [values, sort, channel, message, sender, remark, raw] =
                std::array::from_fn(|_| take_run(&mut block).unwrap_or_default());
            Some(Self { micros, values, sort, channel, message, sender, remark, raw })
        })
    }

    pub fn values(&self) -> impl Iterator<Item = Value<'a>> + use<'a> {
        let mut rest = self.values;
        std::iter::from_fn(move || Value::read(&mut rest))
    }

    pub fn seconds(&self) -> Option<f64> {
        self.micros.map(|micros| micros as f64 / 1e6)
    }

    /// A CAN frame shows its identifier in place of the record's header.
    pub fn to_json(&self, medium: Medium) -> serde_json::Value {
        let (frame, text) = (medium.can_frame(self.raw), String::from_utf8_lossy);
        let head = frame.map_or(0, |_| can::HEAD);
        let value = |Value { field, bytes, held }| {
            let shown = match held {
                Held::Number(number) => number.to_string(),
                Held::Text(words) => text(words).into(),
            };
            json!([field, bytes.start.saturating_sub(head), bytes.end.saturating_sub(head), shown])
        };
        json!({
            "time": self.seconds(),
            "sort": text(self.sort),
            "channel": text(self.channel),
            "message": text(self.message),
            "sender": text(self.sender),
            "remark": match self.sort {
                b"gap" | b"note" => model::text::Text::translated(text(self.remark)),
                _ => model::text::Text::untranslated(text(self.remark)),
            },
            "id": frame.map(|frame| frame.id.to_string()),
            "hex": hex::encode_upper(medium.data(self.raw)),
            "values": Vec::from_iter(self.values().map(value)),
        })
    }
}
