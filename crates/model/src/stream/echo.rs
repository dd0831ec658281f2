//! Tells our own bytes coming back from the peer's.

use std::collections::VecDeque;
use std::time::Duration;

use super::{Reader, is_stray};
use crate::chunks::Time;

/// An echo comes back within the adapter's latency; this allows for a serial server too.
const LONGEST_DELAY: Duration = Duration::from_millis(500);
const MAX_UNECHOED: usize = 32;

pub struct Sent {
    pub time: Time,
    pub raw: Vec<u8>,
    /// The reader as it was before these bytes. It reads their echo, which must not disturb the dialogue.
    pub reader: Option<Box<dyn Reader>>,
    /// The peer might send the same bytes, as a Modbus device does to confirm a write.
    pub peer_may_repeat: bool,
}

#[derive(Default)]
pub struct Echoes {
    /// What we sent lately and have not yet heard back.
    unechoed: VecDeque<Sent>,
    /// Something has come back that the peer would not have sent.
    line_echoes: bool,
}

impl Echoes {
    pub fn sent(&mut self, sent: Sent) {
        if self.unechoed.len() == MAX_UNECHOED {
            self.unechoed.pop_front();
        }
        self.unechoed.push_back(sent);
    }

    /// What `raw` is the echo of, if it is one.
    pub fn original(&mut self, time: Time, raw: &[u8]) -> Option<Sent> {
        let is_recent = |sent: Time| time.zip(sent).is_none_or(|(now, sent)| now.saturating_sub(sent) <= LONGEST_DELAY);
        let at = self.unechoed.iter().position(|sent| sent.raw == raw && is_recent(sent.time))?;
        let sent = self.unechoed.drain(..=at).next_back()?;
        let is_echo = self.line_echoes || !sent.peer_may_repeat;
        // A stray byte on each wire shows nothing about the line.
        self.line_echoes |= is_echo && !is_stray(raw);
        is_echo.then_some(sent)
    }
}
