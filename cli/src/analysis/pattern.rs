//! What can be seen in bytes of another protocol.

use crate::console::excerpt;

const MAX_LENGTH: usize = 96;
/// Fewer repeats than this turn up in random bytes.
const MIN_REPEATS: usize = 4;
const USUAL_START_BYTES: [u8; 10] = [0xAA, 0x55, 0xA5, 0x5A, 0x7E, 0xDD, 0xEB, 0x68, 0x3A, 0x46];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pattern {
    pub length: usize,
    pub start_byte: u8,
}

/// The shortest length at which some byte keeps coming back. `after_pauses` are offsets that follow a silence.
pub fn repeating(bytes: &[u8], after_pauses: &[usize]) -> Option<Pattern> {
    let (length, steady) = (2..=MAX_LENGTH.min(bytes.len() / MIN_REPEATS))
        .map(|length| (length, steady_values(bytes, length)))
        .find(|(_, steady)| !steady.is_empty())?;
    let opens_bursts = |value: &u8| {
        2 * after_pauses.iter().filter(|&&at| bytes.get(at) == Some(value)).count() > after_pauses.len().max(2)
    };
    // A checksum varies and the header after it does not.
    let follows_change = (1..bytes.len() - length).find(|&at| {
        steady.contains(&bytes[at]) && bytes[at] == bytes[at + length] && bytes[at - 1] != bytes[at - 1 + length]
    });
    let start_byte = (0..=u8::MAX)
        .find(opens_bursts)
        .or_else(|| USUAL_START_BYTES.into_iter().find(|value| steady.contains(value)))
        .or_else(|| steady.contains(&bytes[0]).then_some(bytes[0]))
        .or(follows_change.map(|at| bytes[at]))
        .unwrap_or(steady[0]);
    Some(Pattern { length, start_byte })
}

/// Values that come once a frame or more, and are nearly always there again `length` bytes later.
fn steady_values(bytes: &[u8], length: usize) -> Vec<u8> {
    let (mut seen, mut again) = ([0; 256], [0; 256]);
    for (&now, &later) in bytes.iter().zip(&bytes[length..]) {
        seen[usize::from(now)] += 1;
        again[usize::from(now)] += usize::from(now == later);
    }
    let needed = ((bytes.len() / length - 1) * 4 / 5).max(MIN_REPEATS - 1);
    // Padding fills runs, and so comes back at any short length.
    let is_steady =
        |value: usize| again[value] >= needed && again[value] * 4 >= seen[value] * 3 && seen[value] * 2 <= bytes.len();
    (0..=u8::MAX).filter(|&value| value != 0 && is_steady(value.into())).collect()
}

/// The start of the bytes, safe to print, if they are plain text.
pub fn text(bytes: &[u8]) -> Option<String> {
    let is_text = |byte: &&u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let text: String = bytes.iter().filter(is_text).map(|&byte| char::from(byte)).collect();
    let letters = text.chars().filter(char::is_ascii_alphanumeric).count();
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    (text.len() * 20 >= bytes.len() * 19 && letters * 2 >= bytes.len()).then(|| excerpt(&words))
}
