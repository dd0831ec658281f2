//! Finds the bytes in a line of text, and tells them from words, counts and offsets that look like hex.

use protosniff_protocol::{FRAME_LEN, START_BYTE};

use crate::console::excerpt;
use crate::encoding::ascii_twin;
use crate::error::{Error, Result};

const HOW_TO_WRITE: &str = "write two hex digits a byte, as 46 02 12, and put # before a note";
/// With fewer bytes than this, a line that also holds words is a sentence.
const FEW: usize = 5;
const HEX_WORDS: [&str; 12] =
    ["dead", "face", "cafe", "beef", "feed", "fade", "deaf", "babe", "decade", "facade", "efface", "deadbeef"];

#[derive(Clone, Copy)]
struct Token<'a> {
    text: &'a str,
    /// The hex digits, if the token has nothing else but a `0x` or an `H`.
    digits: Option<&'a str>,
}

impl<'a> Token<'a> {
    fn new(text: &'a str) -> Self {
        let marked = ["0x", "0X", "\\x", "$"].iter().find_map(|mark| text.strip_prefix(mark));
        let marked = marked.map(|digits| digits.trim_end_matches(['u', 'U']));
        let digits =
            marked.or_else(|| text.strip_suffix(['h', 'H']).filter(|digits| digits.len() == 2)).unwrap_or(text);
        let is_hex = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_hexdigit());
        Self { text, digits: is_hex.then_some(digits) }
    }

    fn is_marked(self) -> bool {
        self.digits.is_some_and(|digits| digits.len() < self.text.len())
    }

    /// How many bytes it stands for: none for a word or an odd number of digits.
    fn len(self) -> usize {
        match self.digits.map_or(0, str::len) {
            1 if self.is_marked() => 1,
            digits if digits % 2 == 0 => digits / 2,
            _ => 0,
        }
    }

    fn starts_frame(self) -> bool {
        self.digits.is_some_and(|digits| digits.starts_with("46"))
    }

    fn fault(self) -> Error {
        let what = if self.digits.is_some() { "has an odd number of hex digits" } else { "is not hex" };
        Error::new(format!("`{}` {what}", excerpt(self.text)), HOW_TO_WRITE)
    }
}

fn tokens(text: &str) -> Vec<Token<'_>> {
    let is_separator = |c: char| c.is_whitespace() || ",;:-_|{}[]\"'".contains(c);
    text.split(is_separator).filter(|text| !text.is_empty()).map(Token::new).collect()
}

fn append(tokens: &[Token], bytes: &mut Vec<u8>) {
    for digits in tokens.iter().filter_map(|token| token.digits) {
        let value = |pair: &[u8]| {
            pair.iter().fold(0, |byte, &digit| byte << 4 | char::from(digit).to_digit(16).unwrap_or(0) as u8)
        };
        bytes.extend(digits.as_bytes().chunks(2).map(value));
    }
}

/// Text that must be hex and nothing else, such as `--hex` or what follows a tool's own header.
pub fn parse_hex(text: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if spaced_pairs(text, &mut bytes) {
        return Ok(bytes);
    }
    let text: String = text.chars().map(|c| ascii_twin(c).unwrap_or(c)).collect();
    if let Some(bytes) = escaped(&text) {
        return Ok(bytes);
    }
    let text = text.replace("0x", " 0x");
    let tokens = tokens(&text);
    if let Some(bad) = tokens.iter().find(|token| token.len() == 0) {
        return Err(bad.fault());
    }
    append(&tokens, &mut bytes);
    Ok(bytes)
}

/// The common case, `46 02 12`, in one pass.
fn spaced_pairs(text: &str, bytes: &mut Vec<u8>) -> bool {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    for group in text.as_bytes().chunks(3) {
        match group {
            [high, low] | [high, low, b' '] if let (Some(high), Some(low)) = (digit(*high), digit(*low)) => {
                bytes.push((high << 4 | low) as u8)
            }
            _ => {
                bytes.clear();
                return false;
            }
        }
    }
    true
}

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
fn escaped(text: &str) -> Option<Vec<u8>> {
    text.find("\\x")?;
    let mut bytes = Vec::new();
    if !text.contains(['"', '\'']) {
        return text.starts_with("\\x").then(|| parse_hex(&text.replace("\\x", " ")).ok())?;
    }
    let mut rest = text;
    while let Some(open) = rest.find(['"', '\'']) {
        let quote = &rest[open..=open];
        rest = &rest[open + 1..];
        while !rest.starts_with(quote) {
            let (byte, after) = unescape(rest)?;
            bytes.push(byte);
            rest = after;
        }
        rest = &rest[1..];
    }
    Some(bytes)
}

/// What the rest of a file says about a line that could be data or a note.
#[derive(Clone, Copy, Default)]
pub struct Context {
    /// Most data lines are one run of digits, as from `xxd -p`.
    pub unspaced: bool,
    /// Most data lines hold a single byte.
    pub one_a_line: bool,
    /// The bytes so far do not end with a whole frame.
    pub mid_frame: bool,
}

