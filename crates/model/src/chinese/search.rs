//! Finds the templates that one line was made from.
//!
//! A line can often be cut in several ways, so the reading that leaves the least English wins. The cuts that are tried are
//! counted, and each costs time in proportion to the line, so the whole search does too.

use std::collections::BTreeMap;

use super::catalogue::TEMPLATES;
use super::template::{Holds, Hole, Template};

const MOST_CUTS: usize = 1000;
const DEEPEST: usize = 16;
/// With fewer of our letters than this, as in `use {}`, a reading that leaves any English is likely chance.
const CONVINCING_LETTERS: usize = 8;
/// A template with fewer, as `{} or {}`, only joins things.
const OWN_LETTERS: usize = 3;

#[derive(Clone)]
struct Reading {
    chinese: String,
    /// How many letters the catalogue accounts for.
    known: usize,
    loss: Loss,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Loss {
    /// About how many bytes stay English.
    english: usize,
    /// How many of the holes that were copied may have swallowed words of ours.
    doubts: usize,
}

impl Reading {
    fn copied(text: &str, is_english: bool, is_doubtful: bool) -> Self {
        let loss = Loss { english: if is_english { text.len() } else { 0 }, doubts: is_doubtful.into() };
        Self { chinese: text.into(), known: 0, loss }
    }
}

pub struct Search<'m> {
    cuts_left: usize,
    depth: usize,
    seen: BTreeMap<&'m str, Option<Reading>>,
}

impl<'m> Search<'m> {
    pub fn chinese(line: &'m str) -> Option<String> {
        Some(Self { cuts_left: MOST_CUTS, depth: 0, seen: BTreeMap::new() }.read(line)?.chinese)
    }

    fn read(&mut self, message: &'m str) -> Option<Reading> {
        if let Some(reading) = self.seen.get(message) {
            return reading.clone();
        } else if self.depth == DEEPEST {
            return None;
        }
        let mut best = None;
        self.depth += 1;
        for template in TEMPLATES.iter() {
            let Some(inside) = template.inside(message) else { continue };
            self.cut(template, inside, &mut Vec::new(), &mut best);
            if is_beaten(Loss::default(), &best) {
                break;
            }
        }
        self.depth -= 1;
        self.seen.insert(message, best.clone());
        best
    }

    /// Shares `rest` out among the holes that are not yet `filled`.
    fn cut(&mut self, template: &Template, rest: &'m str, filled: &mut Vec<Reading>, best: &mut Option<Reading>) {
        let add = |sum: Loss, Reading { loss, .. }: &Reading| Loss {
            english: sum.english + loss.english,
            doubts: sum.doubts + loss.doubts,
        };
        let loss = filled.iter().fold(Loss::default(), add);
        let Some(&hole) = template.holes.get(filled.len()) else { return self.offer(template, filled, loss, best) };
        let is_last = filled.len() + 1 == template.holes.len();
        let next = if is_last { "" } else { &template.english[filled.len() + 1] };
        for end in ends(rest, next, is_last) {
            if self.cuts_left == 0 || is_beaten(loss, best) {
                return;
            }
            self.cuts_left -= 1;
            let Some(mut reading) = self.content(hole, &rest[..end]) else { continue };
            // A full stop at the very end is not the hole's, unless the hole is a sentence of its own.
            let is_sentence = template.english[filled.len()].ends_with(". ");
            let ends_message = end == rest.len() && template.english[template.holes.len()].is_empty();
            reading.loss.doubts += usize::from(ends_message && !is_sentence && rest.ends_with('.'));
            filled.push(reading);
            self.cut(template, &rest[end + next.len()..], filled, best);
            filled.pop();
        }
    }

    fn offer(&self, template: &Template, filled: &[Reading], loss: Loss, best: &mut Option<Reading>) {
        let known = template.letters + filled.iter().map(|reading| reading.known).sum::<usize>();
        let needed = match (loss.english, self.depth) {
            (0, 1) => OWN_LETTERS,
            (0, _) => 1,
            _ => CONVINCING_LETTERS,
        };
        if known >= needed && !is_beaten(loss, best) {
            let contents: Vec<_> = filled.iter().map(|reading| &*reading.chinese).collect();
            *best = Some(Reading { chinese: template.fill(&contents), known, loss });
        }
    }

    fn content(&mut self, hole: Hole, text: &'m str) -> Option<Reading> {
        let words = text.trim();
        match hole.holds {
            _ if hole.is_quoted => Some(Reading::copied(text, false, text.contains('`'))),
            Holds::Number => is_number(text).then(|| Reading::copied(text, false, false)),
            Holds::Anything => Some(Reading::copied(text, false, has_our_marks(text) || text.contains('`'))),
            Holds::Message if !words.contains(' ') => Some(Reading::copied(text, false, has_our_marks(text))),
            Holds::Message | Holds::Term => {
                self.read(words).or_else(|| Some(Reading::copied(text, is_prose(words), false)))
            }
        }
    }
}

fn is_beaten(loss: Loss, best: &Option<Reading>) -> bool {
    best.as_ref().is_some_and(|best| best.loss <= loss)
}

/// Where a hole at the start of `text` can end, if `next` follows it. What a user wrote between backticks is never cut.
fn ends(text: &str, next: &str, is_last: bool) -> Vec<usize> {
    let (mut ends, mut is_quoted) = (Vec::new(), false);
    for (at, c) in text.char_indices().filter(|_| !is_last) {
        // Of two holes side by side, the second adds a clause or a bracket.
        let starts = if next.is_empty() { &[",", ";", ".", " (", " ["][..] } else { &[next] };
        let fits = (at == 0 && next.is_empty()) || starts.iter().any(|start| text[at..].starts_with(start));
        ends.extend((fits && !is_quoted).then_some(at));
        is_quoted ^= c == '`';
    }
    ends.extend(next.is_empty().then_some(text.len()));
    // That clause is often absent, which is tried first.
    if next.is_empty() {
        ends.reverse();
    }
    ends
}

/// The marks that join and end messages are seldom in a path or a name.
fn has_our_marks(text: &str) -> bool {
    text.ends_with('.') || [": ", "; ", ". "].iter().any(|mark| text.contains(mark))
}

fn is_number(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_hexdigit() || c == '-')
        && !text.ends_with('.')
        && text.chars().all(|c| c.is_ascii_digit() || c.is_ascii_uppercase() || "-. °".contains(c))
}

/// Whether a word follows another, or a figure, outside backticks. Names, and lists of them, need no translation.
fn is_prose(text: &str) -> bool {
    text.split('`').step_by(2).any(|unquoted| {
        let is_word = |word: &str| word.len() > 1 && word.bytes().all(|byte| byte.is_ascii_lowercase());
        let words: Vec<_> = unquoted.split(' ').collect();
        words.windows(2).any(|pair| {
            !pair[0].ends_with(',') && (is_word(pair[0]) || is_word(pair[1].trim_end_matches([',', '.', ':', ';'])))
        })
    })
}
