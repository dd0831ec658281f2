//! Cuts a stream into frames, damaged frames and noise. Every byte is in one record, however the stream is chunked.

use std::sync::Arc;

use super::Description;
use super::probe::{Fit, Scratch};
use super::reader::{Asked, Decoded, check_bytes};

/// A longer run of noise comes out as several records.
const MAX_NOISE: usize = 16;
/// With this many bits of marks and checks, a frame is believed whatever it holds.
pub(super) const CERTAIN_BITS: usize = 32;
/// With this many, a frame that holds a known message is believed without a look at what overlaps it.
pub(super) const TRUSTED_BITS: usize = 16;

/// Whether more bytes may follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    Busy,
    /// Releases noise and any whole frame. The start of a frame is kept, unless a good one has come after it.
    Idle,
    /// The input has ended or has a gap, which releases everything.
    Ended,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cut<'a> {
    pub offset: u64,
    pub raw: &'a [u8],
    pub kind: CutKind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CutKind {
    Frame { layout: usize },
    BadCheck { layout: usize, expected: Vec<u8> },
    Noise,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    doubts: u32,
    len: usize,
    layout: usize,
}

#[derive(Clone, Copy, Debug)]
enum Found {
    Nothing,
    More,
    Intact(Candidate),
    Damaged(Candidate),
}

pub struct Framer {
    judge: Judge,
    buffer: Vec<u8>,
    /// Where the next record starts, in the buffer and in the stream.
    start: usize,
    offset: u64,
    /// How many bytes from there are known to be noise.
    noise: usize,
}

impl Framer {
    pub fn new(description: Arc<Description>) -> Self {
        let mut scratch = Scratch::default();
        let may_start = std::array::from_fn(|byte| {
            description.layouts.iter().any(|layout| layout.probe(&description, &[byte as u8], &mut scratch) != Fit::No)
        });
        Self { judge: Judge { description, may_start, scratch }, buffer: Vec::new(), start: 0, offset: 0, noise: 0 }
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.buffer.drain(..std::mem::take(&mut self.start));
        self.buffer.extend_from_slice(bytes);
    }

    /// Call it until it gives `None`.
    #[inline]
    pub fn next(&mut self, line: Line) -> Option<Cut<'_>> {
        let (len, kind) = loop {
            let front = &self.buffer[self.start + self.noise..];
            let found = if self.noise == MAX_NOISE { Found::More } else { self.judge.decide(front, line) };
            match found {
                Found::Nothing => self.noise += 1,
                Found::More if self.noise == 0 || line == Line::Busy && self.noise < MAX_NOISE => return None,
                _ if self.noise > 0 => break (std::mem::take(&mut self.noise), CutKind::Noise),
                Found::Intact(Candidate { len, layout, .. }) => break (len, CutKind::Frame { layout }),
                Found::Damaged(Candidate { len, layout, .. }) => {
                    break (len, CutKind::BadCheck { layout, expected: self.judge.expected(&front[..len], layout) });
                }
                Found::More => return None,
            }
        };
        let cut = Cut { offset: self.offset, raw: &self.buffer[self.start..self.start + len], kind };
        (self.start, self.offset) = (self.start + len, self.offset + len as u64);
        Some(cut)
    }
}

struct Judge {
    description: Arc<Description>,
    may_start: [bool; 256],
    scratch: Scratch,
}

impl Judge {
    /// What the front of `bytes` is. `Nothing` means that its first byte is noise.
    #[inline(always)]
    fn decide(&mut self, bytes: &[u8], line: Line) -> Found {
        match self.weigh(bytes, line) {
            // A false start may claim a long frame. It must not hold up a good one on a line that has gone quiet.
            Found::More if line == Line::Idle && self.holds_good_frame(bytes) => self.weigh(bytes, Line::Ended),
            found => found,
        }
    }

    #[inline(always)]
    fn weigh(&mut self, bytes: &[u8], line: Line) -> Found {
        if bytes.is_empty() {
            return Found::More;
        }
        match self.best(bytes, line) {
            Found::Intact(frame) if frame.doubts == 0 && self.is_trusted(frame.layout) => Found::Intact(frame),
            Found::Intact(frame) => self.against_rivals(bytes, frame, line),
            Found::Damaged(frame) => self.unless_it_hides_a_frame(bytes, frame, line),
            other => other,
        }
    }

    #[inline(always)]
    fn is_trusted(&self, layout: usize) -> bool {
        let layout = &self.description.layouts[layout];
        layout.closing_bits >= TRUSTED_BITS
    }

