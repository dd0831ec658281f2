//! CAN frames that hold no message of a described protocol.

use std::sync::Arc;

use model::can::{CLASSIC_LENGTH, Frame, Id, length_for};
use model::dialogue::Nonsense;
use model::text::{Text, text};

use crate::{Description, MessageType, Reader, builtin};

const MAX_CHANGES: usize = 256;

impl MessageType {
    pub fn can_id(&self) -> Id {
        Id(self.selectors.first().map_or(0, |guard| guard.allowed[0] as u32))
    }
}

impl Description {
    fn knows(&self, id: Id) -> bool {
        let has_it =
            |message: &MessageType| message.selectors.iter().take(1).any(|it| it.allowed.contains(&id.0.into()));
        self.messages.iter().any(has_it) || self.transport.iter().any(|it| it.read(Frame::new(id, &[])).is_some())
    }

    /// The first identifier at or below `start` that no message has, as long as the first message's.
    fn unused_id(&self, start: u32) -> Id {
        let is_extended = self.messages.first().is_some_and(|message| message.can_id().is_extended());
        let highest = if is_extended { Id::HIGHEST } else { Id::HIGHEST_STANDARD };
        let ids = (0..).filter_map(|step| Id::new(start.wrapping_sub(step) & highest, is_extended));
        ids.into_iter().find(|&id| !self.knows(id)).unwrap_or_default()
    }

    /// On a CAN bus, an identifier of low priority for bytes that mean nothing.
    pub fn junk_id(&self) -> Option<Id> {
        (self.medium == model::medium::Medium::Can).then(|| self.unused_id(0x1FFF_FEEE))
    }
}

pub struct Strangers(pub Arc<Description>);

impl Nonsense for Strangers {
    /// Random data could ask a real charger for any voltage, so a known identifier is used only where a check spoils it.
    fn noise(&self, rng: &mut fastrand::Rng) -> Vec<u8> {
        let all = &self.0.messages;
        let is_checked = |id: &Id| all.iter().all(|message| message.can_id() != *id || !message.checks.is_empty());
        // Below a transport, a frame's data is not yet a message's.
        let is_plain =
            |it: &MessageType| self.0.transport.iter().all(|transport| !transport.joins(it.can_id(), it.length));
        let checked: Vec<_> = all.iter().filter(|message| is_checked(&message.can_id()) && is_plain(message)).collect();
        let (id, length) = match rng.choice(checked).filter(|_| rng.bool()) {
            Some(message) => (message.can_id(), length_for(message.length.max(CLASSIC_LENGTH))),
            None => (self.0.unused_id(rng.u32(..)), rng.usize(..=CLASSIC_LENGTH)),
        };
        let mut data = vec![0; length];
        rng.fill(&mut data);
        Frame::new(id, &data).record()
    }

    /// The built-in protocols' frames whose identifiers this one does not use.
    fn foreign(&self) -> (Vec<Vec<u8>>, Text) {
        let mut frames = vec![Frame::new(self.0.junk_id().unwrap_or_default(), b"CHG58.4V").record()];
        let mut names = Vec::new();
        for other in builtin::can_descriptions() {
            let is_foreign = |(_, record): &(usize, &[u8])| {
                Frame::at(record).is_some_and(|frame| frame.is_plain() && !self.0.knows(frame.id))
            };
            let own: Vec<_> = other.examples().filter(is_foreign).map(|(_, record)| record.to_vec()).collect();
            names.extend((!own.is_empty()).then_some(other.origin));
            frames.extend(own);
        }
        let names = names.join(", ");
        (frames, text!("Frames with other identifiers ({names}).", "使用其他标识符的帧（{names}）。"))
    }

    /// Only a check can hold by chance. A message without one goes out as it is, since the device may wait for it too.
    fn scrub(&mut self, record: &mut [u8]) {
        let mut reader = Reader::new(self.0.clone());
        for _ in 0..MAX_CHANGES {
            let decoded = reader.read(record, 0);
            let check =
                decoded.message().and_then(|message| message.checks.last()).filter(|_| decoded.wrong_check().is_none());
            let Some(place) = check.and_then(|&check| decoded.unseal().place_of(check)) else { return };
            record[place.start] = record[place.start].wrapping_add(0x11);
        }
    }
}
