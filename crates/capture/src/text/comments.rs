//! C's block comments, which may span lines.

#[derive(Default)]
pub struct Comments {
    /// The line in which a comment that is still open began.
    pub open_since: Option<u64>,
    code: String,
}

impl Comments {
    pub fn strip<'a>(&'a mut self, number: u64, mut text: &'a str) -> &'a str {
        if self.open_since.is_none() && opening(text).is_none() {
            return text;
        }
        self.code.clear();
        loop {
            if self.open_since.is_some() {
                let Some((_, after)) = text.split_once("*/") else { break };
                (text, self.open_since) = (after, None);
            }
            let opening = opening(text);
            self.code += &text[..opening.unwrap_or(text.len())];
            let Some(at) = opening else { break };
            (text, self.open_since) = (&text[at + 2..], Some(number));
        }
        self.code.trim()
    }
}

/// A path such as `logs/*.txt` opens no comment, and nor does a dump's text column or a string.
fn opening(text: &str) -> Option<usize> {
    let at = memchr::memchr_iter(b'/', text.as_bytes()).find(|&at| text[at..].starts_with("/*"))?;
    let (before, after) = (text[..at].trim_end(), &text[at + 2..]);
    let is_code = before.is_empty() || before.ends_with([',', ';', '{', '}']) || after.contains("*/");
    (is_code && !before.contains(['"', '\''])).then_some(at)
}
