//! A field of a learned message, and its keys in the description.

use std::ops::Range;

use describe::meaning::Meaning;

use super::bits::Bits;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Selector,
    Counter,
    Check,
    Constant,
    Changing,
    /// It looks random, and differs in each session or each frame.
    Random,
    Guess(Meaning),
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    /// Over 64 bits, or with `is_number` false, it is bytes.
    pub bits: Bits,
    pub is_number: bool,
    pub role: Role,
    /// Its keys beside its name and type.
    pub keys: String,
    pub comment: String,
    /// The expression or value that our charger must give it.
    pub with: Option<String>,
    /// The bytes that a check covers. Other fields cover none.
    pub covers: Range<usize>,
}

impl Field {
    pub fn number(name: impl Into<String>, bits: Bits, role: Role, keys: String) -> Self {
        Self { name: name.into(), bits, is_number: true, role, keys, comment: String::new(), with: None, covers: 0..0 }
    }

    pub fn bytes(name: impl Into<String>, bytes: Range<usize>, role: Role, keys: String) -> Self {
        Self { is_number: false, ..Self::number(name, Bits::whole(bytes.start, bytes.len(), false), role, keys) }
    }
}

/// The `over` key of a check among `fields`, which are complete and in order.
pub fn over(check: &Field, fields: &[Field]) -> Option<String> {
    let covered = || fields.iter().filter(|field| check.covers.contains(&(field.bits.start / 8)));
    let (first, last) = (&covered().next()?.name, &covered().next_back()?.name);
    Some(if first == last { format!("over = \"{first}\"") } else { format!("over = \"{first}..{last}\"") })
}

/// A name that none of the `fields` has yet.
pub fn fresh(fields: &[Field], stem: &str) -> String {
    let names = (1..).map(|number| if number == 1 { stem.into() } else { format!("{stem}_{number}") });
    names.into_iter().find(|name| fields.iter().all(|field| field.name != *name)).unwrap_or_default()
}

/// The keys that give a field a guessed meaning.
pub fn guess(meaning: Meaning, evidence: &str) -> String {
    format!("means = \"{}\", guess = \"{evidence}\"", meaning.name())
}
