//! Recognises a capture's format from its first bytes.

use std::io::Read;

use memchr::memmem;
use protosniff_protocol::{Dialect, Framer, RecordKind, START_BYTE};

use super::{Format, dump, export, lines, pcapng, saleae, terminal};
use crate::encoding;
use crate::error::{Error, Result};

pub const SAVE_AS_HEX: &str =
    "capture again with hex display switched on (HEX显示, 16进制显示), or record with `protosniff sniff --record`";

/// What frames turn into when they pass through a text editor or a terminal's text view.
const TEXT_MODE_SCARS: [&[u8]; 6] =
    [b"\xEF\xBF\xBD", b"F\xC3\xBF", b"I\xC3\xBF", b"F\xEF\xA3\xB5", b"F?\0\x01\0", b"F\xFF \x01 "];

/// The head as 8-bit text.
pub fn narrowed(head: &[u8]) -> Vec<u8> {
    let mut text = Vec::new();
    // Reading from memory cannot fail.
    let _ = encoding::narrow(head, head).read_to_end(&mut text);
    text
}

pub fn format(head: &[u8]) -> Result<Format> {
    if head.starts_with(b"PK\x03\x04") {
        return Ok(Format::Sigrok);
    }
    if pcapng::has_magic(head) {
        return Ok(Format::Pcapng);
    }
    if head.starts_with(b"\x1F\x8B\x08") {
        return Err(Error::new("it is compressed with gzip", "unpack it first, or pass --format raw"));
    }
    // 46 is the letter F, so a line stuck on the start byte would pass for hex.
    if head.iter().all(|&byte| byte == START_BYTE) {
        return Ok(Format::Raw);
    }
    let text = narrowed(head);
    if let Some(format) = text_format(&text) {
        return Ok(format);
    }
    let is_scarred =
        || TEXT_MODE_SCARS.iter().map(|scar| memmem::find_iter(&text, scar).count()).sum::<usize>() * 400 > text.len();
    if has_frame(head) {
        Ok(Format::Raw)
    } else if is_scarred() {
        Err(Error::new(
            "it was saved as text, which replaced some of the bytes",
            format!("{SAVE_AS_HEX}; --format raw reads it as it is"),
        ))
    } else if encoding::utf16(head).is_some() && !is_binary(&text) && head.contains(&0) {
        Err(Error::new(
            "it is UTF-16 text with no hex bytes in it",
            format!("{SAVE_AS_HEX}, or name the layout with --format"),
        ))
    } else {
        Ok(Format::Raw)
    }
}

/// Whether the start of a pipe already settles the format.
pub fn is_enough(head: &[u8]) -> bool {
    let lines = || head.iter().filter(|&&byte| byte == b'\n').count();
    match format(head) {
        Ok(Format::Raw) => has_frame(head),
        Ok(Format::Pcapng | Format::Sigrok) => true,
        Ok(Format::Hex) => lines() >= 4,
        Ok(Format::Saleae) | Err(_) => false,
        Ok(_) => lines() >= 2,
    }
}

fn text_format(text: &[u8]) -> Option<Format> {
    let lines = lines::sample(text);
    if lines.iter().take(50).any(|line| export::is_jsonl(line)) {
        Some(Format::Jsonl)
    } else if export::is_csv(text) {
        Some(Format::Csv)
    } else if saleae::is_export(text) {
        Some(Format::Saleae)
    } else if let Some(tool) = terminal::tool_of(&lines) {
        Some(tool)
    } else if is_binary(text) {
        None
    } else if dump::is_dump(&lines) {
        Some(Format::Hexdump)
    } else {
        terminal::has_hex(&lines).then_some(Format::Hex)
    }
}

/// Lines of plain text, which no frame is.
pub fn is_prose(head: &[u8]) -> bool {
    head.contains(&b'\n') && !head.contains(&0xFF) && !is_binary(head)
}

fn is_binary(text: &[u8]) -> bool {
    // A crash can leave a log padded with zeros.
    let end = text.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    let is_control = |byte: &&u8| matches!(byte, 0..=8 | 0x0E..=0x19 | 0x1C..=0x1F | 0xFF);
    text[..end].iter().filter(is_control).count() * 20 > end
}

fn has_frame(mut head: &[u8]) -> bool {
    let mut framer = Framer::new(Dialect::default());
    let mut records = std::iter::from_fn(|| framer.read(&mut head));
    records.any(|record| matches!(record.kind(), RecordKind::Frame { warnings, .. } if warnings.is_empty()))
}
