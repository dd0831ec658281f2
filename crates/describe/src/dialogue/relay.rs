//! A described protocol's frames on their way through a relay.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use model::can::Id;
use model::error::{Error, Result};
use model::message::Value;
use model::profile::Profile;
use model::protocol::Pace;
use model::relay::{Interceptor, Piece};
use model::side::Side;
use model::stream::Line;
use model::tamper::{Edit, Step, Target};
use model::transport::Transport;
use parking_lot::Mutex;

use super::Pair;
use super::draft::{Outgoing, Proofs, explain};
use super::memory::Seen;
use super::script::{Claim, Rule, Script, Trigger};
use crate::field::FieldId;
use crate::probe::{Fit, Scratch};
use crate::{CutKind, Decoded, Description, Framer, MessageType};

/// A reply may answer a request this many back.
const REQUESTS_KEPT: usize = 4;
const CLAIMS_KEPT: usize = 32;

/// The values that a relayed charger has lately given its claims, before any change.
pub type Genuine = Arc<Mutex<VecDeque<(FieldId, Value)>>>;

impl Pair {
    /// A relayed charger needs no rules, since a real charger knows when to speak. Every message from the charger may be changed.
    pub fn relayed(description: &Arc<Description>, profile: &Profile, pace: Pace) -> Result<Self> {
        let [battery, charger] = description.scripts.clone();
        let is_described = charger.is_some();
        let mut charger = charger.unwrap_or_default();
        let sent = charger.sent();
        for (index, message) in description.messages.iter().enumerate() {
            if message.is_from(Side::Charger) && !sent.contains(&index) {
                let is_unasked = !is_described && message.reply_to.is_empty();
                let trigger = if is_unasked { Trigger::Every(None) } else { Trigger::Good(message.reply_to.clone()) };
                charger.rules.push(Rule::new(trigger, [index]));
            }
        }
        if charger.sent().is_empty() {
            let cause = format!("{} has no message from the charger", description.origin);
            return Err(Error::new(cause, "add from = \"charger\" to those that it sends"));
        }
        let battery = battery.unwrap_or_else(|| Script::facing(&charger, Side::Battery, description));
        Ok(Self {
            relayed: Some(Genuine::default()),
            ..Self::following([battery, charger], description, profile, pace)
        })
    }

    pub(super) fn interceptor(&self) -> Box<dyn Interceptor> {
        let frames = Frames::new(self.description.clone());
        Box::new(Frames { proofs: self.proofs.clone(), genuine: self.relayed.clone(), ..frames })
    }

    /// Whether the relayed charger itself has lately made this claim.
    pub(super) fn is_genuine(&self, claim: Claim, seen: &Seen) -> bool {
        let Some((genuine, value)) = self.relayed.as_ref().zip(seen.get(&self.description, claim.field)) else {
            return false;
        };
        genuine.lock().contains(&(claim.field, value.clone()))
    }
}

pub struct Frames {
    description: Arc<Description>,
    framers: [Framer; 2],
    /// Each end's last requests, the latest first.
    asked: [VecDeque<usize>; 2],
    scratch: Scratch,
    proofs: Proofs,
    genuine: Option<Genuine>,
}

impl Frames {
    pub fn new(description: Arc<Description>) -> Self {
        Self {
            framers: [(); 2].map(|()| Framer::new(description.clone())),
            description,
            asked: Default::default(),
            scratch: Scratch::default(),
            proofs: Proofs::default(),
            genuine: None,
        }
    }
}

fn note_claims(genuine: &Genuine, decoded: &Decoded, description: &Description) {
    let Some(seen) = Seen::of(decoded, description) else { return };
    let mut genuine = genuine.lock();
    for claim in description.claims(Side::Charger, &[seen.message]) {
        let Some(value) = seen.get(description, claim.field) else { continue };
        genuine.retain(|(field, earlier)| (*field, earlier) != (claim.field, value));
        genuine.push_front((claim.field, value.clone()));
    }
    genuine.truncate(CLAIMS_KEPT.max(description.fields.len()));
}

