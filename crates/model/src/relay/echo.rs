//! Takes our own bytes out of what a line hears, so that a relay never sends them back to where they came from.
//!
//! A reply may begin as our next frame does, so while an echo is due, each frame is held until it is whole and then judged
//! by [`Echoes`]. Bytes that are in no intact frame are compared one by one.

use std::time::Duration;

use super::{Interceptor, Piece};
use crate::side::Side;
use crate::stream::Line;
use crate::stream::echo::{Echoes, SHORTEST_PROOF};

/// Bytes that do not come back, before a line that seemed to echo is taken to be clean.
const MISSES_TO_CHANGE: usize = 12;
const MOST_WRITES: usize = 1024;

pub struct EchoFilter {
    echoes: Echoes<()>,
    /// The user says that the line echoes, whatever the line shows.
    is_known_to_echo: bool,
    /// An echo has stayed away, so nothing is held until one comes.
    is_clean: bool,
    misses: usize,
    peer: Side,
    framer: Box<dyn Interceptor>,
    /// The bytes that are in no piece yet, and how many of them were passed on all the same.
    uncut: Vec<u8>,
    passed: usize,
    /// How far noise has matched what is due, how long its latest run of matches is, and what is held of that run.
    matched: usize,
    run: usize,
    held: Vec<u8>,
    last_heard: Duration,
    idle: Duration,
    byte_time: Duration,
}

impl EchoFilter {
    /// For the line to `peer`, which has paused after `idle`. Unless it `is_known_to_echo`, the first frames show whether it does.
    pub fn new(framer: Box<dyn Interceptor>, peer: Side, baud: u32, idle: Duration, is_known_to_echo: bool) -> Self {
        let mut echoes = Echoes::new(MOST_WRITES);
        echoes.line_echoes = is_known_to_echo;

        let byte_time = Duration::from_secs(12) / baud.max(1);
        let (is_clean, misses, uncut, passed, matched, run, held, last_heard) = Default::default();
        Self {
            echoes,
            is_known_to_echo,
            is_clean,
            misses,
            peer,
            framer,
            uncut,
            passed,
            matched,
            run,
            held,
            last_heard,
            idle,
            byte_time,
        }
    }

    pub fn sent(&mut self, now: Duration, bytes: &[u8]) {
        let crossed = now + self.byte_time * (self.echoes.due().len() + bytes.len()) as u32;
        self.echoes.sent(Some(crossed), bytes, ());
    }

    /// When what is held is given up, if nothing more comes.
    pub fn deadline(&self) -> Option<Duration> {
        (!self.uncut.is_empty() || !self.held.is_empty()).then(|| self.last_heard + self.idle)
    }

    /// Takes what has arrived, which may be nothing, and gives the peer's bytes.
    pub fn heard(&mut self, now: Duration, bytes: &[u8]) -> Vec<u8> {
        let has_paused = bytes.is_empty() && self.deadline().is_some_and(|due| now >= due);
        let (mut theirs, line) = (Vec::new(), if has_paused { Line::Ended } else { Line::Idle });
        if !bytes.is_empty() {
            self.last_heard = now;
            self.uncut.extend(bytes);
            self.framer.push(self.peer, bytes);
        }
        while let Some(Piece { len, draft, .. }) = self.framer.next(self.peer, line, now) {
            let (raw, passed) = (self.uncut.drain(..len).collect::<Vec<_>>(), self.passed.min(len));
            self.passed -= passed;
            if draft.is_none() {
                raw.iter().enumerate().for_each(|(at, &byte)| self.noise(byte, at < passed, &mut theirs));
                continue;
            }
            self.end_run(&mut theirs);
            // A frame that began before any echo was due is the peer's.
            let is_echo = (passed == 0 || self.is_clean) && self.is_echo(&raw);
            // If the start of an echo has gone on, so does the rest: half a frame would spoil the next.
            if !is_echo || passed > 0 {
                theirs.extend(&raw[passed..]);
            }
        }
        if has_paused {
            self.end_run(&mut theirs);
        }
        // This comes last, since on a busy computer an echo may be read long after it arrived.
        let expired = self.echoes.expire(Some(now));
        self.miss(expired.saturating_sub(self.matched));
        self.matched = self.matched.saturating_sub(expired);
        if self.is_clean || self.echoes.due().is_empty() {
            theirs.append(&mut self.held);
            theirs.extend(&self.uncut[self.passed..]);
            self.passed = self.uncut.len();
        }
        theirs
    }

    fn is_echo(&mut self, frame: &[u8]) -> bool {
        let Some(place) = self.echoes.find(frame, true) else { return false };
        let peer_may_repeat = frame.len() < SHORTEST_PROOF || self.framer.is_message_of(self.peer, frame);
        // Echoes keep their order, so a frame that has overtaken one is the peer's if it can be.
        if peer_may_repeat && place.start > self.matched {
            return false;
        }
        self.matched = self.matched.saturating_sub(place.end);
        self.echoes.take(place, |()| peer_may_repeat).inspect(|()| self.take_for_echoing()).is_some()
    }

    fn noise(&mut self, byte: u8, was_passed: bool, theirs: &mut Vec<u8>) {
        let (due, line_echoes) = (self.echoes.due().get(self.matched).copied(), self.echoes.line_echoes);
        let unpassed = (!was_passed).then_some(byte);
        if due == Some(byte) {
            (self.matched, self.run) = (self.matched + 1, self.run + 1);
            self.held.extend(unpassed.filter(|_| !line_echoes));
            if self.matched == self.echoes.due().len() && self.run >= SHORTEST_PROOF {
                self.end_run(theirs);
            }
            return;
        }
        if line_echoes {
            // Before our echo, it is the peer's byte. Within it, it is ours after a collision.
            self.matched += usize::from(due.is_some() && self.run > 0);
            self.run *= usize::from(due.is_some());
            self.miss(due.is_some().into());
        } else {
            let run = std::mem::take(&mut self.run);
            self.matched = if self.is_clean { self.echoes.due().len() } else { self.matched.saturating_sub(run) };
        }
        theirs.extend(self.held.drain(..).chain(unpassed));
    }

    /// A run of noise that matched is over. Unless it was too short to tell, it was an echo.
    fn end_run(&mut self, theirs: &mut Vec<u8>) {
        let run = std::mem::take(&mut self.run);
        if run >= SHORTEST_PROOF {
            self.held.clear();
            self.take_for_echoing();
        } else if !self.echoes.line_echoes {
            self.matched = self.matched.saturating_sub(run);
        }
        theirs.append(&mut self.held);
    }

    fn take_for_echoing(&mut self) {
        (self.echoes.line_echoes, self.is_clean, self.misses) = (true, false, 0);
    }

    fn miss(&mut self, bytes: usize) {
        self.misses += bytes;
        if bytes > 0 && !self.is_known_to_echo && (!self.echoes.line_echoes || self.misses > MISSES_TO_CHANGE) {
            (self.echoes.line_echoes, self.is_clean) = (false, true);
        }
    }
}
