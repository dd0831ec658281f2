//! The words and marks that logs use, as data.

use crate::{Format, RECEIVED, SENT};

/// What gives each program's log away. The name is for the user: all are read alike.
const TOOLS: [(Format, &[&str]); 6] = [
    (Format::Sscom, &["←◆", "→◇"]),
    (Format::Uartassist, &["# RECV ", "# SEND "]),
    (Format::Esphome, &["[uart_debug", "[I][app:"]),
    (Format::Socat, &["  length="]),
    (Format::Xcom, &["]\nRX:", "]\nTX:"]),
    (Format::Tio, &["] tio v"]),
];

const SIDES: [(&str, &[&str]); 2] = [
    (RECEIVED, &["rx", "rxd", "recv", "rcv", "rcvd", "receive", "received", "receiving", "read", "incoming"]),
    (SENT, &["tx", "txd", "send", "sent", "sending", "write", "wrote", "written", "writing", "transmit", "outgoing"]),
];
/// These count only as written, since `in` and `out` are everywhere.
const EXACT_SIDES: [(&str, &str); 4] = [(RECEIVED, "IN"), (SENT, "OUT"), (RECEIVED, "收"), (SENT, "发")];
/// Chinese has no spaces, so these may be part of a longer word.
const INNER_SIDES: [(&str, &str); 4] = [(RECEIVED, "接收"), (RECEIVED, "收到"), (SENT, "发送"), (SENT, "發送")];

const REPLIES: [&str; 5] = ["reply", "response", "answer", "ack", "got"];
const INNER_REPLIES: [&str; 5] = ["返回", "回复", "应答", "响应", "回应"];

/// Who may be talking, where a log names the ends and not the direction.
#[rustfmt::skip]
const PARTIES: [&str; 25] = [
    "battery", "batt", "bat", "pack", "bms", "charger", "chg", "host", "pc", "device", "master", "slave", "controller",
    "motor", "电池", "充电器", "主机", "从机", "request", "reply", "response", "answer", "请求", "应答", "响应",
];
/// With a number, these name a port.
pub const PORTS: [&str; 8] = ["com", "ttyUSB", "ttyACM", "ttyS", "uart", "port", "ch", "channel"];
/// The lines of LLCOM's window and of its log, in which the right arrow is received.
const REVERSED: [&str; 4] = [
    "[9999/99/99 99:99:99.999] →",
    "[9999/99/99 99:99:99.999] ←",
    "9999-99-99 99:99:99.999 ?99:99 [INF] ->",
    "9999-99-99 99:99:99.999 ?99:99 [INF] <-",
];

/// The number after one of these counts the bytes.
pub const COUNTS: [&str; 5] = ["len", "length", "size", "count", "长度"];
/// The number after one of these and an `=` is a place in the stream.
pub const PLACES: [&str; 3] = ["from", "to", "offset"];
/// The number before one of these is a quantity.
pub const UNITS: [&str; 11] = ["bytes", "byte", "ms", "us", "sec", "V", "mV", "mA", "Ah", "字节", "帧"];
/// Words that happen to be hex.
pub const HEX_WORDS: [&str; 13] =
    ["ac", "dc", "dead", "face", "cafe", "beef", "feed", "fade", "deaf", "decade", "facade", "deadbeef", "bead"];

pub fn is_among(words: &[&str], word: &str) -> bool {
    words.iter().any(|known| known.eq_ignore_ascii_case(word))
}

pub fn side_of(word: &str) -> Option<&'static str> {
    let known = |word: &str| SIDES.iter().find(|(_, words)| is_among(words, word)).map(|side| side.0);
    // Programmers write `onDataReceived`.
    let humps = word.as_bytes().chunk_by(|a, b| !(a.is_ascii_lowercase() && b.is_ascii_uppercase()));
    let spelt = || humps.filter_map(|hump| str::from_utf8(hump).ok()).find_map(known);
    let inner = || INNER_SIDES.iter().find(|(_, part)| word.contains(part)).map(|side| side.0);
    let exact = EXACT_SIDES.iter().find(|(_, exact)| *exact == word).map(|side| side.0);
    exact.or_else(|| if word.is_ascii() { spelt() } else { inner() })
}

