//! The parts of one frame as a log spells them, however they were found in its line.

use super::terms::{self, Term};

#[derive(Clone, Default)]
pub struct Row<'a> {
    pub id: Cell<'a>,
    pub length: Option<&'a str>,
    pub data: Cell<'a>,
    pub bus: &'a str,
    /// The other numbers, among which the time is.
    pub others: Vec<Cell<'a>>,
    pub flags: Flags,
    /// A word that CAN logs do not have labels its identifier, or stands between that and its data.
    pub has_foreign_word: bool,
}

/// A value, with the title of its column or its label. That may give its unit or its radix.
#[derive(Clone, Copy, Default)]
pub struct Cell<'a> {
    pub title: &'a str,
    pub text: &'a str,
}

#[derive(Clone, Copy, Default)]
pub struct Flags(u32);

impl Flags {
    pub fn set(&mut self, term: Term) {
        self.0 |= 1 << term as u32;
    }

    pub fn has(self, term: Term) -> bool {
        self.0 & 1 << term as u32 != 0
    }

    /// A flag that has a value, as in a column of its own or in `rtr=0`.
    pub fn set_to(&mut self, term: Term, is_set: bool) {
        match term {
            _ if is_set => self.set(term),
            Term::Extended => self.set(Term::Standard),
            Term::Sent => self.set(Term::Received),
            _ => {}
        }
    }

    /// Takes every flag that stands as a word in `text`.
    pub fn read(&mut self, text: &str) {
        let words = text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty());
        words.filter_map(terms::of_word).for_each(|term| self.set(term));
    }
}
