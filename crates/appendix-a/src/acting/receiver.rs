//! A simulated device's receive routine: a sliding window, as simple firmware has, with its flaws.

use std::time::Duration;

use protosniff_protocol::{Checksum, FRAME_LEN, Frame, Opcode, START_BYTE};

use super::flaws::{CHECKSUM, Flaws};

/// How long a frame without its checksum is waited for.
const SHORT_FRAME_WAIT: Duration = Duration::from_millis(5);

#[derive(Default)]
pub struct Receiver {
    window: Vec<u8>,
    last_heard: Option<Duration>,

    in_service_mode: bool,
}

impl Receiver {
    /// The frames that the device believes it has received.
    pub fn receive(&mut self, now: Duration, bytes: &[u8], checksum: Checksum, flaws: &Flaws) -> Vec<Frame> {
        let mut frames = Vec::new();
        if self.deadline(flaws).is_some_and(|due| now >= due) {
            frames.extend(self.take(checksum));
        }
        for &byte in bytes {
            self.last_heard = Some(now);
            self.window.push(byte);
            if let Ok([body @ .., last]) = <[u8; FRAME_LEN]>::try_from(&self.window[..]) {
                if self.in_service_mode || flaws.leniency.takes_check(CHECKSUM, &[last], &[checksum.of(&body)]) {
                    frames.extend(self.take(checksum));
                } else {
                    self.window.remove(0);
                }
            }
            let junk = self.window.iter().take_while(|&&byte| byte != START_BYTE).count();
            self.window.drain(..junk);
        }
        let is_null = |frame: &Frame| matches!(frame, Frame::Extended(frame) if frame.opcode == Opcode::NULL);
        self.in_service_mode |= flaws.has("service-mode") && frames.iter().any(is_null);
        frames
    }

    pub fn deadline(&self, flaws: &Flaws) -> Option<Duration> {
        let is_optional = flaws.has("short-frames") || flaws.leniency.optional_check().is_some();
        let is_waiting = is_optional && self.window.len() == FRAME_LEN - 1;
        self.last_heard.filter(|_| is_waiting).map(|heard| heard + SHORT_FRAME_WAIT)
    }

    /// Reads the window as a frame, whatever its checksum.
    fn take(&mut self, checksum: Checksum) -> Option<Frame> {
        let mut bytes = std::mem::take(&mut self.window);
        bytes.truncate(FRAME_LEN - 1);
        bytes.push(checksum.of(&bytes));
        Frame::parse(&bytes, checksum).ok()
    }
}
