//! Goes through a frame's fields in order, and notes where each lies and what it holds.

use std::ops::Range;

use super::bits::Width;
use super::expression::Formula;
use super::field::{Amount, EXTRA_BYTES, Field, FieldId, Raw, Repeat, Shape, Shown, Signal};
use super::layout::{Layout, Part};
use super::number::{Kind, NO_FIELD, Number};
use super::text::{find, starts_with};
use super::trail::Trail;
use super::warning::{Warning, Warnings};
use super::{Description, MessageType, limits};

/// Each step fills a slot. A real frame has at most a few for each bit.
pub(super) const MAX_SLOTS: usize = 16 * limits::FRAME_BYTES;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Slot {
    pub field: FieldId,
    pub holds: Holds,
    pub bits: Range<usize>,
    pub is_shown: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holds {
    /// The bits, and the number after its sign and any conversion.
    Number(u64, i128),
    Flag(u8),
    Bytes,
    OpenList,
    OpenGroup,
    CloseList,
    CloseGroup,
}

/// Why some bytes are not a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Miss {
    /// A fixed value differs.
    Other,
    Short,
    Formula,
}

type Step<T = ()> = Result<T, Miss>;

/// The work done on one frame, by all the messages that are tried on it.
#[derive(Debug, Default)]
pub struct Spent {
    pub steps: usize,
    pub formulas: usize,
    /// It is kept only for a frame that is to give a plan.
    pub trail: Option<Box<Trail>>,
}

/// The latest bits of a field, which are zero if it was not there, and how many slots back they lie.
pub fn latest(slots: &[Slot], id: FieldId) -> (u64, usize) {
    let number = |(back, slot): (usize, &Slot)| match slot.holds {
        Holds::Number(raw, _) if slot.field == id => Some((raw, back)),
        _ => None,
    };
    slots.iter().rev().enumerate().find_map(number).unwrap_or((0, slots.len()))
}

impl Signal {
    pub fn is_selected(&self, slots: &[Slot]) -> bool {
        let is_chosen = |raw| self.values.iter().any(|&(low, high)| (low..=high).contains(&raw));
        self.multiplexor.map(|id| latest(slots, id)).is_none_or(|(raw, back)| back < slots.len() && is_chosen(raw))
    }
}

/// What an expression sees of a field: its number on the wire, before any `read` and any scale.
pub fn input(description: &Description, slots: &[Slot], id: FieldId) -> i64 {
    description.fields[id].number().map_or(0, |number| number.whole(latest(slots, id).0) as i64)
}

/// A number after its `read`, if it has one. `None` if that fails.
#[inline(always)]
pub fn converted(description: &Description, slots: &[Slot], number: &Number, raw: u64) -> Option<i128> {
    let Some((read, _)) = number.conversion.as_ref().filter(|_| number.null != Some(raw)) else {
        return Some(number.whole(raw));
    };
    let field = |id| if latest(slots, id).1 == slots.len() { NO_FIELD } else { input(description, slots, id) };
    read.whole(field, Some(number.whole(raw) as i64), &[]).ok().map(i128::from)
}

/// The bytes that a check in a message covers. Fields of its range may be absent, the first and the last too.
pub fn covered(layout: &Layout, slots: &[Slot], (first, last): (FieldId, FieldId)) -> Range<usize> {
    let is_past_head =
        |id| layout.parts.iter().rev().take_while(|part| part.end.is_after_data).any(|part| part.field == id);
    let present = slots.iter().filter(|slot| (first..=last).contains(&slot.field) && !is_past_head(slot.field));
    let bits = present.map(|slot| slot.bits.clone()).reduce(|all, one| all.start.min(one.start)..all.end.max(one.end));
    bits.map_or(0..0, |bits| bits.start / 8..bits.end.div_ceil(8))
}

/// The bytes from the start of one field to the end of another.
pub fn span(slots: &[Slot], (first, last): (FieldId, FieldId)) -> Option<Range<usize>> {
    let find = |id| slots.iter().find(|slot| slot.field == id).map(|slot| &slot.bits);
    Some(find(first)?.start / 8..find(last)?.end.div_ceil(8))
}

