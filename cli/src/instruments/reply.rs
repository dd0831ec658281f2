//! What instruments answer. Anything that is not plainly a reading is a fault, never zero.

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
    let reply = reply.trim();
    let word = reply.trim_start_matches(['+', '-']).to_ascii_lowercase();
    if ["inf", "infinity", "nan", "ol", "0l", "ovld", "overload"].contains(&&*word) {
        return Err(BadReading::Overload);
    }
    let (unit, number) = recognize_float::<_, ()>.parse(reply).map_err(|_| BadReading::Garbled)?;
    let number: f64 = number.parse().map_err(|_| BadReading::Garbled)?;
    let divisor = match unit.trim_start().trim_end_matches("DC").trim_end() {
        "" | "A" | "a" => 1.0,
        "mA" => 1e3,
        "uA" | "µA" => 1e6,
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
