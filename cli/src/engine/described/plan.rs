//! Remembers where the fields of each kind of frame lie, so that the next such frame only has its values read.
//!
//! Frames are of one kind if they agree in layout, length, the request before them and the bits that select messages.

use super::Description;
use super::expression::Formula;
use super::field::{Amount, Field, FieldId, Repeat, Shape, Shown};
use super::layout::{Guard, Layout, Part};
use super::reader::{Asked, Decoded, Warning, Warnings};
use super::walk::{Holds, Slot, bytes_are_shown, number_is_shown, oddity};

/// Many readers see only a few frames, and would gain nothing.
const FRAMES_BEFORE_PLANS: usize = 32;
const TABLE_BITS: u32 = 12;
/// Past either of these, every plan is forgotten.
const MAX_PLANS: usize = 1 << (TABLE_BITS - 1);
const MAX_SLOTS: usize = 1 << 14;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Key {
    /// The first eight bytes, under the layout's mask.
    front: u64,
    len: usize,
    layout: usize,
    asked: Asked,
}

struct Plan {
    index: Option<usize>,
    slots: Vec<Slot>,
    /// The places of the slots that differ from frame to frame.
    live: Vec<usize>,
    /// Those that no live slot gives.
    warnings: Warnings,
}

#[derive(Default)]
pub struct Plans {
    walked: usize,
    /// For each layout, the bits of the first eight bytes that mark it or select a message.
    masks: Vec<u64>,
    /// Places in `known`, by the hash of their keys. A free one is past its end.
    table: Vec<u16>,
    /// A kind has no plan if its values decide where its fields lie.
    known: Vec<(Key, Option<Plan>)>,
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
        let place = self.place(description, layout, plain, asked);
        if let Some(plan) = self.known.get_mut(place).and_then(|(_, plan)| plan.as_mut())
            && let Some(warnings) = plan.fill(description, plain)
        {
            return Decoded { description, layout, index: plan.index, plain, slots: &plan.slots, warnings };
        }
        Decoded::new(description, (layout, plain), asked, &mut self.slots)
    }

    /// Where the frame's kind is in `known`, or past its end.
    #[inline(always)]
    fn place(&mut self, description: &Description, layout: usize, plain: &[u8], asked: Asked) -> usize {
        let Some(mask) = self.masks.get(layout) else { return self.warm_up(description) };
        let key = Key { front: front(plain) & mask, len: plain.len(), layout, asked };
        let request = if let Asked::Message(request) = asked { request } else { 0 };
        let mixed = key.front ^ ((key.len ^ request << 13) as u64).wrapping_mul(0x0100_0000_01B3);
        let mut at = (mixed.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - TABLE_BITS)) as usize;
        while let Some((known, _)) = self.known.get(usize::from(self.table[at])) {
            if *known == key {
                return self.table[at].into();
            }
            at = (at + 1) % (1 << TABLE_BITS);
        }
        self.learn(description, key, plain, at)
    }

    #[cold]
    fn warm_up(&mut self, description: &Description) -> usize {
        self.walked += 1;
        if self.walked == FRAMES_BEFORE_PLANS {
            self.masks = description.layouts.iter().map(|layout| mask_of(description, layout)).collect();
            self.table = vec![u16::MAX; 1 << TABLE_BITS];
        }
        usize::MAX
    }

    #[cold]
    fn learn(&mut self, description: &Description, key: Key, plain: &[u8], at: usize) -> usize {
        if self.known.len() == MAX_PLANS || self.planned_slots > MAX_SLOTS {
            self.known.clear();
            self.table.fill(u16::MAX);
            self.planned_slots = 0;
            return usize::MAX;
        }
        let steering = Steering { description, layout: &description.layouts[key.layout], mask: self.masks[key.layout] };
        let plan = || steering.plan(Decoded::new(description, (key.layout, plain), key.asked, &mut self.slots));
        let plan = steering.decides(plain).then(plan).flatten();
        self.planned_slots += plan.as_ref().map_or(0, |plan| plan.slots.len());
        self.table[at] = self.known.len() as u16;
        self.known.push((key, plan));
        self.known.len() - 1
    }
}

