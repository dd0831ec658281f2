//! One entry of the catalogue: an English format string, and the Chinese one that takes its placeholders.

/// What a placeholder holds. The Chinese side says it, as `{cause:message}`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holds {
    /// Whatever is not marked may be the user's, so it is copied.
    Anything,
    /// Figures, hex or a quantity, which are copied too.
    Number,
    /// A message that is translated in turn. A single word may be a user's name, so it is copied.
    Message,
    /// A message, or a single word that is ours.
    Term,
}

/// A format string. It has a run of words, which may be empty, on each side of every placeholder.
#[derive(Debug)]
pub struct Format<'a> {
    pub words: Vec<String>,
    /// The name and the specification of each placeholder. One without a name is called by its number.
    pub placeholders: Vec<(String, &'a str)>,
}

impl<'a> Format<'a> {
    /// Braces around anything but a name, as in `{ key = value }`, are words.
    pub fn parse(mut rest: &'a str) -> Self {
        let (mut words, mut placeholders, mut run, mut unnamed) = (Vec::new(), Vec::new(), String::new(), 0);
        while let Some(at) = rest.find(['{', '}']) {
            let (before, brace) = rest.split_at(at);
            run += before;
            let Some((name, specification, after)) = placeholder(brace) else {
                run += &brace[..1];
                rest = &brace[if brace.starts_with("{{") || brace.starts_with("}}") { 2 } else { 1 }..];
                continue;
            };
            placeholders.push((if name.is_empty() { unnamed.to_string() } else { name.into() }, specification));
            unnamed += usize::from(name.is_empty());
            words.push(std::mem::take(&mut run));
            rest = after;
        }
        words.push(run + rest);
        Self { words, placeholders }
    }
}

fn placeholder(text: &str) -> Option<(&str, &str, &str)> {
    let (inside, after) = text.strip_prefix('{')?.split_once('}')?;
    let (name, specification) = inside.split_once(':').unwrap_or((inside, ""));
    let is_name = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    (is_name && !specification.contains([' ', '{'])).then_some((name, specification, after))
}

pub struct Template {
    /// The runs of words around the holes.
    pub english: Vec<String>,
    pub holes: Vec<Hole>,
    chinese: Vec<String>,
    /// Which hole each placeholder of the Chinese takes.
    order: Vec<usize>,
    /// How many letters its English has, which says how little of a match is chance.
    pub letters: usize,
}

#[derive(Clone, Copy)]
pub struct Hole {
    pub holds: Holds,
    /// It lies between backticks.
    pub is_quoted: bool,
}

impl Template {
    /// `None` unless both sides have the same placeholders, of kinds that we know.
    pub fn new(english: &str, chinese: &str) -> Option<Self> {
        let (english, chinese) = (Format::parse(english), Format::parse(chinese));
        let place = |(name, _): &(String, &str)| english.placeholders.iter().position(|(other, _)| other == name);
        let order = chinese.placeholders.iter().map(place).collect::<Option<_>>()?;
        let mut is_quoted = false;
        let hole = |((name, _), before): (&(String, &str), &String)| {
            is_quoted ^= before.matches('`').count() % 2 == 1;
            let holds = match chinese.placeholders.iter().find(|(other, _)| other == name)?.1 {
                "" => Holds::Anything,
                "number" => Holds::Number,
                "message" => Holds::Message,
                "term" => Holds::Term,
                _ => return None,
            };
            Some(Hole { holds, is_quoted })
        };
        let holes = english.placeholders.iter().zip(&english.words).map(hole).collect::<Option<_>>()?;
        let letters = english.words.iter().flat_map(|run| run.bytes()).filter(u8::is_ascii_alphabetic).count();
        Some(Self { english: english.words, holes, chinese: chinese.words, order, letters })
    }

    /// What lies between its first and its last words, if `message` has all its words.
    pub fn inside<'m>(&self, message: &'m str) -> Option<&'m str> {
        let rest = message.strip_prefix(&self.english[0])?;
        let Some((last, between)) = self.english[1..].split_last() else { return rest.is_empty().then_some(rest) };
        rest.strip_suffix(last).filter(|inside| between.iter().all(|words| inside.contains(words)))
    }

    /// The Chinese, with what each hole holds. A space that parts Chinese from Latin is not wanted between Chinese.
    pub fn fill(&self, contents: &[&str]) -> String {
        let is_wide = |c: char| c >= '\u{3000}';
        let mut filled = self.chinese[0].clone();
        for (&hole, after) in self.order.iter().zip(&self.chinese[1..]) {
            let (content, is_ours) = (contents[hole], self.holes[hole].holds != Holds::Anything);
            if is_ours
                && content.starts_with(is_wide)
                && filled.strip_suffix(' ').is_some_and(|it| it.ends_with(is_wide))
            {
                filled.pop();
            }
            filled += content;
            let closed_up =
                after.strip_prefix(' ').filter(|it| is_ours && it.starts_with(is_wide) && filled.ends_with(is_wide));
            filled += closed_up.unwrap_or(after);
        }
        filled
    }
}
