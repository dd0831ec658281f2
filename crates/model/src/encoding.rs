//! Text as Windows saves it: UTF-8, UTF-16, GBK or Windows-1252, with or without a byte-order mark.

use std::borrow::Cow;
use std::io::Read;

use encoding_rs::{Encoding, GB18030, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// This many bytes are enough to show whether a file is text, and how it is encoded.
pub const TELLING: usize = 4096;

/// UTF-16 shows by its mark, or by ASCII that alternates with zeros.
pub fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(head) {
        return (encoding != encoding_rs::UTF_8).then_some(encoding);
    }
    let pairs = head[..head.len().min(TELLING)].as_chunks::<2>().0;
    let mostly_ascii = |low: usize| {
        let is_ascii = |pair: &&[u8; 2]| pair[1 - low] == 0 && matches!(pair[low], b' '..=b'~' | b'\r' | b'\n' | b'\t');
        pairs.len() >= 4 && pairs.iter().filter(is_ascii).count() * 2 > pairs.len()
    };
    [(0, UTF_16LE), (1, UTF_16BE)].into_iter().find(|&(low, _)| mostly_ascii(low)).map(|(_, encoding)| encoding)
}

/// Turns UTF-16 into UTF-8 as it streams and drops a mark; other bytes pass for [`decode`] to judge.
pub fn narrow<R: Read>(head: &[u8], input: R) -> impl Read + use<R> {
    DecodeReaderBytesBuilder::new().encoding(utf16(head)).utf8_passthru(true).strip_bom(true).build(input)
}

/// UTF-8 if it is valid, and otherwise the [`code_page`] that it shows.
#[inline]
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => code_page(bytes).decode_without_bom_handling(bytes).0,
    }
}

/// GBK or Windows-1252. The `°C` of the one is a valid character of the other, so each run of bytes above 127 has a
/// vote: Chinese has them in pairs, while Western text has them alone or inside words. A tie goes to GBK.
pub fn code_page(bytes: &[u8]) -> &'static Encoding {
    let (mut votes_for_gbk, mut end) = (0, 0);
    for run in bytes.chunk_by(|one, next| one.is_ascii() == next.is_ascii()) {
        let start = end;
        end += run.len();
        let is_letter = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_alphabetic);
        let (before, after) = (is_letter(start.wrapping_sub(1)), is_letter(end));
        votes_for_gbk += match *run {
            [..=0x7F, ..] => 0,
            // Two common characters in a row settle it, whatever binary follows them in a log.
            [a @ 0xA1..=0xD7, b @ 0xA1..=0xFE, 0xA1..=0xD7, 0xA1..=0xFE, ..] if a != b => return GB18030,
            // The text may be cut off inside a character.
            [_] if end == bytes.len() => 0,
            [_] => -1,
            // Punctuation and symbols: `：`, `℃`, `Ω`.
            [0xA1..=0xA9, 0xA1..=0xFE, ..] => 2,
            // `ÇÃ` in a word is a common character, and `öß` or `çã` a rare one.
            [0xB0..=0xD7, 0xA1..=0xFE] if !(before && after) => 1,
            [0xD8..=0xF7, 0xA1..=0xFE] if !(before || after) => 1,
            [_, _] => -1,
            // A ruler of dashes or dots.
            _ if run.iter().all(|byte| *byte == run[0]) => 0,
            [_, _, _] if before && after => -1,
            _ => 1,
        };
    }
    if votes_for_gbk < 0 { WINDOWS_1252 } else { GB18030 }
}

/// A small file's whole text, with `\n` line ends.
pub fn decode_file(bytes: &[u8]) -> String {
    let text = match utf16(bytes) {
        Some(encoding) => encoding.decode(bytes).0,
        None => decode(bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes)),
    };
    text.trim_start_matches('\u{feff}').replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

pub fn with_ascii_twins(text: &str) -> String {
    text.chars().map(|c| ascii_twin(c).unwrap_or(c)).collect()
}

/// The ASCII character that a Chinese input method or a word processor meant.
#[inline]
pub fn ascii_twin(c: char) -> Option<char> {
    match c {
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(c as u32 - 0xFEE0),
        '\u{3000}' | '\u{a0}' => Some(' '),
        '“' | '”' => Some('"'),
        '‘' | '’' => Some('\''),
        '【' => Some('['),
        '】' => Some(']'),
        '。' => Some('.'),
        '、' => Some(','),
        '−' | '–' => Some('-'),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_code_page_is_told_from_the_other() {
        let western = "°C|°F, µA|±0,5 °C|Größe|Maß|tensão, proteção|PROTEÇÃO|créée|l’été|25\u{a0}°C|m²|“a” – b|———— °C|5 €|äöüß °C °F";
        let chinese = "°C|℃|mΩ|伏|锂|电压|A相|RX：46|收←◆|溫度|電壓過高|磷酸铁锂 LFP|单体V和A的值|\u{3000}\u{3000}";
        for (encoding, texts) in [(WINDOWS_1252, western), (encoding_rs::GBK, chinese)] {
            for text in texts.split('|').chain([texts]).map(|text| format!("unit = \"{text}\"\n")) {
                assert_eq!(decode_file(&encoding.encode(&text).0), text);
            }
        }
        assert!(decode(b"\xCA\xD5\xA1\xFB\xA1\xF4F\x02\xC0\x00\xC8I\xFFU\xFB.").starts_with("收←◆F"));
    }
}
