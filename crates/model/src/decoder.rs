//! Feeds a protocol's reader, and gives its records their times, order and echoes.
//!
//! Everything follows from the chunks and their times, so a recording decodes as it did live.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use crate::chunks::{Mark, SENT, Sink, Time};
use crate::error::{Error, Result};
use crate::medium::Medium;
use crate::phrases::excerpt;
use crate::protocol::Protocol;
use crate::pulses::Pulses;
use crate::stream::echo::Echoes;
use crate::stream::{Consumer, Cut, CutKind, Entry, Evidence, Kind, Line, Reader};
use crate::transport::{Joiner, Limits, Transport};

/// The rest of a frame is no longer waited for. Logs with whole-second times split frames by up to two.
const STALE: Duration = Duration::from_secs(3);
const MAX_CHANNELS: usize = 64;
const MAX_UNECHOED: usize = 32;
/// A channel that stalls in the middle of a frame holds the others up by this many records at most.
const MAX_WAITING: usize = 256;

/// Refuses one more channel after so many.
pub fn too_many_channels(known: usize) -> Result<()> {
    if known < MAX_CHANNELS {
        return Ok(());
    }
    Err(Error::new(format!("it has more than {MAX_CHANNELS} channels"), "export only the serial channels"))
}

#[derive(Default)]
struct Channel {
    /// As the source calls it, and as it is safe to print.
    name: String,
    label: String,
    /// The chunks that still hold undecided bytes: where each ends, its number and its time.
    undecided: VecDeque<(u64, u64, Time)>,
    last_heard: Time,
    is_idle: bool,
    /// Under a transport: where its latest record began, which a joined one takes for its own place.
    last_offset: u64,
    evidence: Evidence,
}

impl Channel {
    /// When silence next releases something.
    fn deadline(&self, idle: Duration) -> Time {
        self.undecided.front()?;
        Some(self.last_heard?.saturating_add(if self.is_idle { STALE } else { idle }))
    }
}

/// What is kept of a record that we sent, in case it comes back.
#[derive(Default)]
struct Sent {
    /// The reader as it was before the record. It reads the echo, which must not disturb the dialogue.
    reader: Option<Box<dyn Reader>>,
    peer_may_repeat: bool,
}

enum Item {
    Record { channel: usize, offset: u64, raw: Vec<u8>, kind: CutKind },
    Mark { offset: u64, mark: Mark },
}

pub struct Decoder<C> {
    pub consumer: C,
    reader: Box<dyn Reader>,
    idle: Duration,
    channels: Vec<Channel>,
    /// The records of all channels, by the number of the chunk in which each began.
    queue: VecDeque<(u64, Time, Item)>,
    /// Buffers that have left the queue, kept so that a record needs no allocation.
    free_buffers: Vec<Vec<u8>>,
    echoes: Echoes<Sent>,
    arrivals: u64,
    now: Duration,
    /// Flush after every chunk.
    is_live: bool,
    /// Each write of ours counts as followed by a pause. A broken frame would otherwise hide the device from a test.
    pub pauses_after_writes: bool,
    medium: Medium,
    may_echo: bool,
    transfers: Option<(Arc<dyn Transport>, Joiner)>,
}

impl<C: Consumer> Decoder<C> {
    pub fn new(protocol: Arc<dyn Protocol>, consumer: C, is_live: bool) -> Self {
        let follow = |transport: &Arc<dyn Transport>| {
            (transport.clone(), Joiner::new(Limits { patience: STALE, ..transport.limits() }))
        };
        Self {
            consumer,
            transfers: protocol.transport().map(follow),
            medium: protocol.medium(),
            may_echo: protocol.medium().may_echo(),
            idle: protocol.idle().min(STALE),
            reader: protocol.reader(),
            channels: Vec::new(),
            queue: VecDeque::new(),
            free_buffers: Vec::new(),
            echoes: Echoes::new(MAX_UNECHOED),
            arrivals: 0,
            now: Duration::ZERO,
            is_live,
            pauses_after_writes: false,
        }
    }

    /// Settles whether a copy of our bytes is their echo, where the traffic is too short to show it.
    pub fn assume_echo(&mut self, line_echoes: bool) {
        self.echoes.line_echoes = line_echoes;
        self.may_echo &= line_echoes;
    }

    /// What each channel has held so far, for saying why nothing decodes.
    pub fn evidence(&self) -> impl Iterator<Item = (&str, &Evidence)> {
        self.channels.iter().map(|channel| (&*channel.label, &channel.evidence))
    }

    /// When [`Self::tick`] next has something to do.
    pub fn deadline(&self) -> Time {
        self.channels.iter().filter_map(|channel| channel.deadline(self.idle)).min()
    }

    /// Lets time pass on a quiet line.
    pub fn tick(&mut self, now: Duration) -> Result<()> {
        self.now = self.now.max(now);
        while let Some(due) = self.deadline().filter(|&due| due <= now && due < Duration::MAX) {
            let index =
                self.channels.iter().position(|channel| channel.deadline(self.idle) == Some(due)).unwrap_or_default();
            let was_idle = std::mem::replace(&mut self.channels[index].is_idle, true);
            self.drain(index, if was_idle { Line::Ended } else { Line::Idle })?;
            self.flush_if_live()?;
        }
        Ok(())
    }

