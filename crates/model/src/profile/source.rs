//! A profile's text: reads values out of it, and points errors at their line.

use std::ops::RangeInclusive;

use toml::Value;

use super::Span;
use super::schema::{self, Field};
use crate::decimal::Decimal;
use crate::encoding::ascii_twin;
use crate::error::{Error, Result};
use crate::phrases::{excerpt, suggest};

const PROFILE_HINT: &str = "compare it with `protosniff profile lfp-48v`";

pub struct Source<'a> {
    pub origin: &'a str,
    pub text: &'a str,
}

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

    /// What is wrong with a text that the TOML parser refused.
    pub fn unreadable(&self, error: &toml::de::Error, usual_hint: &str) -> Error {
        let at = error.span().map_or(0, |span| span.start);
        self.locate(at, explain(error.message(), self.line_at(at).1), usual_hint)
    }

    fn line_at(&self, at: usize) -> (usize, &str) {
        let index = self.text.bytes().take(at).filter(|&byte| byte == b'\n').count();
        (index + 1, self.text.lines().nth(index).unwrap_or_default())
    }

    pub fn locate(&self, at: usize, error: Error, usual_hint: &str) -> Error {
        let (number, line) = self.line_at(at);
        let cause = format!("{}, line {number}: {}\n{number:>6} | {}", self.origin, error.cause(), excerpt(line));
        Error::new(cause, error.hint().unwrap_or(usual_hint))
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
        self.read(field, |text| {
            let found = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
            let unknown =
                || Error::new(format!("unknown value `{}`", excerpt(text)), suggest(text, choices.iter().map(|c| c.0)));
            found.map(|&(_, value)| value).ok_or_else(unknown)
        })
    }

    /// A list, or one value that stands for a list of one.
    pub fn list<T>(&self, field: &Field, parse: impl Fn(&str) -> Result<T>) -> Result<Vec<T>> {
        let values = field.get_ref().as_array().map_or(std::slice::from_ref(field.get_ref()), Vec::as_slice);
        values.iter().map(|value| parse(&typed(value)).map_err(|error| self.blame(field, error))).collect()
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

/// Turns the parser's message into one that names what the user really did.
pub fn explain(message: &str, line: &str) -> Error {
    let mut quoted = message.split('`').skip(1).step_by(2);
    let key = quoted.next().unwrap_or_default();
    let is_unknown = message.starts_with("unknown field");
    // A string opened with " and closed with ” has no end, so there the whole line is searched.
    let is_unclosed = line.matches('"').count() % 2 == 1;
    let unquoted: String = line.split('"').step_by(if is_unclosed { 1 } else { 2 }).collect();
    let code = unquoted.split('#').next().unwrap_or_default();
    let is_decimal_comma = |w: &[u8]| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit();
    let (cause, hint) = match code.chars().find_map(|c| Some((c, ascii_twin(c)?))) {
        // Only the top level has a key named `negotiate`.
        _ if is_unknown && message.contains("`negotiate`") && line.contains('=') => {
            (format!("`{}` is outside any table", excerpt(key)), "put a header such as [battery] above it")
        }
        _ if is_unknown => return Error::new(format!("unknown key `{}`", excerpt(key)), suggest(key, quoted)),
        _ if message.starts_with("missing field") => {
            (format!("`{key}` is missing from this table"), "add it; `protosniff profile lfp-48v` shows every key")
        }
        Some((found, ' ')) => {
            (format!("a full-width or no-break space (U+{:04X})", found as u32), "replace it with an ordinary space")
        }
        Some((found, meant)) => {
            let cause = format!("full-width or typographic punctuation `{found}` (U+{:04X})", found as u32);
            return Error::new(cause, format!("switch the input method to English and type `{meant}`"));
        }
        _ if line.contains('\\') && ["escape", "unicode"].iter().any(|word| message.contains(word)) => {
            ("a backslash between double quotes".into(), "write a path with forward slashes, or between single quotes")
        }
        _ if !code.contains('[') && code.as_bytes().windows(3).any(is_decimal_comma) => {
            ("a decimal comma or thousands separator in a number".into(), "write 58.4, not 58,4, and 10000, not 10,000")
        }
        _ if !code.contains(['=', '[']) && !code.trim().is_empty() => (
            "a line that is neither a key nor a table".into(),
            "write key = value, and put # in front of titles and notes",
        ),
        _ if message.contains("unquoted key") && !code.is_ascii() => (
            "a name that is not in English letters, and not in quotes".into(),
            "put it in quotes, as [message.\"状态\"] or \"电压\" = 58.4",
        ),
        _ if ["must be quoted", "invalid float", "invalid integer"].iter().any(|words| message.contains(words)) => (
            "a value that is neither a number nor in quotes".into(),
            "write a number without its unit, and a name in quotes, as \"lfp\"",
        ),
        _ => return Error::bare(message.trim()),
    };
    Error::new(cause, hint)
}
