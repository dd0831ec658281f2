//! A stretch of a line that could be bytes: numbers held together by one separator, or a quoted string.

use std::ops::Range;

use model::hex_text::{pair, push_group, push_string};

use super::conventions::{Conventions, Radix};
use super::text_column::is_text_column;
use super::vocabulary::{HEX_WORDS, UNITS, first_word, is_among, is_decimal, is_hex, is_separator, side_of};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Style {
    /// One byte, which shows no separator.
    #[default]
    Lone,
    /// Separated by spaces or commas.
    Spaced,
    /// Separated by this character, or each in its own brackets.
    Delimited(char),
    /// One long group, as `46FF00`.
    Packed,
    /// Several groups that start with a long one, as `46FF 0001`.
    Grouped,
    Quoted,
}

#[derive(Clone, Debug, Default)]
pub struct List {
    /// Where it is in the line, and where its bytes are among the line's.
    pub text: Range<usize>,
    pub bytes: Range<usize>,
    pub style: Style,
    /// Written as `0x46` or `\x46`.
    pub is_marked: bool,
    /// It could not be decimal numbers or words: it has hex letters, an escape, or a text column that agrees.
    pub is_plainly_bytes: bool,
    /// It is hex of two digits a byte: one has a leading zero, or a text column agrees.
    pub is_padded: bool,
    /// A number at either end is set off by a comma or a tab, and the rest by spaces.
    pub has_cell: bool,
    pub has_text_column: bool,
    /// A word that stands where a byte should.
    pub mistake: Option<Range<usize>>,
}

impl List {
    /// A count, a date or a word would be shorter.
    pub fn is_long(&self) -> bool {
        self.bytes.len() >= if matches!(self.style, Style::Packed | Style::Grouped) { 5 } else { 3 }
    }

    /// The string at `start`, if it has an escape, is a frame of text, or the file keeps its bytes in strings.
    pub fn quoted(line: &str, start: usize, conventions: &Conventions, bytes: &mut Vec<u8>) -> Option<Self> {
        let first = bytes.len();
        let text = start..line.len() - push_string(&line[start..], bytes)?.len();
        let is_code = |escape: &str| escape.starts_with(|c: char| c == 'x' || c.is_ascii_digit());
        let is_plainly_bytes = line[text.clone()].split('\\').skip(1).any(is_code) || is_text_frame(&bytes[first..]);
        if bytes.len() == first || !(is_plainly_bytes || conventions.has_strings) {
            bytes.truncate(first);
            return None;
        }
        let mistake = line[text.end..].starts_with("...").then_some(text.start..text.end + 3);
        let (bytes, style) = (first..bytes.len(), Style::Quoted);
        Some(Self { text, bytes, style, is_marked: true, is_plainly_bytes, mistake, ..Self::default() })
    }

