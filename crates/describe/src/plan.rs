//! Remembers where the fields of each kind of frame lie, so that the next such frame only has its values read.
//!
//! Frames are of one kind if they agree in layout, length, the request before them and the bits that select messages.

use super::Description;
use super::bits::Word;
use super::decoded::{Asked, Decoded};
use super::expression::Formula;
use super::field::{Amount, Field, FieldId, Repeat, Shape, Shown};
use super::kinds::{Key, Kinds, front};
use super::layout::{Layout, Part};
use super::number::{Kind, Number};
use super::walk::{Holds, Slot, bytes_are_shown, number_is_shown, oddity};
use super::warning::{Warning, Warnings};

/// Many readers see only a few frames, and would gain nothing.
const FRAMES_BEFORE_PLANS: usize = 32;
/// Past this many slots in all, every plan is forgotten.
const MAX_SLOTS: usize = 1 << 14;

struct Plan {
    index: Option<usize>,
    slots: Vec<Slot>,
    /// The places of the slots that differ from frame to frame. Those that give no warning and are shown whatever they
    /// hold are `plain`, with where their bits lie and their sign bit, if any.
    plain: Vec<(usize, Word, u64)>,
    live: Vec<usize>,
    /// The warnings that every frame of this kind has, whatever its values.
    warnings: Warnings,
}

#[derive(Default)]
pub struct Plans {
    walked: usize,
    /// For each layout, the bits of the first eight bytes that mark it or select a message.
    masks: Vec<u64>,
    /// A kind has no plan if its values decide where its fields lie.
    kinds: Option<Kinds<Option<Plan>>>,
    planned_slots: usize,
    slots: Vec<Slot>,
}

/// A copy learns afresh.
impl Clone for Plans {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Plans {
    /// The same as [`Decoded::new`].
    #[inline(always)]
    pub fn decode<'a>(
        &'a mut self,
        description: &'a Description,
        (layout, plain): (usize, &'a [u8]),
        asked: Asked,
    ) -> Decoded<'a> {
        if self.kinds.is_none() || self.planned_slots > MAX_SLOTS {
            self.start_afresh(description);
        }
        if let Some(kinds) = &mut self.kinds {
            let mask = self.masks[layout];
            let key = Key::new(asked, plain.len() << 8 | layout).with_front(front(plain) & mask);
            let learn = || {
                let steering = Steering { description, layout: &description.layouts[layout], mask };
                let plan = || steering.plan(Decoded::new(description, (layout, plain), asked, &mut self.slots));
                steering.decides(plain).then(plan).flatten().inspect(|plan| self.planned_slots += plan.slots.len())
            };
            if let Some(plan) = kinds.get_or_learn(key, learn)
                && let Some(warnings) = plan.fill(description, plain)
            {
                return Decoded { description, layout, index: plan.index, plain, slots: &plan.slots, warnings };
            }
        }
        Decoded::new(description, (layout, plain), asked, &mut self.slots)
    }

    #[cold]
    fn start_afresh(&mut self, description: &Description) {
        self.walked += 1;
        if self.walked >= FRAMES_BEFORE_PLANS {
            self.masks = description.layouts.iter().map(|layout| layout.steering_bits(description)).collect();
            (self.kinds, self.planned_slots) = (Some(Kinds::default()), 0);
        }
    }
}

impl Plan {
    /// Reads the frame's values into the slots.
    #[inline(always)]
    fn fill(&mut self, description: &Description, plain: &[u8]) -> Option<Warnings> {
        for &(at, word, sign) in &self.plain {
            let raw = word.get(plain);
            self.slots[at].holds = Holds::Number(raw, i128::from(raw ^ sign) - i128::from(sign));
        }
        let mut warnings = self.warnings;
        for &at in &self.live {
            let slot = &mut self.slots[at];
            let field = &description.fields[slot.field];
            let Some(number) = field.number() else {
                slot.is_shown = bytes_are_shown(field, plain.get(slot.bits.start / 8..slot.bits.end / 8)?).ok()?;
                continue;
            };
            let raw = number.width.get(plain, slot.bits.start)?;
            let whole = number.whole(raw);
            (slot.holds, slot.is_shown) = (Holds::Number(raw, whole), number_is_shown(field, raw).ok()?);
            oddity(field, number, raw, whole).into_iter().for_each(|warning| warnings.add(warning));
        }
        Some(warnings)
    }
}

/// A number's sign bit or zero, if nothing but its value depends on its bits.
fn plain_sign(field: &Field, number: &Number) -> Option<u64> {
    let is_plain = !number.may_warn() && field.allowed.is_empty() && field.shown != Shown::IfUnusual;
    match number.kind {
        Kind::Unsigned if is_plain => Some(0),
        Kind::TwosComplement if is_plain => Some(1 << (number.width.bits - 1)),
        _ => None,
    }
}

/// Whether the layout's steering bits and the frame's length decide which message this is, and where its fields lie.
pub fn is_decided_by_front(description: &Description, layout: &Layout, plain: &[u8]) -> bool {
    Steering { description, layout, mask: layout.steering_bits(description) }.decides(plain)
}

/// What a layout's key says about its frames.
struct Steering<'a> {
    description: &'a Description,
    layout: &'a Layout,
    mask: u64,
}