pub struct Walk<'a> {
    description: &'a Description,
    frame: &'a [u8],
    slots: &'a mut Vec<Slot>,
    /// In bits: where the data starts, where the next field starts, how far any has reached, and where room ends.
    origin: usize,
    at: usize,
    reached: usize,
    end: usize,
    spent: &'a mut Spent,
    /// Some number waits for its `read`.
    has_conversions: bool,
    pub warnings: Warnings,
}

impl<'a> Walk<'a> {
    #[inline(always)]
    pub fn new(description: &'a Description, frame: &'a [u8], slots: &'a mut Vec<Slot>, spent: &'a mut Spent) -> Self {
        slots.clear();
        let warnings = Warnings::default();
        Self {
            description,
            frame,
            slots,
            origin: 0,
            at: 0,
            reached: 0,
            end: 0,
            spent,
            has_conversions: false,
            warnings,
        }
    }

    /// How many bytes a message takes, in a frame whose end is not known yet.
    pub fn size_of(&mut self, layout: &Layout, message: &MessageType) -> Step<usize> {
        layout.parts.iter().filter(|part| !part.end.is_after_data).try_for_each(|part| self.part(part, 0, None))?;
        self.data(layout.head..self.frame.len(), &message.fields)?;
        Ok(self.reached.div_ceil(8) - layout.head)
    }

    /// A whole frame as `message`, or with its data as plain bytes.
    #[inline]
    pub fn frame(&mut self, layout: &Layout, message: Option<&MessageType>) -> Step {
        let room = layout.room(self.frame.len());
        for part in &layout.parts {
            if !part.is_data() {
                self.part(part, room, message)?;
                continue;
            }
            let data = layout.data_range(self.description, self.frame);
            self.push(part.field, Holds::Bytes, 8 * data.start..8 * data.end, message.is_none());
            if let Some(message) = message {
                self.data(data.clone(), &message.fields)?;
                if self.reached.div_ceil(8).max(data.start + message.length) < data.end {
                    self.warnings.add(Warning::ExtraBytes);
                    self.push(EXTRA_BYTES, Holds::Bytes, self.reached.next_multiple_of(8)..self.end, true);
                }
            }
        }
        if !self.has_conversions {
            return Ok(());
        }
        let converted = self.convert();
        // A plan repeats only the conversions of the walk that it was made from, and another may follow this one.
        let is_last = converted.is_ok() && !self.warnings.has(Warning::ExtraBytes);
        self.note(|trail| trail.is_lost |= !is_last);
        converted
    }

    /// Runs each `read`. That comes last, since one may name a later field.
    #[cold]
    fn convert(&mut self) -> Step {
        for at in 0..self.slots.len() {
            let field = &self.description.fields[self.slots[at].field];
            let (Holds::Number(raw, _), Some(number)) = (self.slots[at].holds, field.number()) else {
                continue;
            };
            let Some((read, _)) = &number.conversion else { continue };
            if number.null == Some(raw) {
                // With a value in its place, the frame could have one expression too many.
                self.note(|trail| trail.is_lost = true);
            } else {
                self.spend_on(read)?;
            }
            let whole = converted(self.description, self.slots, number, raw).ok_or(Miss::Formula)?;
            self.slots[at].holds = Holds::Number(raw, whole);
            oddity(field, number, raw, whole).into_iter().for_each(|warning| self.warnings.add(warning));
        }
        Ok(())
    }

    /// One of the frame's own fields. One that only marks the message is not shown.
    #[inline(always)]
    fn part(&mut self, part: &Part, room: usize, message: Option<&MessageType>) -> Step {
        (self.at, self.end) = (part.start.at(room), 8 * self.frame.len());
        let first = self.slots.len();
        self.member(&self.description.fields[part.field])?;
        let mut selectors = message.iter().flat_map(|message| &message.selectors);
        if selectors.any(|guard| guard.field == part.field && guard.allowed.len() == 1) {
            self.slots[first..].iter_mut().for_each(|slot| slot.is_shown = false);
        }
        Ok(())
    }

