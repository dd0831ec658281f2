//! Protocols that nobody has seen, with the facts that were chosen, so that a test can ask for them back.

use std::sync::Arc;

use describe::Description;

use crate::choices::Choices;

/// How the end of the data is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Length {
    Fixed,
    OfData,
    /// Two bytes that count the whole frame.
    OfFrame,
    /// It counts the data, which is filled up to a multiple of four bytes. The whole frame may be padded too.
    Padded,
    ByMessage,
    ByEndMark,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    Plain,
    Escaped,
    Hex,
    /// A constant is added to each byte of the data.
    Added,
}

#[derive(Debug)]
pub struct Invented {
    pub description: Arc<Description>,
    /// In hex. Either may be empty.
    pub start: &'static str,
    pub end: &'static str,
    pub length: Length,
    pub coding: Coding,
    pub check: &'static str,
    pub is_little: bool,
}

const CHECKS: &[&str] = &["sum8", "xor8", "crc-8/maxim", "sum16", "modbus", "crc-16/xmodem", "crc-16/x-25", "crc-32"];

/// Each takes two bytes. `#` stands for the field's name.
const WORDS: &[&str] = &[
    "{ name = '#', type = 'u16', scale = 0.01, unit = 'V' }",
    "{ name = '#', type = 'i16', scale = 0.1, offset = -273.15 }",
    "{ name = '#', type = 'u16', sign = 'magnitude', scale = -0.01, unit = 'A' }",
    "{ name = '#', type = 'u16', null = 0xFFFF }",
    "{ name = '#', type = 'u16', flags = { 0 = 'hot', 9 = 'cold' } }",
    "{ name = '#', type = 'u8', names = ['idle', '充电'] }, { name = '#b', type = 'bool' }",
    "{ name = '#', bits = 7, offset = 2000 }, { name = '#b', bits = 4 }, { name = '#c', bits = 5, sign = 'twos-complement' }",
    "{ name = '#', type = 'text', size = 2, pad = 0x20 }",
    "{ name = '#', type = 'text', size = 2, reversed = true }",
    "{ name = '#', type = 'u8', range = [0, 100] }, { size = 1 }",
];

/// Their own bytes show where they end.
const COUNTED: &[&str] = &[
    "{ name = '#', type = 'f32' }",
    "{ name = '#', type = 'i64', scale = 0.001 }",
    "{ name = '#n', type = 'u8' }, { name = '#', type = 'u16', repeat = '#n' }",
    "{ name = '#', type = 'text', size = 'u8' }",
    "{ name = '#', repeat = 'u8', fields = [{ name = 'cell', type = 'u8', repeat_bytes = 'u8' }] }",
    "{ name = '#', type = 'u8', read = 'raw ^ 5', write = 'value ^ 5' }, { name = '#b', type = 'u8', when = '# % 2 == 0' }",
    "{ name = '#', type = 'u8' }, { name = '#b', type = 'u8', when = '# < 128' }, { check = 'sum8', over = '#..#b' }",
];

/// Like [`COUNTED`], but beyond what `learn` looks for.
const UNLEARNED: &[&str] = &[
    "{ name = '#', type = 'u16', bcd = true, scale = 0.1 }",
    "{ name = '#', type = 'decimal', size = 6, places = 1, offset = 5 }, { name = '#b', type = 'text', until = '0D 0A' }",
    "{ name = '#', type = 'decimal', until = 0x2C, scale = 0.01, names = { 7 = 'seven' } }",
    "{ name = '#', type = 'u8', read = 'raw ^ #b', write = 'value ^ #b' }, { name = '#b', type = 'u8' }",
];

/// They come last, in data whose size is known.
const OPEN: &[&str] = &[
    "{ name = '#', type = 'u16', repeat = 'rest' }",
    "{ name = '#', type = 'u8', optional = true }",
    "{ name = '#', type = 'u16', tag = 0x83, value = 1 }, { name = '#b', type = 'u8', repeat_bytes = 'u8', tag = 0x79 }",
    "{ name = '#', type = 'bytes' }",
];

impl Invented {
    pub fn choose(choices: &mut Choices) -> Self {
        Self::with_fields(choices, &[])
    }

    /// With every kind of field.
    pub fn choose_any(choices: &mut Choices) -> Self {
        Self::with_fields(choices, UNLEARNED)
    }

    fn with_fields(choices: &mut Choices, more: &[&'static str]) -> Self {
        use Length::*;
        let length = choices.pick(&[OfData, Fixed, OfFrame, Padded, ByMessage, ByEndMark]);
        let coding = choices.pick(&[Coding::Plain, Coding::Plain, Coding::Escaped, Coding::Hex, Coding::Added]);
        let (start, end) = match coding {
            Coding::Escaped => ("7E", if length == ByEndMark || choices.flag() { "7E" } else { "" }),
            Coding::Hex => (choices.pick(&["7E", "3A"]), choices.pick(&["0D", "0D 0A"])),
            _ if length == ByEndMark => (choices.pick(&["68", "AA 55"]), choices.pick(&["0D 0A", "16 E5"])),
            _ => (choices.pick(&["A5", "", "00", "55 AA", "FF"]), choices.pick(&["", "", "77"])),
        };
        let (check, is_little) = (choices.pick(CHECKS), choices.flag());
        let mut text =
            format!("version = 1\nname = 'invented'\norder = '{}'\n", if is_little { "little" } else { "big" });
        text += match coding {
            Coding::Plain => "",
            Coding::Escaped => "coding = { escape = { '7E' = '7D 5E', '7D' = '7D 5D' } }\n",
            Coding::Hex => "coding = { hex = true }\n",
            Coding::Added => "coding = { add = 0x33, over = 'data' }\n",
        };
        let mark = |bytes: &str| if bytes.is_empty() { String::new() } else { format!("{{ bytes = '{bytes}' }}, ") };
        let data = match length {
            Fixed => "{ name = 'data', size = 6 }",
            OfData => "{ name = 'length', type = 'u8', counts = 'data' }, { name = 'data' }",
            OfFrame => "{ name = 'length', type = 'u16', counts = '..' }, { name = 'data' }",
            Padded => "{ name = 'length', type = 'u8', counts = 'data' }, { name = 'data', block = 4 }",
            ByMessage | ByEndMark => "{ name = 'data' }",
        };
        let how = choices.pick(&["", ", over = 'id..data'", ", negate = true", ", invert = true, on_wire = true"]);
        let (opening, closing) = (mark(start), mark(end));
        let padding = if length == Padded && choices.flag() { "{ padding = 'FF', block = 16 }" } else { "" };
        text += &format!(
            "frame = [{opening}{{ name = 'id', type = 'u8' }}, {data}, {{ check = '{check}'{how} }}, {closing}{padding}]\n"
        );
        let first_id = 1 + choices.below(200);
        for message in 0..1 + choices.below(4) {
            let mut fields: Vec<_> = match length {
                Fixed => (0..3).map(|_| choices.pick(WORDS)).collect(),
                _ => (0..choices.below(5)).map(|_| choices.pick(&[WORDS, COUNTED, more].concat())).collect(),
            };
            if !matches!(length, Fixed | ByMessage) && choices.flag() {
                fields.push(choices.pick(OPEN));
            }
            let fields: Vec<_> =
                fields.iter().enumerate().map(|(at, field)| field.replace('#', &format!("f{at}"))).collect();
            text += &format!("\n[message.m{message}]\nid = {}\nfields = [{}]\n", first_id + message, fields.join(", "));
        }
        let description =
            Description::parse("invented", text.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{text}"));
        Self { description: Arc::new(description), start, end, length, coding, check, is_little }
    }
}