/// The bytes in a line that may be anything; `None` for a title or a note.
pub fn find_hex(line: &str, context: Context) -> Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    if line.len() > 3 * FEW && spaced_pairs(line, &mut bytes) {
        return Ok(Some(bytes));
    }
    if let Some(bytes) = escaped(line) {
        return Ok(Some(bytes));
    }
    let line =
        line.split('#').next().and_then(|code| code.split("//").next()).unwrap_or_default().replace("(byte)", "");
    // Labels, offsets, declarations and remarks end or begin at one of these.
    let parts: Vec<_> =
        line.split(": ").flat_map(|part| part.split(['=', '<', '>', '(', ')', ']', '→', '←'])).map(tokens).collect();
    let size = |tokens: &[Token]| tokens.iter().map(|token| token.len()).sum::<usize>();
    let Some((index, part)) = parts
        .iter()
        .enumerate()
        .max_by_key(|(_, part)| size(part))
        .filter(|(_, part)| size(part) > 0 || part.iter().any(|t| t.starts_frame()))
    else {
        return Ok(None);
    };
    let data = if part.iter().all(|token| token.len() > 0) { whole(part, context) } else { among_words(part)? };
    append(data, &mut bytes);
    let is_labelled = parts[..index].iter().any(|part| !part.is_empty());
    let is_array = line.contains('{') && data.iter().all(|token| token.is_marked());
    let is_convincing = bytes.len() >= FRAME_LEN && (bytes.contains(&START_BYTE) || data.len() >= FRAME_LEN);
    Ok((!bytes.is_empty() && (!is_labelled || is_array || is_convincing)).then_some(bytes))
}

/// The data among tokens that are all hex.
fn whole<'t, 'a>(tokens: &'t [Token<'a>], context: Context) -> &'t [Token<'a>] {
    let is_pairs = |tokens: &[Token]| tokens.iter().all(|token| token.len() == 1);
    let is_data = match tokens {
        [first, ..] if first.is_marked() || first.starts_frame() => true,
        [lone] if lone.len() == 1 => context.one_a_line || context.mid_frame || ["00", "FF", "ff"].contains(&lone.text),
        [lone] => !is_word_or_date(lone.text) && (context.unspaced || lone.len() >= FRAME_LEN),
        _ if is_pairs(tokens) => true,
        // An offset or a timestamp in front.
        [_, rest @ ..] if rest.len() > FEW && is_pairs(rest) => return rest,
        [first, ..] => {
            !tokens.iter().all(|token| is_word_or_date(token.text))
                && (tokens.iter().any(|token| token.starts_frame())
                    || tokens.iter().rev().skip(1).all(|token| token.len() == first.len()) && context.mid_frame)
        }
        [] => false,
    };
    if is_data { tokens } else { &[] }
}

fn is_word_or_date(text: &str) -> bool {
    let is_date = matches!(text.len(), 8 | 12 | 14)
        && text.starts_with("20")
        && text.bytes().all(|byte| byte.is_ascii_digit())
        && jiff::civil::Date::strptime("%Y%m%d", &text[..8]).is_ok();
    is_date || HEX_WORDS.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// With nothing to part data from words, only whole frames are taken. Anything else that is mostly hex is an error.
fn among_words<'t, 'a>(tokens: &'t [Token<'a>]) -> Result<&'t [Token<'a>]> {
    let pairs = tokens.iter().filter(|token| token.len() == 1).count();
    let start = tokens
        .iter()
        .position(|token| token.starts_frame() && (token.len() == 1 || token.text.len() >= 2 * FRAME_LEN - 1));
    let looks_mistyped = |token: &Token| {
        token.len() == 0
            && token.text.bytes().any(|byte| byte.is_ascii_digit())
            && token.text.bytes().all(|byte| byte.is_ascii_alphanumeric())
    };
    if let Some(start) = start {
        let run = tokens[start..].iter().take_while(|token| token.len() == 1).count();
        let frames = if tokens[start].len() >= FRAME_LEN { 1 } else { run - run % FRAME_LEN };
        let after = &tokens[start + frames..];
        let bytes_outside = pairs.saturating_sub(frames);
        if frames > 0
            && bytes_outside <= 2
            && !after.iter().take(2).any(|token| looks_mistyped(token) && token.digits.is_some())
        {
            return Ok(&tokens[start..start + frames]);
        }
    }
    let leads_with_frame = start == Some(0) && tokens.iter().filter(|token| token.len() == 0).all(looks_mistyped);
    let is_mostly_hex = pairs > FEW + 1 && pairs * 3 >= tokens.len() * 2;
    match tokens.iter().find(|token| token.len() == 0) {
        Some(bad) if leads_with_frame || is_mostly_hex => Err(bad.fault()),
        _ => Ok(&[]),
    }
}