    #[inline(always)]
    fn data(&mut self, bytes: Range<usize>, fields: &[FieldId]) -> Step {
        (self.origin, self.at, self.reached, self.end) =
            (8 * bytes.start, 8 * bytes.start, 8 * bytes.start, 8 * bytes.end);
        self.fields(fields)
    }

    fn fields(&mut self, mut ids: &[FieldId]) -> Step {
        let all = &self.description.fields;
        while let [id, later @ ..] = ids {
            let field = &all[*id];
            if field.tag.is_some() {
                let run;
                (run, ids) = ids.split_at(ids.iter().take_while(|&&id| all[id].tag.is_some()).count());
                self.spend(run.len())?;
                self.tagged(run)?;
                continue;
            }
            ids = later;
            if let Some(when) = &field.when
                && self.formula(when)? == 0
            {
                continue;
            }
            self.at = field.start_bit.map_or(self.at, |bit| self.origin + bit);
            if field.signal.as_ref().is_some_and(|signal| self.lacks(signal)) {
                continue;
            }
            if field.is_optional && self.at >= self.end {
                break;
            }
            self.field(field)?;
        }
        Ok(())
    }

    fn lacks(&mut self, signal: &Signal) -> bool {
        signal.multiplexor.into_iter().for_each(|id| self.steer_by(id));
        let (is_selected, is_cut) =
            (signal.is_selected(self.slots), signal.may_be_cut && self.at + signal.bits > self.end);
        if is_selected && is_cut {
            self.warnings.add(Warning::TooShort);
        }
        !is_selected || is_cut
    }

    /// It stops at a tag that is unknown or comes twice, and leaves the rest to what follows.
    fn tagged(&mut self, run: &[FieldId]) -> Step {
        let (all, first) = (&self.description.fields, self.slots.len());
        loop {
            self.spend(run.len() + self.slots.len() - first)?;
            let start = self.at.div_ceil(8);
            let rest = self.frame.get(start..self.end / 8).unwrap_or_default();
            let longest = || run.iter().flat_map(|&id| &all[id].tag).map(Vec::len).max().unwrap_or(0);
            self.note(|trail| trail.pin_bytes(start..start + longest().min(rest.len())));
            let is_next = |&id: &FieldId| Some((&all[id], all[id].tag.as_ref().filter(|tag| starts_with(rest, tag))?));
            let Some((field, tag)) = run.iter().find_map(is_next) else { return Ok(()) };
            if self.slots[first..].iter().any(|slot| slot.field == field.label.id) {
                return Ok(());
            }
            self.take(8 * tag.len())?;
            self.field(field)?;
        }
    }

    #[inline(always)]
    fn field(&mut self, field: &Field) -> Step {
        let Some(repeat) = &field.repeat else { return self.member(field) };
        self.spend(1)?;
        let (count, size) = match repeat {
            Repeat::Members(rest @ Amount::Rest(_)) | Repeat::Bytes(rest) => (None, Some(self.amount(rest)?)),
            Repeat::Members(count) => (Some(self.amount(count)?), None),
        };
        self.inside(field, [Holds::OpenList, Holds::CloseList], size, |walk| {
            let mut done = 0;
            while count.map_or(walk.at < walk.end, |count| done < count) {
                let before = walk.at;
                walk.member(field)?;
                if walk.at <= before || walk.slots.len() > MAX_SLOTS {
                    return Err(Miss::Other);
                }
                done += 1;
            }
            Ok(())
        })
    }

    /// A list or a group. With a `size` in bytes, it must fill just that.
    fn inside(
        &mut self,
        field: &Field,
        ends: [Holds; 2],
        size: Option<usize>,
        body: impl FnOnce(&mut Self) -> Step,
    ) -> Step {
        let (start, outer_end, opening) = (self.at, self.end, self.slots.len());
        if let Some(size) = size {
            self.end = self.take(size.saturating_mul(8))?.end;
            self.at = start;
        }
        self.push(field.label.id, ends[0], start..start, true);
        // Within a stated size, running short is no reason to wait for more.
        body(self).map_err(|miss| if size.is_some() && miss == Miss::Short { Miss::Other } else { miss })?;
        if size.is_some() && self.at != self.end {
            return Err(Miss::Other);
        }
        (self.end, self.slots[opening].bits.end) = (outer_end, self.at.max(start));
        self.push(field.label.id, ends[1], self.at..self.at, true);
        Ok(())
    }

