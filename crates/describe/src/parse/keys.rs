//! Every key of the format. The parser, the JSON Schema and the test of the reference all read this table.

use model::document::keys::Takes::{self, Anything, Flag, List, Number, OneOf, Text, Whole};
use model::document::keys::{Table, table};

use crate::VERSION;
use crate::meaning::Meaning;

pub const MEDIA: &[&str] = &["uart", "can", "pulses"];
pub const ORDERS: &[&str] = &["big", "little"];
pub const SENDERS: &[&str] = &["battery", "pack", "charger", "host"];
pub const COUNTERS: &[&str] = &["rising", "repeated-in-reply"];
pub const TRANSPORTS: &[&str] = &["j1939", "iso-tp"];
pub const CONFIRMABLE: &[&str] = &["voltage", "identity", "check"];
pub const TYPES: &[&str] = &[
    "u8", "u16", "u24", "u32", "u40", "u48", "u56", "u64", "i8", "i16", "i24", "i32", "i40", "i48", "i56", "i64",
    "f32", "f64", "bool", "text", "decimal", "bytes",
];
const ASCII: Takes = Takes::Table("mark");
const FIELDS: Takes = List(&[Takes::Table("field")]);

pub const FILE: Table = table! {
    name: "file", required: &["version", "name"];
    "version" [Whole] "The version of this format: 1.";
    "name" [Text] "A short name for the protocol, which outputs show.";
    "title" [Text] "What speaks it, in one line.";
    "source" [Text] "Where its facts come from.";
    "confirmed" [Text] "Which real frames have confirmed it, if any.";
    "learned" [Flag] "It was learned from traffic, not written from a manual.";
    "confirmed_none" [List(&[OneOf(CONFIRMABLE)])] "What the manual confirms that our end never states. Without it, a test that finds no such field cannot pass. Only a learned description needs `check`.";
    "link" [Takes::Table("link")] "The line's settings. A profile's [link] overrides them.";
    "order" [OneOf(ORDERS)] "The byte order of every field that names none. The default is big.";
    "max_length" [Whole] "The most bytes in a frame. The default is 1024.";
    "coding" [Takes::Table("coding")] "Hex text, escapes or changed bytes on the wire.";
    "frame" [FIELDS, Takes::Map(&[FIELDS])] "The parts of a frame, or a table of several such layouts by name.";
    "dbc" [Text] "A DBC file whose messages it takes, named from the description's own folder.";
    "message" [Takes::Map(&[Takes::Table("message")])] "The messages, by name. The first that fits a frame is taken.";
    "battery" [List(&[Takes::Table("rule")])] "What the pack sends, and when.";
    "charger" [List(&[Takes::Table("rule")])] "What the charger or the host sends, and when.";
};

pub const LINK: Table = table! {
    name: "link";
    "medium" [OneOf(MEDIA)] "What carries the frames. The default is uart.";
    "baud" [Whole] "Bits a second.";
    "bitrate" [Whole] "For CAN: bits a second. The default is 250000.";
    "transport" [OneOf(TRANSPORTS)] "For CAN: what carries the messages that need several frames.";
    "pairs" [List(&[List(&[Whole])])] "For ISO-TP: each two identifiers on which two ends talk to each other.";
    "format" [Text] "The character format, as 8N1 or 8E1.";
    "period_ms" [Whole] "The time between two messages from the end that leads.";
    "timeout_ms" [Whole] "How long an end waits for a good message before it stops.";
    "reply_delay_ms" [Number] "The time from the last byte heard to the first byte sent.";
    "byte_gap_ms" [Number] "The idle time after each byte that is sent.";
    "wake" [Text] "Bytes that wake the peer. They are sent before the first message, and after a quiet time.";
    "wake_break_ms" [Number] "The length of a break that wakes the peer. It comes before those bytes.";
    "wake_pause_ms" [Number] "The time from the wake-up to the message.";
    "wake_after_ms" [Number] "The quiet time after which the peer is woken again. The default is the timeout.";
    "direction" [OneOf(&["none", "rts", "rts-inverted"])] "Whether RTS turns an RS-485 transceiver around.";
    "scale_times" [Flag] "When a profile changes the period, the times in the rules change in proportion.";
    "sync_ms" [List(&[Number])] "For pulses: the low and the high that start a frame, as [10, 1].";
    "short_ms" [Number] "For pulses: the shorter part of a bit.";
    "long_ms" [Number] "For pulses: the longer part of a bit, which is the high in a 1.";
    "stop_ms" [Number] "For pulses: the low after the last bit. The default is 0, for none.";
    "gap_ms" [Number] "For pulses: the least rest between two frames. The default is 50.";
    "first_bit" [OneOf(&["lsb", "msb"])] "For pulses: which bit of a byte is sent first.";
    "idle" [OneOf(&["high", "low"])] "For pulses: the level between frames. The default is high.";
};

