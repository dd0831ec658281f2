//! What `candump` writes to a log or to the screen, and bare lines such as `123#1122`.

use std::time::Duration;

use super::{BUS, Found, Logged, bytes, seconds};
use crate::capture::Time;
use crate::engine::can::{self, Frame, Id, whole};

pub fn is_log(top: &[String]) -> bool {
    // A serial log may have a number and a count in brackets too, so the screen's form must name a bus.
    let is_frame = |line: &&String| match read(line) {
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
    let Some((text, rest)) = line.strip_prefix('(').and_then(|line| line.split_once(')')) else { return (None, line) };
    let date = || format!("{text}Z").parse::<jiff::Timestamp>().ok()?.as_duration().try_into().ok();
    (seconds(text.trim()).or_else(date), rest)
}

fn read(line: &str) -> Found {
    let (time, rest) = stamp(line);
    let words: Vec<_> = rest.split_whitespace().collect();
    let logged =
        |channel: &str, record: Option<_>| record.map(|record| Logged { channel: channel.into(), time, record });
    let is_frame = |word: &str| word.split_once('#').is_some_and(|(id, _)| whole(id, 16).is_some());
    // Nothing but a direction or a comment may follow, or bytes that are set apart would be lost.
    let compact = |at: usize| match words.get(at + 1) {
        Some(next) if whole(next, 16).is_some() => can::from_text(&words[at..].join(" ")),
        _ => can::from_text(words[at]),
    };
    match words[..] {
        [first, ..] if is_frame(first) => logged(BUS, compact(0)).into(),
        [channel, second, ..] if is_frame(second) => logged(channel, compact(1)).into(),
        _ => match words.iter().position(|word| word.starts_with('[') && word.ends_with(']')) {
            Some(at @ 2..) if Id::parse(words[at - 1]).is_some() => logged(words[0], on_screen(&words, at)).into(),
            _ if time.is_some() => Found::Damaged,
            _ => Found::Other,
        },
    }
}

/// `can0 123 [2] 11 22`, with the length at `at`. That of a CAN FD frame has two digits.
fn on_screen(words: &[&str], at: usize) -> Option<Vec<u8>> {
    let (id, digits, rest) = (Id::parse(words[at - 1])?, words[at].trim_matches(['[', ']']), &words[at + 1..]);
    let (length, has) = (whole(digits, 10)? as usize, |flag| words[1..at - 1].contains(&flag));
    if rest.first().is_some_and(|word| word.eq_ignore_ascii_case("remote")) {
        return Frame::remote(id, length).checked();
    }
    let data = bytes(rest, length, 16)?;
    if digits.len() > 1 { Frame::fd(id, &data, has("B"), has("E")) } else { Frame::new(id, &data) }.checked()
}
