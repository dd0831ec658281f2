//! Remarks that stand apart behind a row of bytes. Their words may pass for hex, as those of `CC 2A` do.

use super::vocabulary::{is_decimal, is_hex, is_separator};

/// The last stretch of the line, if a wide gap sets it off from a row of bytes and it has no such row itself.
pub fn remark(line: &str) -> Option<&str> {
    let (before, remark) = split_at_last_gap(line)?;
    let row = split_at_last_gap(before).map_or(before, |(_, row)| row);
    // Only spaces and commas part this row, or a time of day would pass for one.
    let last_words: Vec<_> = row.rsplit([' ', ',', '"']).flat_map(unmarked).take(3).collect();
    // The short answer in `TX: 01 02 03   RX: 06` is data.
    let is_labelled_data = !starts_like_hex(remark) && words(remark).next_back().is_some_and(|word| is_byte(&word));
    (starts_row(&last_words) && !has_row(remark) && !is_labelled_data).then_some(remark)
}

pub fn starts_like_hex(remark: &str) -> bool {
    words(remark).next().is_some_and(|word| word.len() % 2 == 0 && is_hex(word))
}

pub fn is_all_hex(remark: &str) -> bool {
    starts_like_hex(remark) && words(remark).all(is_hex)
}

fn split_at_last_gap(line: &str) -> Option<(&str, &str)> {
    let at = line.rfind("  ").max(line.rfind('\t'))?;
    Some((line[..at].trim_end(), line[at..].trim_start()))
}

fn words(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    text.split(is_separator).flat_map(unmarked)
}

fn unmarked(word: &str) -> Option<&str> {
    Some(word.trim_start_matches("0x")).filter(|word| !word.is_empty())
}

fn is_byte(word: &&str) -> bool {
    word.len() == 2 && is_hex(word)
}

fn has_row(text: &str) -> bool {
    let words: Vec<_> = words(text).collect();
    (0..words.len()).any(|at| starts_row(&words[at..]))
}

/// Three single bytes, or five in one word.
fn starts_row(words: &[&str]) -> bool {
    words.first().is_some_and(|word| word.len() >= 10 && is_hex(word) && (word.starts_with('0') || !is_decimal(word)))
        || words.get(..3).is_some_and(|three| three.iter().all(is_byte))
}
