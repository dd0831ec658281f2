//! Holds a recorded exchange to its description, as it streams past.

mod checks;
mod counters;
mod replies;

use std::collections::HashMap;

use super::Described;
use crate::console::excerpt;
use crate::engine::audit::{Audit, FrameShape, History, Ledger, Noise, Note, Outcome, Place, Step, Verdict};
use crate::engine::chunks::{Mark, Time};
use crate::engine::described::layout::{DataSize, Layout};
use crate::engine::described::{Description, Warning};
use crate::engine::meaning::Meaning;
use crate::engine::message::Item;
use crate::engine::stream::{Consumer, Entry, Kind, is_stray};
use crate::error::Result;
use crate::text::{Text, text};
use checks::Check;
use counters::{Count, Counters, Found};
use replies::Replies;

/// A frame that a capture's edge cuts may be this long, if frames differ in size and none longer is known.
const USUAL_LONGEST: usize = 256;

pub struct Auditor<'a> {
    protocol: &'a Described,
    by_name: HashMap<&'a str, usize>,
    ledger: Ledger,
    shape: FrameShape,
    channels: Vec<(String, Noise)>,
    counters: Counters,
    replies: Replies<'a>,
    history: History,
    frames: u64,
    /// The capture has just begun or resumed, so the next frame may answer a request that it does not hold.
    is_at_edge: bool,
    last_frame: Time,
    start: Option<jiff::Timestamp>,
    end: Time,
}

fn shape_of(description: &Description) -> FrameShape {
    let size = |layout: &Layout| match layout.data.as_ref().map(|data| &data.size) {
        _ if description.coding.is_some() => USUAL_LONGEST,
        None => layout.frame_len(0),
        Some(DataSize::Fixed(size)) => layout.frame_len(*size),
        Some(_) => USUAL_LONGEST.min(description.max_length),
    };
    let examples = description.examples().map(|(_, wire)| wire.len());
    FrameShape { longest: description.layouts.iter().map(size).chain(examples).max().unwrap_or(0), start: None }
}

fn too_short() -> Text {
    text!("The frame ends before its message's last field.", "帧在报文最后一个字段之前结束。")
}

impl<'a> Auditor<'a> {
    pub fn new(protocol: &'a Described) -> Self {
        let description = &*protocol.description;
        Self {
            protocol,
            by_name: description.messages.iter().map(|message| &*message.name).zip(0..).collect(),
            ledger: Ledger::new(Check::ALL.map(Check::rule)),
            shape: shape_of(description),
            channels: Vec::new(),
            counters: Counters::default(),
            replies: Replies::new(protocol.has_timeout.then_some(protocol.pace.timeout)),
            history: History::new(protocol.charted(), None),
            frames: 0,
            is_at_edge: true,
            last_frame: None,
            start: None,
            end: None,
        }
    }

    fn channel(&mut self, label: &str) -> usize {
        self.channels.iter().position(|(known, _)| known == label).unwrap_or_else(|| {
            // Each other wire can finish one frame while this one's first is cut.
            let is_at_edge = self.frames <= self.channels.len() as u64;
            self.channels.push((label.into(), Noise::new(self.shape, is_at_edge, false)));
            self.channels.len() - 1
        })
    }

    fn lose_thread(&mut self) {
        self.counters.forget();
        self.replies.forget();
    }

    fn frame(&mut self, entry: &Entry, meaning: &dyn Meaning) {
        let (description, warnings) = (&*self.protocol.description, meaning.warnings());
        let has = |warning: Warning| warnings.contains(&warning.name());
        let index = meaning.name().and_then(|name| self.by_name.get(name).copied());
        if self.replies.is_overdue(std::mem::replace(&mut self.last_frame, entry.time), entry.time) {
            self.counters.forget();
        }
        self.ledger.format().pass();
        self.fields(entry, meaning, index.is_some_and(|index| !description.messages[index].reply_to.is_empty()));
        let may_be_reply =
            std::mem::take(&mut self.is_at_edge) && description.messages.iter().any(|message| message.is_request);
        match index {
            Some(index) => {
                let long = || text!("Bytes follow the message's last field.", "报文最后一个字段之后还有字节。");
                let misfit = has(Warning::ExtraBytes).then(long).or_else(|| has(Warning::TooShort).then(too_short));
                self.ledger.check(Check::KnownMessages).pass();
                self.ledger.check(Check::Lengths).judge(entry, misfit);
                self.replies.message(entry, index, &description.messages[index], &mut self.ledger);
            }
            None => self.unknown(entry, has(Warning::TooShort), may_be_reply),
        }
        if has(Warning::UnknownCode) {
            let note = text!("Frames with a code that the description does not name", "带有协议描述未命名代码的帧");
            self.ledger.note(Note::Own(1, note), 1);
        }
        let nominal = self.frames as f64 * self.protocol.pace.period.as_secs_f64();
        self.history.values(entry.time.map_or(nominal, |time| time.as_secs_f64()), entry);
        self.history.step(entry, |step: &Step| step.message.as_deref() == meaning.name(), true);
        self.frames += 1;
    }

