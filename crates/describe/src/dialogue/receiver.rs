//! From the bytes that an end hears to its peer's messages.

use std::collections::BTreeMap;
use std::sync::Arc;

use model::phrases::spaced_hex;
use model::side::Side;
use model::text::{Text, text};
use policy::{Leniency, Mutation};

use super::memory::Seen;
use crate::field::Raw;
use crate::layout::Layout;
use crate::probe::{Fit, Scratch};
use crate::{Cut, CutKind, Decoded, Description, Framer, Line, MessageType};

/// So many bytes of a record are quoted.
const QUOTED: usize = 24;

pub enum Arrival {
    Message(Seen),
    /// Anything else, in words.
    Other(Text),
}

pub struct Receiver {
    description: Arc<Description>,
    framer: Framer,
    scratch: Scratch,
    leniency: Leniency,
    has_news: bool,
    /// A whole write that flawed firmware takes for a frame of this layout, where the framer would cut it otherwise.
    taken_whole: Option<(usize, Vec<u8>)>,
}

impl Receiver {
    pub fn new(description: Arc<Description>, leniency: Leniency) -> Self {
        let framer = Framer::new(description.clone());
        Self { description, framer, scratch: Scratch::default(), leniency, has_news: false, taken_whole: None }
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.has_news = !bytes.is_empty();
        let description = &*self.description;
        let is_flawed = !description.medium.delimits_frames()
            && self.leniency.mutations.iter().any(|mutation| matches!(mutation, Mutation::Check(..)));
        let fits = |layout: &Layout| {
            is_flawed && layout.probe_write(description, bytes, &mut self.scratch) == Fit::Damaged(bytes.len())
        };
        self.taken_whole = description.layouts.iter().position(fits).map(|layout| (layout, bytes.into()));
        if self.taken_whole.is_none() {
            self.framer.push(bytes);
        }
    }

    /// Our own echo is passed over. `asked` are the requests that wait for a reply.
    pub fn next(&mut self, peer: Side, asked: &[usize]) -> Option<Arrival> {
        // An end answers at once, so it takes the end of what it has heard for a pause on the line.
        let whole = self.taken_whole.take();
        let mut whole = whole.as_ref().map(|(layout, raw)| Cut {
            offset: 0,
            raw,
            kind: CutKind::BadCheck { layout: *layout, expected: Vec::new() },
        });
        while let Some(cut) = whole.take().or_else(|| self.has_news.then(|| self.framer.next(Line::Idle)).flatten()) {
            let (description, Scratch { plain, slots, .. }) = (&*self.description, &mut self.scratch);
            let hex = description.medium.show(&cut.raw[..cut.raw.len().min(QUOTED)]);
            let (layout, expected) = match cut.kind {
                CutKind::Frame { layout } => (layout, None),
                CutKind::BadCheck { layout, expected } => (layout, Some(expected)),
                CutKind::Noise => return Some(Arrival::Other(text!("{hex}, which is no frame", "{hex}，不是有效帧"))),
            };
            let frame = (layout, description.layouts[layout].open(description, cut.raw, plain));

            let is_awaited = |message: &MessageType| {
                message.reply_to.is_empty() || message.reply_to.iter().any(|request| asked.contains(request))
            };
            let decoded =
                Decoded::among(description, frame, |message| message.is_from(peer) && is_awaited(message), slots);
            let wrong = expected.or_else(|| decoded.wrong_check());
            if let Some(right) = wrong.filter(|_| !excuses(&self.leniency, &decoded)).map(|right| spaced_hex(&right)) {
                return Some(Arrival::Other(text!(
                    "{hex}, whose check should be {right}",
                    "{hex}，其校验值应为 {right}"
                )));
            }
            if let Some(seen) = Seen::of(&decoded, description) {
                return Some(Arrival::Message(seen));
            }
            let own = Decoded::among(description, frame, |message| !message.is_from(peer), slots);
            if own.index.is_none() {
                return Some(Arrival::Other(text!(
                    "{hex}, a frame that is no message that we wait for",
                    "{hex}，不是所等待的报文"
                )));
            }
            let is_fooled = self.leniency.mutations.iter().any(|it| matches!(it, Mutation::TakesOwnFrames));
            if let Some(twin) = own.index.filter(|_| is_fooled).and_then(|own| description.twin(own, peer)) {
                return Seen::of(&own, description).map(|seen| Arrival::Message(Seen { message: twin, ..seen }));
            }
        }
        None
    }
}

/// Whether flawed firmware takes every check of a frame in which one is wrong.
fn excuses(leniency: &Leniency, decoded: &Decoded) -> bool {
    if leniency.mutations.is_empty() {
        return false;
    }
    let (description, frame) = (decoded.description, decoded.unseal());
    let ids = decoded.slots.iter().map(|slot| slot.field).filter(|&id| description.fields[id].check.is_some());
    let (heard, mut is_wrong, mut is_taken) = (BTreeMap::from_iter(ids.zip(decoded.checks())), false, true);
    frame.seal(description, |id, right| {
        let heard = heard.get(&id).copied().unwrap_or(right);
        let [one, other] = [heard, right].map(|raw| description.fields[id].compared(Raw::Number(raw)));
        (is_wrong, is_taken) = (is_wrong || heard != right, is_taken && leniency.takes_check(id, &one, &other));
        heard
    });
    is_wrong && is_taken
}

impl Description {
    /// The message of `peer` that has the same fields as this one.
    pub(super) fn twin(&self, message: usize, peer: Side) -> Option<usize> {
        let names = |index: usize| self.messages[index].fields.iter().map(|&id| &self.fields[id].label.name);
        (0..self.messages.len()).find(|&other| self.messages[other].is_from(peer) && names(other).eq(names(message)))
    }
}
