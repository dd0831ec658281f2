//! Text as Windows saves it: UTF-8, UTF-16 or GBK, with or without a byte-order mark.

use std::borrow::Cow;
use std::io::Read;

use encoding_rs::{Encoding, GB18030, UTF_16BE, UTF_16LE};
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

/// UTF-8 if it is valid, else GBK. No data is outside ASCII, so a wrong guess can only spoil a name.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => GB18030.decode_without_bom_handling(bytes).0,
    }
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
