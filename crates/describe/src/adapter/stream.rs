//! The described framer and reader, for one stream.

use std::any::Any;
use std::cell::OnceCell;
use std::sync::Arc;
use std::time::Duration;

use model::chunks::Time;
use model::error::Result;
use model::meaning::{Meaning, Part};
use model::message::{Message, Reading, collect};
use model::stream::{Consumer, Cut, CutKind, Entry, Kind, Line, Passed, Reader, Totals};

use super::tally::Ranges;
use crate::plans::Detail;
use crate::uneventful::Uneventful;
use crate::{Decoded, Description, Framer, Sender, Warning};

/// Where few frames are uneventful, only one chunk in so many is searched for them, since a search has its cost.
const PAUSE: u8 = 8;

impl Meaning for Decoded<'_> {
    fn index(&self) -> Option<usize> {
        self.index
    }

    fn name(&self) -> Option<&str> {
        Decoded::message(self).map(|message| &*message.name)
    }

    fn sender(&self) -> Option<&str> {
        Decoded::message(self)?.from.map(Sender::name)
    }

    fn part(&self) -> Part {
        match Decoded::message(self) {
            Some(message) if !message.reply_to.is_empty() => Part::Answer,
            Some(message) if message.is_request => Part::Question,
            _ => Part::Statement,
        }
    }

    fn readings(&self, each: &mut dyn FnMut(&Reading)) {
        for slot in self.slots {
            if slot.is_shown {
                each(&self.reading(slot));
            }
        }
    }

    fn all_readings(&self, each: &mut dyn FnMut(&Reading)) {
        Decoded::all_readings(self).for_each(|reading| each(&reading));
    }

    fn warnings(&self) -> Vec<&str> {
        if self.warnings.is_empty() { Vec::new() } else { Decoded::warnings(self).map(Warning::name).collect() }
    }

    fn message(&self) -> Message {
        Message { name: self.name().unwrap_or_default().into(), fields: collect(Decoded::readings(self)) }
    }
}

pub struct Stream {
    description: Arc<Description>,
    framers: Vec<Framer>,
    reader: crate::Reader,
    /// The message that was read last.
    last: Option<usize>,
    /// Built on first use, since only a summary needs it.
    uneventful: OnceCell<Option<Box<Uneventful>>>,
    /// The chunks until the next search for uneventful frames.
    pause: u8,
}

impl Stream {
    pub fn new(description: Arc<Description>) -> Self {
        Self {
            reader: crate::Reader::new(description.clone()),
            description,
            framers: Vec::new(),
            last: None,
            uneventful: OnceCell::new(),
            pause: 0,
        }
    }

    fn framer(&mut self, channel: usize) -> &mut Framer {
        while self.framers.len() <= channel {
            self.framers.push(Framer::new(self.description.clone()));
        }
        &mut self.framers[channel]
    }

    /// Hands `each` the next record of channel 0, if one is ready, with its offset. Says whether one was.
    #[inline(always)]
    fn pass_one(
        (framer, reader): (&mut Framer, &mut crate::Reader),
        passed: &mut Passed,
        detail: Detail,
        each: impl FnOnce(u64, &[u8], Understood) -> Result<()>,
    ) -> Result<bool> {
        let Some(Cut { offset, raw, kind }) = framer.next(Line::Busy) else { return Ok(false) };
        passed.end = offset + raw.len() as u64;
        let understood = match kind {
            CutKind::Frame { layout } => {
                passed.frames += 1;
                passed.frame_bytes += raw.len() as u64;
                Understood::of(reader.read_for(detail, raw, layout))
            }
            CutKind::BadCheck { expected, .. } => Understood::BadCheck(expected),
            CutKind::Noise => Understood::Noise,
        };
        let may_hide_frame = understood.kind().may_hide_frame(raw);
        each(offset, raw, understood)?;
        if may_hide_frame {
            reader.forget_request();
        }
        Ok(true)
    }

