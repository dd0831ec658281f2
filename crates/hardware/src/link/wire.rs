//! The single wire (一线通) through a plain UART. Whole frames of bytes go in and come out.

use std::time::Duration;

use bytes::BytesMut;
use model::error::{Error, Result};
use model::pulses::Pulses;
use model::pulses::characters::{Assembler, BREAK, GLITCH, SENDING_BAUD, SHORTEST_SENT, oversample};

use super::{Clock, Link};

/// How long a USB adapter may keep characters back.
const LATENCY: Duration = Duration::from_millis(20);
/// We wait no longer than this for the peer to finish, so that a line that is never free cannot stop a run.
const PATIENCE: Duration = Duration::from_secs(3);
/// So many characters leave well within a port's write timeout. The pieces follow each other without a gap.
const PIECE: usize = 2048;

pub struct Wire {
    port: Box<dyn Link>,
    pulses: Pulses,
    clock: Clock,
    receiving_baud: u32,
    assembler: Assembler,
    /// Whole frames that nobody has read yet.
    frames: Vec<u8>,
    last_heard: Duration,
    last_sent: Option<Duration>,
}

impl Wire {
    /// `port` is open at `receiving_baud`.
    pub fn new(port: Box<dyn Link>, pulses: Pulses, receiving_baud: u32, clock: Clock) -> Self {
        let (assembler, frames) = (Assembler::new(pulses), Vec::new());
        Self { port, pulses, clock, receiving_baud, assembler, frames, last_heard: Duration::ZERO, last_sent: None }
    }

    /// When the frame in hand is over, if nothing more comes.
    fn pause_at(&self) -> Option<Duration> {
        self.assembler.has_bits().then(|| self.last_heard + LATENCY + 2 * self.pulses.period())
    }

    /// One read, which waits until `until` at most.
    fn listen(&mut self, until: Duration) -> Result<()> {
        let (mut characters, asked) = (BytesMut::new(), self.clock.now());
        let wake = self.pause_at().map_or(until, |pause| pause.min(until));
        self.port.read(wake.saturating_sub(asked), &mut characters)?;
        if !characters.is_empty() {
            self.last_heard = self.clock.now();
            self.frames.extend(self.assembler.push(&characters));
        } else if self.pause_at().is_some_and(|pause| pause <= self.clock.now().min(wake.max(asked))) {
            self.frames.extend(self.assembler.pause());
        }
        Ok(())
    }

    /// Two ends that send at once spoil both frames.
    fn wait_until_free(&mut self) -> Result<()> {
        let latest = self.clock.now() + PATIENCE;
        // A sync is one character, and then nothing until the first bit.
        let rest = self.pulses.gap.max(self.pulses.sync_low + self.pulses.sync_high + LATENCY);
        self.listen(Duration::ZERO)?;
        loop {
            let after_ours = self.last_sent.map_or(Duration::ZERO, |sent| sent + self.pulses.gap);
            let free = (self.last_heard + rest).max(after_ours).min(latest);
            if self.clock.now() >= free {
                return Ok(());
            }
            self.listen(free)?;
        }
    }

    /// What we sent comes back at the sending rate as 00 and FF, which must not be taken for bits.
    fn drop_echo(&mut self) -> Result<()> {
        let (until, mut characters) = (self.clock.now() + LATENCY, BytesMut::new());
        while let Some(left) = until.checked_sub(self.clock.now()).filter(|left| !left.is_zero()) {
            self.port.read(left, &mut characters)?;
            if let Some(first_bit) = characters.iter().position(|character| ![BREAK, GLITCH].contains(character)) {
                // The peer was quick, and its sync is among the echo.
                let zeros = characters[..first_bit].iter().rev().take_while(|&&character| character == BREAK).count();
                self.last_heard = self.clock.now();
                self.frames.extend(self.assembler.push(&characters[first_bit - zeros.min(1)..]));
                break;
            }
        }
        Ok(())
    }
}

impl Link for Wire {
    fn read(&mut self, wait: Duration, into: &mut BytesMut) -> Result<()> {
        let until = self.clock.now() + wait;
        while self.frames.is_empty() {
            self.listen(until)?;
            if self.clock.now() >= until {
                break;
            }
        }
        into.extend(self.frames.drain(..));
        Ok(())
    }

    /// Sends one frame, and returns once it has left.
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if self.pulses.short < SHORTEST_SENT {
            let cause = format!("a UART cannot draw pulses shorter than {} µs", SHORTEST_SENT.as_micros());
            return Err(Error::new(cause, "this protocol can only be listened to"));
        }
        self.wait_until_free()?;
        self.frames.extend(self.assembler.pause());
        self.port.set_baud(SENDING_BAUD)?;
        let characters = oversample(&self.pulses, bytes);
        let end = self.clock.now() + Duration::from_secs(10 * characters.len() as u64) / SENDING_BAUD;
        characters.chunks(PIECE).try_for_each(|piece| self.port.write(piece))?;
        // Some drivers report their buffer as sent long before it is.
        self.clock.sleep(end.saturating_sub(self.clock.now()));
        self.port.set_baud(self.receiving_baud)?;
        self.last_sent = Some(self.clock.now());
        self.drop_echo()
    }

    fn set_baud(&mut self, baud: u32) -> Result<()> {
        self.receiving_baud = baud;
        self.port.set_baud(baud)
    }
}
