//! The part of some captures that is learned from. Its size is bounded.

use std::ops::Range;

use model::chunks::{Mark, Sink, Time};
use model::counting::{Order, median};
use model::decoder::too_many_channels;
use model::error::Result;
use model::pulses::Pulses;

use super::frame::Frame;
use super::framing::{Found, Wire};

/// About five minutes of a busy line at 9600 baud. Captures share it equally.
const KEPT: usize = 256 << 10;

#[derive(Clone, Copy)]
pub(super) struct Chunk {
    offset: usize,
    /// Its place among the chunks of all channels.
    pub order: usize,
    pub time: Time,
}

/// Unbroken bytes of one channel.
pub(super) struct Stream {
    pub capture: usize,
    pub channel: usize,
    bytes: Vec<u8>,
    chunks: Vec<Chunk>,
}

impl Stream {
    /// The chunk that brought the byte at `offset`.
    fn chunk_at(&self, offset: usize) -> Chunk {
        self.chunks[self.chunks.partition_point(|chunk| chunk.offset <= offset) - 1]
    }

    /// Where a line or a burst starts. Bytes that come one by one are separated only by a pause.
    fn breaks(&self) -> impl Iterator<Item = usize> {
        let pause = |pair: &[Chunk]| Some(pair[1].time?.saturating_sub(pair[0].time?));
        let usual = median(self.chunks.windows(2).map(pause)).flatten();
        let is_break =
            move |pair: &&[Chunk]| pair[1].offset - pair[0].offset > 2 || pause(pair) > usual.map(|usual| usual * 3);
        self.chunks.windows(2).filter(is_break).map(|pair| pair[1].offset).chain([0, self.bytes.len()])
    }
}

/// Takes timed chunks on named channels, from captures of any length.
pub struct Sample {
    pub(super) channels: Vec<String>,
    pub(super) streams: Vec<Stream>,
    /// Every byte that was offered, kept or not.
    pub(super) offered: u64,
    /// What was measured on the first channel that is pulse-coded.
    pub(super) pulses: Option<Pulses>,
    /// By channel, the stream that its next bytes belong to.
    open: Vec<Option<usize>>,
    capture: usize,
    chunks: usize,
    share: usize,
    room: usize,
}

impl Default for Sample {
    fn default() -> Self {
        Self::for_captures(1)
    }
}

impl Sample {
    pub fn for_captures(count: usize) -> Self {
        let share = KEPT / count.max(1);
        let (channels, streams, open) = Default::default();
        Self { channels, streams, offered: 0, pulses: None, open, capture: 0, chunks: 0, share, room: share }
    }

    /// What follows is another capture, and so another session.
    pub fn next_capture(&mut self) {
        self.open.fill(None);
        (self.capture, self.room) = (self.capture + 1, self.share);
    }

    pub(super) fn reverse_bits(&mut self) {
        self.streams.iter_mut().flat_map(|stream| &mut stream.bytes).for_each(|byte| *byte = byte.reverse_bits());
    }

    /// The streams end to end, each as one stretch.
    pub(super) fn wire(&self) -> Wire {
        let mut wire = Wire::default();
        for stream in &self.streams {
            let start = wire.bytes.len();
            wire.bytes.extend(&stream.bytes);
            wire.stretches.push(start..wire.bytes.len());
            wire.breaks.extend(stream.breaks().map(|offset| start + offset));
        }
        wire
    }

    /// The frames that were found in [`Self::wire`], in the order in which they were sent.
    pub(super) fn frames(&self, wire: &Wire, found: Vec<Found>) -> Vec<Frame> {
        let frame = |Found { layout, place, bytes }| {
            let (&Stream { channel, capture, .. }, Chunk { order, time, .. }) = self.arrival(wire, &place);
            (order, Frame { form: layout, bytes, wire: wire.bytes[place].into(), time, channel, capture })
        };
        let mut frames: Vec<_> = found.into_iter().map(frame).collect();
        frames.order_by_key(|(order, _)| *order);
        frames.into_iter().map(|(_, frame)| frame).collect()
    }

    /// The stream that holds a place of [`Self::wire`], and the chunk that brought its first byte.
    pub(super) fn arrival(&self, wire: &Wire, place: &Range<usize>) -> (&Stream, Chunk) {
        let index = wire.stretches.partition_point(|stretch| stretch.end <= place.start);
        (&self.streams[index], self.streams[index].chunk_at(place.start - wire.stretches[index].start))
    }
}

impl Sink for Sample {
    fn bytes(&mut self, name: &str, time: Time, bytes: &[u8]) -> Result<()> {
        self.offered += bytes.len() as u64;
        let bytes = &bytes[..bytes.len().min(self.room)];
        if bytes.is_empty() {
            return Ok(());
        }
        let channel = self.channels.iter().position(|known| known == name).unwrap_or(self.channels.len());
        if channel == self.channels.len() {
            too_many_channels(channel)?;
            self.channels.push(name.into());
            self.open.push(None);
        }
        let index = *self.open[channel].get_or_insert_with(|| {
            self.streams.push(Stream { capture: self.capture, channel, bytes: Vec::new(), chunks: Vec::new() });
            self.streams.len() - 1
        });
        let stream = &mut self.streams[index];
        stream.chunks.push(Chunk { offset: stream.bytes.len(), order: self.chunks, time });
        stream.bytes.extend(bytes);
        (self.chunks, self.room) = (self.chunks + 1, self.room - bytes.len());
        Ok(())
    }

    fn pulses(&mut self, _channel: &str, measured: Pulses) {
        self.pulses.get_or_insert(measured);
    }

    fn mark(&mut self, _time: Time, mark: Mark) -> Result<()> {
        if let Mark::Gap { channel, .. } = mark
            && let Some(channel) = self.channels.iter().position(|known| *known == channel)
        {
            self.open[channel] = None;
        }
        Ok(())
    }
}