    pub fn finish(&mut self) -> Result<()> {
        (0..self.channels.len()).try_for_each(|index| self.drain(index, Line::Ended))?;
        self.release()?;
        self.end_transfers(self.channels.iter().filter_map(|it| it.last_heard).max(), |joiner| joiner.cut_off(None))?;
        self.consumer.finish()
    }

    fn flush_if_live(&mut self) -> Result<()> {
        if self.is_live { self.consumer.flush() } else { Ok(()) }
    }

    fn channel(&mut self, name: &str) -> Result<usize> {
        if let Some(index) = self.channels.iter().position(|channel| channel.name == name) {
            return Ok(index);
        }
        too_many_channels(self.channels.len())?;

        self.channels.push(Channel { name: name.into(), label: excerpt(name), ..Channel::default() });
        Ok(self.channels.len() - 1)
    }

    /// Queues every record that the channel has, and passes on those whose turn has come.
    fn drain(&mut self, index: usize, line: Line) -> Result<()> {
        while let Some(Cut { offset, raw: bytes, kind }) = self.reader.next(index, line, self.now) {
            let (channel, length) = (&mut self.channels[index], bytes.len() as u64);
            if matches!(kind, CutKind::Frame { .. }) {
                channel.evidence.frames += 1;
                channel.evidence.frame_bytes += length;
            }
            let (_, arrival, time) = channel.undecided.front().copied().unwrap_or_default();
            while channel.undecided.pop_front_if(|(chunk_end, ..)| *chunk_end <= offset + length).is_some() {}
            let mut raw = self.free_buffers.pop().unwrap_or_default();
            bytes.clone_into(&mut raw);
            let at = self.queue.partition_point(|(earlier, ..)| *earlier <= arrival);
            self.queue.insert(at, (arrival, time, Item::Record { channel: index, offset, raw, kind }));
            self.release()?;
        }
        self.release()
    }

    /// Passes on whatever began no later than the oldest byte that is still undecided.
    fn release(&mut self) -> Result<()> {
        let busy = self.channels.iter().filter(|channel| !channel.is_idle);
        let oldest = busy.filter_map(|channel| channel.undecided.front()).map(|(_, arrival, _)| *arrival).min();
        while let is_full = self.queue.len() > MAX_WAITING
            && let Some((_, time, item)) =
                self.queue.pop_front_if(|(arrival, ..)| *arrival <= oldest.unwrap_or(u64::MAX) || is_full)
        {
            match item {
                Item::Mark { offset, mark } => {
                    if let Mark::Gap { channel, .. } = &mark {
                        let index = self.channels.iter().position(|known| known.label == *channel);
                        self.end_transfers(time, |joiner| joiner.cut_off(index))?;
                        self.reader.forget_request();
                    }
                    self.consumer.mark(time, offset, &mark)?;
                }
                Item::Record { channel, offset, raw, kind } => {
                    self.hand_on(channel, time, Cut { offset, raw: &raw, kind })?;
                    self.free_buffers.push(raw);
                }
            }
        }
        Ok(())
    }

    fn hand_on(&mut self, index: usize, time: Time, cut: Cut) -> Result<()> {
        if self.transfers.is_some() && self.hand_on_segment(index, time, &cut)? {
            return Ok(());
        }
        let (medium, is_ours) = (self.medium, self.channels[index].label == SENT && self.may_echo);
        let mut original = if is_ours || self.echoes.due().is_empty() { None } else { self.original(time, &cut) };
        let (channel, offset, raw) = (&*self.channels[index].label, cut.offset, cut.raw);
        let (echo, before) = (original.is_some(), is_ours.then(|| self.reader.fork()));
        let mut each = |kind: Kind| self.consumer.entry(&Entry { channel, offset, time, raw, kind, echo, medium });
        let reader = original.as_mut().and_then(|sent| sent.reader.as_mut()).unwrap_or(&mut self.reader);
        cut.understand(&mut **reader, &mut each)?;
        if let Some(reader) = before {
            let peer_may_repeat =
                matches!(cut.kind, CutKind::Frame { layout } if self.reader.peer_may_repeat(raw, layout));
            self.echoes.sent(time, raw, Sent { reader, peer_may_repeat });
            self.echoes.expire(time);
        }
        Ok(())
    }

    /// Ends the transfers that timed out before a channel's record at `offset`.
    fn reach(&mut self, index: usize, time: Time, offset: u64) -> Result<()> {
        self.end_transfers(time, |joiner| time.into_iter().for_each(|now| joiner.expire(now)))?;
        self.channels[index].last_offset = offset;
        Ok(())
    }

    /// Whether the lone channel's next chunk is sure to hold no frame of a transfer.
    fn is_outside_transfers(&self, bytes: &[u8]) -> bool {
        let Some((transport, _)) = &self.transfers else { return true };
        let frame = self.medium.can_frame(bytes).filter(|frame| frame.size() == bytes.len());
        self.channels[0].undecided.is_empty() && frame.is_some_and(|frame| transport.read(frame).is_none())
    }