    /// The numbers from `start` on. With `is_cut`, the line may stop anywhere.
    pub fn numbers(
        line: &str,
        start: usize,
        conventions: &Conventions,
        is_cut: bool,
        bytes: &mut Vec<u8>,
    ) -> Option<Self> {
        let (first, word) = (bytes.len(), signed_word(&line[start..], conventions));
        let mut list = Self { text: start..start + word.len(), ..Self::default() };
        if is_quantity(word, &line[list.text.end..], false) {
            return None;
        }
        if !push(word, conventions, bytes) {
            let is_first_byte = word.len() == 2 && word.starts_with(|c: char| c.is_ascii_digit());
            let next = first_word(line[list.text.end..].strip_prefix(' ')?);
            list.mistake = Some((is_first_byte && next.len() == 2 && is_hex(next)).then_some(list.text.clone())?);
        }
        let is_wide = bytes.len() > first + 1;
        list.is_marked = list.mistake.is_none() && !is_hex(word.trim_start_matches('-'));
        list.note(word);

        let (mut style, mut gaps, mut cells, mut last_is_cell) = (None, 0, 0, false);
        if conventions.radix == Radix::Hex && !conventions.has_text_column && !is_wide {
            // A byte between two others needs none of the tests below.
            while let &[b' ', high, low, b' ', next_high, next_low, b' ', ..] = &line.as_bytes()[list.text.end..]
                && let (Some(byte), Some(_)) = (pair(high, low), pair(next_high, next_low))
            {
                bytes.push(byte);
                list.is_padded |= high == b'0';
                list.is_plainly_bytes |= high.max(low) > b'9';
                (list.text.end, gaps, style) = (list.text.end + 3, gaps + 1, Some(Style::Spaced));
            }
        }
        loop {
            let rest = &line[list.text.end..];
            if is_text_column(rest, &bytes[first..], is_cut, conventions.has_text_column) {
                (list.is_plainly_bytes, list.has_text_column, list.text.end) = (true, true, line.len());
                list.is_padded = true;
                break;
            }
            let gap = first_gap(rest, conventions);
            let next = signed_word(&rest[gap.len()..], conventions);
            let after = &rest[gap.len() + next.len()..];
            let Some((next_style, is_cell)) = separator(gap) else { break };
            let is_address = || {
                let is_set_off = gap != " " || list.is_marked == is_hex(next) || conventions.has_offsets;
                gaps == 0 && is_wide && next.len() == 2 && (is_set_off || (word.len() >= 8 && is_decimal(word)))
            };
            // Commas give way to another separator, unless they part cells.
            if gaps > 1 && cells == gaps && matches!(next_style, Style::Delimited(_)) {
                style = Some(next_style);
            }
            if *style.get_or_insert(next_style) != next_style
                || (is_cell && conventions.has_cells)
                || is_address()
                || is_quantity(next, after, next_style == Style::Spaced && (!is_cell || cells < gaps || gaps == 0))
            {
                break;
            }
            let end = line.len() - after.len();
            if push(next, conventions, bytes) {
                list.note(next);
            } else if !is_wide && is_mistake(next, gap, after, gaps) {
                list.mistake.get_or_insert(end - next.len()..end);
            } else {
                break;
            }
            list.has_cell |= gaps == 0 && is_cell && is_decimal(word);
            (list.text.end, gaps, cells) = (end, gaps + 1, cells + usize::from(is_cell));
            last_is_cell = is_cell && is_decimal(next);
        }
        list.has_cell = (list.has_cell || last_is_cell) && gaps >= cells + 2;
        list.bytes = first..bytes.len();
        list.style = match (style.filter(|_| gaps > 0), is_wide) {
            (None, false) => Style::Lone,
            (None, true) => Style::Packed,
            (Some(_), true) => Style::Grouped,
            (Some(style), false) => style,
        };
        list.is_plainly_bytes &= !line[list.text.clone()].split(' ').all(|word| is_among(&HEX_WORDS, word));
        (!list.bytes.is_empty()).then_some(list)
    }

    fn note(&mut self, word: &str) {
        let digits = word.strip_prefix("0x").unwrap_or(word);
        self.is_padded |= digits.len() == 2 && digits.starts_with('0');
        self.is_plainly_bytes = self.is_plainly_bytes || !is_decimal(digits);
    }
}

/// A protocol that is text on the wire ends its frames with CR, or starts them with a mark and has no spaces.
fn is_text_frame(text: &[u8]) -> bool {
    let is_marked = text.len() > 6 && b"~:$".contains(&text[0]) && !text.contains(&b' ');
    is_marked && text[1].is_ascii_alphanumeric() || text.ends_with(b"\r") || text.ends_with(b"\r\n")
}

/// Whether the line is three or more bytes of hex with single spaces, and nothing else. If so, they are in `bytes`.
pub fn plain_row(line: &str, bytes: &mut Vec<u8>) -> bool {
    let (spaced @ [_, _, ..], &[high, low]) = line.as_bytes().as_chunks() else { return false };
    let mut is_plain = true;
    bytes.clear();
    bytes.extend(spaced.iter().chain([&[high, low, b' ']]).map(|&[high, low, gap]| {
        let byte = pair(high, low);
        is_plain &= byte.is_some() & (gap == b' ');
        byte.unwrap_or_default()
    }));
    is_plain
}

fn push(word: &str, conventions: &Conventions, bytes: &mut Vec<u8>) -> bool {
    let digit = |digit: u8| char::from(digit).to_digit(16);
    let pair = |high, low| pair(high, low).map(u32::from);
    let byte = match (conventions.radix, word.as_bytes()) {
        (Radix::Decimal, [b'0'] | [b'0', _, _] | [b'1'..=b'9', ..]) => word.parse().ok(),
        (Radix::Decimal, [b'-', b'1'..=b'9', ..]) => word.parse().ok().map(|byte: i8| byte.cast_unsigned().into()),
        (Radix::Binary, [b'0' | b'1', _, _, _, _, _, _, _]) => u32::from_str_radix(word, 2).ok(),
        (Radix::Decimal | Radix::Binary, _) => None,
        (Radix::Unpadded, &[only]) => digit(only),
        (_, &[high, low]) if high != b'$' => pair(high, low),
        (_, &[high, b'A', b'h']) if conventions.has_suffixes => digit(high).map(|high| high << 4 | 10),
        (_, &[.., high, low]) if conventions.is_sign_extended && is_sign_extended(word) => pair(high, low),
        _ => return push_group(word, bytes),
    };
    byte.and_then(|byte| u8::try_from(byte).ok()).map(|byte| bytes.push(byte)).is_some()
}

