//! Holds a recorded exchange to its description.

mod checks;
mod counters;
mod replies;

use std::collections::HashMap;

use checks::RuleId;
use counters::{Count, Counters, Found};
use model::audit::{
    Audit, Auditor, Book, Damage, FrameShape, History, Ledger, Note, Place, Rules, Step, Verdict, Wording,
};
use model::chunks::Time;
use model::meaning::Meaning;
use model::message::Item;
use model::stream::Entry;
use model::text::{Text, text};
use replies::Replies;

use super::Described;
use crate::layout::{DataSize, Layout};
use crate::{Description, Warning};

/// A frame that a capture's edge cuts may be this long, if frames differ in size and none longer is known.
const USUAL_LONGEST: usize = 256;

pub fn auditor(protocol: &Described) -> impl Audit + '_ {
    let description = &*protocol.description;
    let rules = DescribedRules {
        protocol,
        by_name: description.messages.iter().map(|message| &*message.name).zip(0..).collect(),
        counters: Counters::default(),
        replies: Replies::new(protocol.has_timeout.then_some(protocol.pace.timeout)),
        is_at_edge: true,
        last_frame: None,
    };
    let history = History::new(protocol.charted(), None);
    Auditor::new(rules, RuleId::ledger(), history, shape_of(description), checks::kinds_of_check(description))
}

struct DescribedRules<'a> {
    protocol: &'a Described,
    by_name: HashMap<&'a str, usize>,
    counters: Counters,
    replies: Replies<'a>,
    /// The capture has just begun or resumed, so the next frame may answer a request that it does not hold.
    is_at_edge: bool,
    last_frame: Time,
}

fn shape_of(description: &Description) -> FrameShape {
    let size = |layout: &Layout| match layout.data.as_ref().map(|data| &data.size) {
        _ if description.coding.is_some() => USUAL_LONGEST,
        None => layout.frame_len(0),
        Some(DataSize::Fixed(size)) => layout.frame_len(*size),
        Some(_) => USUAL_LONGEST.min(description.max_length),
    };
    let examples = description.examples().map(|(_, wire)| wire.len());
    FrameShape {
        longest: description.layouts.iter().map(size).chain(examples).max().unwrap_or(0),
        start: None,
        may_change_baud: false,
    }
}

fn too_short() -> Text {
    text!("The frame ends before its message's last field.", "帧在报文最后一个字段之前结束。")
}

impl DescribedRules<'_> {
    fn forget_dialogue(&mut self) {
        self.counters.forget();
        self.replies.forget();
    }

    fn unknown(&mut self, entry: &Entry, is_short: bool, may_be_reply: bool, ledger: &mut Ledger) {
        // Its sender is not known, so neither is whose counter has moved. On a CAN bus, it has another identifier.
        if is_short || !entry.medium.is_bus() {
            self.forget_dialogue();
        }
        if is_short {
            ledger.check(RuleId::Lengths).fail(Place::of(entry), too_short());
        } else if may_be_reply && !entry.medium.is_bus() {
            let note = text!(
                "Frames that may answer a request from before the capture or in a gap",
                "可能应答记录开始前或中断期间请求的帧"
            );
            ledger.note(Note::Own(0, note), 1);
        } else {
            let reason = text!(
                "Some frames match no message: either the description is incomplete, or the device departs from it.",
                "有些帧不符合任何报文：或者协议描述不完整，或者设备与之不符。"
            );
            let what = text!("It matches no message.", "不符合任何报文。");
            ledger.check(RuleId::KnownMessages).doubt(Place::of(entry), what, reason);
        }
    }

    /// Judges the checks, ranges and counters that the frame has.
    fn fields(&mut self, entry: &Entry, meaning: &dyn Meaning, is_reply: bool, ledger: &mut Ledger) {
        let (mut has_check, mut has_range, mut outside) = (false, false, None);
        let sender = meaning.sender().unwrap_or(entry.channel);
        meaning.all_readings(&mut |reading| {
            let (field, label) = (&self.protocol.description.fields[reading.label.id], reading.label);
            has_check |= field.check.is_some();
            let Item::Number(value) = reading.item else { return };
            if let Some((low, high)) = field.any_number().and_then(|number| number.range) {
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
                Found::Right => ledger.check(RuleId::Counters).pass(),
                Found::Wrong(what) => ledger.check(RuleId::Counters).fail(Place::of(entry), what),
                Found::Restart => {
                    let note =
                        text!("Counters that start again, as after a new plug-in", "重新开始的计数器（如重新插接后）");
                    ledger.note(Note::Own(2, note), 1);
                }
            }
        });
        if has_check {
            ledger.check(RuleId::Checksum).pass();
        }
        if has_range {
            ledger.check(RuleId::Ranges).judge(entry, outside);
        }
    }
}

impl Rules for DescribedRules<'_> {
    fn frame(&mut self, _channel: usize, entry: &Entry, meaning: &dyn Meaning, book: &mut Book) {
        let Book { ledger, history, frames, .. } = book;
        let (description, warnings) = (&*self.protocol.description, meaning.warnings());
        let has = |warning: Warning| warnings.contains(&warning.name());
        let index = meaning.name().and_then(|name| self.by_name.get(name).copied());
        if self.replies.is_overdue(std::mem::replace(&mut self.last_frame, entry.time), entry.time) {
            self.counters.forget();
        }

        let is_reply = index.is_some_and(|index| !description.messages[index].reply_to.is_empty());
        self.fields(entry, meaning, is_reply, ledger);
        let may_be_reply =
            std::mem::take(&mut self.is_at_edge) && description.messages.iter().any(|message| message.is_request);
        match index {
            Some(index) => {
                let long = || text!("Bytes follow the message's last field.", "报文最后一个字段之后还有字节。");
                let misfit = has(Warning::ExtraBytes).then(long).or_else(|| has(Warning::TooShort).then(too_short));
                ledger.check(RuleId::KnownMessages).pass();
                ledger.check(RuleId::Lengths).judge(entry, misfit);
                self.replies.message(entry, index, &description.messages[index], ledger);
            }
            None => self.unknown(entry, has(Warning::TooShort), may_be_reply, ledger),
        }
        if has(Warning::UnknownCode) {
            let note = text!("Frames with a code that the description does not name", "带有协议描述未命名代码的帧");
            ledger.note(Note::Own(1, note), 1);
        }
        let nominal = *frames as f64 * self.protocol.pace.period.as_secs_f64();
        history.values(entry.time.map_or(nominal, |time| time.as_secs_f64()), entry);
        history.step(entry, |step: &Step| step.message.as_deref() == meaning.name(), true);
    }

    fn damage(&mut self, _channel: usize, _damage: Damage) {
        self.forget_dialogue();
    }

    fn gap(&mut self, _channel: usize, _book: &mut Book) {
        self.is_at_edge = true;
        self.forget_dialogue();
    }

    fn conclude(self, book: &mut Book) -> Wording {
        let (ledger, description) = (&mut book.ledger, &*self.protocol.description);
        self.replies.finish(description, ledger);
        let known = ledger.check(RuleId::KnownMessages);
        known.if_unjudged(Verdict::Inconclusive, known.rule.lacks.clone());
        checks::wording(description, ledger)
    }
}
