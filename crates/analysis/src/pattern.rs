//! What can be seen in bytes of another protocol.

use model::phrases::excerpt;

const MAX_LENGTH: usize = 96;
/// Fewer repeats than this turn up in random bytes.
const MIN_REPEATS: usize = 4;
const USUAL_START_BYTES: [u8; 10] = [0xAA, 0x55, 0xA5, 0x5A, 0x7E, 0xDD, 0xEB, 0x68, 0x3A, 0x46];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pattern {
    pub length: usize,
    /// Only where the bytes show that frames of this length start with it.
    pub start_byte: Option<u8>,
}

/// The shortest length at which some byte keeps coming back. `after_pauses` are offsets that follow a silence.
pub fn repeating(bytes: &[u8], after_pauses: &[usize]) -> Option<Pattern> {
    let mut lengths = 2..=MAX_LENGTH.min(bytes.len() / MIN_REPEATS);
    let length = lengths.find(|&length| !steady_values(bytes, length).is_empty())?;
    let start_byte = opener_of_bursts(bytes, after_pauses, length).or_else(|| usual_start(bytes, length));
    Some(Pattern { length, start_byte: start_byte.filter(|_| is_one_frame(&bytes[..length])) })
}

fn is_nearly_all(some: usize, all: usize) -> bool {
    all >= MIN_REPEATS - 1 && some * 10 >= all * 9
}

/// The byte that starts nearly every burst, if those bursts have `length` bytes.
fn opener_of_bursts(bytes: &[u8], after_pauses: &[usize], length: usize) -> Option<u8> {
    let opener = *bytes.get(*after_pauses.get(after_pauses.len() / 2)?)?;
    let fits = |burst: &&[usize]| burst[1] - burst[0] == length && bytes.get(burst[0]) == Some(&opener);
    is_nearly_all(after_pauses.windows(2).filter(fits).count(), after_pauses.len() - 1).then_some(opener)
}

/// A usual start byte that opens the capture and every `length` bytes of it.
fn usual_start(bytes: &[u8], length: usize) -> Option<u8> {
    let opened = bytes.iter().step_by(length).filter(|&&byte| byte == bytes[0]).count();
    (USUAL_START_BYTES.contains(&bytes[0]) && is_nearly_all(opened, bytes.len().div_ceil(length))).then_some(bytes[0])
}

/// A round of several frames repeats too, but it has their start byte or a header such as an address more than once.
fn is_one_frame(round: &[u8]) -> bool {
    let pairs: Vec<_> = round.windows(2).filter(|pair| pair.iter().all(|byte| !matches!(byte, 0x00 | 0xFF))).collect();
    !round[1..].contains(&round[0]) && (1..pairs.len()).all(|at| !pairs[..at].contains(&pairs[at]))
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