impl Steering<'_> {
    /// Whether the key alone decides which message this frame is, and where its fields lie.
    #[inline(never)]
    fn decides(&self, plain: &[u8]) -> bool {
        let Self { description: Description { fields, messages, .. }, layout, .. } = self;
        let is_part_steady = |part: &Part| self.is_steady(&fields[part.field]);
        let is_message_steady = |&index: &usize| {
            let message = &messages[index];
            message.selectors.iter().any(|guard| guard.fails_in_front(plain))
                || message.selectors.iter().all(|guard| self.is_keyed(guard.field)) && self.are_steady(&message.fields)
        };
        layout.data.as_ref().is_none_or(|data| data.block <= 1)
            && layout.parts.iter().all(is_part_steady)
            && layout.messages.iter().all(is_message_steady)
    }

    /// Whether it is one of the frame's own numbers, with every bit in the key.
    fn is_keyed(&self, id: FieldId) -> bool {
        self.layout.front_bits(self.description, id).is_some_and(|bits| bits & !self.mask == 0)
    }

    fn are_steady(&self, ids: &[FieldId]) -> bool {
        ids.iter()
            .map(|&id| &self.description.fields[id])
            .all(|field| field.allowed.is_empty() && self.is_steady(field))
    }

    fn is_steady(&self, field: &Field) -> bool {
        let is_known = |formula: &Formula| formula.fields().all(|id| self.is_keyed(id));
        let is_told = |amount: &Amount| match amount {
            Amount::Fixed(_) | Amount::Rest(_) => true,
            Amount::Prefix(_) | Amount::Until(_) => false,
            Amount::Field(id) => self.is_keyed(*id),
            Amount::Formula(formula) => is_known(formula),
        };
        field.tag.is_none()
            && field.when.iter().all(is_known)
            && field.signal.iter().all(|signal| signal.multiplexor.is_none())
            && field.repeat.iter().all(|(Repeat::Members(amount) | Repeat::Bytes(amount))| is_told(amount))
            && match &field.shape {
                Shape::Number(number) => number.conversion.is_none(),
                Shape::Bytes(size) => is_told(size),
                Shape::Text { size, spelling } => spelling.number.is_none() && is_told(size),
                Shape::Group { size, members } => size.iter().all(is_told) && self.are_steady(members),
            }
    }

    #[inline(never)]
    fn plan(&self, Decoded { index, slots, warnings, plain, .. }: Decoded) -> Option<Plan> {
        let mut plan =
            Plan { index, slots: Vec::new(), plain: Vec::new(), live: Vec::new(), warnings: warnings.of_shape() };
        let data = self.layout.data.as_ref().map(|data| data.field);
        for (at, slot) in slots.iter().enumerate() {
            let field = &self.description.fields[slot.field];
            match (slot.holds, field.number()) {
                (Holds::Number(raw, whole), Some(number)) if self.is_keyed(slot.field) => {
                    oddity(field, number, raw, whole).into_iter().for_each(|warning| plan.warnings.add(warning));
                }
                // Each flag that is set takes a slot.
                (Holds::Number(..), Some(number)) if !number.flags.is_empty() => return None,
                (Holds::Number(..), Some(number))
                    if let Some(sign) = plain_sign(field, number)
                        && let Some(word) = Word::new(slot.bits.start, number.width, plain.len()) =>
                {
                    plan.plain.push((at, word, sign));
                }
                (Holds::Number(..), _) => plan.live.push(at),
                (Holds::Bytes, _) if Some(slot.field) == data => {}
                (Holds::Bytes, _) if field.shown == Shown::IfUnusual || !field.allowed.is_empty() => plan.live.push(at),
                _ => {}
            }
        }
        let is_sound = !warnings.has(Warning::ExpressionFailed) && slots.len() <= MAX_SLOTS;
        is_sound.then(|| Plan { slots: slots.into(), ..plan })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::builtin;

    #[test]
    fn a_plan_reads_changed_examples_as_a_walk_does() {
        let (mut rng, mut planned) = (fastrand::Rng::with_seed(17), 0);
        for (name, text) in builtin::ALL {
            let description = Description::parse(name, text.as_bytes()).unwrap();
            let (mut plans, mut slots, mut opened) = (Plans::default(), Vec::new(), Default::default());
            for (index, message) in description.messages.iter().enumerate() {
                let layout = &description.layouts[message.layout];
                for example in &message.examples {
                    let sound = layout.open(&description, &example.wire, &mut opened).to_vec();
                    for round in 0..40 {
                        let mut plain = sound.clone();
                        (0..round % 3).for_each(|_| plain[rng.usize(..sound.len())] = rng.u8(..));
                        let asked = [Asked::Anything, Asked::Nothing, Asked::Message(index)][rng.usize(..3)];
                        let seen = |decoded: Decoded| format!("{:?}", (decoded.index, decoded.warnings, decoded.slots));
                        let walked = seen(Decoded::new(&description, (message.layout, &plain), asked, &mut slots));
                        assert_eq!(seen(plans.decode(&description, (message.layout, &plain), asked)), walked, "{name}");
                    }
                }
            }
            planned += plans.kinds.iter().flat_map(Kinds::all).flatten().count();
        }
        assert!(planned > 100, "{planned}");
    }
}
