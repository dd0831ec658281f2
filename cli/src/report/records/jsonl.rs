//! JSON Lines. Written by hand into one buffer: this is the hot path for large captures.

use std::io::Write;
use std::sync::Arc;

use protosniff_protocol::{FRAME_LEN, Frame, RecordKind};

use super::Buffered;
use crate::capture::{Mark, Time};
use crate::engine::appendix_a::vocabulary::{Decimal, Vocabulary};
use crate::engine::protocol::Protocol;
use crate::engine::stream::{Consumer, Entry};
use crate::error::Result;

pub struct Jsonl<W> {
    words: Vocabulary,
    out: Buffered<W>,
}

impl<W: Write> Jsonl<W> {
    pub fn new(protocol: Arc<dyn Protocol>, out: W) -> Self {
        let words = protocol.appendix_a().expect("the only protocol").words.clone();
        Self { words, out: Buffered::new(out) }
    }
}

struct Object<'a>(&'a mut Vec<u8>);

impl Object<'_> {
    #[inline(always)]
    fn put(&mut self, text: &str) -> &mut Self {
        self.0.extend_from_slice(text.as_bytes());
        self
    }

    #[inline(always)]
    fn integer(&mut self, number: impl itoa::Integer) -> &mut Self {
        self.put(itoa::Buffer::new().format(number))
    }

    /// As a float prints: `48.0`, `58.4`, `16.06`. Whole-number scales print as integers.
    #[inline(always)]
    fn decimal(&mut self, Decimal { units, decimals }: Decimal) -> &mut Self {
        let (magnitude, one) = (units.unsigned_abs(), 10_u64.pow(decimals.into()));
        self.put(if units < 0 { "-" } else { "" }).integer(magnitude / one);
        if decimals > 0 {
            let mut digits = itoa::Buffer::new();
            let fraction = digits.format(one + magnitude % one)[1..].trim_end_matches('0');
            self.put(".").put(if fraction.is_empty() { "0" } else { fraction });
        }
        self
    }

    /// As [`Self::decimal`], with no division by a variable.
    #[inline(always)]
    fn hundredths(&mut self, word: u16) -> &mut Self {
        let digit = |place: u16| b'0' + (word / place % 10) as u8;
        if word >= 10_000 {
            self.0.push(digit(10_000));
        }
        if word >= 1000 {
            self.0.push(digit(1000));
        }
        self.0.extend_from_slice(&[digit(100), b'.', digit(10), digit(1)]);
        self.0.truncate(self.0.len() - usize::from(digit(1) == b'0'));
        self
    }

    #[inline(always)]
    fn hex(&mut self, bytes: &[u8]) -> &mut Self {
        // A known length lets the compiler unroll the loop.
        if let Ok(frame) = <&[u8; FRAME_LEN]>::try_from(bytes) {
            let pair = |byte: u8| [byte >> 4, byte & 15].map(|digit| b"0123456789abcdef"[usize::from(digit)]);
            self.0.extend_from_slice(frame.map(pair).as_flattened());
            return self;
        }
        let start = self.0.len();
        self.0.resize(start + 2 * bytes.len(), 0);
        // The room was made to measure.
        let _ = hex::encode_to_slice(bytes, &mut self.0[start..]);
        self
    }

    #[inline(always)]
    fn string(&mut self, text: &str) -> &mut Self {
        if text.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            return self.put("\"").put(text).put("\"");
        }
        self.put(&serde_json::Value::from(text).to_string())
    }

    #[inline(always)]
    fn head(&mut self, kind: &str, offset: u64, time: Time, channel: &str, raw: &[u8]) -> &mut Self {
        self.put("{\"kind\":\"").put(kind).put("\",\"offset\":").integer(offset).put(",\"time\":");
        match time {
            Some(time) => self.decimal(Decimal::seconds(time)),
            None => self.put("null"),
        };
        self.put(",\"channel\":").string(channel).put(",\"raw\":\"").hex(raw).put("\"")
    }
}

impl<W: Write> Consumer for Jsonl<W> {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        let (words, mut json) = (&self.words, Object(&mut self.out.text));
        json.head(entry.kind_name(), entry.offset, entry.time, entry.channel, entry.raw);
        match entry.kind {
            RecordKind::Frame { frame: Frame::Basic(basic), .. } => {
                json.put(",\"chemistry\":\"").put(&words.chemistry_name(basic.chemistry));
                json.put("\",\"voltage\":").hundredths(basic.voltage.hundredths());
                json.put(",\"current\":").hundredths(basic.current.hundredths());
                json.put(",\"temperature\":").integer(basic.temperature.celsius());
            }
            RecordKind::Frame { frame: Frame::Extended(frame), .. } => {
                json.put(",\"opcode\":\"").put(&words.opcodes.name(frame.opcode.code()));
                json.put("\",\"flag\":\"").put(&words.flags.name(frame.flag.code()));
                json.put("\",\"data\":").integer(frame.data).put(",\"value\":");
                match words.scale(frame) {
                    Some(scale) => json.decimal(scale.value(frame.data)),
                    None => json.put("null"),
                };
            }
            RecordKind::BadChecksum { expected, .. } => _ = json.put(",\"expected\":\"").hex(&[expected]).put("\""),
            _ => {}
        }
        if matches!(entry.kind, RecordKind::Frame { warnings, .. } if warnings.is_empty() && !entry.unagreed_checksum) {
            json.put(",\"warnings\":[]");
        } else if entry.frame().is_some() {
            json.put(",\"warnings\":[");
            for (index, warning) in entry.warnings().enumerate() {
                json.put(if index == 0 { "\"" } else { ",\"" }).put(warning).put("\"");
            }
            json.put("]");
        }
        json.put(if entry.echo { ",\"echo\":true}\n" } else { "}\n" });
        self.out.spill()
    }

    fn mark(&mut self, time: Time, offset: u64, mark: &Mark) -> Result<()> {
        if let Mark::Gap { channel, reason } = mark {
            Object(&mut self.out.text)
                .head("gap", offset, time, channel, &[])
                .put(",\"reason\":")
                .string(reason)
                .put("}\n");
        }
        self.out.spill()
    }

    fn flush(&mut self) -> Result<()> {
        self.out.flush()
    }
}
