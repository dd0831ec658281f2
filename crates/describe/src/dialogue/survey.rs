//! A change for each field of our messages, to find out which of them the device checks.

use model::assumptions::{Mapped, Part, Survey};
use model::counting::Order;
use model::mismatch::Attempt;
use model::side::Side;
use model::text::Text;
use policy::Outline;

use super::Pair;
use super::compose::Composer;
use super::memory::Memory;
use super::script::Sending;
use crate::Unsealed;
use crate::field::{FieldId, Raw, Shown};
use crate::meaning::Meaning;
use crate::probe::Scratch;

/// Each byte changes by this much, which is beyond any tolerance.
const CHANGE: u8 = 0x11;
/// Bytes that nothing explains are changed a word at a time, in a field of up to this many.
const LONGEST_SPLIT: usize = 16;

impl Pair {
    pub(super) fn survey_of(&self, ours: Side) -> Survey {
        let outline = self.outline(ours);
        let nudge = outline.nudge();
        if nudge.is_none() && !self.description.is_learned && !self.is_relayed(ours) {
            return Survey::default();
        }
        let sent = self.script(ours).sent();
        Survey { messages: sent.into_iter().filter_map(|message| self.mapped(&outline, message)).collect(), nudge }
    }

    fn mapped(&self, outline: &Outline, message: usize) -> Option<Mapped<Attempt>> {
        let (description, bare) = (&self.description, Sending { message, values: Vec::new() });
        let frame = Composer::new(0).compose(self, &bare, None, &mut Memory::default()).ok()?;
        let (wire, layout) = (frame.wire(description), &description.layouts[frame.layout]);
        let is_data = |id| layout.data.as_ref().is_some_and(|data| data.field == id);
        let mut fields: Vec<_> = frame.fields().filter(|&id| !is_data(id)).collect();
        fields.order_by(Ord::cmp);
        fields.dedup();
        // Of a CAN frame, only the data is shown.
        let head = description.medium.header_length();
        let shifted =
            |part: Part<_>| Some(Part { bytes: part.bytes.start.checked_sub(head)?..part.bytes.end - head, ..part });
        Some(Mapped {
            name: description.messages[message].name.clone(),
            bytes: layout.open(description, &wire, &mut Scratch::default().plain).get(head..)?.into(),
            parts: fields
                .into_iter()
                .flat_map(|id| self.parts(outline, message, &frame, id))
                .filter_map(shifted)
                .collect(),
        })
    }

    fn parts(&self, outline: &Outline, message: usize, frame: &Unsealed, id: FieldId) -> Vec<Part<Attempt>> {
        let (description, place) = (&self.description, frame.place_of(id).unwrap_or_default());
        let field = &description.fields[id];
        let is_selector = description.messages[message].selectors.iter().any(|guard| guard.field == id);
        let is_framing = is_selector || field.shown == Shown::Never || field.is_count || !field.allowed.is_empty();
        let is_open = field.means.is_none() || field.means == Some(Meaning::Identity) && field.guess.is_some();
        let is_split = !is_framing && is_open && matches!(frame.get(description, id), Some(Raw::Bytes(_)));
        let size =
            if is_split && place.len() <= LONGEST_SPLIT && field.repeat.is_none() { 2 } else { place.len().max(1) };
        let part = |start: usize| {
            let bytes = start..place.end.min(start + size);
            let bits = [vec![CHANGE; bytes.len()], vec![0; place.end - bytes.end]].concat();
            let changed = self.outlined(outline.sender, message, id);
            let attempt = outline.attempt(Text::default(), &[&changed], [changed.flip(bits)]);
            let is_blank = frame.bytes[bytes.clone()].iter().all(|byte| matches!(byte, 0x00 | 0xFF));
            let name = match field.label.name.as_str() {
                _ if field.check.is_some() => "check",
                name if is_framing && name.starts_with("unnamed_") => "",
                name => name,
            };
            let may_be_voltage = !is_framing && is_open && field.usual.is_some() && !is_blank;
            Part { name: name.into(), bytes, change: (!is_framing).then_some(attempt), may_be_voltage }
        };
        place.clone().step_by(size).map(part).collect()
    }
}
