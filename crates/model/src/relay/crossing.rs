//! Lets bytes through as soon as they cannot be part of a frame that is to be changed.

use std::time::Duration;

use super::passing::Passing;
use super::{Interceptor, Piece};
use crate::side::Side;
use crate::stream::Line;
use crate::tamper::Target;

#[derive(Default)]
struct Way {
    /// The frames that are held until they are whole.
    targets: Vec<Target>,
    /// The bytes that are in no piece yet, and how many of them have gone on all the same.
    uncut: Vec<u8>,
    gone: usize,
    last_heard: Duration,
    questions: u64,
}

pub struct Crossing {
    pub interceptor: Box<dyn Interceptor>,
    ways: [Way; 2],
    patience: Duration,
}

impl Crossing {
    pub fn new(interceptor: Box<dyn Interceptor>, targets: [Vec<Target>; 2], patience: Duration) -> Self {
        Self { interceptor, ways: targets.map(|targets| Way { targets, ..Way::default() }), patience }
    }

    /// Takes what has come from one end, which may be nothing, and gives what may go on.
    pub fn pass(&mut self, from: Side, now: Duration, bytes: &[u8]) -> Vec<Passing> {
        let mut passing = Vec::new();
        if !bytes.is_empty() {
            let way = &mut self.ways[from as usize];
            way.uncut.extend(bytes);
            way.last_heard = now;
            self.interceptor.push(from, bytes);
            // To wait for the next frame before judging this one would hold it for longer than itself.
            self.cut(from, Line::Idle, now, &mut passing);
        } else if self.deadline(from).is_some_and(|due| now >= due) {
            self.cut(from, Line::Ended, now, &mut passing);
        }
        passing
    }

    fn cut(&mut self, from: Side, line: Line, now: Duration, passing: &mut Vec<Passing>) {
        let way = &mut self.ways[from as usize];
        let junk_id = self.interceptor.junk_id();
        while let Some(Piece { len, draft, awaits_reply }) = self.interceptor.next(from, line, now) {
            let gone = way.gone.min(len);
            let rest: Vec<_> = way.uncut.drain(..len).skip(gone).collect();
            way.gone -= gone;
            way.questions += u64::from(awaits_reply);
            passing.extend((!rest.is_empty()).then(|| Passing::new(rest, draft.filter(|_| gone == 0), junk_id)));
        }
        if junk_id.is_some() {
            // A part of a CAN frame cannot be sent.
            return;
        }
        let is_held = |&at: &usize| way.targets.iter().any(|on| self.interceptor.may_start(&way.uncut[at..], on));
        let free = (way.gone..way.uncut.len()).find(is_held).unwrap_or(way.uncut.len());
        passing.extend((free > way.gone).then(|| Passing::new(way.uncut[way.gone..free].into(), None, None)));
        way.gone = free;
    }

    /// When the rest of a frame is given up.
    pub fn deadline(&self, from: Side) -> Option<Duration> {
        let way = &self.ways[from as usize];
        (!way.uncut.is_empty()).then(|| way.last_heard + self.patience)
    }

    /// How many frames from this end have asked for a reply.
    pub fn questions(&self, from: Side) -> u64 {
        self.ways[from as usize].questions
    }
}
