//! An instrument's reply is read as exactly what it says, or not at all. Above all, nothing odd reads as zero.

use hardware::instruments::reply::{BadReading, amps, output_state};

use crate::choices::Choices;

const UNITS: [(&str, f64); 6] = [("", 1.0), ("A", 1.0), ("a", 1.0), ("mA", 1e3), ("uA", 1e6), ("µA", 1e6)];

pub fn check(input: &[u8]) {
    round_trip(&mut Choices(input));
    any_text(&String::from_utf8_lossy(input));
}

fn round_trip(choices: &mut Choices) {
    let number = f64::from(choices.word() as i16) * 10_f64.powi(choices.below(50) as i32 - 12);
    let written = match choices.byte() % 3 {
        0 => format!("{number:+.8E}"),
        1 => format!("{number:.4}"),
        _ => number.to_string(),
    };
    let (unit, in_an_amp) = choices.pick(&UNITS);
    let reply = format!("{written}{}{unit}{}", choices.pick(&["", " "]), choices.pick(&["", "\n", "\r\n", "DC\r\n"]));
    let number: f64 = written.parse().unwrap();
    assert_eq!(
        amps(&reply),
        if number.abs() < 1e9 { Ok(number / in_an_amp) } else { Err(BadReading::Overload) },
        "{reply:?}"
    );
}

fn any_text(reply: &str) {
    let plain = reply.trim().trim_end_matches("DC").trim_end();
    let expected = UNITS.iter().find_map(|(unit, in_an_amp)| {
        let number: f64 = plain.strip_suffix(unit)?.trim_end().parse().ok()?;
        (number.abs() < 1e9).then_some(number / in_an_amp)
    });
    assert_eq!(amps(reply).ok(), expected, "{reply:?}");

    let says =
        |words: [&str; 2]| words.iter().any(|word| reply.trim().trim_start_matches('+').eq_ignore_ascii_case(word));
    let expected = if says(["0", "off"]) { Some(false) } else { says(["1", "on"]).then_some(true) };
    assert_eq!(output_state(reply), expected, "{reply:?}");
}
