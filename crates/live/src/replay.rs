//! Sends a capture's bytes to a port with their original timing.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use bytes::BytesMut;
use hardware::link::{Clock, Link};
use model::cancel::CancelToken;
use model::chunks::{Mark, ONLY, Sink, Time};
use model::decoder::Decoder;
use model::error::{Error, Result};
use model::medium::Medium;
use model::phrases::count;
use model::protocol::{Pace, Protocol};
use model::stream::Discard;
use model::traffic::Pieces;

const LONGEST_WAIT: Duration = Duration::from_millis(100);
/// Replies are read between writes.
const LONGEST_WRITE: usize = 64;

pub struct Player {
    link: Box<dyn Link>,
    clock: Clock,
    cancel: CancelToken,
    /// Hears every channel, to follow a negotiated baud rate.
    follower: Decoder<Discard>,
    baud: u32,
    period: Duration,
    pub only: Option<String>,
    pub speed: f64,
    /// The capture's time and ours when the first byte went.
    origin: Option<(Duration, Duration)>,
    /// Finds the frames in a capture without times.
    framer: Decoder<Pieces>,
    has_sent_frame: bool,
    paced_time: Duration,
    medium: Medium,
    /// Bytes, or frames on a CAN bus.
    pub sent: u64,
    pub channels: BTreeSet<String>,
}

impl Player {
    pub fn new(link: Box<dyn Link>, clock: Clock, cancel: CancelToken, protocol: Arc<dyn Protocol>) -> Self {
        let Pace { baud, period, .. } = protocol.pace();
        let follower = Decoder::new(protocol.clone(), Discard, false);
        Self {
            link,
            clock,
            cancel,
            follower,
            baud,
            period,
            medium: protocol.medium(),
            only: None,
            speed: 1.0,
            origin: None,
            framer: Decoder::new(protocol, Pieces::default(), false),
            has_sent_frame: false,
            paced_time: Duration::ZERO,
            sent: 0,
            channels: BTreeSet::new(),
        }
    }

    /// Sends the rest and waits a period, so that the far end can read the last frame before the port closes.
    pub fn finish(&mut self) -> Result<()> {
        self.framer.finish()?;
        self.send_paced()?;
        if self.link.is_sending() {
            self.wait_until(self.clock.now())?;
        }
        // The far end may have closed first, and everything is sent.
        let _ = self.wait_until(self.clock.now().saturating_add(self.period));
        Ok(())
    }

    /// Without times, a frame goes each period, however the file's lines split it. Noise goes at the line's rate.
    fn send_paced(&mut self) -> Result<()> {
        for (bytes, is_frame) in std::mem::take(&mut self.framer.consumer.0) {
            if is_frame && std::mem::replace(&mut self.has_sent_frame, true) {
                self.paced_time = self.paced_time.saturating_add(self.period);
            }
            self.send(self.paced_time, &bytes)?;
        }
        Ok(())
    }

    /// Replies are read and dropped, or the far end would block on a full buffer.
    fn wait_until(&mut self, due: Duration) -> Result<()> {
        let mut replies = BytesMut::new();
        loop {
            if self.cancel.is_cancelled() {
                return Err(Error::new(
                    format!("interrupted after {}", count(self.sent, self.medium.unit_name())),
                    "the rest was not sent",
                ));
            }
            let wait = if self.link.is_sending() { LONGEST_WAIT } else { due.saturating_sub(self.clock.now()) };
            self.link.read(wait.min(LONGEST_WAIT), &mut replies)?;
            replies.clear();
            self.link.take_sent();
            if self.clock.now() >= due && !self.link.is_sending() {
                return Ok(());
            }
        }
    }

    fn send(&mut self, time: Duration, bytes: &[u8]) -> Result<()> {
        self.medium.writes(bytes, LONGEST_WRITE).into_iter().try_for_each(|piece| self.write(time, piece))
    }

    fn write(&mut self, time: Duration, bytes: &[u8]) -> Result<()> {
        let (first, began) = *self.origin.get_or_insert((time, self.clock.now()));
        let elapsed = Duration::try_from_secs_f64(time.saturating_sub(first).as_secs_f64() / self.speed);
        self.wait_until(began.saturating_add(elapsed.unwrap_or(Duration::MAX)))?;
        if let Some(baud) = self.follower.baud_at(time).filter(|&baud| baud != self.baud) {
            self.link.set_baud(baud)?;
            self.baud = baud;
        }
        self.sent += self.medium.units(bytes).count() as u64;
        self.link.write(bytes)
    }
}

impl Sink for Player {
    fn bytes(&mut self, channel: &str, time: Time, bytes: &[u8]) -> Result<()> {
        let is_wanted = self.only.as_ref().is_none_or(|only| only.eq_ignore_ascii_case(channel));
        self.channels.insert(channel.into());
        match time {
            _ if !is_wanted => {}
            Some(time) => self.send(time, bytes)?,
            None => self.framer.bytes(ONLY, None, bytes).and_then(|()| self.send_paced())?,
        }
        self.follower.bytes(channel, time, bytes)
    }

    fn mark(&mut self, _time: Time, _mark: Mark) -> Result<()> {
        Ok(())
    }

    fn baud_at(&mut self, time: Duration) -> Option<u32> {
        self.follower.baud_at(time)
    }
}
