//! A learned message, its name, and its place in the description.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::time::Duration;

use model::counting::constant;
use model::side::Side;

use super::bits::Bits;
use super::fields::Field;
use super::frame::Frame;
use super::traffic::Traffic;

#[derive(Default)]
pub struct Message {
    pub name: String,
    pub form: usize,
    /// The values that mark it.
    pub marks: Vec<(Bits, u64)>,
    /// Indices into the traffic, in order.
    pub frames: Vec<usize>,
    /// The bytes of its shortest frame, and whether others are longer.
    pub size: usize,
    pub is_open: bool,
    pub sender: Option<Side>,
    /// The messages that it answers, the commonest first.
    pub requests: Vec<usize>,
    /// It never came but straight after one of them.
    pub always_answers: bool,
    pub period: Option<Duration>,
    pub fields: Vec<Field>,
    /// A frame that reads as this message, if there is one.
    pub example: Option<usize>,
}

impl Message {
    /// A reply is read only while its request is open. A charger's must be read even when it is late, to be changed.
    pub fn is_read_as_reply(&self) -> bool {
        self.always_answers && self.sender == Some(Side::Battery)
    }

    pub fn frames<'a>(&self, traffic: &'a Traffic) -> Vec<&'a Frame> {
        self.frames.iter().map(|&index| &traffic.frames[index]).collect()
    }
}

/// The order in which to write them. The first that fits a frame is taken, so each comes before any that would hide it.
pub fn in_reading_order(messages: &[Message]) -> Vec<usize> {
    let rank =
        |it: &Message| (it.is_open, Reverse(it.marks.len()), !it.is_read_as_reply(), it.sender != Some(Side::Charger));
    let mut order: Vec<usize> = Vec::new();
    for (kind, message) in messages.iter().enumerate() {
        let hides_it = |other: &Message| {
            let agree = other.marks.iter().all(|mark| message.marks.contains(mark));
            other.form == message.form
                && (other.is_open || other.size == message.size)
                && agree
                && rank(message) < rank(other)
        };
        order.insert(order.iter().position(|&other| hides_it(&messages[other])).unwrap_or(order.len()), kind);
    }
    order
}

/// By its sender and the marks that differ within its layout, as `charger_81`.
pub fn name(messages: &mut [Message]) {
    let stem = |message: &Message| {
        let is_telling = |bits: Bits| {
            let alike = messages.iter().filter(|other| other.form == message.form && other.sender == message.sender);
            constant(alike.map(|other| other.marks.iter().find(|mark| mark.0 == bits))).is_none()
        };
        let telling: Vec<_> = message.marks.iter().filter(|(bits, _)| is_telling(*bits)).collect();
        let shown = if telling.is_empty() { message.marks.iter().take(1).collect() } else { telling };
        let marks: String = shown.iter().map(|(bits, value)| format!("_{}", &bits.hex(*value)[2..])).collect();
        message.sender.map_or("message".into(), |side| side.to_string())
            + if marks.is_empty() { "_frame" } else { &marks }
    };
    let mut uses = BTreeMap::new();
    for (at, stem) in messages.iter().map(stem).collect::<Vec<_>>().into_iter().enumerate() {
        let used = uses.entry(stem.clone()).and_modify(|used| *used += 1).or_insert(1);
        messages[at].name = if *used == 1 { stem } else { format!("{stem}_n{used}") };
    }
}
