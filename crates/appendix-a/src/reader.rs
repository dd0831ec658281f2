//! The codec's framer behind the seam.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use model::chunks::Time;
use model::error::Result;
use model::medium::Medium;
use model::stream::{Consumer, Cut, CutKind, Entry, Kind, Line, Passed, Reader, Totals};
use protosniff_protocol::{FRAME_LEN, Framer, Record, RecordKind, Warnings};

use super::meaning::{DecodedFrame, Labels};
use super::negotiation::{Follower, may_change_baud};
use super::tally::Ranges;
use super::{AppendixA, alignment};

/// The bits of a cut's `layout`.
const HAS_WARNINGS: usize = 1;
const UNAGREED_CHECKSUM: usize = 2;

struct Channel {
    framer: Framer,
    input: Vec<u8>,
    /// How much of `input` the framer has had.
    taken: usize,
}

pub struct FrameReader {
    protocol: Arc<AppendixA>,
    labels: Labels,
    channels: Vec<Channel>,
    follower: Option<Follower>,
    last: Option<Record>,
}

impl FrameReader {
    pub fn new(protocol: Arc<AppendixA>) -> Self {
        let (labels, follower) = (Labels::new(&protocol.words), Follower::new(protocol.link));
        Self { protocol, labels, channels: Vec::new(), follower, last: None }
    }

    fn channel(&mut self, index: usize) -> &mut Channel {
        while self.channels.len() <= index {
            let mut framer = Framer::new(self.protocol.link.dialect);
            self.follower.iter().for_each(|follower| framer.set_checksum(follower.settings.checksum));
            self.channels.push(Channel { framer, input: Vec::new(), taken: 0 });
        }
        &mut self.channels[index]
    }
}

impl Reader for FrameReader {
    fn push(&mut self, channel: usize, bytes: &[u8]) {
        let Channel { input, taken, .. } = self.channel(channel);
        input.drain(..std::mem::take(taken));
        input.extend_from_slice(bytes);
    }

    fn next(&mut self, channel: usize, line: Line, now: Duration) -> Option<Cut<'_>> {
        let Channel { framer, input, taken } = self.channel(channel);
        let mut rest = &input[*taken..];
        let record = framer.read(&mut rest).or_else(|| match line {
            Line::Busy => None,
            Line::Idle => framer.idle(),
            Line::Ended => framer.finish(),
        });
        *taken = input.len() - rest.len();
        let record = self.last.insert(record?);
        let (mut kind, mut is_unagreed) = (record.kind(), false);
        if let Some(follower) = &mut self.follower {
            (kind, is_unagreed) = follower.observe(record, now);
            self.channels.iter_mut().for_each(|channel| channel.framer.set_checksum(follower.settings.checksum));
        }
        let kind = match kind {
            RecordKind::Frame { warnings, .. } => CutKind::Frame {
                layout: usize::from(!warnings.is_empty()) * HAS_WARNINGS + usize::from(is_unagreed) * UNAGREED_CHECKSUM,
            },
            RecordKind::BadChecksum { expected, .. } => CutKind::BadCheck { layout: 0, expected: vec![expected] },
            _ => CutKind::Noise,
        };
        Some(Cut { offset: record.offset(), raw: record.raw(), kind })
    }

    fn read(&mut self, raw: &[u8], layout: usize, each: &mut dyn FnMut(Kind) -> Result<()>) -> Result<()> {
        let Some(frame) = alignment::fields_in(raw) else { return each(Kind::Noise) };
        let AppendixA { link, words, .. } = &*self.protocol;
        let warnings = if layout & HAS_WARNINGS == 0 { Warnings::default() } else { link.dialect.warnings(frame) };
        let is_unagreed = layout & UNAGREED_CHECKSUM != 0;
        each(Kind::Frame(&DecodedFrame { words, labels: &self.labels, frame, warnings, is_unagreed }))
    }

    fn baud_at(&mut self, now: Duration) -> Option<u32> {
        self.follower.as_mut().filter(|_| may_change_baud(&self.protocol.link)).map(|follower| follower.baud_at(now))
    }

    fn pass(
        &mut self,
        mut bytes: &[u8],
        channel: &str,
        time: Time,
        consumer: &mut dyn Consumer,
    ) -> Result<Option<Passed>> {
        if self.follower.is_some() {
            return Ok(None);
        }
        self.channel(0);
        let framer = &mut self.channels[0].framer;
        if let Some(passed) =
            consumer.totals().filter(|_| time.is_none()).and_then(|totals| count(framer, bytes, totals))
        {
            return Ok(Some(passed));
        }
        let (words, labels, mut passed) = (&self.protocol.words, &self.labels, Passed::default());
        while let Some(record) = framer.read(&mut bytes) {
            let (offset, raw) = (record.offset(), record.raw());
            let mut hand = |kind: Kind| {
                consumer.entry(&Entry { channel, offset, time, raw, kind, echo: false, medium: Medium::Serial })
            };
            passed.end = offset + raw.len() as u64;
            match record.kind() {
                RecordKind::Frame { frame, warnings, .. } => {
                    passed.frames += 1;
                    hand(Kind::Frame(&DecodedFrame { words, labels, frame, warnings, is_unagreed: false }))
                }
                RecordKind::BadChecksum { expected, .. } => hand(Kind::BadCheck { expected: &[expected] }),
                _ => hand(Kind::Noise),
            }?;
        }
        Ok(Some(Passed { frame_bytes: passed.frames * FRAME_LEN as u64, ..passed }))
    }
}

/// The summary of a chunk, with no call for each frame.
#[inline(never)]
fn count(framer: &mut Framer, mut bytes: &[u8], totals: &mut Totals) -> Option<Passed> {
    let ranges: &mut Ranges = (&mut *totals.tally as &mut dyn Any).downcast_mut()?;
    let (frames_before, mut end) = (ranges.frames(), 0);
    while let Some(record) = framer.read(&mut bytes) {
        end = record.offset() + record.raw().len() as u64;
        match record.kind() {
            RecordKind::Frame { frame, warnings, .. } if warnings.is_empty() => {
                ranges.add(frame);
                ranges.learn(record.raw(), frame);
                if bytes.len() >= FRAME_LEN {
                    let taken = ranges.add_uneventful(framer, bytes);
                    (bytes, end) = (&bytes[taken..], end + taken as u64);
                }
            }
            RecordKind::Frame { frame, .. } => {
                totals.counts.with_warnings += 1;
                ranges.add(frame);
            }
            RecordKind::BadChecksum { .. } => totals.counts.add(record.raw(), Kind::BadCheck { expected: &[] }),
            _ => totals.counts.add(record.raw(), Kind::Noise),
        }
    }
    let frames = ranges.frames() - frames_before;
    let frame_bytes = frames * FRAME_LEN as u64;
    totals.counts.add_frames(frames, frame_bytes as usize);
    Some(Passed { frames, frame_bytes, end })
}
