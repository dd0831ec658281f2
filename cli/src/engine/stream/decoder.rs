//! One framer a channel, with times, idle gaps and negotiation.
//!
//! Everything follows from the chunks and their times, so a recording decodes as it did live.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use protosniff_protocol::{Frame, Framer, LinkConfig, Record, RecordKind};

use super::negotiation::Follower;
use super::order::{Echoes, Item, Queue};
use super::{Consumer, Entry};
use crate::analysis::diagnose::Evidence;
use crate::console::excerpt;
use crate::engine::chunks::{Mark, SENT, Sink, Time};
use crate::engine::protocol::Protocol;
use crate::error::{Error, Result};

/// Well above an adapter's 16 ms batching, and below the standard's period.
const IDLE: Duration = Duration::from_millis(100);
/// The rest of a frame is no longer waited for. Logs with whole-second times split frames by up to two.
const STALE: Duration = Duration::from_secs(3);
const MAX_CHANNELS: usize = 64;

struct Channel {
    /// As the source calls it, and as it is safe to print.
    name: String,
    label: String,
    framer: Framer,
    /// The chunks that still hold undecided bytes: where each ends, its number and its time.
    undecided: VecDeque<(u64, u64, Time)>,
    last_heard: Time,
    is_idle: bool,
    evidence: Evidence,
}

impl Channel {
    /// When silence next releases something.
    fn deadline(&self) -> Time {
        self.undecided.front()?;
        Some(self.last_heard?.saturating_add(if self.is_idle { STALE } else { IDLE }))
    }
}

pub struct Decoder<C> {
    pub consumer: C,
    link: LinkConfig,
    channels: Vec<Channel>,
    follower: Option<Follower>,
    queue: Queue,
    echoes: Echoes,
    arrivals: u64,
    now: Duration,
    /// Flush after every chunk.
    is_live: bool,
}

impl<C: Consumer> Decoder<C> {
    pub fn new(protocol: Arc<dyn Protocol>, consumer: C, is_live: bool) -> Self {
        let link = protocol.appendix_a().expect("the only protocol").link;
        let (queue, echoes, follower) = (Queue::default(), Echoes::default(), Follower::new(link));
        Self {
            consumer,
            link,
            channels: Vec::new(),
            follower,
            queue,
            echoes,
            arrivals: 0,
            now: Duration::ZERO,
            is_live,
        }
    }

    /// What each channel has held so far, for saying why nothing decodes.
    pub fn evidence(&self) -> impl Iterator<Item = (&str, &Evidence)> {
        self.channels.iter().map(|channel| (&*channel.label, &channel.evidence))
    }

    /// When [`Self::tick`] next has something to do.
    pub fn deadline(&self) -> Time {
        self.channels.iter().filter_map(Channel::deadline).min()
    }

    /// Lets time pass on a quiet line.
    pub fn tick(&mut self, now: Duration) -> Result<()> {
        self.now = self.now.max(now);
        while let Some(due) = self.deadline().filter(|&due| due <= now && due < Duration::MAX) {
            let index = self.channels.iter().position(|channel| channel.deadline() == Some(due)).unwrap_or_default();
            let was_idle = std::mem::replace(&mut self.channels[index].is_idle, true);
            self.drain(index, if was_idle { Framer::finish } else { Framer::idle })?;
            self.flush_if_live()?;
        }
        Ok(())
    }

    pub fn finish(&mut self) -> Result<()> {
        (0..self.channels.len()).try_for_each(|index| self.drain(index, Framer::finish))?;
        self.release()?;
        self.consumer.finish()
    }

    fn flush_if_live(&mut self) -> Result<()> {
        if self.is_live { self.consumer.flush() } else { Ok(()) }
    }

    fn channel(&mut self, name: &str) -> Result<usize> {
        if let Some(index) = self.channels.iter().position(|channel| channel.name == name) {
            return Ok(index);
        }
        if self.channels.len() == MAX_CHANNELS {
            return Err(Error::new(
                format!("it has more than {MAX_CHANNELS} channels"),
                "export only the serial channels",
            ));
        }
        let mut framer = Framer::new(self.link.dialect);
        self.follower.iter().for_each(|follower| framer.set_checksum(follower.settings.checksum));
        let (undecided, evidence) = (VecDeque::new(), Evidence::default());
        self.channels.push(Channel {
            name: name.into(),
            label: excerpt(name),
            framer,
            undecided,
            last_heard: None,
            is_idle: false,
            evidence,
        });
        Ok(self.channels.len() - 1)
    }