    #[inline]
    fn member(&mut self, field: &Field) -> Step {
        self.spend(1 + field.allowed.len())?;
        match &field.shape {
            Shape::Number(number) => self.number(field, number),
            Shape::Bytes(size) | Shape::Text { size, .. } => self.bytes(field, size),
            Shape::Group { size, members } => {
                let size = size.as_ref().map(|size| self.amount(size)).transpose()?;
                self.inside(field, [Holds::OpenGroup, Holds::CloseGroup], size, |walk| walk.fields(members))
            }
        }
    }

    fn bytes(&mut self, field: &Field, size: &Amount) -> Step {
        let size = self.amount(size)?;
        let bits = self.take(size.saturating_mul(8))?;
        let bytes = self.frame.get(bits.start / 8..bits.end / 8).ok_or(Miss::Short)?;
        let is_shown = self.compared(field, &bits, bytes_are_shown(field, bytes))?;
        if let Shape::Text { size, spelling } = &field.shape
            && spelling.number.is_some()
        {
            self.note(|trail| trail.is_lost = true);
            let (_, warning) = spelling.read(size, bytes, !field.label.unit.is_empty());
            warning.into_iter().for_each(|warning| self.warnings.add(warning));
        }
        self.push(field.label.id, Holds::Bytes, bits, is_shown);
        Ok(())
    }

    #[inline(always)]
    fn number(&mut self, field: &Field, number: &Number) -> Step {
        let (raw, bits) = self.raw(number.width)?;
        let is_shown = self.compared(field, &bits, number_is_shown(field, raw))?;
        let (id, whole) = (field.label.id, number.whole(raw));
        let is_null = number.null == Some(raw);
        if number.conversion.is_some() {
            self.has_conversions = true;
        } else {
            oddity(field, number, raw, whole).into_iter().for_each(|warning| self.warnings.add(warning));
        }
        if !number.flags.is_empty() {
            // Each flag that is set takes a slot.
            self.note(|trail| trail.pin(bits.start, number.width));
        }
        let is_flags = !number.flags.is_empty() && !is_null;
        self.push(id, Holds::Number(raw, whole), bits.clone(), is_shown && !is_flags);
        if is_shown && is_flags {
            self.push(id, Holds::OpenList, bits.clone(), true);
            for bit in (0..number.width.bits).filter(|bit| raw >> bit & 1 == 1) {
                self.push(id, Holds::Flag(bit), bits.clone(), true);
            }
            self.push(id, Holds::CloseList, bits.end..bits.end, true);
        }
        Ok(())
    }

    #[inline(always)]
    fn raw(&mut self, width: Width) -> Step<(u64, Range<usize>)> {
        let bits = self.take(width.bits.into())?;
        Ok((width.get(self.frame, bits.start).ok_or(Miss::Short)?, bits))
    }

    fn amount(&mut self, amount: &Amount) -> Step<usize> {
        match amount {
            Amount::Fixed(fixed) => Some(*fixed),
            Amount::Rest(later) => {
                return (self.end.saturating_sub(self.at) / 8).checked_sub(*later).ok_or(Miss::Short);
            }
            Amount::Prefix(width) => {
                let (raw, bits) = self.raw(*width)?;
                self.note(|trail| trail.pin(bits.start, *width));
                raw.try_into().ok()
            }
            Amount::Field(id) => {
                let (raw, back) = latest(self.slots, *id);
                self.steer_by(*id);
                self.spend(back)?;
                self.description.fields[*id].number().and_then(|number| number.amount(raw))
            }
            Amount::Formula(formula) => self.formula(formula)?.try_into().ok(),
            Amount::Until(delimiter) => {
                let rest = self.frame.get(self.at.div_ceil(8)..self.end / 8).unwrap_or_default();
                self.note(|trail| trail.is_lost = true);
                let found = find(rest, delimiter);
                self.spend(found.unwrap_or(rest.len()))?;
                Some(found.ok_or(Miss::Short)? + delimiter.len())
            }
        }
        .filter(|&amount| amount <= 8 * self.description.max_length)
        .ok_or(Miss::Other)
    }

