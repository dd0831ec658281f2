//! Vector's ASC logs.

use std::time::Duration;

use model::can::{CLASSIC_LENGTH, Frame, Id};
use model::hex_text::unsigned;

use super::frames::{Found, Logged, numbered};
use super::numbers::{bytes, seconds};

/// Among the flags of a `CANFD` line, which may hold a classic frame too.
const IS_REMOTE: u32 = 0x10;
const IS_FD: u32 = 0x1000;

pub fn is_log(top: &[String]) -> bool {
    let mut read = reader();
    let is_header = |line: &String| {
        let line = line.to_lowercase();
        matches!(line.split_whitespace().collect::<Vec<_>>()[..], ["base", "hex" | "dec", "timestamps", ..])
    };
    top.iter().any(is_header) || 2 * top.iter().filter(|line| matches!(read(line), Found::Frame(_))).count() > top.len()
}

pub fn reader() -> impl FnMut(&str) -> Found {
    let (mut radix, mut is_relative, mut now) = (16, false, Duration::ZERO);
    move |line| {
        let line = line.to_lowercase();
        let words: Vec<_> = line.split_whitespace().collect();
        if let ["base", base, ref rest @ ..] = words[..] {
            (radix, is_relative) = (if base == "dec" { 10 } else { 16 }, rest.contains(&"relative"));
        }
        let Some(time) = words.first().and_then(|word| seconds(word)) else { return Found::Other };
        // A relative time counts from the event before, whatever that was.
        now = if is_relative { now.saturating_add(time) } else { time };
        let (channel, record) = match words[1..] {
            [channel, "errorframe", ..] | ["canfd", channel, _, "errorframe", ..] => {
                (channel, Frame::BUS_ERROR.checked())
            }
            ["canfd", channel, "rx" | "tx", id, ref rest @ ..] => (channel, fd(id, rest, radix)),
            [channel, id, "rx" | "tx", ref rest @ ..] => (channel, classic(id, rest, radix)),
            _ => return Found::Other,
        };
        // Other buses have a letter in front of their channel.
        let Some(channel) = unsigned(channel, 10) else { return Found::Other };
        record.map(|record| Logged { channel: numbered(channel), time: Some(now), record }).into()
    }
}

fn identifier(word: &str, radix: u32) -> Option<Id> {
    Id::new(unsigned(word.trim_end_matches('x'), radix)?, word.ends_with('x'))
}

/// `d`, the length code and the data, or `r` and perhaps a length code.
fn classic(id: &str, words: &[&str], radix: u32) -> Option<Vec<u8>> {
    let (id, code) =
        (identifier(id, radix)?, words.get(1).and_then(|code| unsigned(code, 16)).map(|code| code as usize));
    match *words.first()? {
        "r" => Frame::remote(id, code.unwrap_or(0)).checked(),
        "d" => Frame::new(id, &bytes(words.get(2..)?, code?.min(CLASSIC_LENGTH), radix)?).checked(),
        _ => None,
    }
}

/// Perhaps a name; two flags, the length code, the length and the data; and two numbers before the other flags.
fn fd(id: &str, words: &[&str], radix: u32) -> Option<Vec<u8>> {
    let is_named = !matches!(*words.first()?, "0" | "1");
    let [switches, error_state, code, length, ref rest @ ..] = words[usize::from(is_named)..] else { return None };
    let (id, length) = (identifier(id, radix)?, unsigned(length, 10)? as usize);
    let data = bytes(rest, length, radix)?;
    match rest.get(length + 2).and_then(|flags| unsigned(flags, 16)).unwrap_or(IS_FD) {
        flags if flags & IS_FD != 0 => Frame::fd(id, &data, switches == "1", error_state == "1"),
        flags if flags & IS_REMOTE != 0 => Frame::remote(id, unsigned(code, 16)? as usize),
        _ => Frame::new(id, &data),
    }
    .checked()
}
