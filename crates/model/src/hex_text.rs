//! Bytes that a user typed as hex, or as a C or Python string.

use crate::encoding::with_ascii_twins;
use crate::error::{Error, Result};
use crate::phrases::excerpt;

/// Text that must be hex and nothing else, such as `46 02 12`, `0x46,0x02`, `46h` or `b'F\x02'`.
pub fn parse_hex(text: &str) -> Result<Vec<u8>> {
    let twins = (!text.is_ascii()).then(|| with_ascii_twins(text));
    let text = twins.as_deref().unwrap_or(text);
    if let Some(bytes) = strings(text) {
        return Ok(bytes);
    }
    let mut bytes = Vec::new();
    let is_separator = |c: char| c.is_whitespace() || ",;:-_|{}[]()<>=\"'`→←".contains(c);
    for word in text.split(is_separator).filter(|word| !word.is_empty()) {
        // With four parts or fewer, dots make a number or an address.
        let is_dotted = word.len() > 11 && word.split('.').all(|part| part.len() == 2);
        if !word.split(|c| is_dotted && c == '.').all(|group| push_group(group, &mut bytes)) {
            return Err(not_hex(word));
        }
    }
    Ok(bytes)
}

/// Appends the bytes of one group of digits, such as `4602`, `0x4`, `46h` or `\x46\x02`. Any other word appends nothing.
#[inline]
pub fn push_group(word: &str, bytes: &mut Vec<u8>) -> bool {
    let before = bytes.len();
    let mut rest = word;
    loop {
        let (digits, after) = split_digits(rest);
        let is_marked = digits.len() + after.len() < rest.len();
        if digits.is_empty() || (digits.len() % 2 == 1 && !(is_marked && digits.len() == 1)) {
            break;
        }
        let value = |digit: &u8| char::from(*digit).to_digit(16).unwrap_or(0) as u8;
        bytes.extend(digits.as_bytes().chunks(2).map(|pair| pair.iter().fold(0, |byte, next| byte << 4 | value(next))));
        if after.is_empty() {
            return true;
        }
        if without_prefix(after).is_none() {
            break;
        }
        rest = after;
    }
    bytes.truncate(before);
    false
}

#[inline]
fn without_prefix(word: &str) -> Option<&str> {
    ["0x", "0X", "\\x", "$"].iter().find_map(|mark| word.strip_prefix(mark))
}

/// The digits of a word's first number, without their marks, and what follows that number.
#[inline]
fn split_digits(word: &str) -> (&str, &str) {
    let prefixed = without_prefix(word);
    let text = prefixed.unwrap_or(word);
    let end = text.bytes().take_while(u8::is_ascii_hexdigit).count();
    let starts_next = end > 0 && text[end - 1..].starts_with("0x");
    let (digits, after) = text.split_at(end - usize::from(starts_next));
    match after {
        "u" | "U" if prefixed.is_some() => (digits, ""),
        "h" | "H" if digits.len() == 2 && !word.ends_with("Ah") => (digits, ""),
        _ => (digits, after),
    }
}

/// Why [`push_group`] refused a word.
pub fn not_hex(word: &str) -> Error {
    let what = if split_digits(word).1.is_empty() { "has an odd number of hex digits" } else { "is not hex" };
    let hint = "write two hex digits a byte, as 46 02 12, and put # before a note";
    Error::new(format!("`{}` {what}", excerpt(word)), hint)
}

/// One character or escape of a C or Python string.
pub fn unescape(text: &str) -> Option<(u8, &str)> {
    let mut chars = text.chars();
    let byte = match chars.next()? {
        '\\' => match chars.next()? {
            'x' | 'X' => {
                let digits = text.get(2..4).filter(|digits| !digits.starts_with('+'))?;
                return Some((u8::from_str_radix(digits, 16).ok()?, &text[4..]));
            }
            '0'..='7' => {
                let end = 1 + text.bytes().skip(1).take(3).take_while(|digit| matches!(digit, b'0'..=b'7')).count();
                return Some((u8::from_str_radix(&text[1..end], 8).ok()?, &text[end..]));
            }
            'a' => 7,
            'b' => 8,
            't' => 9,
            'n' => 10,
            'v' => 11,
            'f' => 12,
            'r' => 13,
            'e' => 27,
            literal @ ('\\' | '\'' | '"' | '?') => literal as u8,
            _ => return None,
        },
        plain => u8::try_from(plain).ok()?,
    };
    Some((byte, chars.as_str()))
}

