//! Anything that speaks on a line, and the bytes that wait for their time.

use std::collections::VecDeque;
use std::time::Duration;

/// The line to the device. Any others are numbered from 1.
pub const DEVICE: usize = 0;

/// What has arrived on one line, which may be nothing.
#[derive(Clone, Copy, Debug)]
pub struct Heard<'a> {
    pub line: usize,
    pub bytes: &'a [u8],
}

impl<'a> Heard<'a> {
    pub fn on(self, line: usize) -> &'a [u8] {
        if self.line == line { self.bytes } else { &[] }
    }
}

/// An actor has no I/O and no clock.
pub trait Actor {
    /// Takes what has arrived, and says what to send and when.
    fn act(&mut self, now: Duration, heard: Heard, outbox: &mut Outbox);

    /// When it next wants to act unprompted.
    fn deadline(&self) -> Option<Duration> {
        None
    }

    /// The rate that it has negotiated with the device, if it can negotiate.
    fn baud(&self) -> Option<u32> {
        None
    }
}

/// A closure is an actor that only ever answers.
impl<F: FnMut(Duration, Heard, &mut Outbox)> Actor for F {
    fn act(&mut self, now: Duration, heard: Heard, outbox: &mut Outbox) {
        self(now, heard, outbox);
    }
}

/// Says nothing.
pub struct Silence;

impl Actor for Silence {
    fn act(&mut self, _now: Duration, _heard: Heard, _outbox: &mut Outbox) {}
}

/// Things waiting for their time. Things with the same time keep their order.
pub struct Timetable<T>(VecDeque<(Duration, T)>);

impl<T> Default for Timetable<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T> Timetable<T> {
    pub fn add(&mut self, time: Duration, item: T) {
        let at = self.0.partition_point(|(earlier, _)| *earlier <= time);
        self.0.insert(at, (time, item));
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.0.front().map(|(time, _)| *time)
    }

    pub fn take_due(&mut self, now: Duration) -> Option<T> {
        self.0.pop_front_if(|(time, _)| *time <= now).map(|(_, item)| item)
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}

/// Writes, each with its line. They are never joined, since on some links a write is a frame.
pub type Outbox = Timetable<(usize, Vec<u8>)>;

impl Outbox {
    /// One write to the device.
    pub fn send_at(&mut self, time: Duration, bytes: Vec<u8>) {
        if !bytes.is_empty() {
            self.add(time, (DEVICE, bytes));
        }
    }
}
