//! Lines of a text capture, in bounded memory, cleaned of encodings, colour codes and full-width forms.

use std::io::BufRead;

use model::encoding;
use model::error::{Error, Result};

use super::input::unreadable;

/// The longest line. tio writes hex for days without a line end, so plain hex is exempt and comes in pieces.
pub const MAX_LINE: usize = 1 << 20;
pub const SAMPLE_LINES: usize = 2000;

#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub number: u64,
    pub text: &'a str,
    /// The file ended here without a line end, so the line may be cut off.
    pub unfinished: bool,
}

pub fn too_long() -> Error {
    Error::new("a line is longer than 1 MiB", "check the file; --format raw reads it as plain bytes")
}

/// Calls `each` for every line that is not blank, and puts the line number in its errors.
pub fn for_each(input: &mut dyn BufRead, mut each: impl FnMut(Line) -> Result<()>) -> Result<()> {
    let mut cleaner = Cleaner::default();
    let mut emit = |number, bytes: &[u8], unfinished| {
        let text = cleaner.clean(bytes);
        // A file may be cut off in the middle of a character.
        let text = if unfinished { text.trim_end_matches(['\u{fffd}', ' ']) } else { text };
        let result = if text.is_empty() { Ok(()) } else { each(Line { number, text, unfinished }) };
        result.map_err(|error| error.at(format_args!("line {number}")))
    };
    let (mut line, mut number, mut after_return) = (Vec::new(), 1, false);
    loop {
        let buffer = input.fill_buf().map_err(unreadable)?;
        if buffer.is_empty() {
            return emit(number, &line, true);
        }
        let end = memchr::memchr2(b'\n', b'\r', buffer);
        let is_whole = line.is_empty() && end.is_some();
        if !is_whole {
            line.extend_from_slice(&buffer[..end.unwrap_or(buffer.len())]);
        }
        if let Some(end) = end {
            let text = if is_whole { &buffer[..end] } else { &line };
            let completes_crlf = after_return && text.is_empty() && buffer[end] == b'\n';
            after_return = buffer[end] == b'\r';
            if !text.is_empty() {
                emit(number, text, false)?;
            }
            number += u64::from(!completes_crlf);
            line.clear();
        } else if line.len() > MAX_LINE {
            let cut = hex_break(&line).ok_or_else(|| too_long().at(format_args!("line {number}")))?;
            emit(number, &line[..cut], false)?;
            line.drain(..cut);
        }
        let used = end.map_or(buffer.len(), |end| end + 1);
        input.consume(used);
    }
}

/// Where an overlong line of hex can be cut between two bytes, leaving enough behind to be known as data.
fn hex_break(line: &[u8]) -> Option<usize> {
    let cut = (line.len() - 64) & !1;
    let near = &line[cut - 64..cut];
    if line.iter().all(u8::is_ascii_hexdigit) {
        return Some(cut);
    }
    let is_hex = near.iter().all(|byte| byte.is_ascii_hexdigit() || b" ,x".contains(byte));
    near.iter().rposition(|byte| b" ,".contains(byte)).filter(|_| is_hex).map(|at| cut - 64 + at + 1)
}

/// The first lines that are not blank, for recognising a layout.
pub struct Sample {
    pub lines: Vec<String>,
    /// The last of them has no line end.
    pub is_cut: bool,
}

impl Sample {
    pub fn of(head: &[u8]) -> Self {
        let (mut cleaner, mut sample) = (Cleaner::default(), Self { lines: Vec::new(), is_cut: false });
        for line in head.split_inclusive(|byte| b"\r\n".contains(byte)) {
            let text = cleaner.clean(line.trim_ascii_end());
            if !text.is_empty() {
                sample.lines.push(text.to_owned());
                sample.is_cut = !matches!(line.last(), Some(b'\r' | b'\n'));
            }
            if sample.lines.len() == SAMPLE_LINES {
                break;
            }
        }
        sample
    }
}

/// Its buffers serve every line.
#[derive(Default)]
struct Cleaner {
    decoded: String,
    plain: String,
}

impl Cleaner {
    fn clean<'a>(&'a mut self, bytes: &'a [u8]) -> &'a str {
        let text = match str::from_utf8(bytes) {
            Ok(text) if is_plain(bytes) && !text.ends_with('m') => return text.trim_ascii(),
            // In our own JSON Lines, text is data: a curly quote that became straight would end its string.
            Ok(text) if text.chars().all(is_clean) || (text.starts_with('{') && text.contains("\"kind\":")) => text,
            utf8 => {
                let text = utf8.unwrap_or_else(|_| in_code_page(bytes, &mut self.decoded));
                // Some programs end each cell with a zero. More zeros than that are UTF-16, or a crash's padding.
                let has_cells = (1..text.len() / 3).contains(&text.matches('\0').count());
                let text = if has_cells { &text.replace('\0', " ") } else { text };
                let chars = anstream::adapter::strip_str(text).flat_map(str::chars);
                let visible = chars.filter(|&c| !is_invisible(c));
                self.plain.clear();
                self.plain.extend(visible.map(|c| encoding::ascii_twin(c).unwrap_or(c)));
                &self.plain
            }
        };
        // Logs saved from a web page spell out the colour reset.
        ["\\033[0m", "[0m"].iter().find_map(|reset| text.strip_suffix(reset)).unwrap_or(text).trim()
    }
}

/// Printable ASCII, tested 16 bytes at a time. Unlike `all`, a fold needs no branch for each.
fn is_plain(bytes: &[u8]) -> bool {
    let are_printable = |part: &[u8]| part.iter().fold(true, |all, byte| all & matches!(byte, b' '..=b'~'));
    match bytes.last_chunk::<16>() {
        Some(last) => are_printable(last) && bytes.as_chunks::<16>().0.iter().all(|part| are_printable(part)),
        None => are_printable(bytes),
    }
}

fn is_clean(c: char) -> bool {
    matches!(c, ' '..='~' | '\t') || !c.is_control() && !is_invisible(c) && encoding::ascii_twin(c).is_none()
}

fn is_invisible(c: char) -> bool {
    matches!(c, '\u{feff}' | '\u{200b}')
}

fn in_code_page<'a>(bytes: &[u8], text: &'a mut String) -> &'a str {
    let mut decoder = encoding::code_page(bytes).new_decoder_without_bom_handling();
    text.clear();
    text.reserve(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or_default());
    // With that much room it reads everything.
    let _ = decoder.decode_to_string(bytes, text, true);
    text
}