    /// Says whether `cut` was a frame of a transfer.
    fn hand_on_segment(&mut self, index: usize, time: Time, &Cut { offset, raw, .. }: &Cut) -> Result<bool> {
        self.reach(index, time, offset)?;
        let (Some((transport, joiner)), Some(frame)) = (&mut self.transfers, self.medium.can_frame(raw)) else {
            return Ok(false);
        };
        let Some(segment) = transport.read(frame) else { return Ok(false) };
        let (sender, is_stray) = (transport.sender(frame.id), !joiner.take(index, time, segment));
        let (channel, kind) = (&*self.channels[index].label, Kind::Segment { step: segment.step, sender, is_stray });
        self.consumer.entry(&Entry { channel, offset, time, raw, kind, echo: false, medium: self.medium })?;
        self.end_transfers(time, |_| {}).map(|()| true)
    }

    /// Hands on the message of each transfer that is over after `end`, or what there is of it.
    fn end_transfers(&mut self, time: Time, end: impl FnOnce(&mut Joiner)) -> Result<()> {
        let Some((_, joiner)) = &mut self.transfers else { return Ok(()) };
        end(joiner);
        joiner.ended.drain(..).try_for_each(|ended| {
            let (Channel { label, last_offset, .. }, raw) =
                (&self.channels[ended.transfer.channel], ended.transfer.record());
            let (channel, offset, raw, medium) = (&**label, *last_offset, &*raw, self.medium);
            let mut each =
                |kind: Kind| self.consumer.entry(&Entry { channel, offset, time, raw, kind, echo: false, medium });
            if ended.broken.is_none() {
                return self.reader.read(raw, 0, &mut each);
            }
            self.reader.forget_request();
            each(Kind::BrokenTransfer(&ended))
        })
    }

    /// What `cut` is the echo of, if it is one.
    fn original(&mut self, time: Time, cut: &Cut) -> Option<Sent> {
        self.echoes.expire(time);
        let place = self.echoes.find(cut.raw, matches!(cut.kind, CutKind::Frame { .. }))?;
        self.echoes.take(place, |sent| sent.peer_may_repeat)
    }

    /// A lone channel needs no ordering, so its records skip the queue if the reader allows.
    fn pass_straight(&mut self, bytes: &[u8], time: Time) -> Result<bool> {
        if self.transfers.is_some() {
            self.reach(0, time, self.channels[0].evidence.bytes - bytes.len() as u64)?;
        }
        let Channel { label, undecided, evidence, .. } = &mut self.channels[0];
        let Some(passed) = self.reader.pass(bytes, label, time, &mut self.consumer)? else { return Ok(false) };
        evidence.frames += passed.frames;
        evidence.frame_bytes += passed.frame_bytes;
        while undecided.pop_front_if(|(chunk_end, ..)| *chunk_end <= passed.end).is_some() {}
        Ok(true)
    }
}

impl<C: Consumer> Sink for Decoder<C> {
    fn start(&mut self, at: jiff::Timestamp) {
        self.consumer.start(at);
    }

    fn bytes(&mut self, channel: &str, time: Time, bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        time.map_or(Ok(()), |time| self.tick(time))?;
        let index = self.channel(channel)?;
        let is_plain =
            self.channels.len() == 1 && channel != SENT && self.queue.is_empty() && self.is_outside_transfers(bytes);
        let has_paused = self.pauses_after_writes && channel == SENT;
        let channel = &mut self.channels[index];
        let has_one_time = channel.undecided.iter().all(|(.., earlier)| *earlier == time);
        self.arrivals += 1;
        channel.evidence.add(bytes);
        channel.undecided.push_back((channel.evidence.bytes, self.arrivals, time));
        (channel.last_heard, channel.is_idle) = (time, has_paused);
        if !(is_plain && has_one_time && self.pass_straight(bytes, time)?) {
            self.reader.push(index, bytes);
            self.drain(index, if has_paused { Line::Idle } else { Line::Busy })?;
        }
        self.flush_if_live()
    }

    fn mark(&mut self, time: Time, mut mark: Mark) -> Result<()> {
        time.map_or(Ok(()), |time| self.tick(time))?;
        let mut offset = 0;
        if let Mark::Gap { channel, .. } = &mut mark {
            let index = self.channel(channel)?;
            self.drain(index, Line::Ended)?;
            offset = self.channels[index].evidence.bytes;
            channel.clone_from(&self.channels[index].label);
        }
        self.arrivals += 1;
        self.queue.push_back((self.arrivals, time, Item::Mark { offset, mark }));
        self.release()?;
        self.flush_if_live()
    }

    fn pulses(&mut self, channel: &str, measured: Pulses) {
        // One channel too many is refused when its bytes come.
        if let Ok(index) = self.channel(channel) {
            self.channels[index].evidence.pulses = Some(measured);
        }
    }

    fn baud_at(&mut self, time: Duration) -> Option<u32> {
        self.reader.baud_at(time)
    }
}