/// `FFFFFFA5`, as C prints a `char` that is negative.
pub fn is_sign_extended(word: &str) -> bool {
    let digits = word.strip_prefix("0x").unwrap_or(word).as_bytes();
    digits.len() == 8 && digits[..6].eq_ignore_ascii_case(b"ffffff") && digits[6] >= b'8'
}

/// Java prints its bytes from -128 to 127.
fn signed_word<'a>(text: &'a str, conventions: &Conventions) -> &'a str {
    let sign = usize::from(conventions.radix == Radix::Decimal && text.starts_with('-'));
    &text[..sign + first_word(&text[sign..]).len()]
}

fn first_gap<'a>(text: &'a str, conventions: &Conventions) -> &'a str {
    let end = text.find(|c| !is_separator(c)).unwrap_or(text.len());
    if conventions.radix == Radix::Decimal && (text[..end].ends_with(" -") || text[..end].ends_with(",-")) {
        return &text[..end - 1];
    }
    // Java casts each byte of an array.
    &text[..end + if text[end..].starts_with("byte)") { 5 } else { 0 }]
}

/// The style of list that a gap continues, and whether it could also part the cells of a table.
fn separator(gap: &str) -> Option<(Style, bool)> {
    let gap = gap.strip_suffix("(byte)").unwrap_or(gap);
    Some(match (gap, gap.trim_matches(' ')) {
        ("", _) => return None,
        (_, "") => (Style::Spaced, false),
        (";" | "; " | " - ", _) | (_, "," | "\t" | ",\t" | "|") => (Style::Spaced, true),
        (_, "}, {" | "},{" | "', '" | "','" | "\", \"") => (Style::Spaced, false),
        (":" | "-" | "." | "_", _) => (Style::Delimited(gap.chars().next()?), false),
        ("][" | "><" | "] [" | "> <", _) => (Style::Delimited('['), false),
        _ => return None,
    })
}

/// A number with a unit, or among spaced bytes the start of a fraction or a time.
fn is_quantity(word: &str, after: &str, is_spaced: bool) -> bool {
    let goes_on = || matches!(after.as_bytes(), [b'.' | b':', b'0'..=b'9', ..]);
    let has_unit = || is_among(&UNITS, first_word(after.strip_prefix(' ').unwrap_or(after)));
    is_decimal(word) && ((is_spaced && goes_on()) || has_unit())
}

/// A short word between two bytes, or a last byte with a lost or doubled digit or a letter O for a zero.
fn is_mistake(word: &str, gap: &str, after: &str, gaps: usize) -> bool {
    let digits = word.trim_start_matches("0x");
    if !(1..=3).contains(&digits.len()) || !word.is_ascii() || side_of(word).is_some() {
        return false;
    }
    let strays = digits.bytes().filter(|byte| !byte.is_ascii_hexdigit()).count();
    let is_like_hex = strays == 0 || (strays == 1 && !digits.bytes().all(|byte| byte.is_ascii_lowercase()));
    match after.strip_prefix(gap).map(first_word) {
        Some(next) if !next.is_empty() => {
            let next = next.trim_start_matches("0x");
            (is_like_hex || digits.len() == 2) && next.len() == 2 && is_hex(next)
        }
        _ => is_like_hex && gaps > 0 && after.chars().all(is_separator),
    }
}

/// The line up to its last whole byte, if it is hex that stops in the middle of one.
pub fn without_half_byte(text: &str, radix: Radix) -> Option<&str> {
    let text = (radix == Radix::Hex).then_some(text)?;
    let head = text.trim_end_matches(|c: char| c.is_ascii_hexdigit());
    let digits = &text[head.len()..];
    let marked = ["0x", "\\x", "\\"].iter().find_map(|mark| head.strip_suffix(mark));
    if let Some(whole) = marked.filter(|_| digits.len() < 2) {
        // An array written as 0x0, 0x1 has no half bytes.
        return Some(whole).filter(|whole| !whole.contains("0x0,"));
    }
    let previous = head
        .strip_suffix([' ', ',', ':', '-', '.'])
        .and_then(|head| head.rsplit(|c: char| !c.is_ascii_alphanumeric()).find(|word| !word.is_empty()));
    let is_half = match digits.len() {
        1 => previous.map(|word| word.trim_start_matches("0x")).is_some_and(|word| word.len() == 2 && is_hex(word)),
        length => length % 2 == 1 && length > 4 && head.is_empty(),
    };
    is_half.then(|| &text[..text.len() - 1])
}
