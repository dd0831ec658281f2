//! A log without a header to go by: the parts of a frame are known by their labels, or by their places in the line.

use model::hex_text::unsigned;

use super::numbers::digits;
use super::row::{Cell, Row};
use super::terms::{self, Term};
use super::words::{Kind, Style, Word};

/// The most numbers in front of an identifier.
pub const MOST_BEFORE_ID: usize = 8;

#[derive(Clone, Copy)]
pub struct Places {
    /// How many numbers come before the identifier. With `None`, it has a label.
    pub id: Option<usize>,
    /// How many numbers further on a length without a label is.
    pub length: Option<isize>,
    pub style: Style,
}

impl Places {
    pub fn all(id: Option<usize>) -> impl Iterator<Item = Self> {
        let lengths = [None, Some(1), Some(2), Some(3), Some(-1)].into_iter();
        lengths.flat_map(move |length| Style::ALL.map(|style| Self { id, length, style }))
    }

    pub fn row<'a>(self, line: &'a str, words: &[Word<'a>]) -> Option<Row<'a>> {
        let id = identifier(line, words, self.id)?;
        let placed = self.length.and_then(|step| match step {
            ..0 => numbers(&words[..id]).last(),
            _ => numbers(words).filter(|&at| at > id).nth(step as usize - 1),
        });
        let length = words.iter().position(|word| word.is_number_of(Term::Length)).or(placed);
        let first = (id + 1..words.len()).find(|&at| words[at].term == Some(Term::Data) && !is_text(&words[at]));
        let before_data = first.map_or(length.unwrap_or(id).max(id), |first| first - 1);
        let is_filler = |word: &&Word| match word.kind {
            Kind::Text(Some(Term::Time | Term::Bus)) => false,
            Kind::Text(_) => digits(word.text).is_none(),
            _ => is_flag_value(word),
        };
        let skipped = words[before_data + 1..].iter().take_while(is_filler).last();
        let start = skipped.unwrap_or(&words[before_data]).end();
        let (count, size) = self.style.run(&line[start..]);
        let start = if count == 0 { words[before_data].end() } else { start };

        let cell = |word: &Word<'a>| Cell { title: word.label, text: word.text };
        let mut row = Row { id: cell(&words[id]), ..Row::default() };
        row.data.text = &line[start..start + size];
        let is_foreign =
            |word: &Word| word.kind == Kind::Text(None) && word.text.len() > 2 && !terms::is_of_can(word.text);
        let near = &words[id - usize::from(!words[id].label.is_empty())..];
        row.has_foreign_word = near
            .iter()
            .take_while(|word| word.start < start)
            .any(|word| is_foreign(word) && !terms::names_bus(word.text));
        // An empty length is one that is missing from this line.
        row.length = length.map(|at| words[at].text).or(self.length.map(|_| ""));
        let outside = words.iter().enumerate().filter(|(_, word)| !(start..start + size).contains(&word.start));
        for (at, word) in outside.filter(|&(at, _)| at != id && Some(at) != length) {
            let is_behind = count > 0 && word.start > start;
            match word.kind {
                _ if is_flag_value(word) => row.flags.set_to(word.term?, terms::truth(word.text)?),
                _ if word.term == Some(Term::Bus) && (word.is_assigned || word.text.len() == 1) => row.bus = word.text,
                Kind::Stamp => row.others.push(cell(word)),
                Kind::Number if at < id || word.term == Some(Term::Time) => row.others.push(cell(word)),
                // Without a length, nothing shows that such a number is not more data.
                Kind::Number if row.length.is_none() && word.start >= start && !word.is_assigned => {
                    row.length = Some("")
                }
                Kind::Number => {}
                Kind::Text(_) if words.get(at + 1).is_some_and(is_flag_value) => {}
                Kind::Text(_) if line[word.start..].starts_with("x|") => {}
                // What follows the data may be the data as text.
                Kind::Text(Some(term)) if !is_behind || matches!(term, Term::Received | Term::Sent) => {
                    row.flags.set(term);
                }
                Kind::Text(_) if is_behind => {}
                Kind::Text(_) => name(word.text, &mut row),
            }
            let asks = row.length.is_some_and(|length| length != "0") || line[..word.start].ends_with('#');
            if count == 0 && asks && word.text.eq_ignore_ascii_case("r") && at > id {
                row.flags.set(Term::Remote);
            }
        }
        Some(row)
    }
}

/// Takes the bus and the flags that a word of no fixed spelling gives.
fn name<'a>(word: &'a str, row: &mut Row<'a>) {
    if let Some((bus, flags)) = terms::crtd_kind(word) {
        row.bus = bus;
        flags.into_iter().for_each(|flag| row.flags.set(flag));
    } else if terms::names_bus(word) {
        row.bus = word;
    }
}