    /// The likeliest frame of any layout that starts here: the one with the fewest doubts, and then the shortest.
    #[inline(always)]
    fn best(&mut self, bytes: &[u8], line: Line) -> Found {
        if bytes.first().is_some_and(|&first| !self.may_start[usize::from(first)]) {
            return Found::Nothing;
        }
        let (mut intact, mut damaged, mut needs_more) = (None::<Candidate>, None, false);
        let mut is_weighed = false;
        for layout in 0..self.description.layouts.len() {
            match self.description.layouts[layout].probe(&self.description, bytes, &mut self.scratch) {
                Fit::No => {}
                Fit::More => needs_more = true,
                Fit::Damaged(len) => damaged = damaged.or(Some(Candidate { doubts: 0, len, layout })),
                Fit::Intact(len) => {
                    let candidate = Candidate { doubts: 0, len, layout };
                    is_weighed = intact.is_some();
                    intact = Some(match intact {
                        Some(other) => self.doubted(bytes, other).min(self.doubted(bytes, candidate)),
                        None => candidate,
                    });
                }
            }
        }
        match (intact, damaged) {
            (Some(frame), _) => {
                let layout = &self.description.layouts[frame.layout];
                let is_certain = layout.mark_bits + layout.closing_bits >= CERTAIN_BITS && !needs_more;
                let frame = if is_weighed || is_certain { frame } else { self.doubted(bytes, frame) };
                if needs_more && frame.doubts > 0 && line == Line::Busy { Found::More } else { Found::Intact(frame) }
            }
            _ if needs_more && line != Line::Ended => Found::More,
            (None, Some(frame)) => Found::Damaged(frame),
            (None, None) => Found::Nothing,
        }
    }

    fn decoded<'a>(&'a mut self, bytes: &'a [u8], frame: Candidate) -> Decoded<'a> {
        let Scratch { plain, slots, .. } = &mut self.scratch;
        let plain = self.description.layouts[frame.layout].open(&self.description, &bytes[..frame.len], plain);
        Decoded::new(&self.description, (frame.layout, plain), Asked::Anything, slots)
    }

    #[inline]
    fn doubted(&mut self, bytes: &[u8], frame: Candidate) -> Candidate {
        Candidate { doubts: self.decoded(bytes, frame).doubts(), ..frame }
    }

    /// Of two frames that overlap, the real one is followed by another. If both are, it has fewer doubts.
    fn against_rivals(&mut self, bytes: &[u8], frame: Candidate, line: Line) -> Found {
        for at in 1..frame.len {
            let rival = match self.best(&bytes[at..], line) {
                Found::More if line == Line::Busy => return Found::More,
                Found::Intact(rival) => rival,
                _ => continue,
            };
            let [Some(ours), Some(theirs)] =
                [frame.len, at + rival.len].map(|end| self.is_followed(&bytes[end..], line))
            else {
                return Found::More;
            };
            if (!theirs, rival.doubts) < (!ours, frame.doubts) {
                return Found::Nothing;
            }
        }
        Found::Intact(frame)
    }

    /// Whether a frame or a quiet line comes next. `None` if it is too soon to say.
    fn is_followed(&mut self, rest: &[u8], line: Line) -> Option<bool> {
        match self.best(rest, line) {
            Found::More if line == Line::Busy => None,
            found => Some(rest.is_empty() || matches!(found, Found::Intact(_))),
        }
    }

    fn unless_it_hides_a_frame(&mut self, bytes: &[u8], frame: Candidate, line: Line) -> Found {
        let is_marked = self.description.layouts[frame.layout].mark_bits >= TRUSTED_BITS;
        if !is_marked && self.decoded(bytes, frame).message().is_none() {
            return Found::Nothing;
        }
        for at in 1..frame.len {
            match self.best(&bytes[at..], line) {
                Found::More => return Found::More,
                Found::Intact(_) => return Found::Nothing,
                Found::Nothing | Found::Damaged(_) => {}
            }
        }
        Found::Damaged(frame)
    }

    fn holds_good_frame(&mut self, bytes: &[u8]) -> bool {
        (1..bytes.len()).any(|at| match self.best(&bytes[at..], Line::Idle) {
            Found::Intact(frame) => frame.doubts == 0 || self.is_trusted(frame.layout) && at + frame.len == bytes.len(),
            _ => false,
        })
    }

    fn expected(&mut self, wire: &[u8], layout: usize) -> Vec<u8> {
        let (layout, plain) = (&self.description.layouts[layout], &mut self.scratch.plain);
        let frame = layout.open(&self.description, wire, plain).to_vec();
        let wrong = layout.wrong_check(&self.description, &frame, (wire, &plain.wire_at));
        wrong.map(|(width, value)| check_bytes(width, value)).unwrap_or_default()
    }
}
