//! Playing one end of the link.

pub mod faults;
mod line;
pub mod replay;
mod role;

use std::collections::VecDeque;
use std::time::Duration;

pub use line::{CHANNELS, Line};
pub use role::{Machine, Role, Sealed, good_answer};

pub use crate::engine::side::Side;
use crate::engine::stream::Consumer;
use crate::error::Result;
use faults::Faults;

/// Anything that speaks on the line. Like the roles, it has no I/O and no clock.
pub trait Actor {
    /// Takes what has arrived, which may be nothing, and says what to send and when.
    fn act(&mut self, now: Duration, heard: &[u8], outbox: &mut Outbox);

    /// When it next wants to act unprompted.
    fn deadline(&self) -> Option<Duration> {
        None
    }

    /// The rate that it has negotiated, if it can negotiate.
    fn baud(&self) -> Option<u32> {
        None
    }
}

/// Says nothing.
pub struct Silence;

impl Actor for Silence {
    fn act(&mut self, _now: Duration, _heard: &[u8], _outbox: &mut Outbox) {}
}

/// Bytes waiting for their time.
#[derive(Default)]
pub struct Outbox(VecDeque<(Duration, Vec<u8>)>);

impl Outbox {
    pub fn send_at(&mut self, time: Duration, bytes: impl Into<Vec<u8>>) {
        let at = self.0.partition_point(|(earlier, _)| *earlier <= time);
        self.0.insert(at, (time, bytes.into()));
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.0.front().map(|(time, _)| *time)
    }

    pub fn take_due(&mut self, now: Duration) -> Option<Vec<u8>> {
        self.0.pop_front_if(|(time, _)| *time <= now).map(|(_, bytes)| bytes)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}

/// A role with faults on its way to the wire.
pub struct Emulator {
    pub role: Role,
    pub faults: Faults,
    told: String,
}

impl Emulator {
    pub fn new(role: Role, faults: Faults) -> Self {
        Self { role, faults, told: String::new() }
    }

    /// One turn on the line. Gives the role's state if it has changed, and notes it beside the traffic.
    pub fn turn<C: Consumer>(&mut self, line: &mut Line<C>, until: Duration) -> Result<Option<&str>> {
        if !self.told.is_empty() {
            line.turn(self, until)?;
        }
        let state = self.role.to_string();
        if state == self.told {
            return Ok(None);
        }
        line.note(format!("{}: {state}", self.role.side()))?;
        self.told = state;
        Ok(Some(&self.told))
    }
}

impl Actor for Emulator {
    fn act(&mut self, now: Duration, heard: &[u8], outbox: &mut Outbox) {
        self.role.step(now, heard, |frame| self.faults.send(now, frame, outbox));
    }

    fn deadline(&self) -> Option<Duration> {
        self.role.deadline()
    }

    fn baud(&self) -> Option<u32> {
        self.role.baud()
    }
}
