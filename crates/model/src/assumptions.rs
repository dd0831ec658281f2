//! What a verdict rests on where the protocol is not known for sure, as plain data.

use std::ops::Range;

use super::mismatch::Attempt;
use crate::pace::Pace;
use crate::text::Text;

#[derive(Clone, Debug, Default)]
pub struct Assumptions {
    /// The text of a description that was learned from traffic.
    pub learned: Option<String>,
    pub guesses: Vec<Guess>,
    /// Why no run can pass, if none can.
    pub gap: Option<Text>,
    /// What to confirm, if the link's timeout is a guess.
    pub timeout: Option<Text>,
    /// Where the profile and the description disagree on a time: the stricter of each, and that in words.
    pub stricter_pace: Option<(Pace, Text)>,
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct Guess {
    pub line: usize,
    pub message: String,
    pub field: String,
    pub means: &'static str,
    pub evidence: String,
}

/// The changes that show which of our bytes the device checks.
#[derive(Default)]
pub struct Survey {
    pub messages: Vec<Mapped<Attempt>>,
    /// A guessed voltage, one step off. A device that takes it treats the field as a quantity, not as a name.
    pub nudge: Option<Attempt>,
}

#[derive(Clone, Debug)]
pub struct Mapped<T> {
    pub name: String,
    /// An example, with any escapes and hex text undone.
    pub bytes: Vec<u8>,
    pub parts: Vec<Part<T>>,
}

impl<T> Mapped<T> {
    pub fn try_map<U, E>(self, mut each: impl FnMut(T) -> Result<U, E>) -> Result<Mapped<U>, E> {
        let part = |Part { name, bytes, change, may_be_voltage }| {
            Ok(Part { name, bytes, change: Option::map(change, &mut each).transpose()?, may_be_voltage })
        };
        Ok(Mapped {
            name: self.name,
            bytes: self.bytes,
            parts: self.parts.into_iter().map(part).collect::<Result<_, E>>()?,
        })
    }
}

#[derive(Clone, Debug)]
pub struct Part<T> {
    pub name: String,
    pub bytes: Range<usize>,
    /// The change that shows whether the device checks this part. Marks, lengths and checks have none.
    pub change: Option<T>,
    /// The part is a constant that nothing explains, so it could be the true voltage in some other form.
    pub may_be_voltage: bool,
}
