//! Sends a capture's bytes to a port with their original timing.

use std::collections::BTreeSet;
use std::time::Duration;

use bytes::BytesMut;
use protosniff_protocol::{FRAME_LEN, LinkConfig};

use crate::capture::{Mark, Sink, Time};
use crate::error::{Error, Result};
use crate::interrupt::Interrupt;
use crate::link::{Clock, Link};
use crate::stream::{Consumer, Decoder, Entry};

const LONGEST_WAIT: Duration = Duration::from_millis(100);

struct Ignored;

impl Consumer for Ignored {
    fn entry(&mut self, _entry: &Entry) -> Result<()> {
        Ok(())
    }
}

pub struct Player {
    link: Box<dyn Link>,
    clock: Clock,
    interrupt: Interrupt,
    /// Hears every channel, to follow a negotiated baud rate.
    follower: Decoder<Ignored>,
    baud: u32,
    period: Duration,
    pub only: Option<String>,
    pub speed: f64,
    /// The capture's time and ours when the first byte went.
    origin: Option<(Duration, Duration)>,
    pub sent: u64,
    pub channels: BTreeSet<String>,
}

impl Player {
    pub fn new(link: Box<dyn Link>, clock: Clock, interrupt: Interrupt, config: LinkConfig) -> Self {
        let (follower, period) = (Decoder::new(config, Ignored, false), Duration::from_millis(config.period_ms.into()));
        Self {
            link,
            clock,
            interrupt,
            follower,
            baud: config.baud,
            period,
            only: None,
            speed: 1.0,
            origin: None,
            sent: 0,
            channels: BTreeSet::new(),
        }
    }

    fn send(&mut self, time: Duration, bytes: &[u8]) -> Result<()> {
        let (first, began) = *self.origin.get_or_insert((time, self.clock.now()));
        let due = began.saturating_add(
            Duration::try_from_secs_f64(time.saturating_sub(first).as_secs_f64() / self.speed).unwrap_or(Duration::MAX),
        );
        // Replies are read and dropped, or the far end would block on a full buffer.
        let mut replies = BytesMut::new();
        loop {
            if self.interrupt.is_raised() {
                return Err(Error::new(format!("interrupted after {} bytes", self.sent), "the rest was not sent"));
            }
            self.link.read(due.saturating_sub(self.clock.now()).min(LONGEST_WAIT), &mut replies)?;
            replies.clear();
            if self.clock.now() >= due {
                break;
            }
        }
        if let Some(baud) = self.follower.baud_at(time).filter(|&baud| baud != self.baud) {
            self.link.set_baud(baud)?;
            self.baud = baud;
        }
        self.sent += bytes.len() as u64;
        self.link.write(bytes)
    }
}

impl Sink for Player {
    fn bytes(&mut self, channel: &str, time: Time, bytes: &[u8]) -> Result<()> {
        let is_wanted = self.only.as_ref().is_none_or(|only| only.eq_ignore_ascii_case(channel));
        self.channels.insert(channel.into());
        for piece in bytes.chunks(FRAME_LEN) {
            // Without times, nine bytes go each period.
            let paced = || Duration::from_secs_f64(self.period.as_secs_f64() * (self.sent / FRAME_LEN as u64) as f64);
            if is_wanted {
                self.send(time.unwrap_or_else(paced), piece)?;
            }
            self.follower.bytes(channel, time, piece)?;
        }
        Ok(())
    }

    fn mark(&mut self, _time: Time, _mark: Mark) -> Result<()> {
        Ok(())
    }

    fn baud_at(&mut self, time: Duration) -> Option<u32> {
        self.follower.baud_at(time)
    }
}
