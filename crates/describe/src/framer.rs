//! Cuts a stream into frames, damaged frames and noise. Every byte is in one record, however the stream is chunked.

use std::sync::Arc;

use model::can;
use model::medium::Medium;

use super::judge::{Candidate, Found, Judge};
use super::{Cut, CutKind, Description, Line};

/// A longer run of noise comes out as several records.
const MAX_NOISE: usize = 16;

pub struct Framer {
    judge: Judge,
    medium: Medium,
    buffer: Vec<u8>,
    /// Where the next record starts, in the buffer and in the stream.
    start: usize,
    offset: u64,
    /// How many bytes from there are known to be noise.
    noise: usize,
}

impl Framer {
    pub fn new(description: Arc<Description>) -> Self {
        let medium = description.medium;
        Self { medium, judge: Judge::new(description), buffer: Vec::new(), start: 0, offset: 0, noise: 0 }
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.buffer.drain(..std::mem::take(&mut self.start));
        self.buffer.extend_from_slice(bytes);
        self.judge.advance(bytes.len());
    }

    /// Lets `take` deal with the whole frames that come next, and say how many bytes they are. Gives the offset after them.
    #[inline(always)]
    pub(super) fn skip(&mut self, take: impl FnOnce(&[u8]) -> usize) -> u64 {
        let len = if self.noise == 0 { take(&self.buffer[self.start..]) } else { 0 };
        (self.start, self.offset) = (self.start + len, self.offset + len as u64);
        self.offset
    }

    /// Call it until it gives `None`.
    #[inline(always)]
    pub fn next(&mut self, line: Line) -> Option<Cut<'_>> {
        let (len, kind) = loop {
            let front = &self.buffer[self.start + self.noise..];
            if self.medium.delimits_frames() {
                break next_record(self.medium, front, line)?;
            }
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

/// Where the medium delimits frames, they follow each other and none needs weighing.
fn next_record(medium: Medium, front: &[u8], line: Line) -> Option<(usize, CutKind)> {
    let is_hopeless = line == Line::Ended || front.len() >= can::HEAD + can::MAX_LENGTH;
    match medium.unit_length(front) {
        Some(length) => Some((length, CutKind::Frame { layout: 0 })),
        None => (is_hopeless && !front.is_empty()).then(|| (front.len().min(MAX_NOISE), CutKind::Noise)),
    }
}
