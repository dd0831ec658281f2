//! What reaches the view, and the consumer that sends records there without ever waiting.

use std::sync::mpsc::SyncSender;
use std::time::Duration;

use protosniff_protocol::RecordKind;
use ratatui::crossterm::event::KeyEvent;

use crate::capture::{Mark, Time};
use crate::engine::stream::{Consumer, Entry};
use crate::error::Result;

pub enum Update {
    Record(Heard),
    Mark(Duration, Mark),
    /// This many records did not fit in the queue.
    Skipped(u64),
    Warning(String),
    Key(KeyEvent),
    Resized,
    Close,
}

/// An [`Entry`] that owns its bytes.
pub struct Heard {
    pub time: Duration,
    channel: String,
    raw: Vec<u8>,
    kind: RecordKind,
    unagreed_checksum: bool,
}

impl Heard {
    pub fn entry(&self) -> Entry<'_> {
        let Self { time, ref channel, ref raw, kind, unagreed_checksum } = *self;
        Entry { channel, offset: 0, time: Some(time), raw, kind, echo: false, unagreed_checksum }
    }
}

pub struct Feed {
    updates: SyncSender<Update>,
    skipped: u64,
}

impl Feed {
    pub fn new(updates: SyncSender<Update>) -> Self {
        Self { updates, skipped: 0 }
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
        let Entry { channel, time, raw, kind, echo, unagreed_checksum, .. } = *entry;
        if !echo {
            let time = time.unwrap_or_default();
            self.send(Update::Record(Heard {
                time,
                channel: channel.into(),
                raw: raw.into(),
                kind,
                unagreed_checksum,
            }));
        }
        Ok(())
    }

    fn mark(&mut self, time: Time, _offset: u64, mark: &Mark) -> Result<()> {
        self.send(Update::Mark(time.unwrap_or_default(), mark.clone()));
        Ok(())
    }
}