pub const CODING: Table = table! {
    name: "coding";
    "hex" [Flag, OneOf(&["upper", "lower"])] "Each byte is sent as two hex digits. Both cases are read.";
    "escape" [Takes::Map(&[Text])] "Bytes that are sent as two others, as { \"7E\" = \"7D 5E\", \"7D\" = \"7D 5D\" }.";
    "add" [Whole] "A number that is added to each byte when it is sent.";
    "xor" [Whole] "A mask that each byte is sent through.";
    "reverse_bits" [Flag] "Each byte is sent with its bits in the opposite order.";
    "over" [Text] "The parts that are coded. The default is all but a mark at the start and a mark at the end.";
};

pub const MESSAGE: Table = table! {
    name: "message", is_open: true;
    "from" [OneOf(SENDERS)] "Who sends it.";
    "frame" [Text] "Its layout, where there are several.";
    "optional" [Flag] "A sound peer may go on without it, so no test expects a refusal when it is skipped.";
    "reply_to" [Text, List(&[Text])] "It is this message only when it follows one of these requests.";
    "fields" [FIELDS, Text] "The fields of its data, or the name of another message with the same ones.";
    "example" [Takes::Table("example"), List(&[Takes::Table("example")])] "A frame, with values that it must show.";
    "note" [Text] "A remark for the reader.";
};

pub const EXAMPLE: Table = table! {
    name: "example", is_open: true;
    "hex" [Text] "The bytes on the wire.";
    "ascii" [Text] "The characters on the wire, for a protocol in text.";
};

pub const FIELD: Table = table! {
    name: "field";
    "name" [Text] "Its name in outputs. A field without one is shown only when it is not its usual value.";
    "type" [OneOf(TYPES)] "What it holds. Without a type, a field with a size or nothing else is bytes.";
    "bits" [Whole] "The width of a bit field. Big-endian ones fill a byte from the top, little-endian ones from the bottom.";
    "order" [OneOf(ORDERS)] "Its byte order.";
    "bcd" [Flag] "Each four bits of the number hold a decimal digit.";
    "sign" [OneOf(&["twos-complement", "magnitude"])] "How a number is signed. With magnitude, the top bit is a minus sign.";
    "scale" [Number] "The value is the number on the wire times the scale, plus the offset.";
    "offset" [Number] "Added after the scale.";
    "unit" [Text] "The unit of the value: V, A, °C, Ah, %, s or another.";
    "names" [Takes::Map(&[Text]), List(&[Text])] "Names for numbers, as { 0 = \"idle\" }, or as a list from 0.";
    "flags" [Takes::Map(&[Text]), List(&[Text])] "Names for bits, from the lowest. The value is the list of those that are set.";
    "null" [Whole] "The number on the wire that means no value.";
    "range" [List(&[Number])] "The lowest and highest value that make sense. Others get a warning.";
    "read" [Text] "An expression that turns `raw`, the number on the wire, into the one that is scaled.";
    "write" [Text] "The expression that undoes `read`, from `value`.";
    "bytes" [Text, ASCII, List(&[Text, ASCII])] "A mark: bytes that must be there. Of several, the first is sent.";
    "is" [Whole, Text, List(&[Whole, Text])] "The values that it must have for this to be the frame or the message.";
    "value" [Anything] "What is sent when no value is given.";
    "quiet" [Flag] "Show it only when it is not its `value`, or not zero.";
    "size" [Whole, Text] "The bytes in text, bytes or a group: a number, rest, a type such as u8 in front, a field or an expression.";
    "until" [Whole, Text, ASCII] "In place of a size: the bytes that end text or a decimal.";
    "pad" [Whole] "The byte that fills up a fixed size. The default is 0 behind text, and the digit 0 in front of a decimal.";
    "places" [Whole] "The digits after the point with which a decimal is sent. The default is 0.";
    "reversed" [Flag] "Text is sent with its last character first.";
    "repeat" [Whole, Text] "It is a list with this many members, given as for `size`.";
    "repeat_bytes" [Whole, Text] "It is a list that takes this many bytes, given as for `size`.";
    "fields" [FIELDS] "It is a group of these fields.";
    "tag" [Whole, Text, ASCII] "The byte or bytes that announce it. Tagged fields may come in any order, or not at all.";
    "when" [Text] "An expression over earlier fields. The field is there only when it is true.";
    "optional" [Flag] "The message may end before this field.";
    "at" [Whole] "Its byte offset in the data. Bytes that are skipped become a field without a name.";
    "start_bit" [Whole] "Its first bit in the data, counted in its own bit order, for fields that are not in a row.";
    "counts" [Text] "It is the frame's length, and counts these parts. Its `scale` and `offset` turn it into bytes.";
    "block" [Whole] "The frame's data is filled up with zeros to a multiple of this many bytes. Beside `padding`, the whole frame is.";
    "padding" [Whole, Text, ASCII] "It is the frame's last part: this byte, repeated until the frame's length is a multiple of `block`.";
    "check" [Text, Takes::Table("crc")] "It is a check: sum8, sum16, sum32, xor8, a CRC's name, or a CRC's parameters.";
    "formula" [Text] "It is a check that this expression gives, from other fields and from `bytes`, those that it covers.";
    "over" [Text] "The fields that a check covers, as first..last. The default is everything before it.";
    "on_wire" [Flag] "The check covers the bytes as they are sent, after the coding.";
    "plus" [Whole] "Added to the check.";
    "negate" [Flag] "The check is then subtracted from zero.";
    "invert" [Flag] "The check then has every bit inverted.";
    "counter" [OneOf(COUNTERS)] "It goes up by one with each message, and a reply may repeat its request's.";
    "means" [OneOf(Meaning::NAMES)] "What it means for recognition.";
    "guess" [Text] "Its meaning, counter or check is only a guess, and this is the evidence. No device fails on a guess.";
    "negative" [Flag] "The current that it means is negative while charging.";
    "tolerance" [Number] "How many percent a voltage may be off and still suit, up to 4.";
    "note" [Text] "A remark for the reader.";
};

