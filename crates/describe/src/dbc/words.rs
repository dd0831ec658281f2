//! Cuts the text of a DBC file into statements, and those into words.

use model::error::{Error, Result};
use model::phrases::excerpt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Word<'a> {
    /// A name, a number or one mark of punctuation.
    Plain(&'a str),
    Quoted(&'a str),
}

pub struct Statement<'a> {
    pub line: usize,
    words: std::vec::IntoIter<Word<'a>>,
}

/// A statement starts with a keyword, at the start of a line or after a semicolon. A signal may start anywhere.
pub fn statements(text: &str) -> Vec<Statement<'_>> {
    let (mut all, mut rest, mut line, mut may_start) = (Vec::<(usize, Vec<Word>)>::new(), text, 1, true);
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '/' if rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
            '"' => closing_quote(rest).unwrap_or(1),
            _ if first.is_alphanumeric() || "_+-.".contains(first) => word_length(rest),
            _ => first.len_utf8(),
        };
        let piece;
        (piece, rest) = rest.split_at(length);
        if first == '\n' || first == ';' {
            may_start = true;
        } else if !first.is_whitespace() && !piece.starts_with("//") {
            // In an attribute or a comment, `SG_` says what it is about.
            let is_signal =
                piece == "SG_" && all.last().is_some_and(|(_, words)| matches!(words[0], Word::Plain("BO_" | "SG_")));
            if std::mem::take(&mut may_start) && first.is_alphabetic() || is_signal || all.is_empty() {
                all.push((line, Vec::new()));
            }
            let word =
                if first == '"' && length > 1 { Word::Quoted(&piece[1..length - 1]) } else { Word::Plain(piece) };
            all.last_mut().into_iter().for_each(|(_, words)| words.push(word));
        }
        line += piece.matches('\n').count();
    }
    all.into_iter().map(|(line, words)| Statement { line, words: words.into_iter() }).collect()
}

/// The length of a quoted text, with both marks. A lone mark must not swallow the messages and signals below it.
fn closing_quote(text: &str) -> Option<usize> {
    let is_entry = |line: &str| {
        let mut words = line.trim_start_matches([' ', '\t']).splitn(6, [' ', '\n']);
        match words.next() {
            Some("BO_" | "VAL_" | "SIG_VALTYPE_" | "SG_MUL_VAL_") => {
                words.next().is_some_and(|id| id.parse::<u32>().is_ok())
            }
            Some("CM_" | "BA_") => words.next().is_some_and(|word| word.ends_with(['_', '"'])),
            Some("SG_") => words.take(4).any(|word| word.contains('|') && word.contains('@')),
            _ => false,
        }
    };
    for (at, mark) in text.match_indices(['"', '\n']).skip(1) {
        match mark {
            "\n" if is_entry(&text[at + 1..text.floor_char_boundary(at + 256)]) => return None,
            "\"" if !text[..at].ends_with('\\') => return Some(at + 1),
            _ => {}
        }
    }
    None
}

/// A sign belongs to a word at its start, and in a number's exponent.
fn word_length(text: &str) -> usize {
    let is_number = !text.starts_with(|c: char| c.is_alphabetic() || c == '_');
    let is_sign = |at: usize| at == 0 || is_number && text[..at].ends_with(['e', 'E']);
    let is_inside = |at, c: char| c.is_alphanumeric() || "_.".contains(c) || "+-".contains(c) && is_sign(at);
    text.char_indices().find(|&(at, c)| !is_inside(at, c)).map_or(text.len(), |(at, _)| at)
}

impl<'a> Statement<'a> {
    pub fn is_over(&self) -> bool {
        self.words.len() == 0
    }

    /// Takes the next word if it is this one.
    pub fn skip(&mut self, word: &str) -> bool {
        self.words.as_slice().first() == Some(&Word::Plain(word)) && self.words.next().is_some()
    }

    pub fn expect(&mut self, mark: &str) -> Result<()> {
        self.take(&format!("`{mark}`"), |word| (word == mark).then_some(()))
    }

    /// The next word as `read` understands it. `wanted` says what that would be.
    pub fn take<T>(&mut self, wanted: &str, read: impl FnOnce(&'a str) -> Option<T>) -> Result<T> {
        let word = self.words.next();
        let plain = if let Some(Word::Plain(word)) = word { Some(word) } else { None };
        plain.and_then(read).ok_or_else(|| misplaced(word, wanted))
    }

    pub fn name(&mut self) -> Result<&'a str> {
        self.take("a name", |word| is_name(word).then_some(word))
    }

    pub fn whole<T: std::str::FromStr>(&mut self) -> Result<T> {
        self.take("a whole number", |word| word.parse().ok())
    }

    pub fn number(&mut self) -> Result<f64> {
        self.take("a number", |word| word.parse().ok().filter(|number: &f64| !number.is_nan()))
    }

    /// On one line, and without control characters.
    pub fn quoted(&mut self) -> Result<String> {
        match self.words.next() {
            Some(Word::Quoted(text)) => {
                let text = text.replace("\\\"", "\"").split_whitespace().collect::<Vec<_>>().join(" ");
                Ok(model::phrases::printable(&text).into())
            }
            other => Err(misplaced(other, "text in quotes")),
        }
    }
}

pub fn is_name(word: &str) -> bool {
    !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || c == '_')
}

fn misplaced(word: Option<Word>, wanted: &str) -> Error {
    let cause = match word {
        Some(Word::Plain(word) | Word::Quoted(word)) => format!("`{}` stands where {wanted} should", excerpt(word)),
        None => format!("the line ends where {wanted} should follow"),
    };
    Error::new(cause, "mend the line, or save the file again from a DBC editor")
}
