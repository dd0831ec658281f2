//! Runs an [`Actor`] on the line to a device and on any others, with what the device sends and hears going to a [`Tap`].

use std::time::Duration;

use bytes::BytesMut;
use hardware::link::{Clock, Link, NoLine};
use model::actor::{Actor, DEVICE, Heard, Outbox};
use model::chunks::{Mark, RECEIVED, SENT};
use model::error::{Error, Result};
use model::stream::Consumer;

use super::Tap;

pub const DEVICE_CHANNELS: [&str; 2] = [RECEIVED, SENT];
const LONG_WAIT: Duration = Duration::from_millis(50);
/// Only one port can be waited on, so with several the others are read this often.
const POLL: Duration = Duration::from_millis(1);

pub struct Line {
    link: Box<dyn Link>,
    is_tapped: bool,
    /// What the last listen brought.
    pub(crate) heard: BytesMut,
}

impl Line {
    /// What has left the port. Unless the link has habits, that is what was just `written`.
    fn collect_sent(&mut self, written: Option<Vec<u8>>, sent: &mut Vec<Vec<u8>>) {
        let writes = self.link.take_sent().unwrap_or_else(|| Vec::from_iter(written));
        sent.extend(writes.into_iter().filter(|_| self.is_tapped));
    }
}

pub struct Lines<C> {
    pub clock: Clock,
    pub tap: Tap<C>,
    pub outbox: Outbox,
    pub lines: Vec<Line>,
    first_baud: u32,
    baud: u32,
}

impl<C: Consumer> Lines<C> {
    /// `link` leads to the device.
    pub fn new(link: Box<dyn Link>, clock: Clock, baud: u32, tap: Tap<C>) -> Self {
        let mut lines = Self { clock, tap, outbox: Outbox::default(), lines: Vec::new(), first_baud: baud, baud };
        lines.add(link);
        lines
    }

    /// Adds a line, which gets the next number. Only the device's is tapped, or a relayed frame would be read twice.
    pub fn add(&mut self, link: Box<dyn Link>) {
        self.lines.push(Line { link, is_tapped: self.lines.is_empty(), heard: BytesMut::new() });
    }

    /// Puts something between us and the device's port.
    pub fn wrap_device(&mut self, wrap: impl FnOnce(Box<dyn Link>) -> Box<dyn Link>) {
        let link = &mut self.lines[DEVICE].link;
        *link = wrap(std::mem::replace(link, Box::new(NoLine(self.clock.clone()))));
    }

    /// Closes the ports. Time still passes, and nothing more is heard.
    pub fn close(&mut self) {
        self.lines.iter_mut().for_each(|line| line.link = Box::new(NoLine(self.clock.clone())));
    }

    /// Whether a link still holds some of what was written.
    pub fn is_sending(&self) -> bool {
        self.lines.iter().any(|line| line.link.is_sending())
    }

    /// Waits up to `wait` for bytes, which are neither shown nor saved unless a turn does so.
    pub fn listen(&mut self, wait: Duration) -> Result<()> {
        let mut wait = if self.lines.len() > 1 { wait.min(POLL) } else { wait };
        self.lines.iter_mut().try_for_each(|line| {
            line.heard.clear();
            line.link.read(std::mem::take(&mut wait), &mut line.heard)
        })
    }

    /// Waits for bytes, for the actor's next deadline or for `until`, and lets the actor act once for each line.
    pub fn turn(&mut self, actor: &mut dyn Actor, until: Duration) -> Result<()> {
        // The tap counts whole microseconds, so on a simulated clock it would never reach a time between two.
        let idle =
            self.tap.decoder.deadline().map(|due| {
                due.saturating_add(Duration::from_nanos((1000 - u64::from(due.subsec_nanos()) % 1000) % 1000))
            });
        let deadlines = [actor.deadline(), self.outbox.deadline(), idle];
        self.listen(self.wait_towards(deadlines.into_iter().flatten().fold(until, Duration::min)))?;

        // The reply goes out before anything is shown or saved.
        let (now, mut sent) = (self.clock.now(), Vec::new());
        for (line, Line { heard, .. }) in self.lines.iter().enumerate() {
            actor.act(now, Heard { line, bytes: heard }, &mut self.outbox);
        }
        let written = self.write_due(now, actor.baud().unwrap_or(self.first_baud), &mut sent);
        self.tap.tick(now)?;
        self.tap.bytes(RECEIVED, now, &self.lines[DEVICE].heard)?;
        sent.iter().try_for_each(|bytes| self.tap.bytes(SENT, now, bytes))?;
        written
    }

    /// Linux lets a wait on a port overrun by a thousandth, so a long one ends early and the next turn does the rest.
    fn wait_towards(&self, wake: Duration) -> Duration {
        let wait = wake.saturating_sub(self.clock.now());
        let may_overrun = cfg!(target_os = "linux") && matches!(self.clock, Clock::Real(_)) && wait > LONG_WAIT;
        if may_overrun { wait - wait / 200 } else { wait }
    }

    fn write_due(&mut self, now: Duration, baud: u32, sent: &mut Vec<Vec<u8>>) -> Result<()> {
        self.lines.iter_mut().for_each(|line| line.collect_sent(None, sent));
        // An end falls back before it sends, but agrees to another rate at the old one.
        if baud == self.first_baud {
            self.set_baud(baud)?;
        }
        while let Some((number, bytes)) = self.outbox.take_due(now) {
            let missing = || Error::new("there is no port to pass the bytes on to", "name the other device's port");
            let line = self.lines.get_mut(number).ok_or_else(missing)?;
            line.link.write(&bytes)?;
            line.collect_sent(Some(bytes), sent);
        }
        self.set_baud(baud)
    }

    fn set_baud(&mut self, baud: u32) -> Result<()> {
        let is_new = std::mem::replace(&mut self.baud, baud) != baud;
        self.lines.iter_mut().filter(|_| is_new).try_for_each(|line| line.link.set_baud(baud))
    }

    /// Says that bytes may be missing from what the device is heard to send.
    pub fn mark_gap(&mut self, reason: &str) -> Result<()> {
        self.tap.mark(self.clock.now(), Mark::Gap { channel: RECEIVED.into(), reason: reason.into() })
    }

    pub fn note(&mut self, text: String) -> Result<()> {
        self.tap.mark(self.clock.now(), Mark::Note(text))
    }
}
