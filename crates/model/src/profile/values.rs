//! Reads the values of a profile's keys, and blames the line of each that is wrong.

use std::ops::RangeInclusive;

use toml::Value;

use super::Span;
use super::schema::{self, Field};
use crate::decimal::Decimal;
use crate::document::Source;
use crate::error::{Error, Result};
use crate::phrases::{excerpt, suggest};

const PROFILE_HINT: &str = "compare it with `protosniff profile lfp-48v`";

/// A value as it was typed. A float prints in its shortest form, so 16.06 stays 16.06.
pub fn typed(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

impl Source<'_> {
    pub fn parse(&self) -> Result<schema::File> {
        toml::from_str(self.text).map_err(|error| self.unreadable(&error, PROFILE_HINT))
    }

    pub fn blame(&self, field: &Field, error: Error) -> Error {
        self.locate(field.span().start, error, PROFILE_HINT)
    }

    pub fn read<T>(&self, field: &Field, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
        parse(&typed(field.get_ref())).map_err(|error| self.blame(field, error))
    }

    pub fn number(&self, field: &Field, range: RangeInclusive<f64>) -> Result<f64> {
        self.read(field, |text| within(text, &range, "a number"))
    }

    pub fn whole(&self, field: &Field, range: RangeInclusive<u32>) -> Result<u32> {
        self.read(field, |text| within(text, &range, "a whole number"))
    }

    pub fn whole_or(&self, field: &Option<Field>, range: RangeInclusive<u32>, default: u32) -> Result<u32> {
        field.as_ref().map_or(Ok(default), |field| self.whole(field, range))
    }

    pub fn choice<T: Copy>(&self, field: &Field, choices: &[(&str, T)]) -> Result<T> {
        self.read(field, |text| choose(text, choices))
    }

    pub fn list<T>(&self, field: &Field, parse: impl Fn(&str) -> Result<T>) -> Result<Vec<T>> {
        members(field.get_ref())
            .iter()
            .map(|value| parse(&typed(value)).map_err(|error| self.blame(field, error)))
            .collect()
    }

    pub fn span(&self, field: &Field, parse: impl Fn(&str) -> Result<Decimal>) -> Result<Span> {
        let error = match self.list(field, parse)?[..] {
            [min, max] if min <= max => return Ok(Span { min, max }),
            [_, _] => Error::new("the lowest value is above the highest", "write [lowest, highest]"),
            [_, _, _, ..] => Error::new(
                "more than two values, perhaps from a decimal comma",
                "write [lowest, highest] with decimal points",
            ),
            _ => Error::new("a range needs two values", "write [lowest, highest]"),
        };
        Err(self.blame(field, error))
    }
}

pub(super) fn within<T: std::str::FromStr + PartialOrd + std::fmt::Display>(
    text: &str,
    range: &RangeInclusive<T>,
    kind: &str,
) -> Result<T> {
    let number = text.trim().trim_end_matches(".0").parse().ok().filter(|number| range.contains(number));
    let hint = || format!("give {kind} from {} to {}", range.start(), range.end());
    number.ok_or_else(|| Error::new(format!("`{}` is not allowed here", excerpt(text)), hint()))
}

/// A list, or one value that stands for a list of one.
pub(super) fn members(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

pub(super) fn choose<T: Copy>(text: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
    let unknown =
        || Error::new(format!("unknown value `{}`", excerpt(text)), suggest(text, choices.iter().map(|c| c.0)));
    found.map(|&(_, value)| value).ok_or_else(unknown)
}
