//! What lies between a protocol's messages and a medium's frames, as J1939 and ISO-TP do on a CAN bus.
//!
//! An actor, and so its tamperer, works above a transport and sees whole messages. A relay's tamperer works below one.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::time::Duration;

use crate::error::Result;

/// One end's transport on one line. It has no I/O and no clock.
pub trait Transport: Send {
    /// Takes a message, whose frames [`Self::poll`] gives as the peer allows.
    fn send(&mut self, now: Duration, message: Vec<u8>);

    /// Takes what has arrived, and gives the bytes of the messages that it completes.
    fn receive<'a>(&mut self, now: Duration, frames: &'a [u8]) -> Cow<'a, [u8]>;

    /// The next write that is due, flow control included. An error tells of a transfer that was given up.
    /// Call it until it gives `None`.
    fn poll(&mut self, now: Duration) -> Option<Result<Vec<u8>>>;

    /// When [`Self::poll`] next has something to give unprompted.
    fn deadline(&self) -> Option<Duration>;
}

/// Each message is one frame.
#[derive(Default)]
pub struct Unsegmented(VecDeque<Vec<u8>>);

impl Transport for Unsegmented {
    fn send(&mut self, _now: Duration, message: Vec<u8>) {
        self.0.push_back(message);
    }

    fn receive<'a>(&mut self, _now: Duration, frames: &'a [u8]) -> Cow<'a, [u8]> {
        frames.into()
    }

    fn poll(&mut self, _now: Duration) -> Option<Result<Vec<u8>>> {
        self.0.pop_front().map(Ok)
    }

    fn deadline(&self) -> Option<Duration> {
        None
    }
}
