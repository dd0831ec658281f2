//! Runs an [`Actor`] on a [`Link`], with everything sent and heard going to a [`Tap`].

use std::time::Duration;

use bytes::BytesMut;

use super::{Actor, Outbox};
use crate::capture::Tap;
use crate::capture::{Mark, RECEIVED, SENT};
use crate::engine::stream::Consumer;
use crate::error::Result;
use crate::link::{Clock, Link};

pub const CHANNELS: [&str; 2] = [RECEIVED, SENT];
const LONG_WAIT: Duration = Duration::from_millis(50);

pub struct Line<C> {
    pub link: Box<dyn Link>,
    pub clock: Clock,
    pub tap: Tap<C>,
    pub outbox: Outbox,
    /// What the last turn wrote.
    sent: Vec<u8>,
    heard: BytesMut,
    first_baud: u32,
    baud: u32,
}

impl<C: Consumer> Line<C> {
    pub fn new(link: Box<dyn Link>, clock: Clock, baud: u32, tap: Tap<C>) -> Self {
        Self {
            link,
            clock,
            tap,
            outbox: Outbox::default(),
            sent: Vec::new(),
            heard: BytesMut::new(),
            first_baud: baud,
            baud,
        }
    }

    /// Waits for bytes, for the actor's next deadline or for `until`, and lets the actor act once.
    pub fn turn(&mut self, actor: &mut dyn Actor, until: Duration) -> Result<()> {
        let deadlines = [actor.deadline(), self.outbox.deadline(), self.tap.decoder.deadline()];
        let wake = deadlines.into_iter().flatten().fold(until, Duration::min);
        self.heard.clear();
        self.sent.clear();
        self.link.read(self.wait_towards(wake), &mut self.heard)?;

        // The reply goes out before anything is shown or saved.
        let now = self.clock.now();
        actor.act(now, &self.heard, &mut self.outbox);
        let written = self.write_due(now, actor.baud().unwrap_or(self.first_baud));
        self.tap.tick(now)?;
        self.tap.bytes(RECEIVED, now, &self.heard)?;
        self.tap.bytes(SENT, now, &self.sent)?;
        written
    }

    /// Linux lets a wait on a port overrun by a thousandth, so a long one ends early and the next turn does the rest.
    fn wait_towards(&self, wake: Duration) -> Duration {
        let wait = wake.saturating_sub(self.clock.now());
        let may_overrun = cfg!(target_os = "linux") && matches!(self.clock, Clock::Real(_)) && wait > LONG_WAIT;
        if may_overrun { wait - wait / 200 } else { wait }
    }

    fn write_due(&mut self, now: Duration, baud: u32) -> Result<()> {
        // Our pack falls back and then queries; our charger says done and then changes.
        if baud == self.first_baud {
            self.set_baud(baud)?;
        }
        while let Some(bytes) = self.outbox.take_due(now) {
            self.link.write(&bytes)?;
            self.sent.extend(bytes);
        }
        self.set_baud(baud)
    }

    fn set_baud(&mut self, baud: u32) -> Result<()> {
        if std::mem::replace(&mut self.baud, baud) == baud { Ok(()) } else { self.link.set_baud(baud) }
    }

    pub fn note(&mut self, text: String) -> Result<()> {
        self.tap.mark(self.clock.now(), Mark::Note(text))
    }
}
