//! From the bytes that an end hears to its peer's messages.

use std::sync::Arc;

use model::phrases::spaced_hex;
use model::side::Side;
use model::text::{Text, text};
use policy::Checking;

use super::memory::Seen;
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
    checking: Checking,
    has_news: bool,
    /// A whole write that flawed firmware takes for a frame of this layout, where the framer would cut it otherwise.
    taken_whole: Option<(usize, Vec<u8>)>,
}

impl Receiver {
    pub fn new(description: Arc<Description>, checking: Checking) -> Self {
        let framer = Framer::new(description.clone());
        Self { description, framer, scratch: Scratch::default(), checking, has_news: false, taken_whole: None }
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.has_news = !bytes.is_empty();
        let (description, is_flawed) =
            (&*self.description, self.checking != Checking::Sound && !self.description.medium.delimits_frames());
        let fits = |layout: &Layout| {
            is_flawed && layout.probe(description, bytes, &mut self.scratch) == Fit::Damaged(bytes.len())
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
            let is_excused =
                self.checking != Checking::Sound && self.checking.excuses(decoded.checks().all(|raw| raw == 0));
            if let Some(right) =
                expected.or_else(|| decoded.wrong_check()).filter(|_| !is_excused).map(|right| spaced_hex(&right))
            {
                return Some(Arrival::Other(text!(
                    "{hex}, whose check should be {right}",
                    "{hex}，其校验值应为 {right}"
                )));
            }
            if let Some(seen) = Seen::of(&decoded, description) {
                return Some(Arrival::Message(seen));
            }
            if Decoded::among(description, frame, |message| !message.is_from(peer), slots).index.is_none() {
                return Some(Arrival::Other(text!(
                    "{hex}, a frame that is no message that we wait for",
                    "{hex}，不是所等待的报文"
                )));
            }
        }
        None
    }
}
