//! What reaches the view, and the consumer that sends records there without ever waiting.

use std::sync::mpsc::SyncSender;
use std::time::Duration;

use model::chunks::{Mark, Time};
use model::decimal::Decimal;
use model::error::Result;
use model::message::Label;
use model::stream::{Consumer, Entry, Record};
use ratatui::crossterm::event::KeyEvent;

pub enum Update {
    /// With its values of the charted fields.
    Record(Record, Vec<(usize, Decimal)>),
    Mark(Duration, Mark),
    /// This many records did not fit in the queue.
    Skipped(u64),
    Warning(String),
    Key(KeyEvent),
    Resized,
    Close,
}

pub struct Feed {
    updates: SyncSender<Update>,
    charted: Vec<Label>,
    skipped: u64,
}

impl Feed {
    pub fn new(updates: SyncSender<Update>, charted: Vec<Label>) -> Self {
        Self { updates, charted, skipped: 0 }
    }

    fn send(&mut self, update: Update) {
        if self.skipped > 0 && self.updates.try_send(Update::Skipped(self.skipped)).is_ok() {
            self.skipped = 0;
        }
        self.skipped += u64::from(self.updates.try_send(update).is_err());
    }
}

impl Consumer for Feed {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        if !entry.echo {
            let numbers = entry.meaning().map(|meaning| meaning.numbers_in(&self.charted)).unwrap_or_default();
            self.send(Update::Record(entry.to_record(), numbers));
        }
        Ok(())
    }

    fn mark(&mut self, time: Time, _offset: u64, mark: &Mark) -> Result<()> {
        self.send(Update::Mark(time.unwrap_or_default(), mark.clone()));
        Ok(())
    }
}
