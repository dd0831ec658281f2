//! Says which message a frame is, and what its fields hold.

use model::message::{Fields, Item, Message, Reading, Value, collect};

use super::bits::Width;
use super::encode::ABSENT;
use super::field::{Field, FieldId, Raw, Shape};
use super::plan::Plan;
use super::unsealed::Unsealed;
use super::walk::{Holds, Miss, Slot, Spent, Walk, covered, input, latest, span};
use super::warning::{Warning, Warnings};
use super::{Description, MessageType, Strictness};

/// What is known of the request that a frame may answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Asked {
    Nothing,
    Message(usize),
    Anything,
}

impl Asked {
    /// An unknown frame, or anything from whoever asked, may be another request. Others' broadcasts leave the question open.
    #[inline(always)]
    pub fn after(self, decoded: &Decoded) -> Self {
        match (decoded.index.zip(decoded.message()), self) {
            (Some((index, message)), _) if message.is_request => Self::Message(index),
            (Some((_, message)), Self::Message(request))
                if message.reply_to.is_empty()
                    && message.from.is_some()
                    && message.from != decoded.description.messages[request].from =>
            {
                self
            }
            (None, _) if decoded.description.medium.is_bus() => self,
            _ => Self::Nothing,
        }
    }
}

/// One frame and its meaning.
#[derive(Clone, Copy)]
pub struct Decoded<'a> {
    pub(super) description: &'a Description,
    pub(super) layout: usize,
    /// The index of its message, if it has one.
    pub index: Option<usize>,
    /// The frame with its coding undone.
    pub plain: &'a [u8],
    pub(super) slots: &'a [Slot],
    pub(super) warnings: Warnings,
    /// The plan that found nothing new in it, and so gave no slots.
    pub(super) skimmed_by: Option<&'a Plan>,
}