pub fn names_reply(word: &str) -> bool {
    is_among(&REPLIES, word) || INNER_REPLIES.iter().any(|part| word.contains(part))
}

pub fn is_port(word: &str) -> bool {
    let name = word.trim_end_matches(|c: char| c.is_ascii_digit());
    name.len() < word.len() && is_among(&PORTS, name.trim_end())
}

/// The end or the port that a word names. A port may come with its folder.
pub fn party_of(word: &str) -> Option<&str> {
    let name = word.strip_prefix("/dev/").unwrap_or(word);
    (is_port(name) || is_among(&PARTIES, name)).then_some(name)
}

pub fn has_reversed_arrows(line: &str) -> bool {
    REVERSED.iter().any(|form| starts_like(line, form))
}

/// The program that most likely wrote these lines.
pub fn tool_of(lines: &[String]) -> Option<Format> {
    let text = lines.join("\n");
    let count = |marks: &[&str]| marks.iter().map(|mark| text.matches(mark).count()).sum::<usize>();
    let counts = TOOLS.iter().rev().map(|(tool, marks)| (count(marks), *tool));
    counts.filter(|(count, _)| *count > 0).max_by_key(|(count, _)| *count).map(|(_, tool)| tool)
}

/// Punctuation that ends a word.
#[inline]
pub fn is_separator(c: char) -> bool {
    matches!(c, ',' | ';' | ':' | '-' | '_' | '|' | '.' | '=' | '#' | '"' | '\'' | '`')
        || matches!(c, '{' | '}' | '[' | ']' | '(' | ')' | '<' | '>' | '→' | '←' | '◆' | '◇' | '□')
        || c.is_whitespace()
}

/// The word that starts `text`. It is empty at punctuation, and ends where the script changes or a comment begins.
pub fn first_word(text: &str) -> &str {
    // Most words are letters and digits before a space, and need none of the tests below.
    let plain = text.bytes().take_while(u8::is_ascii_alphanumeric).count();
    if matches!(text.as_bytes().get(plain), None | Some(b' ')) {
        return &text[..plain];
    }
    let is_ascii = text.starts_with(|c: char| c.is_ascii());
    let ends = |&(at, c): &(usize, char)| {
        // A CAN log's `123#00FF` is one word, and no serial data.
        let is_inside = c == '#' && at >= 3 && text[at + 1..].starts_with(|c: char| c.is_ascii_hexdigit());
        (is_separator(c) && !is_inside) || c.is_ascii() != is_ascii || (c == '/' && text[at..].starts_with("//"))
    };
    &text[..text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)]
}

pub fn is_decimal(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}

pub fn is_hex(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// The length of a date, a UUID or a byte in binary that starts `text`. Their digits would pass for hex.
pub fn identifier(text: &str, word: &str) -> Option<usize> {
    let forms: &[&str] = match word.len() {
        4 => &["9999-99-99", "9999.99.99"],
        8 => &["ffffffff-ffff-ffff-ffff-ffffffffffff", "20999999_"],
        10 => &["0b11111111 "],
        _ => return None,
    };
    forms.iter().find(|form| starts_like(text, form)).map(|form| form.len())
}

/// In `form`, 9 is a decimal digit, f a hex digit, 1 a bit and ? any character.
fn starts_like(text: &str, form: &str) -> bool {
    let fits = |(wanted, byte): (u8, u8)| match wanted {
        b'9' => byte.is_ascii_digit(),
        b'f' => byte.is_ascii_hexdigit(),
        b'1' => matches!(byte, b'0' | b'1'),
        _ => wanted == byte || wanted == b'?',
    };
    text.len() >= form.len() && form.bytes().zip(text.bytes()).all(fits)
}