impl Interceptor for Frames {
    fn push(&mut self, from: Side, bytes: &[u8]) {
        self.framers[from as usize].push(bytes);
    }

    fn next(&mut self, from: Side, line: Line, _now: Duration) -> Option<Piece> {
        let line = if line == Line::Ended { line } else { Line::Idle };
        let cut = self.framers[from as usize].next(line)?;
        let as_it_is = Piece { len: cut.raw.len(), draft: None, awaits_reply: false };
        let CutKind::Frame { layout } = cut.kind else { return Some(as_it_is) };
        let (description, Scratch { plain, slots, .. }) = (&*self.description, &mut self.scratch);
        let frame = (layout, description.layouts[layout].open(description, cut.raw, plain));
        let after = |request: Option<usize>| {
            move |message: &MessageType| {
                message.from.is_none_or(|sender| sender.side() == from)
                    && (message.reply_to.is_empty() || request.is_some_and(|it| message.reply_to.contains(&it)))
            }
        };
        let mut requests = self.asked[from.other() as usize].iter().copied();
        let request = requests.find(|&it| Decoded::among(description, frame, after(Some(it)), slots).index.is_some());
        let decoded = Decoded::among(description, frame, after(request), slots);
        if decoded.wrong_check().is_some() {
            return Some(as_it_is);
        }
        let asked = &mut self.asked[from as usize];
        match decoded.index {
            Some(index) if description.messages[index].is_request => asked.push_front(index),
            Some(_) => {}
            // It may be a request too, whose reply must not be taken for another.
            None => asked.clear(),
        }
        asked.truncate(REQUESTS_KEPT);
        self.genuine.iter().for_each(|genuine| note_claims(genuine, &decoded, description));
        let is_reply = |it: &MessageType| !it.reply_to.is_empty() && it.is_from(from.other());
        let knows_replies = description.messages.iter().any(is_reply);
        Some(Piece {
            awaits_reply: !knows_replies || decoded.message().is_some_and(|message| message.is_request),
            draft: Some(Box::new(Outgoing::new(self.description.clone(), decoded.unseal(), self.proofs.clone()))),
            ..as_it_is
        })
    }

    fn may_start(&mut self, bytes: &[u8], on: &Target) -> bool {
        let description = &*self.description;
        let mut may_be = |layout: usize| {
            matches!(
                description.layouts[layout].probe(description, bytes, &mut self.scratch),
                Fit::More | Fit::Intact(_)
            )
        };
        let Target::Named(name) = on else { return (0..description.layouts.len()).any(may_be) };
        description.messages.iter().find(|message| message.name == *name).is_some_and(|message| {
            // A selector is read from plain bytes, so a coded frame is held whole.
            let mut selectors = message.selectors.iter().filter(|guard| !guard.spot.is_after_data);
            (description.coding.is_some() || selectors.all(|guard| guard.may_hold(bytes, 0))) && may_be(message.layout)
        })
    }

    fn setting(&self, message: &str, field: &str, value: &str) -> Result<(Step, Option<Side>)> {
        let message = &self.description.messages[self.description.find_message(message)?];
        let step =
            Step::new(Target::Named(message.name.clone()), Edit::Set { field: field.into(), value: value.into() });
        explain(&step, &self.description).map(|_| (step, message.from.map(crate::Sender::side)))
    }

    fn junk_id(&self) -> Option<Id> {
        self.description.junk_id()
    }

    fn transport(&self) -> Option<&Arc<dyn Transport>> {
        self.description.transport.as_ref()
    }

    fn is_message_of(&mut self, side: Side, bytes: &[u8]) -> bool {
        let description = &*self.description;
        let is_theirs = |message: &MessageType| message.is_from(side);
        description.layouts.iter().enumerate().any(|(index, layout)| {
            layout.probe(description, bytes, &mut self.scratch) == Fit::Intact(bytes.len()) && {
                let frame = (index, layout.open(description, bytes, &mut self.scratch.plain));
                Decoded::among(description, frame, is_theirs, &mut self.scratch.slots).index.is_some()
            }
        })
    }
}