    /// The summary of a chunk, with no dynamic call for a valid frame. The totals have had every frame that was read
    /// before, so only new values can widen a range.
    #[inline(never)]
    fn count(&mut self, totals: &mut Totals, time: Time) -> Option<Passed> {
        let ranges: &mut Ranges = (&mut *totals.tally as &mut dyn Any).downcast_mut()?;
        let (framer, reader, mut passed) = (&mut self.framers[0], &mut self.reader, Passed::default());
        self.uneventful.get_or_init(|| Uneventful::new(&self.description).map(Box::new));
        self.pause = self.pause.saturating_sub(1);
        let (mut uneventful, mut skipped) = (self.uneventful.get_mut()?.as_deref_mut().filter(|_| self.pause == 0), 0);
        loop {
            if let Some(uneventful) = &uneventful {
                let (mut frames, mut bytes) = (0, 0);
                let end = framer.skip(|front| {
                    (frames, bytes) = uneventful.skip(front, &mut reader.asked, &mut ranges.counts);
                    bytes
                });
                passed.end = if frames > 0 { end } else { passed.end };
                (passed.frames, passed.frame_bytes) = (passed.frames + frames, passed.frame_bytes + bytes as u64);
                totals.counts.add_frames(frames, bytes);
                skipped += frames;
            }
            let asked = reader.asked;
            let add = |_, raw: &[u8], understood: Understood| {
                match understood {
                    Understood::Frame(decoded) => {
                        totals.counts.add_frames(1, raw.len());
                        totals.counts.with_warnings += u64::from(!decoded.warnings.is_empty());
                        ranges.add(&decoded);
                        uneventful.iter_mut().for_each(|uneventful| uneventful.learn(&decoded, asked));
                    }
                    fault => totals.counts.add(raw, fault.kind()),
                }
                Ok(())
            };
            if !Self::pass_one((framer, reader), &mut passed, Detail::NewValues, add).ok()? {
                if uneventful.is_some() && 4 * skipped < passed.frames {
                    self.pause = PAUSE;
                }
                time.filter(|_| passed.end > 0).into_iter().for_each(|time| totals.counts.add_time(time));
                return Some(passed);
            }
        }
    }
}

enum Understood<'a> {
    Frame(Decoded<'a>),
    BadCheck(Vec<u8>),
    Noise,
}

impl<'a> Understood<'a> {
    /// A frame whose own checks hold may still hold a message whose check does not.
    #[inline(always)]
    fn of(decoded: Decoded<'a>) -> Self {
        decoded.wrong_check().map_or(Self::Frame(decoded), Self::BadCheck)
    }

    fn kind(&self) -> Kind<'_> {
        match self {
            Self::Frame(decoded) => Kind::Frame(decoded),
            Self::BadCheck(expected) => Kind::BadCheck { expected },
            Self::Noise => Kind::Noise,
        }
    }
}

impl Reader for Stream {
    fn push(&mut self, channel: usize, bytes: &[u8]) {
        self.framer(channel).push(bytes);
    }

    fn next(&mut self, channel: usize, line: Line, _now: Duration) -> Option<Cut<'_>> {
        self.framer(channel).next(line)
    }

    fn read(&mut self, raw: &[u8], layout: usize, each: &mut dyn FnMut(Kind) -> Result<()>) -> Result<()> {
        let decoded = self.reader.read(raw, layout);
        self.last = decoded.index;
        let understood = Understood::of(decoded);
        each(understood.kind())?;
        if matches!(understood, Understood::BadCheck(_)) {
            self.reader.forget_request();
        }
        Ok(())
    }

    fn forget_request(&mut self) {
        self.reader.forget_request();
    }

    fn fork(&self) -> Option<Box<dyn Reader>> {
        Some(Box::new(Self { reader: self.reader.clone(), ..Self::new(self.description.clone()) }))
    }

    /// It might if the same bytes, coming next, would be another message: the reply to ours, or a new request.
    fn peer_may_repeat(&self, raw: &[u8], layout: usize) -> bool {
        let again = self.reader.clone().read(raw, layout).index;
        self.last.zip(again).is_some_and(|(ours, theirs)| ours != theirs)
    }

    fn pass(&mut self, bytes: &[u8], channel: &str, time: Time, consumer: &mut dyn Consumer) -> Result<Option<Passed>> {
        self.push(0, bytes);
        if let Some(passed) = consumer.totals().and_then(|totals| self.count(totals, time)) {
            return Ok(Some(passed));
        }
        let (medium, mut passed) = (self.description.medium, Passed::default());
        let mut hand_on = |offset, raw: &[u8], understood: Understood| {
            consumer.entry(&Entry { channel, offset, time, raw, kind: understood.kind(), echo: false, medium })
        };
        while Self::pass_one((&mut self.framers[0], &mut self.reader), &mut passed, Detail::AllFields, &mut hand_on)? {}
        Ok(Some(passed))
    }
}
