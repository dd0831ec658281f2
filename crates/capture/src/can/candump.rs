//! What `candump` writes to a log or to the screen, and bare lines such as `123#1122`.

use std::time::Duration;

use model::can::{self, Frame, Id};
use model::hex_text::{split_at_byte, unsigned};

use super::frames::{BUS, Found, Logged};
use super::numbers::{bytes, seconds};
use crate::Time;

pub fn is_log(top: &[String]) -> bool {
    // A serial log may have a number and a count in brackets too, so the screen's form must name a bus.
    let is_frame = |line: &&String| match read(line) {
        // A time without brackets is not the name of a bus.
        Found::Frame(Logged { channel, .. }) if channel.trim_start_matches('[').starts_with(char::is_numeric) => false,
        Found::Frame(Logged { channel, record, .. }) => match line.split_once('#') {
            Some((before, _)) => {
                Frame::at(&record).is_some_and(|frame| before.to_uppercase().ends_with(&frame.id.to_string()))
            }
            None => channel.to_lowercase().contains(BUS),
        },
        _ => false,
    };
    let frames = top.iter().filter(is_frame).count();
    frames >= 3 || frames > 0 && 3 * frames >= top.len()
}

pub fn reader(sample: &[String]) -> impl FnMut(&str) -> Found + use<> {
    // With -td, each time is that since the frame before. Such times are padded to three digits, and go up and down.
    let short = sample.iter().filter(|line| line.starts_with("(00")).filter_map(|line| stamp(line).0);
    let (are_steps, mut now) = (!short.is_sorted(), Duration::ZERO);
    move |line| match read(line) {
        Found::Frame(logged) if are_steps => {
            now = now.saturating_add(logged.time.unwrap_or_default());
            Found::Frame(Logged { time: Some(now), ..logged })
        }
        found => found,
    }
}

/// The time in brackets at the start of a line, and the rest.
fn stamp(line: &str) -> (Time, &str) {
    let Some((text, rest)) = line.strip_prefix('(').and_then(|line| split_at_byte(line, |byte| byte == b')')) else {
        return (None, line);
    };
    let date = || format!("{text}Z").parse::<jiff::Timestamp>().ok()?.as_duration().try_into().ok();
    (seconds(text.trim_ascii()).or_else(date), rest)
}

fn read<'a>(line: &'a str) -> Found<'a> {
    let (time, rest) = stamp(line);
    let logged =
        |channel: &'a str, record: Option<_>| record.map(|record| Logged { channel: channel.into(), time, record });
    let (first, after) = first_word(rest);
    if let Some(record) = compact(rest) {
        return logged(BUS, record).into();
    } else if let Some(record) = compact(after) {
        return logged(first, record).into();
    }
    let words: Vec<_> = rest.split_whitespace().collect();
    match words.iter().position(|word| word.starts_with('[') && word.ends_with(']')) {
        Some(at @ 2..) if Id::parse(words[at - 1]).is_some() => logged(first, on_screen(&words, at)).into(),
        _ if time.is_some() => Found::Damaged,
        _ => Found::Other,
    }
}

/// The first word and what follows it.
#[inline(always)]
fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_ascii_start();
    split_at_byte(text, |byte| byte <= b' ').unwrap_or((text, ""))
}

/// If `text` starts like `123#1122`, that frame's record if it can be read.
#[inline(always)]
fn compact(text: &str) -> Option<Option<Vec<u8>>> {
    let text = text.trim_ascii_start();
    let digits = text.bytes().take_while(u8::is_ascii_hexdigit).count();
    if !(1..=8).contains(&digits) || !text[digits..].starts_with('#') {
        return None;
    }
    // Most lines end with their frame. In `123# R`, the R is a direction after a frame with no data.
    let alone =
        text.as_bytes().get(digits + 1).filter(|next| !next.is_ascii_whitespace()).and_then(|_| can::from_text(text));
    // Nothing but a direction or a comment may follow, or bytes that are set apart would be lost.
    Some(alone.or_else(|| {
        let (frame, after) = first_word(text);
        match unsigned(first_word(after).0, 16) {
            Some(_) => can::from_text(&text.replace('\t', " ")),
            None => can::from_text(frame),
        }
    }))
}

/// `can0 123 [2] 11 22`, with the length at `at`. That of a CAN FD frame has two digits.
fn on_screen(words: &[&str], at: usize) -> Option<Vec<u8>> {
    let (id, digits, rest) = (Id::parse(words[at - 1])?, words[at].trim_matches(['[', ']']), &words[at + 1..]);
    let (length, has) = (unsigned(digits, 10)? as usize, |flag| words[1..at - 1].contains(&flag));
    if rest.first().is_some_and(|word| word.eq_ignore_ascii_case("remote")) {
        return Frame::remote(id, length).checked();
    }
    let data = bytes(rest, length, 16)?;
    if digits.len() > 1 { Frame::fd(id, &data, has("B"), has("E")) } else { Frame::new(id, &data) }.checked()
}
