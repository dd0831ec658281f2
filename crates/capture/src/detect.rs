//! Recognises a capture's format from its first bytes.

use model::counting::set_of;
use model::encoding;
use model::error::{Error, Result};
use model::medium::Medium;

use super::input::{GIVE_A_PATTERN, SAVE_AS_HEX, narrowed};
use super::lines::Sample;
use super::{Format, can, dump, export, logic, pcapng, saleae, text};

/// Enough bytes to show any format's signature, or UTF-16.
const SIGNATURE: usize = 8;

pub fn format(head: &[u8]) -> Result<Format> {
    if head.starts_with(b"PK\x03\x04") {
        return Ok(Format::Sigrok);
    }
    if pcapng::has_magic(head) {
        return Ok(Format::Pcapng);
    }
    if head.starts_with(can::blf::MAGIC) && head.get(6..8) == Some(&[0, 0]) {
        return Ok(Format::Blf);
    }
    if head.starts_with(b"MDF     ") || head.starts_with(b"UnFinMF ") {
        return Err(Error::new("it is an MDF file, as CAN loggers write", "convert it to ASC or CSV"));
    }
    // A line that is stuck on one byte would pass for hex if that byte is a digit or one of six letters.
    if head.iter().all(|byte| Some(byte) == head.first()) {
        return Ok(Format::Raw);
    }
    let text = narrowed(head);
    // A log that was saved in text mode holds binary too, but its marks then show early.
    let telling = if is_binary(&text) { &text[..text.len().min(encoding::TELLING)] } else { &text };
    if let Some(format) = text_format(telling) {
        return Ok(format);
    }
    if is_scarred(&text) {
        Err(Error::new(
            "it was saved as text, which replaced some of the bytes",
            format!("{SAVE_AS_HEX}; --format raw reads it as it is"),
        ))
    } else if encoding::utf16(head).is_some() && !is_binary(&text) && head.contains(&0) {
        Err(Error::new("it is UTF-16 text with no hex bytes in it", format!("{SAVE_AS_HEX}; or {GIVE_A_PATTERN}")))
    } else {
        Ok(Format::Raw)
    }
}

/// The medium of a capture that starts with `head`. `None` if that does not show.
pub fn medium(head: &[u8], format: Format) -> Option<Medium> {
    match format {
        _ if head.is_empty() => None,
        Format::Candump | Format::Asc | Format::Blf | Format::Trc | Format::CanTable => Some(Medium::Can),
        Format::Pcapng => pcapng::medium(head),
        Format::Csv | Format::Jsonl => export::medium(&narrowed(head)),
        _ => Some(Medium::Serial),
    }
}

/// Whether the start of a pipe already settles the format.
pub fn is_enough(head: &[u8]) -> bool {
    let lines = || head.iter().filter(|&&byte| byte == b'\n').count();
    match format(head) {
        Ok(Format::Raw) => head.len() >= SIGNATURE && (is_binary(&narrowed(head)) || is_text_protocol(head)),
        Ok(Format::Blf | Format::Pcapng | Format::Sigrok | Format::Vcd) => true,
        Ok(Format::Hex) => lines() >= 4,
        Ok(Format::CanTable) => head.iter().filter(|byte| b"\r\n".contains(byte)).count() >= 32,
        Ok(Format::Saleae) | Err(_) => false,
        Ok(_) => lines() >= 2,
    }
}

fn text_format(text: &[u8]) -> Option<Format> {
    let sample = Sample::of(text);
    // Some CAN logs have a zero after each cell.
    let without_zeros = || text.iter().take(encoding::TELLING).copied().filter(|&byte| byte != 0).collect::<Vec<_>>();
    if sample.lines.iter().take(50).any(|line| export::is_jsonl(line)) {
        Some(Format::Jsonl)
    } else if export::is_csv(text) {
        Some(Format::Csv)
    } else if let Some(format) = (!is_binary(&without_zeros())).then(|| can::text_format(&sample)).flatten() {
        Some(format)
    } else if logic::is_vcd(&sample.lines) {
        Some(Format::Vcd)
    } else if saleae::is_export(text) || logic::is_levels(text) {
        Some(Format::Saleae)
    } else if let Some(tool) = text::tool_of(&sample.lines) {
        Some(tool)
    } else if is_binary(text) || is_text_protocol(text) {
        None
    } else if dump::is_dump(&sample.lines) {
        Some(Format::Hexdump)
    } else {
        text::has_data(&sample).then_some(Format::Hex)
    }
}

/// Lines of plain text, which are more likely a log than what was on the wire.
pub fn is_prose(head: &[u8]) -> bool {
    head.contains(&b'\n') && !head.contains(&0xFF) && !is_binary(head) && !is_text_protocol(head)
}

/// A protocol that is text on the wire starts every line with its one mark, and has no spaces: `~2001`, `:0103`, `$GP`.
/// Or else most of its lines are a label, a tab and a number, as in VE.Direct.
fn is_text_protocol(text: &[u8]) -> bool {
    let lines = text.split(|byte| matches!(byte, b'\r' | b'\n')).filter(|line| !line.is_empty());
    let is_message = |line: &[u8], mark: &u8| match line {
        [first, rest @ ..] => first == mark && rest.len() >= 6 && !rest.contains(mark) && !rest.contains(&b' '),
        [] => false,
    };
    let lines: Vec<_> = lines.collect();
    b"~:$!@%&^*".iter().any(|mark| lines.iter().filter(|line| is_message(line, mark)).count() * 2 > lines.len())
        || has_labelled_numbers(&lines)
}

fn has_labelled_numbers(lines: &[&[u8]]) -> bool {
    let labelled = lines.iter().filter_map(|line| str::from_utf8(line).ok()?.split_once('\t'));
    let is_reading =
        |(label, value): &(&str, &str)| label.starts_with(char::is_alphabetic) && value.parse::<i32>().is_ok();
    let labels: Vec<_> = labelled.filter(is_reading).map(|(label, _)| label).collect();
    // A log of single bytes has a label for each side at most.
    labels.len() * 2 > lines.len() && set_of(&labels).len() >= 4
}

/// Binary that passed through a text editor or a terminal's text view comes out as valid UTF-8, with the bytes above
/// 127 replaced or taken for Latin-1.
fn is_scarred(text: &[u8]) -> bool {
    let Some(valid) = text.utf8_chunks().next().map(|chunk| chunk.valid()) else { return false };
    let count = |scar: fn(char) -> bool| valid.chars().filter(|&c| scar(c)).count();
    let replaced = count(|c| matches!(c, '\u{fffd}' | '\u{f8f5}'));
    let widened = if is_binary(text) { count(|c| matches!(c, '\u{80}'..='\u{ff}')) } else { 0 };
    // The head may end inside a character, and a few bytes may be valid by chance.
    valid.len() + 3 >= text.len() && (replaced * 400 > text.len() || (widened >= 8 && widened * 400 > text.len()))
}

fn is_binary(text: &[u8]) -> bool {
    // A crash can leave a log padded with zeros.
    let end = text.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    let is_control = |byte: &u8| u8::from(matches!(byte, 0..=8 | 0x0E..=0x19 | 0x1C..=0x1F | 0xFF));
    // Sums that fit a byte are worked out many at a time.
    let controls = text[..end].chunks(128).map(|part| usize::from(part.iter().map(is_control).sum::<u8>()));
    controls.sum::<usize>() * 20 > end
}