impl Plan {
    /// Reads the frame's values into the slots.
    #[inline(always)]
    fn fill(&mut self, description: &Description, plain: &[u8]) -> Option<Warnings> {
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

#[inline(always)]
fn front(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(&first) => u64::from_le_bytes(first),
        None => bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

/// The guard's bits, if they are all among the first eight bytes.
fn bits_of(guard: &Guard) -> Option<u64> {
    let mut bytes = Vec::new();
    guard.width.put(&mut bytes, guard.spot.bit, u64::MAX);
    (!guard.spot.is_after_data && bytes.len() <= 8).then(|| front(&bytes))
}

fn mask_of(description: &Description, layout: &Layout) -> u64 {
    let selectors = layout.messages.iter().flat_map(|&index| &description.messages[index].selectors);
    layout.guards.iter().chain(selectors).filter_map(bits_of).fold(0, |mask, bits| mask | bits)
}

/// What a layout's key says about its frames.
struct Steering<'a> {
    description: &'a Description,
    layout: &'a Layout,
    mask: u64,
}

impl Steering<'_> {
    /// Whether the key alone decides which message this frame is, and where its fields lie.
    fn decides(&self, plain: &[u8]) -> bool {
        let Self { description: Description { fields, messages, .. }, layout, .. } = self;
        let is_part_steady = |part: &Part| self.is_steady(&fields[part.field]);
        let is_message_steady = |&index: &usize| {
            let message = &messages[index];
            let rules_out = |guard: &Guard| !guard.may_hold(plain, 0) && bits_of(guard).is_some();
            message.selectors.iter().any(rules_out)
                || message.selectors.iter().all(|guard| self.is_keyed(guard.field)) && self.are_steady(&message.fields)
        };
        layout.data.as_ref().is_none_or(|data| data.block <= 1)
            && layout.parts.iter().all(is_part_steady)
            && layout.messages.iter().all(is_message_steady)
    }

    /// Whether it is one of the frame's own numbers, with every bit in the key.
    fn is_keyed(&self, id: FieldId) -> bool {
        let bits = |part: &Part| {
            let width = self.description.fields[id].number()?.width;
            bits_of(&Guard { field: id, spot: part.start, width, allowed: Vec::new() })
        };
        self.layout.parts.iter().find(|part| part.field == id).and_then(bits).is_some_and(|bits| bits & !self.mask == 0)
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
            Amount::Prefix(_) => false,
            Amount::Field(id) => self.is_keyed(*id),
            Amount::Formula(formula) => is_known(formula),
        };
        field.tag.is_none()
            && field.when.iter().all(is_known)
            && field.signal.iter().all(|signal| signal.multiplexor.is_none())
            && field.repeat.iter().all(|(Repeat::Members(amount) | Repeat::Bytes(amount))| is_told(amount))
            && match &field.shape {
                Shape::Number(number) => number.conversion.is_none(),
                Shape::Bytes(size) | Shape::Text { size, .. } => is_told(size),
                Shape::Group { size, members } => size.iter().all(is_told) && self.are_steady(members),
            }
    }

    fn plan(&self, Decoded { index, slots, warnings, .. }: Decoded) -> Option<Plan> {
        let mut plan = Plan { index, slots: Vec::new(), live: Vec::new(), warnings: warnings.of_shape() };
        let data = self.layout.data.as_ref().map(|data| data.field);
        for (at, slot) in slots.iter().enumerate() {
            let field = &self.description.fields[slot.field];
            match (slot.holds, field.number()) {
                (Holds::Number(raw, whole), Some(number)) if self.is_keyed(slot.field) => {
                    oddity(field, number, raw, whole).into_iter().for_each(|warning| plan.warnings.add(warning));
                }
                // Each flag that is set takes a slot.
                (Holds::Number(..), Some(number)) if !number.flags.is_empty() => return None,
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
    use crate::engine::described::builtin;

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
            planned += plans.known.iter().filter(|(_, plan)| plan.is_some()).count();
        }
        assert!(planned > 100, "{planned}");
    }
}