    fn unknown(&mut self, entry: &Entry, is_short: bool, may_be_reply: bool) {
        // Its sender is not known, so neither is whose counter has moved. On a CAN bus, it has another identifier.
        if is_short || !entry.is_can {
            self.lose_thread();
        }
        if is_short {
            self.ledger.check(Check::Lengths).fail(Place::of(entry), too_short());
        } else if may_be_reply && !entry.is_can {
            let note = text!(
                "Frames that may answer a request from before the capture or in a gap",
                "可能应答记录开始前或中断期间请求的帧"
            );
            self.ledger.note(Note::Own(0, note), 1);
        } else {
            let reason = text!(
                "Some frames match no message: either the description is incomplete, or the device departs from it.",
                "有些帧不符合任何报文：或者协议描述不完整，或者设备与之不符。"
            );
            let what = text!("It matches no message.", "不符合任何报文。");
            self.ledger.check(Check::KnownMessages).doubt(Place::of(entry), what, reason);
        }
    }

    /// Judges the checks, ranges and counters that the frame has.
    fn fields(&mut self, entry: &Entry, meaning: &dyn Meaning, is_reply: bool) {
        let (mut has_check, mut has_range, mut outside) = (false, false, None);
        let sender = meaning.sender().unwrap_or(entry.channel);
        meaning.all_readings(&mut |reading| {
            let (field, label) = (&self.protocol.description.fields[reading.label.id], reading.label);
            has_check |= field.check.is_some();
            let Item::Number(value) = reading.item else { return };
            if let Some((low, high)) = field.number().and_then(|number| number.range) {
                has_range = true;
                if outside.is_none() && !(low..=high).contains(&value) {
                    let name = &label.name;
                    outside = Some(text!(
                        "`{name}` is {value}, outside {low} to {high}.",
                        "`{name}` 为 {value}，超出 {low} 至 {high}。"
                    ));
                }
            }
            if field.counter.is_none() || meaning.name().is_none() {
                return;
            }
            let (key, is_timed) = (self.protocol.description.counter_name(field), entry.time.is_some());
            match self.counters.judge(&Count { field, key, sender, value: value.units as u64, is_reply, is_timed }) {
                Found::Nothing => {}
                Found::Right => self.ledger.check(Check::Counters).pass(),
                Found::Wrong(what) => self.ledger.check(Check::Counters).fail(Place::of(entry), what),
                Found::Restart => {
                    let note =
                        text!("Counters that start again, as after a new plug-in", "重新开始的计数器（如重新插接后）");
                    self.ledger.note(Note::Own(2, note), 1);
                }
            }
        });
        if has_check {
            self.ledger.check(Check::Checksum).pass();
        }
        if has_range {
            self.ledger.check(Check::Ranges).judge(entry, outside);
        }
    }
}

impl Audit for Auditor<'_> {
    fn conclude(mut self: Box<Self>) -> Outcome {
        let (ledger, description) = (&mut self.ledger, &*self.protocol.description);
        self.channels.iter_mut().for_each(|(_, noise)| noise.edge_follows(self.end, ledger));
        self.replies.finish(description, ledger);
        let known = ledger.check(Check::KnownMessages);
        known.if_unjudged(Verdict::Inconclusive, known.rule.lacks.clone());
        if self.frames == 0 {
            ledger.saw_no_frames();
        }
        Outcome {
            wording: checks::wording(description, ledger),
            notes: ledger.notes(),
            checks: self.ledger.checks,
            history: self.history,
            frames: self.frames,
            start: self.start,
            length: self.end,
            checksum: checks::kinds_of_check(description),
        }
    }
}

impl Consumer for Auditor<'_> {
    fn start(&mut self, at: jiff::Timestamp) {
        self.start = Some(at);
    }

    fn entry(&mut self, entry: &Entry) -> Result<()> {
        if entry.echo {
            return Ok(());
        }
        self.end = self.end.max(entry.time);
        let index = self.channel(entry.channel);
        let noise = &mut self.channels[index].1;
        match entry.kind {
            Kind::Frame(_) if entry.can_frame().is_some_and(|frame| frame.id.is_error()) => {
                let reason = text!("The bus has errors, so frames may be missing.", "总线出现错误，可能有帧丢失。");
                self.ledger.format().doubt(Place::of(entry), text!("An error frame.", "错误帧。"), reason);
                self.lose_thread();
            }
            Kind::Frame(meaning) => {
                noise.frame_follows(&mut self.ledger);
                noise.shape.longest = noise.shape.longest.max(entry.raw.len());
                self.frame(entry, meaning);
            }
            Kind::BadCheck { expected } => {
                noise.frame_follows(&mut self.ledger);
                self.ledger.check(Check::Checksum).bad_check(entry, expected);
                self.lose_thread();
            }
            Kind::Noise => {
                noise.add(entry, &mut self.ledger);
                if !is_stray(entry.raw) {
                    self.lose_thread();
                }
            }
        }
        Ok(())
    }

    fn mark(&mut self, time: Time, _offset: u64, mark: &Mark) -> Result<()> {
        let Mark::Gap { channel, .. } = mark else { return Ok(()) };
        let index = self.channel(&excerpt(channel));
        self.ledger.note(Note::Gap, 1);
        self.is_at_edge = true;
        self.channels[index].1.edge_follows(time, &mut self.ledger);
        self.lose_thread();
        Ok(())
    }
}