fn is_text(word: &Word) -> bool {
    matches!(word.kind, Kind::Text(_))
}

/// The `0` of `rtr=0`.
fn is_flag_value(word: &Word) -> bool {
    use Term::{Brs, Error, Esi, Extended, Fd, Remote};
    word.is_assigned
        && matches!(word.term, Some(Extended | Remote | Error | Fd | Brs | Esi))
        && terms::truth(word.text).is_some()
}

fn numbers(words: &[Word]) -> impl Iterator<Item = usize> {
    (0..words.len()).filter(|&at| !is_text(&words[at]) && !is_flag_value(&words[at]))
}

/// Which word the identifier is. A `#` behind it, as in `123#1122`, is as good as a label.
pub fn identifier(line: &str, words: &[Word], place: Option<usize>) -> Option<usize> {
    let is_labelled = |word: &Word| word.term == Some(Term::Id) || line[word.end()..].starts_with('#');
    match place {
        None => words.iter().position(|word| word.kind == Kind::Number && is_labelled(word)),
        Some(place) => {
            let at = numbers(words).nth(place).filter(|&at| words[at].kind == Kind::Number)?;
            // In `FD [8]`, the letters that were taken for a flag are the identifier.
            let is_length = words[at].text.len() == 1 || line[..words[at].start].ends_with('[');
            let is_letters =
                |&before: &usize| is_length && is_text(&words[before]) && digits(words[before].text).is_some();
            at.checked_sub(1).filter(is_letters).or(Some(at))
        }
    }
}

/// A frame as a serial-line adapter writes it: `t12321122`, perhaps with four digits of milliseconds.
pub fn slcan<'a>(words: &[Word<'a>]) -> Option<Row<'a>> {
    words.iter().enumerate().find_map(|(at, word)| {
        let (kind, rest) = word.text.split_at_checked(1)?;
        let (id, rest) = rest.split_at_checked(if "TRx".contains(kind) { 8 } else { 3 })?;
        let (length, rest) = rest.split_at_checked(1).filter(|_| "tTrRx".contains(kind))?;
        let size = unsigned(id, 16).and(unsigned(length, 9))? as usize;
        let (data, time) = rest.split_at_checked(if "rR".contains(kind) { 0 } else { 2 * size })?;
        let hex = |text| Cell { title: "hex", text };
        let mut row = Row { id: hex(id), length: Some(length), data: hex(data), ..Row::default() };
        let stamps = words[..at].iter().filter(|word| !is_text(word));
        row.others.extend(stamps.map(|word| Cell { title: word.label, text: word.text }));
        row.others.extend(Some(Cell { title: "time_hex_ms", text: time }).filter(|_| !time.is_empty()));
        words[..at].iter().for_each(|word| row.flags.read(word.text));
        row.flags.set_to(Term::Extended, id.len() == 8);
        row.flags.set_to(Term::Remote, "rR".contains(kind));
        matches!(time.len(), 0 | 4).then_some(row)
    })
}
