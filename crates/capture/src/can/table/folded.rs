//! Frames that a log folds over several lines: one with the identifier, then those with the length, flags or bytes.

use super::places::identifier;
use super::words::{Kind, LONGEST_LINE, words};

#[derive(Default)]
pub struct Unfolder {
    /// The frame that may go on in the next line, and the number of its first line.
    held: Option<(u64, String)>,
}

impl Unfolder {
    /// Takes a line, and gives the one before it if that is now whole.
    pub fn push(&mut self, number: u64, line: &str) -> Option<(u64, String)> {
        let own = words(line);
        let continues = own.iter().all(|word| word.kind != Kind::Text(None) || word.text.len() == 1)
            && identifier(line, &own, None).is_none();
        match &mut self.held {
            Some((_, held))
                if continues && held.len() < LONGEST_LINE && identifier(held, &words(held), None).is_some() =>
            {
                *held += " ";
                *held += line;
                None
            }
            held => held.replace((number, line.into())),
        }
    }

    pub fn finish(self) -> Option<(u64, String)> {
        self.held
    }
}

pub fn unfolded(lines: &[String]) -> Vec<String> {
    let mut unfolder = Unfolder::default();
    let whole: Vec<_> = lines.iter().filter_map(|line| unfolder.push(0, line)).collect();
    whole.into_iter().chain(unfolder.finish()).map(|(_, line)| line).collect()
}
