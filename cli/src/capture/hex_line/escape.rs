//! Bytes written as C or Python strings.

use super::parse_hex;

/// One character or escape of a C or Python string.
pub fn unescape(text: &str) -> Option<(u8, &str)> {
    let mut chars = text.chars();
    let byte = match chars.next()? {
        '\\' => match chars.next()? {
            'x' | 'X' => return Some((hex::decode(text.get(2..4)?).ok()?[0], &text[4..])),
            '0' => 0,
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

/// `\x46\x02`, or quoted strings such as `b'F\x02\x12'`, in which plain characters are bytes too.
pub fn escaped(text: &str) -> Option<Vec<u8>> {
    let first = text.find("\\x")?;
    if !text.contains(['"', '\'']) {
        return parse_hex(&text[first..].replace("\\x", " ")).ok();
    }
    let (mut bytes, mut rest) = (Vec::new(), text);
    while let Some(open) = rest.find(['"', '\'']) {
        let quote = &rest[open..=open];
        rest = &rest[open + 1..];
        while !rest.starts_with(quote) {
            let (byte, after) = unescape(rest)?;
            bytes.push(byte);
            rest = after;
        }
        rest = &rest[1..];
        // A comment after the string may have quotes of its own.
        if rest.trim_start_matches([' ', ',', ';', ')']).starts_with(['#', '/']) {
            break;
        }
    }
    Some(bytes)
}
