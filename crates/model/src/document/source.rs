//! The text of a TOML file, for pointing an error at its line.

use crate::encoding::ascii_twin;
use crate::error::Error;
use crate::phrases::{excerpt, suggest};

pub struct Source<'a> {
    pub origin: &'a str,
    pub text: &'a str,
}

impl Source<'_> {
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