impl<'a> Decoded<'a> {
    #[inline(never)]
    pub(super) fn new(
        description: &'a Description,
        frame: (usize, &'a [u8]),
        asked: Asked,
        slots: &'a mut Vec<Slot>,
        spent: &mut Spent,
    ) -> Self {
        let may_come = |message: &MessageType| match asked {
            _ if message.reply_to.is_empty() => true,
            Asked::Message(request) => message.reply_to.contains(&request),
            asked => asked == Asked::Anything,
        };
        Self::first_fit(description, frame, &may_come, slots, spent)
    }

    pub(super) fn among(
        description: &'a Description,
        frame: (usize, &'a [u8]),
        may_come: impl Fn(&MessageType) -> bool,
        slots: &'a mut Vec<Slot>,
    ) -> Self {
        Self::first_fit(description, frame, &may_come, slots, &mut Spent::default())
    }

    /// Of the messages that may come, the first that fits exactly, or else the first that leaves bytes over.
    fn first_fit(
        description: &'a Description,
        (layout_index, plain): (usize, &'a [u8]),
        may_come: &dyn Fn(&MessageType) -> bool,
        slots: &'a mut Vec<Slot>,
        spent: &mut Spent,
    ) -> Self {
        let layout = &description.layouts[layout_index];
        let (mut loose, mut missed) = (None, Warnings::default());
        // On a serial line, an empty frame is another message and not a short one.
        let may_be_short = || description.medium.delimits_frames() || layout.room(plain.len()) > 0;
        for &index in &layout.messages {
            let message = &description.messages[index];
            if !message.selectors.iter().all(|guard| guard.may_hold(plain, layout.room(plain.len())))
                || !may_come(message)
            {
                continue;
            }
            let mut walk = Walk::new(description, plain, slots, spent);
            match (walk.frame(layout, Some(message)), walk.warnings) {
                (Ok(()), warnings) if !warnings.has(Warning::ExtraBytes) => {
                    return Self {
                        description,
                        layout: layout_index,
                        index: Some(index),
                        plain,
                        slots,
                        warnings,
                        skimmed_by: None,
                    };
                }
                (Ok(()), _) if description.is_marked(message) => loose = loose.or(Some(index)),
                (Err(Miss::Short), _) if !message.selectors.is_empty() && may_be_short() => {
                    missed.add(Warning::TooShort)
                }
                (Err(Miss::Formula), _) => missed.add(Warning::ExpressionFailed),
                _ => {}
            }
        }
        (spent.steps, spent.formulas) = (0, 0);
        let mut walk = Walk::new(description, plain, slots, spent);
        if loose.is_none() {
            walk.warnings = missed;
        }
        if walk.frame(layout, loose.map(|index| &description.messages[index])).is_err() {
            walk.warnings.add(Warning::ExpressionFailed);
        }
        let warnings = walk.warnings;
        Self { description, layout: layout_index, index: loose, plain, slots, warnings, skimmed_by: None }
    }

    #[inline]
    pub fn message(&self) -> Option<&'a MessageType> {
        self.index.map(|index| &self.description.messages[index])
    }

    /// The fields that are shown. Without a message, those of the frame, with its data as bytes.
    #[inline]
    pub fn readings(&self) -> impl Iterator<Item = Reading<'a>> + use<'a> {
        let this = *self;
        self.slots.iter().filter(|slot| slot.is_shown).map(move |slot| this.reading(slot))
    }

    /// Every field, with the marks, lengths, checks and selectors too.
    pub fn all_readings(&self) -> impl Iterator<Item = Reading<'a>> + use<'a> {
        let this = *self;
        self.slots.iter().map(move |slot| this.reading(slot))
    }

    #[inline(always)]
    pub(super) fn reading(&self, slot: &Slot) -> Reading<'a> {
        let (field, bytes) = (&self.description.fields[slot.field], slot.bits.start / 8..slot.bits.end.div_ceil(8));
        let held = || self.plain.get(bytes.clone()).unwrap_or_default();
        let item = match (slot.holds, &field.shape) {
            (Holds::Number(raw, whole), Shape::Number(number)) => number.item(raw, whole),
            (Holds::Flag(bit), Shape::Number(number)) => Item::Name(&number.flags[usize::from(bit)]),
            (Holds::OpenList, _) => Item::OpenList,
            (Holds::OpenGroup, _) => Item::OpenGroup,
            (Holds::CloseList, _) => Item::CloseList,
            (Holds::CloseGroup, _) => Item::CloseGroup,
            (_, Shape::Text { size, spelling }) => spelling.read(size, held(), false).0,
            _ => Item::Bytes(held()),
        };
        Reading { label: &field.label, item, bytes }
    }

    /// Values that encode to this frame again. Bits that no number stands for, as a minus zero or a NaN, are `0x…`, and
    /// digits that would be written otherwise are bytes.
    pub fn to_message(&self) -> Option<Message> {
        let (message, all) = (self.message()?, &self.description.fields);
        let as_bits = |slot: &Slot| match (slot.holds, all[slot.field].number()) {
            (Holds::Number(raw, whole), Some(number)) if number.loses(raw, whole) => Some(format!("0x{raw:X}")),
            _ => None,
        };
        let bits: Vec<_> = self.slots.iter().filter(|slot| slot.is_shown).map(as_bits).collect();
        let exact = self.readings().zip(&bits).map(|(reading, bits)| {
            let (field, held) = (&all[reading.label.id], self.plain.get(reading.bytes.clone()).unwrap_or_default());
            let is_respelled = |(_, value): &(String, Value)| {
                field.raw(value, Strictness::Exact).ok() != Some(Raw::Bytes(held.into()))
            };
            let item = match (bits, reading.item) {
                (Some(bits), _) => Item::Name(bits),
                (_, Item::Number(_) | Item::Name(_) | Item::Null)
                    if field.number().is_none() && collect([reading.clone()]).iter().any(is_respelled) =>
                {
                    Item::Bytes(held)
                }
                (_, item) => item,
            };
            Reading { item, ..reading }
        });
        let mut fields = collect(exact);
        mark_absent(all, &message.fields, &mut fields);
        Some(Message { name: message.name.clone(), fields })
    }

    #[inline]
    pub fn warnings(&self) -> impl Iterator<Item = Warning> + use<> {
        let warnings = self.warnings;
        Warning::ALL.into_iter().filter(move |&warning| warnings.has(warning))
    }

    /// What a check inside the message should have been, if it does not hold.
    #[inline(always)]
    pub fn wrong_check(&self) -> Option<Vec<u8>> {
        let checks = &self.message()?.checks;
        if checks.is_empty() { None } else { self.first_wrong(checks) }
    }

    fn first_wrong(self, checks: &[FieldId]) -> Option<Vec<u8>> {
        checks.iter().find_map(|&id| {
            let field = &self.description.fields[id];
            let (check, width) = (field.check.as_ref()?, field.number()?.width);
            span(self.slots, (id, id))?;
            let covered = self.plain.get(covered(&self.description.layouts[self.layout], self.slots, check.over));
            let right = covered.and_then(|covered| check.of(covered, |id| input(self.description, self.slots, id)));
            let right = right.map(|right| right & width.mask());
            (right != Some(latest(self.slots, id).0)).then(|| check_bytes(width, right.unwrap_or_default()))
        })
    }

    /// The value of each check, as it came.
    pub(super) fn checks(&self) -> impl Iterator<Item = u64> {
        let is_check = |slot: &&Slot| self.description.fields[slot.field].check.is_some();
        self.slots.iter().filter(is_check).map(|slot| latest(self.slots, slot.field).0)
    }

    /// How much suggests that these bytes are a frame only by chance.
    pub(super) fn doubts(&self) -> u32 {
        self.warnings.count() + 3 * u32::from(self.index.is_none() || self.wrong_check().is_some())
    }

    /// The frame, ready to be changed and sealed again.
    pub fn unseal(&self) -> Unsealed {
        Unsealed { bytes: self.plain.into(), layout: self.layout, message: self.index, slots: self.slots.into() }
    }
}

/// A check's value in whole bytes, in the order in which they are sent.
pub(super) fn check_bytes(width: Width, value: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    Width { bits: width.bits.next_multiple_of(8), ..width }.put(&mut bytes, 0, value);
    bytes
}

/// Keeps the encoder from adding the tagged fields that a frame did not have.
fn mark_absent(all: &[Field], ids: &[FieldId], values: &mut Fields) {
    for field in ids.iter().map(|&id| &all[id]) {
        match (values.iter_mut().find(|(name, _)| *name == field.label.name), &field.shape) {
            (None, _) if field.is_sent_unasked => values.push((field.label.name.clone(), ABSENT)),
            (Some((_, value)), Shape::Group { members, .. }) => {
                for group in if let Value::List(groups) = value { groups } else { std::slice::from_mut(value) } {
                    if let Value::Group(values) = group {
                        mark_absent(all, members, values);
                    }
                }
            }
            _ => {}
        }
    }
}