    #[cold]
    fn formula(&mut self, formula: &Formula) -> Step<i64> {
        self.spend_on(formula)?;
        formula.whole(|id| input(self.description, self.slots, id), None, &[]).map_err(|_| Miss::Formula)
    }

    fn spend_on(&mut self, formula: &Formula) -> Step {
        self.spent.formulas += 1;
        if self.spent.formulas > limits::EXPRESSIONS_IN_A_FRAME {
            return Err(Miss::Formula);
        }
        formula.fields().for_each(|id| self.steer_by(id));
        formula.fields().try_for_each(|id| self.spend(latest(self.slots, id).1))
    }

    #[inline(always)]
    fn note(&mut self, note: impl FnOnce(&mut Trail)) {
        if let Some(trail) = &mut self.spent.trail {
            std::hint::cold_path();
            note(trail);
        }
    }

    /// Notes that the latest number of this field steers the walk.
    fn steer_by(&mut self, id: FieldId) {
        if let (Some(trail), Some(number)) = (&mut self.spent.trail, self.description.fields[id].number())
            && let Some(slot) = self.slots.iter().rev().nth(latest(self.slots, id).1)
        {
            trail.pin(slot.bits.start, number.width);
        }
    }

    /// Notes how a field compared with its fixed values, and passes that on.
    #[inline(always)]
    fn compared(&mut self, field: &Field, bits: &Range<usize>, is_shown: Step<bool>) -> Step<bool> {
        let frame = self.frame;
        self.note(|trail| trail.compared(field, frame, bits, is_shown.is_ok()));
        is_shown
    }

    #[inline(always)]
    fn spend(&mut self, steps: usize) -> Step {
        self.spent.steps += steps;
        if self.spent.steps > limits::STEPS_IN_A_FRAME { Err(Miss::Other) } else { Ok(()) }
    }

    #[inline(always)]
    fn take(&mut self, bits: usize) -> Step<Range<usize>> {
        let start = self.at;
        self.at = start.checked_add(bits).filter(|&end| end <= self.end).ok_or(Miss::Short)?;
        self.reached = self.reached.max(self.at);
        Ok(start..self.at)
    }

    #[inline(always)]
    fn push(&mut self, field: FieldId, holds: Holds, bits: Range<usize>, is_shown: bool) {
        self.slots.push(Slot { field, holds, bits, is_shown });
    }
}

/// The warning that a number's value gives.
#[inline(always)]
pub fn oddity(field: &Field, number: &Number, raw: u64, whole: i128) -> Option<Warning> {
    let is_code = number.kind == Kind::Bool && raw > 1
        || number.has_false_digit(raw)
        || !number.names.is_empty() && field.label.unit.is_empty();
    let is_outside = number.range.is_some_and(|(low, high)| !(low..=high).contains(&number.scaled(whole)));
    let warning = if is_outside { Warning::OutOfRange } else { Warning::UnknownCode };
    ((is_code || is_outside) && number.null != Some(raw) && number.name_of(raw).is_none()).then_some(warning)
}

#[inline(always)]
pub fn number_is_shown(field: &Field, raw: u64) -> Step<bool> {
    is_shown(field, |known| matches!(known, Raw::Number(known) if *known == raw))
}

#[inline(always)]
pub fn bytes_are_shown(field: &Field, bytes: &[u8]) -> Step<bool> {
    is_shown(field, |known| matches!(known, Raw::Bytes(known) if known.iter().eq(bytes)))
}

/// `is` compares the field's bits with a known value.
#[inline(always)]
fn is_shown(field: &Field, is: impl Fn(&Raw) -> bool) -> Step<bool> {
    if !field.allowed.is_empty() && !field.allowed.iter().any(&is) {
        return Err(Miss::Other);
    }
    Ok(match field.shown {
        Shown::Always => true,
        Shown::IfUnusual => !field.usual.as_ref().is_some_and(is),
        Shown::Never => false,
    })
}
