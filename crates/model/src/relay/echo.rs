//! Takes our own bytes out of what a line hears, so that a relay never sends them back to where they came from.
//!
//! It works byte by byte, since bytes pass before their frame is whole, and it finds out by itself whether a line echoes.

use std::collections::VecDeque;
use std::time::Duration;

/// An echo comes back within this time of crossing the line, even through a serial server.
const LONGEST_DELAY: Duration = Duration::from_millis(500);
/// Fewer bytes may match by chance.
const SHORTEST_PROOF: usize = 4;
/// Whole echoes in a row before a line that seemed clean is taken to echo.
const ECHOES_TO_CHANGE: u8 = 2;
/// Bytes that differ from the echo that is due, before a line that seemed to echo is taken to be clean.
const MISSES_TO_CHANGE: u8 = 12;
const MAX_DUE: usize = 1 << 14;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Habit {
    /// What matches is held until it is known to be an echo or not.
    Unknown,
    Clean {
        echoes: u8,
    },
    Echoes {
        misses: u8,
    },
    /// The user says so.
    AlwaysEchoes,
}

pub struct EchoFilter {
    habit: Habit,
    /// What we sent and have not heard back, and when it is given up.
    due: VecDeque<u8>,
    expiry: Duration,
    /// What has matched so far.
    run: Vec<u8>,
    byte_time: Duration,
}

impl EchoFilter {
    pub fn new(baud: u32, is_known_to_echo: bool) -> Self {
        Self {
            habit: if is_known_to_echo { Habit::AlwaysEchoes } else { Habit::Unknown },
            due: VecDeque::new(),
            expiry: Duration::ZERO,
            run: Vec::new(),
            byte_time: Duration::from_secs(12) / baud.max(1),
        }
    }

    pub fn sent(&mut self, now: Duration, bytes: &[u8]) {
        self.due.extend(bytes);
        self.due.drain(..self.due.len().saturating_sub(MAX_DUE));
        self.expiry = now + self.byte_time * self.due.len() as u32 + LONGEST_DELAY;
    }

    /// Gives the peer's bytes. `peer_may_send` says whether the peer could have sent the same, as a Modbus device
    /// does to confirm a write. Such bytes show nothing about the line.
    pub fn heard(&mut self, now: Duration, bytes: &[u8], mut peer_may_send: impl FnMut(&[u8]) -> bool) -> Vec<u8> {
        let mut theirs = Vec::new();
        if now >= self.expiry {
            if !self.due.is_empty() {
                self.take_for_clean(&mut theirs);
            }
            self.run.clear();
        }
        for &byte in bytes {
            if self.due.pop_front_if(|due| *due == byte).is_none() {
                self.miss(&mut theirs);
                theirs.push(byte);
                continue;
            }
            self.run.push(byte);
            theirs.extend(matches!(self.habit, Habit::Clean { .. }).then_some(byte));
            if self.due.is_empty() && self.run.len() >= SHORTEST_PROOF {
                let run = std::mem::take(&mut self.run);
                match self.habit {
                    Habit::AlwaysEchoes => {}
                    Habit::Unknown if peer_may_send(&run) => theirs.extend(run),
                    Habit::Clean { .. } if peer_may_send(&run) => {}
                    Habit::Clean { echoes } if echoes + 1 < ECHOES_TO_CHANGE => {
                        self.habit = Habit::Clean { echoes: echoes + 1 }
                    }
                    _ => self.habit = Habit::Echoes { misses: 0 },
                }
            }
        }
        theirs
    }

    /// A byte has come that is not the echo that is due.
    fn miss(&mut self, theirs: &mut Vec<u8>) {
        match &mut self.habit {
            _ if self.due.is_empty() => return self.run.clear(),
            Habit::Echoes { misses } if *misses < MISSES_TO_CHANGE => *misses += 1,
            Habit::AlwaysEchoes => {}
            _ => return self.take_for_clean(theirs),
        }
        // Before our echo, it is the peer's byte. Within it, it is ours after a collision.
        if !self.run.is_empty() {
            self.due.pop_front();
        }
    }

    fn take_for_clean(&mut self, theirs: &mut Vec<u8>) {
        if self.habit == Habit::Unknown {
            theirs.append(&mut self.run);
        }
        if self.habit != Habit::AlwaysEchoes {
            self.habit = Habit::Clean { echoes: 0 };
        }
        self.run.clear();
        self.due.clear();
    }
}
