//! Bytes that a log shows again as text.

/// A text column belongs to one row, which is never longer than this.
const LONGEST_ROW: usize = 256;

pub fn as_text(byte: &u8) -> u8 {
    if matches!(byte, b' '..=b'~') { *byte } else { b'.' }
}

/// Whether `rest` shows these bytes as text. Unless such a column `is_expected`, it must stand well apart.
pub fn is_text_column(rest: &str, bytes: &[u8], is_cut: bool, is_expected: bool) -> bool {
    let stands_apart = matches!(rest.as_bytes(), [b' ', b' ' | b'|', ..] | [b'|', ..]);
    if !(stands_apart || (is_expected && rest.starts_with([' ', '\t', ';', ',']))) || bytes.len() > LONGEST_ROW {
        return false;
    }
    let agrees = |text: &str| {
        // Spaces are left out, since they may be padding. Without the convention, they make spaced hex look like text.
        let spaces = |text: &[u8]| text.iter().filter(|&&byte| byte == b' ').count();
        let fits = |shows_all: bool| {
            let mut wanted = bytes.iter().filter(|&&byte| byte != b' ' && (shows_all || byte.is_ascii_graphic()));
            let shows =
                |byte: &u8, c: char| c == char::from(as_text(byte)) || !byte.is_ascii_graphic() && !c.is_ascii();
            text.chars().filter(|&c| c != ' ').all(|c| wanted.next().is_some_and(|byte| shows(byte, c)))
                && ((is_cut && stands_apart) || wanted.next().is_none())
        };
        // A byte that does not print is a dot, any glyph beyond ASCII, or nothing.
        (fits(true) || text.len() > 3 && fits(false))
            && (is_expected || spaces(text.trim_ascii().as_bytes()) <= spaces(bytes))
    };
    let text = rest.trim_ascii();
    let inner = text.strip_prefix(['|', '>', '"', '\'', '[', '(', ';', ',']);
    let inside = inner.and_then(|inner| inner.strip_suffix(['|', '<', '"', '\'', ']', ')']));
    [Some(text), inner, inside].into_iter().flatten().any(agrees)
}

/// Whether a line ends with a label and then these bytes as text, where that text is not itself a row of hex.
pub fn ends_in_text(line: &str, bytes: &[u8]) -> bool {
    if bytes.len() > line.len() + LONGEST_ROW {
        return false;
    }
    let (line, bytes) =
        (line.as_bytes(), &bytes[..bytes.iter().rposition(|&byte| byte != b' ').map_or(0, |at| at + 1)]);
    let Some((label, text)) = line.len().checked_sub(bytes.len()).map(|at| line.split_at(at)) else { return false };
    label.ends_with(b": ")
        && text.iter().copied().eq(bytes.iter().map(as_text))
        && text.iter().any(|&byte| !byte.is_ascii_hexdigit() && byte != b' ')
}
