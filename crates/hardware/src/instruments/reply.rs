//! What instruments answer. Anything that is not plainly a reading is a fault, never zero.

use model::encoding::decode;
use model::profile::instruments::{Command, Form};
use nom::Parser;
use nom::number::complete::recognize_float;

/// Keysight and Siglent send 9.9E37 for an overload, and Owon 1E9.
const OVERLOAD: f64 = 1e9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BadReading {
    Overload,
    Garbled,
}

/// A reading in amps, with its sign.
pub fn amps(reply: &str) -> Result<f64, BadReading> {
    quantity(reply, "A")
}

fn quantity(reply: &str, symbol: &str) -> Result<f64, BadReading> {
    let reply = reply.trim();
    let word = reply.trim_start_matches(['+', '-']).to_ascii_lowercase();
    if ["inf", "infinity", "nan", "ol", "0l", "ovld", "overload"].contains(&&*word) {
        return Err(BadReading::Overload);
    }
    let (unit, number) = recognize_float::<_, ()>.parse(reply).map_err(|_| BadReading::Garbled)?;
    let number: f64 = number.parse().map_err(|_| BadReading::Garbled)?;
    let divisor = match unit.trim_start().trim_end_matches("DC").trim_end() {
        unit if unit.is_empty() || unit.eq_ignore_ascii_case(symbol) => 1.0,
        unit if unit.strip_prefix('m') == Some(symbol) => 1e3,
        unit if unit.strip_prefix(['u', 'µ']) == Some(symbol) => 1e6,
        _ => return Err(BadReading::Garbled),
    };
    if number.abs() < OVERLOAD { Ok(number / divisor) } else { Err(BadReading::Overload) }
}

/// Whether a supply says that its output is on.
pub fn output_state(reply: &str) -> Option<bool> {
    match &*reply.trim().trim_start_matches('+').to_ascii_uppercase() {
        "1" | "ON" => Some(true),
        "0" | "OFF" => Some(false),
        _ => None,
    }
}

/// The parts of a reply that `query` reads, with any number in decimal. A part that is missing is empty.
pub fn parts(query: &Command, reply: &[u8]) -> Vec<String> {
    let reply = &reply[..query.length.unwrap_or(usize::MAX).min(reply.len())];
    if let (Form::Byte, [byte]) = (query.form, reply) {
        return vec![byte.to_string()];
    }
    let text = decode(reply);
    let field = |number: &usize| text.split(',').nth(number - 1).unwrap_or_default();
    let parts = if query.fields.is_empty() { vec![&*text] } else { query.fields.iter().map(field).collect() };
    let read = |part: &str| match query.form {
        Form::Text => Some(part.trim().to_owned()),
        Form::Hex => hex(part).map(|number| number.to_string()),
        Form::Byte => None,
    };
    parts.into_iter().map(|part| read(part).unwrap_or_default()).collect()
}

fn hex(text: &str) -> Option<u32> {
    let text = text.trim().to_ascii_lowercase();
    u32::from_str_radix(text.strip_prefix("0x").or(text.strip_prefix("#h")).unwrap_or(&text), 16).ok()
}

/// A value in the unit with this `symbol`.
pub fn number(query: &Command, reply: &[u8], symbol: &str) -> Option<f64> {
    quantity(&parts(query, reply).join(","), symbol).ok().map(|number| number * query.scale)
}

/// Whether any part of the reply is a yes, or a number with one of the query's bits set.
pub fn says_yes(query: &Command, reply: &[u8]) -> Option<bool> {
    let read = |part: &String| match (&*part.to_ascii_uppercase(), query.mask) {
        ("ON" | "YES", None) => Some(true),
        ("OFF" | "NO", None) => Some(false),
        (number, mask) => number.parse::<u32>().ok().map(|bits| bits & mask.unwrap_or(u32::MAX) != 0),
    };
    parts(query, reply).iter().try_fold(false, |any, part| Some(read(part)? || any))
}

/// Without a mask, only a plain yes or no will do.
pub fn is_on(query: &Command, reply: &[u8]) -> Option<bool> {
    if query.mask.is_some() { says_yes(query, reply) } else { output_state(&parts(query, reply).join(",")) }
}

/// An entry of the error queue, which starts with its code. The inner `None` is an empty queue.
pub fn queued_error(reply: &str) -> Option<Option<String>> {
    let code = reply.trim().split([',', ' ']).next()?;
    let is_error = match code.parse::<i32>() {
        _ if reply.to_ascii_lowercase().contains("no error") => false,
        Ok(code) => code != 0,
        Err(_) => hex(code).filter(|_| code.starts_with("0x"))? != 0,
    };
    Some(is_error.then(|| reply.trim().to_owned()))
}

/// What a meter says that it measures, in capitals. A number or a complaint is no mode.
pub fn mode(reply: &str) -> Option<String> {
    let mode = reply.trim().trim_matches('"').to_ascii_uppercase();
    let functions = ["CURR", "VOLT", "RES", "FRES", "CONT", "DIOD", "CAP", "FREQ", "PER", "TEMP"];
    functions.iter().any(|function| mode.starts_with(function)).then_some(mode)
}