/// Appends the bytes of the quoted string that starts `text`, and gives what follows it. A broken one appends nothing.
pub fn push_string<'a>(text: &'a str, bytes: &mut Vec<u8>) -> Option<&'a str> {
    let (quote, mut rest) = text.split_at_checked(1)?;
    let before = bytes.len();
    while !rest.starts_with(quote) {
        let Some((byte, after)) = unescape(rest) else {
            bytes.truncate(before);
            return None;
        };
        bytes.push(byte);
        rest = after;
    }
    Some(&rest[1..])
}

/// Quoted strings with a `\x` in them, in which plain characters are bytes too.
fn strings(text: &str) -> Option<Vec<u8>> {
    let (mut bytes, mut rest) = (Vec::new(), text.contains("\\x").then_some(text)?);
    while let Some(open) = rest.find(['"', '\'']) {
        bytes.extend(bare_hex(&rest[..open]));
        rest = push_string(&rest[open..], &mut bytes)?;
        // A comment after the string may have quotes of its own.
        if rest.trim_start_matches([' ', ',', ';', ')']).starts_with(['#', '/']) {
            break;
        }
    }
    (rest.len() < text.len()).then(|| [bytes, bare_hex(rest)].concat())
}

/// The bytes that stand beside a string. Text that is not hex throughout is code, such as `data =` or `, 12);`.
fn bare_hex(text: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    let is_hex = text.split_whitespace().all(|word| word == "b" || push_group(word, &mut bytes));
    if is_hex { bytes } else { Vec::new() }
}

/// The byte that two hex digits spell. It uses a table, since no processor can guess whether a letter or a digit comes next.
#[inline(always)]
pub fn pair(high: u8, low: u8) -> Option<u8> {
    const DIGITS: [u16; 256] = {
        let (mut digits, mut byte) = ([256; 256], 0);
        while byte < 256 {
            if let Some(digit) = (byte as u8 as char).to_digit(16) {
                digits[byte] = digit as u16;
            }
            byte += 1;
        }
        digits
    };
    (DIGITS[usize::from(high)] << 4 | DIGITS[usize::from(low)]).try_into().ok()
}

/// A number in digits alone, with no sign.
#[inline]
pub fn unsigned(digits: &str, radix: u32) -> Option<u32> {
    u32::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))
}

/// As `split_once`, which is slow to start on texts as short as a log's words.
#[inline(always)]
pub fn split_at_byte(text: &str, is_mark: impl Fn(u8) -> bool) -> Option<(&str, &str)> {
    let at = text.bytes().position(is_mark)?;
    text.get(..at).zip(text.get(at + 1..))
}

#[cfg(test)]
mod tests {
    use super::parse_hex;

    #[test]
    fn every_way_of_typing_bytes_gives_the_same_ones() {
        #[rustfmt::skip]
        let forms = [
            "46 02 0A 00 FF", "46020a00ff", "0x46,0x2,0xA,0x0,0xFFu", "0x460x020x0A0x000xFF", "46h 02h 0AH 00h FFh",
            "$46 $02 $0A $00 $FF", r"\x46\x02\x0a\x00\xff", r"b'F\x02\n\0\377' # it's", "46.02.0A.00.FF", "４６，02 0A00-FF",
            r"46 b'\x02' 0A '\x00' FF", r#"write(fd, "F\x02\n\0\xff", 16);"#,
        ];
        for form in forms {
            assert_eq!(parse_hex(form).unwrap(), [0x46, 2, 10, 0, 0xFF], "{form}");
        }
    }

    #[test]
    fn a_mistake_is_quoted() {
        for (text, cause) in [("46 2", "`2` has an odd"), ("46 0O", "`0O` is not hex"), ("58.40", "`58.40` is not hex")]
        {
            assert!(parse_hex(text).unwrap_err().cause().contains(cause), "{text}");
        }
    }
}
