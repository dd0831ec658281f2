//! What the live view says about a dialogue, as plain lines.

use std::time::Duration;

use super::stream::Record;

pub trait Dashboard: Send {
    /// Takes each valid frame.
    fn observe(&mut self, record: &Record);

    fn panels(&self, now: Duration) -> Vec<Panel>;
}

pub struct Panel {
    pub title: String,
    pub lines: Vec<(Emphasis, String)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Emphasis {
    Faint,
    Plain,
    Strong,
}

/// The latest frame of each message, in the order of first sight. It suits any protocol.
#[derive(Default)]
pub struct Latest(Vec<(String, String)>);

impl Dashboard for Latest {
    fn observe(&mut self, record: &Record) {
        let Some(message) = record.message.as_ref().filter(|message| !message.name.is_empty()) else { return };
        match self.0.iter_mut().find(|(name, _)| *name == message.name) {
            Some((_, words)) => words.clone_from(&record.words),
            None if message.fields.is_empty() => {}
            None => self.0.push((message.name.clone(), record.words.clone())),
        }
    }

    fn panels(&self, _now: Duration) -> Vec<Panel> {
        let lines = self.0.iter().map(|(_, words)| (Emphasis::Plain, words.clone())).collect();
        vec![Panel { title: "Latest values".into(), lines }]
    }
}
