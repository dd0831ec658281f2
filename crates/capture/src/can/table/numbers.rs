//! How a log writes its identifiers and bytes, and the frame that a row then gives.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use model::can::{CLASSIC_LENGTH, Frame, Id, LENGTHS, MAX_LENGTH};
use model::hex_text::{pair, unsigned};

use super::row::{Cell, Row};
use super::terms::Term;

/// The hex digits of a number, without its `0x`, or the `h` or `x` behind it.
pub fn digits(word: &str) -> Option<&str> {
    let bare = word.strip_prefix("0x").or_else(|| word.strip_prefix("0X")).unwrap_or(word);
    let bare = bare.strip_suffix(['h', 'H', 'x', 'X']).filter(|bare| bare.len() > 1).unwrap_or(bare);
    (!bare.is_empty() && bare.bytes().all(|byte| byte.is_ascii_hexdigit())).then_some(bare)
}

pub fn is_decimal(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_digit())
}

/// The radix that a title states.
pub fn stated_radix(cell: Cell) -> Option<u32> {
    let title = cell.title.to_lowercase();
    let says = |words: [&str; 2]| words.iter().any(|word| title.contains(word));
    says(["hex", "十六进制"]).then_some(16).or(says(["dec", "十进制"]).then_some(10))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bytes {
    /// Two digits for each byte, with or without gaps.
    Hex,
    Unpadded,
    Decimal,
    Base64,
}

impl Bytes {
    fn read(self, text: &str) -> Option<Vec<u8>> {
        if self == Self::Base64 {
            return BASE64_STANDARD.decode(text).ok();
        }
        let mut bytes = Vec::with_capacity(CLASSIC_LENGTH);
        for word in byte_words(text) {
            match (self, digits(word)?) {
                (Self::Decimal, _) => bytes.push(word.parse().ok().filter(|_| word.len() <= 3)?),
                (Self::Unpadded, digits) => bytes.push(unsigned(digits, 16).filter(|_| digits.len() < 3)? as u8),
                (_, digits) => {
                    let (pairs, []) = digits.as_bytes().as_chunks() else { return None };
                    bytes.extend(pairs.iter().filter_map(|&[high, low]| pair(high, low)));
                }
            }
        }
        Some(bytes)
    }
}

/// Some programs write `x|` in front of the bytes.
fn byte_words(text: &str) -> impl Iterator<Item = &str> {
    // A plus sign stays in its word, which a spreadsheet has made of the bytes, as `2.48E+14`.
    let words = text.split(|c: char| !c.is_alphanumeric() && c != '+').filter(|word| !word.is_empty());
    words.skip_while(|word| ["x", "0x"].contains(word))
}

/// How many of `count` bytes are the data, if they agree with the length. That may be a code, or in hex.
pub fn data_length(row: &Row, count: usize) -> Option<usize> {
    let Some(text) = row.length else { return LENGTHS.contains(&count).then_some(count) };
    let length = stated_length(text)?;
    let code = LENGTHS.get(length).copied();
    match count {
        _ if length == count || code == Some(count) => Some(count),
        CLASSIC_LENGTH | MAX_LENGTH if length < count => Some(length),
        CLASSIC_LENGTH if code.is_some() && !row.flags.has(Term::Fd) => Some(count),
        _ => (count > CLASSIC_LENGTH && unsigned(text, 16) == Some(count as u32)).then_some(count),
    }
}

pub fn stated_length(text: &str) -> Option<usize> {
    Some(unsigned(digits(text)?, if is_decimal(text) { 10 } else { 16 })? as usize)
}

#[derive(Clone, Copy)]
pub struct Numbers {
    pub id_radix: u32,
    pub bytes: Bytes,
    /// Only extended identifiers are padded to eight digits.
    has_narrow_ids: bool,
    /// The rows would fit the other radix too.
    pub is_id_guessed: bool,
    pub is_data_guessed: bool,
}

impl Numbers {
    /// The notation in which most of these rows are frames.
    pub fn of(rows: &[Row]) -> Self {
        let stated = rows.first().and_then(|row| stated_radix(row.data));
        let all: &[Bytes] = match stated {
            Some(10) => &[Bytes::Decimal],
            Some(_) => &[Bytes::Hex, Bytes::Unpadded],
            // Zeros in Base64 pass for hex, so python-can's layout tries that first.
            None if rows.iter().any(is_pythons) => &[Bytes::Base64, Bytes::Hex, Bytes::Unpadded, Bytes::Decimal],
            None => &[Bytes::Hex, Bytes::Unpadded, Bytes::Decimal, Bytes::Base64],
        };
        let fits = |row: &&Row, bytes: Bytes| {
            let count = bytes.read(row.data.text).map(|data| data.len());
            let is_exact = |count| bytes != Bytes::Base64 || row.length.and_then(stated_length) == Some(count);
            count.is_some_and(|count| data_length(row, count).is_some() && is_exact(count))
        };
        let misfits = |bytes: &Bytes| rows.iter().filter(|row| !fits(row, *bytes)).count();
        let bytes = all.iter().copied().min_by_key(misfits).unwrap_or(Bytes::Hex);
        let data = || rows.iter().flat_map(|row| byte_words(row.data.text));
        let could_be_decimal = |word: &str| is_decimal(word) && (word.len() == 1 || !word.starts_with('0'));
        let is_data_guessed = stated.is_none()
            && matches!(bytes, Bytes::Hex | Bytes::Unpadded)
            && data().all(|word| word.len() < 3 && could_be_decimal(word))
            && data().any(|word| word.len() == 2);

        let ids: Vec<_> = rows.iter().map(|row| row.id.text).filter(|id| digits(id).is_some()).collect();
        let highest = |radix| ids.iter().map(|id| u64::from_str_radix(id, radix).unwrap_or(u64::MAX)).max();
        let is_above = |radix, limit: u32| highest(radix) > Some(limit.into());
        let (id_radix, is_id_guessed) = match rows.first().and_then(|row| stated_radix(row.id)) {
            Some(radix) => (radix, false),
            None if !ids.iter().all(|id| is_decimal(id)) => (16, false),
            None if ids.iter().any(|id| id.trim_start_matches('0').len() > 8) => (10, false),
            None if is_above(16, Id::HIGHEST_STANDARD) && !is_above(10, Id::HIGHEST_STANDARD) => (10, true),
            None if bytes == Bytes::Decimal => (if ids.iter().any(|id| id.len() == 8) { 16 } else { 10 }, true),
            None => (16, ids.iter().all(|id| could_be_decimal(id)) && is_above(10, 9)),
        };
        let has_narrow_ids = ids.iter().any(|id| digits(id).is_some_and(|digits| digits.len() <= 4));
        Self { id_radix, bytes, has_narrow_ids, is_id_guessed, is_data_guessed }
    }

    /// The record of the row's frame.
    pub fn record(self, row: &Row) -> Option<Vec<u8>> {
        let (flags, digits) = (row.flags, digits(row.id.text)?);
        let has = |term| flags.has(term);
        // Drivers keep these two flags in the identifier's top bits.
        let number = Id(unsigned(digits, if is_decimal(row.id.text) { self.id_radix } else { 16 })?);
        let is_wide = self.has_narrow_ids && self.id_radix == 16 && digits.len() > 4 && !has(Term::Standard);
        let is_extended = has(Term::Extended) || number.is_extended() || is_wide || row.id.text.ends_with(['x', 'X']);
        let id = Id::new(number.0 & !(Id::EXTENDED | Id::REMOTE), is_extended)?;
        if has(Term::Error) {
            return Frame::BUS_ERROR.checked();
        } else if has(Term::Remote) || number.is_remote() {
            let asks = row.length.map_or(Some(0), stated_length)?;
            return Frame::remote(id, asks).checked();
        }
        let data = self.bytes.read(row.data.text)?;
        let data = &data[..data_length(row, data.len())?];
        match has(Term::Fd) || has(Term::Brs) {
            true => Frame::fd(id, data, has(Term::Brs), has(Term::Esi)),
            false => Frame::new(id, data),
        }
        .checked()
    }
}

fn is_pythons(row: &Row) -> bool {
    row.id.title.to_lowercase().starts_with("arbitration")
}