pub const MARK: Table = table! {
    name: "mark", required: &["ascii"];
    "ascii" [Text] "The bytes as characters, for a protocol in text.";
};

pub const CRC: Table = table! {
    name: "crc", required: &["width", "poly"];
    "width" [Whole] "Its bits, from 1 to 64.";
    "poly" [Whole] "The polynomial, without its top bit and not reflected.";
    "init" [Whole] "The register's first value, not reflected.";
    "refin" [Flag] "Each byte goes in with its lowest bit first.";
    "refout" [Flag] "The result is reflected. The default is the same as refin.";
    "xorout" [Whole] "A mask for the result.";
};

pub const RULE: Table = table! {
    name: "rule";
    "in" [Text, List(&[Text])] "The states in which the rule applies. The default is all, and an end begins in start.";
    "on" [Text, List(&[Text])] "It acts when one of these messages comes and suits. The first rule that fits is taken.";
    "on_wrong" [Text, List(&[Text])] "It acts when one of these comes with a wrong identity, proof or limit.";
    "every_ms" [Whole] "It acts at this period. A rule with no trigger acts at the link's period.";
    "after_ms" [Whole] "It acts once, this long after its state began.";
    "if" [Text] "It acts only if this expression is true.";
    "set" [Takes::Map(&[Anything])] "New values for variables, which start at 0.";
    "charge" [Flag, Text] "Whether the pack's switch is then closed, or the charger's output on.";
    "goto" [Text] "The next state.";
    "send" [Text, List(&[Text])] "The messages that it sends.";
    "in_turn" [Flag] "It sends the next of its messages each time, not all of them.";
    "with" [Takes::Map(&[Anything])] "Values or expressions for fields of the messages that it sends.";
    "keeps_alive" [Flag] "With false, the message that it acts on does not put off the link's timeout.";
};

pub const TABLES: &[&Table] = &[&FILE, &LINK, &CODING, &MESSAGE, &EXAMPLE, &FIELD, &MARK, &CRC, &RULE];

pub fn json_schema() -> String {
    model::document::keys::json_schema(format!("A protosniff protocol description, version {VERSION}"), TABLES)
}
