//! The times and bytes of the formats whose layout is fixed.

use std::time::Duration;

use model::hex_text::unsigned;

use crate::Time;

/// Exact, since a float would lose the microseconds of a date.
pub fn seconds(text: &str) -> Time {
    let (seconds, rest) = leading_number(text.as_bytes(), 19);
    let fraction = match rest {
        _ if rest.len() == text.len() => return None,
        [] => rest,
        [b'.' | b',', fraction @ ..] => fraction,
        _ => return None,
    };
    let (part, finer) = leading_number(fraction, 9);
    let nanos = part as u32 * 10_u32.pow(9 - (fraction.len() - finer.len()) as u32);
    finer.iter().all(u8::is_ascii_digit).then(|| Duration::new(seconds, nanos))
}

/// The number in the first digits, of which it takes `most`, and what follows them.
#[inline(always)]
fn leading_number(text: &[u8], most: usize) -> (u64, &[u8]) {
    let digits = text.iter().take(most).map_while(|byte| Some(byte.wrapping_sub(b'0')).filter(|&digit| digit < 10));
    let (number, count) = digits.fold((0, 0), |(number, count), digit| (10 * number + u64::from(digit), count + 1));
    (number, &text[count..])
}

/// The first `count` words as bytes. In hex each has two digits, so that a cut one is not taken for whole.
pub fn bytes(words: &[&str], count: usize, radix: u32) -> Option<Vec<u8>> {
    let byte = |word: &&str| u8::try_from(unsigned(word, radix).filter(|_| radix != 16 || word.len() == 2)?).ok();
    words.get(..count)?.iter().map(byte).collect()
}