    /// Queues every record that `next` gives, and passes on those whose turn has come.
    fn drain(&mut self, index: usize, mut next: impl FnMut(&mut Framer) -> Option<Record>) -> Result<()> {
        while let Some(record) = next(&mut self.channels[index].framer) {
            let (mut kind, mut unagreed_checksum) = (record.kind(), false);
            if let Some(follower) = &mut self.follower {
                (kind, unagreed_checksum) = follower.observe(&record, self.now);
                self.channels.iter_mut().for_each(|channel| channel.framer.set_checksum(follower.settings.checksum));
            }
            let channel = &mut self.channels[index];
            channel.evidence.frames += u64::from(matches!(kind, RecordKind::Frame { .. }));
            let (_, arrival, time) = channel.undecided.front().copied().unwrap_or_default();
            let end = record.offset() + record.raw().len() as u64;
            while channel.undecided.pop_front_if(|(chunk_end, ..)| *chunk_end <= end).is_some() {}
            self.queue.push(arrival, time, Item::Record { channel: index, record, kind, unagreed_checksum });
            self.release()?;
        }
        self.release()
    }

    fn release(&mut self) -> Result<()> {
        let busy = self.channels.iter().filter(|channel| !channel.is_idle);
        let oldest = busy.filter_map(|channel| channel.undecided.front()).map(|(_, arrival, _)| *arrival).min();
        while let Some((time, item)) = self.queue.pop(oldest.unwrap_or(u64::MAX)) {
            match item {
                Item::Mark { offset, mark } => self.consumer.mark(time, offset, &mark)?,
                Item::Record { channel, record, kind, unagreed_checksum } => {
                    let channel = &self.channels[channel].label;
                    let echo = channel != SENT && self.echoes.is_echo(time, &record);
                    if channel == SENT {
                        self.echoes.sent(time, record);
                    }
                    let (offset, raw) = (record.offset(), record.raw());
                    self.consumer.entry(&Entry { channel, offset, time, raw, kind, echo, unagreed_checksum })?;
                }
            }
        }
        Ok(())
    }

    /// A lone channel without times needs no ordering, so its records skip the queue.
    #[inline(never)]
    fn pass_straight(&mut self, mut bytes: &[u8]) -> Result<()> {
        let Channel { label, framer, undecided, evidence, .. } = &mut self.channels[0];
        let (mut frames, mut end) = (0, 0);
        while let Some(record) = framer.read(&mut bytes) {
            let (offset, raw, kind) = (record.offset(), record.raw(), record.kind());
            let entry = Entry { channel: label, offset, time: None, raw, kind, echo: false, unagreed_checksum: false };
            end = offset + raw.len() as u64;
            // The arms are alike so that the consumer is compiled once for each common case.
            match kind {
                RecordKind::Frame { frame: Frame::Basic(_), warnings, .. } if warnings.is_empty() => {
                    frames += 1;
                    self.consumer.entry(&entry)?;
                }
                RecordKind::Frame { frame: Frame::Extended(_), warnings, .. } if warnings.is_empty() => {
                    frames += 1;
                    self.consumer.entry(&entry)?;
                }
                _ => {
                    frames += u64::from(record.frame().is_some());
                    self.consumer.entry(&entry)?;
                }
            }
        }
        evidence.frames += frames;
        undecided.retain(|(chunk_end, ..)| *chunk_end > end);
        Ok(())
    }
}

impl<C: Consumer> Sink for Decoder<C> {
    fn start(&mut self, at: jiff::Timestamp) {
        self.consumer.start(at);
    }

    fn bytes(&mut self, channel: &str, time: Time, mut bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        time.map_or(Ok(()), |time| self.tick(time))?;
        let index = self.channel(channel)?;
        let is_plain = self.channels.len() == 1 && self.follower.is_none() && channel != SENT && self.queue.is_empty();
        let channel = &mut self.channels[index];
        let is_untimed = time.is_none() && channel.undecided.iter().all(|(.., time)| time.is_none());
        self.arrivals += 1;
        channel.evidence.add(bytes);
        channel.undecided.push_back((channel.evidence.bytes, self.arrivals, time));
        (channel.last_heard, channel.is_idle) = (time, false);
        if is_plain && is_untimed {
            self.pass_straight(bytes)?;
        } else {
            self.drain(index, |framer| framer.read(&mut bytes))?;
        }
        self.flush_if_live()
    }

    fn mark(&mut self, time: Time, mark: Mark) -> Result<()> {
        time.map_or(Ok(()), |time| self.tick(time))?;
        let mut offset = 0;
        if let Mark::Gap { channel, .. } = &mark {
            let index = self.channel(channel)?;
            self.drain(index, Framer::finish)?;
            offset = self.channels[index].evidence.bytes;
        }
        self.arrivals += 1;
        self.queue.push(self.arrivals, time, Item::Mark { offset, mark });
        self.release()?;
        self.flush_if_live()
    }

    fn baud_at(&mut self, time: Duration) -> Option<u32> {
        self.follower.as_mut().filter(|follower| follower.may_change_baud()).map(|follower| follower.baud_at(time))
    }
}
