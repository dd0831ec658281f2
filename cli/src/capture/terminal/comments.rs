//! C's block comments, which may span lines.

use std::borrow::Cow;

#[derive(Default)]
pub struct Comments {
    /// The line in which a comment that is still open began.
    pub open_since: Option<u64>,
}

impl Comments {
    pub fn strip<'a>(&mut self, number: u64, mut text: &'a str) -> Cow<'a, str> {
        if self.open_since.is_none() && !text.contains("/*") {
            return text.into();
        }
        let mut code = String::new();
        loop {
            if self.open_since.is_some() {
                let Some((_, after)) = text.split_once("*/") else { break };
                (text, self.open_since) = (after, None);
            }
            // A path such as logs/*.txt opens no comment.
            let opening = text.split_once("/*").filter(|(_, after)| !after.starts_with('.'));
            code += opening.map_or(text, |(before, _)| before);
            let Some((_, after)) = opening else { break };
            (text, self.open_since) = (after, Some(number));
        }
        code.trim().to_owned().into()
    }
}
