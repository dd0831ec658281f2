//! Where the fields of one frame lay, so that a frame which would be walked in the same way only has its values read.

use model::message::Item;

use super::Description;
use super::bits::{Width, Word};
use super::bound::Bound;
use super::decoded::Decoded;
use super::field::Shown;
use super::number::Kind;
use super::trail::Trail;
use super::walk::{Holds, Slot, bytes_are_shown, converted, number_is_shown, oddity};
use super::warning::{Warning, Warnings};

pub struct Plan {
    /// What a frame of its kind must hold to have this plan.
    conditions: Vec<Bound>,
    pub index: Option<usize>,
    pub slots: Vec<Slot>,
    /// The numbers that may differ from frame to frame: those that are shown or may warn, and the others.
    telling: Vec<Cell>,
    hidden: Vec<Cell>,
    /// The slots of bytes that are shown only when they are unusual.
    quiet_bytes: Vec<usize>,
    /// The warnings that every frame with this plan has, whatever its values.
    pub warnings: Warnings,
    /// Values within their bounds leave nothing to find out about a frame.
    may_skim: bool,
}

struct Cell {
    /// Values that give no warning, and go no further than earlier ones.
    seen: Bound,
    slot: usize,
    /// Its sign bit in two's complement, or zero.
    sign: u64,
    /// Its bits are its number, and have no say in whether it is shown.
    is_plain: bool,
}

impl Plan {
    /// `words` is the frame, with at least eight bytes. The bits `keyed` of the first eight are the same in its whole kind.
    #[inline(never)]
    pub fn new(decoded: &Decoded, mut trail: Trail, words: &[u8], keyed: u64) -> Option<Self> {
        let Decoded { description, index, slots, warnings, plain, .. } = *decoded;
        let layout = &description.layouts[decoded.layout];
        if warnings.has(Warning::ExpressionFailed) || layout.data.as_ref().is_some_and(|data| data.block > 1) {
            return None;
        }
        let selectors = layout.messages.iter().flat_map(|&index| &description.messages[index].selectors);
        selectors.for_each(|guard| trail.pin(guard.spot.at(layout.room(plain.len())), guard.width));
        let (mut telling, mut hidden, mut quiet_bytes) = (Vec::new(), Vec::new(), Vec::new());
        let mut warnings = warnings.of_shape();
        for (at, slot) in slots.iter().enumerate() {
            let field = &description.fields[slot.field];
            let (Holds::Number(raw, whole), Some(number)) = (slot.holds, field.number()) else {
                let is_data = layout.data.as_ref().is_some_and(|data| data.field == slot.field);
                quiet_bytes
                    .extend((slot.holds == Holds::Bytes && field.shown == Shown::IfUnusual && !is_data).then_some(at));
                continue;
            };
            let (start, width @ Width { bits, .. }) = (slot.bits.start, number.width);
            if trail.is_pinned(start, width) {
                oddity(field, number, raw, whole).into_iter().for_each(|warning| warnings.add(warning));
                continue;
            }
            let sign = u64::from(number.kind == Kind::TwosComplement) << (bits - 1);
            let is_plain = !matches!(number.kind, Kind::SignAndMagnitude | Kind::Bcd)
                && number.conversion.is_none()
                && field.shown != Shown::IfUnusual;
            let is_hidden = is_plain && field.shown == Shown::Never && !number.may_warn();
            let seen = Bound::empty(Word::new(start, width, words.len())?);
            if is_hidden { &mut hidden } else { &mut telling }.push(Cell { seen, slot: at, sign, is_plain });
        }
        let may_skim = decoded.message().is_none_or(|message| message.checks.is_empty());
        let conditions = trail.bounds(words, keyed)?;
        Some(Self { conditions, index, slots: slots.into(), telling, hidden, quiet_bytes, warnings, may_skim })
    }

    pub fn size(&self) -> usize {
        self.slots.len() + self.conditions.len()
    }

    #[inline(always)]
    pub fn fits(&self, words: &[u8]) -> bool {
        Bound::all_hold(&self.conditions, words)
    }

    /// Whether a frame that fits has only values that lie among those of earlier ones.
    #[inline(always)]
    pub fn has_seen(&self, words: &[u8]) -> bool {
        self.may_skim && Bound::all_hold(self.telling.iter().map(|cell| &cell.seen), words)
    }

    /// What [`Self::fits`] and [`Self::has_seen`] test.
    pub fn bounds(&self) -> impl Iterator<Item = Bound> {
        self.conditions.iter().copied().chain(self.telling.iter().map(|cell| cell.seen))
    }

    /// Reads the frame's values into the slots. `None` if a conversion fails, which may make it another message.
    #[inline(never)]
    pub fn fill(&mut self, description: &Description, words: &[u8]) -> Option<Warnings> {
        let mut warnings = self.warnings;
        self.hidden.iter().for_each(|cell| self.slots[cell.slot].holds = cell.plain(words));
        for cell in &mut self.telling {
            if cell.is_plain && cell.seen.holds(words) {
                self.slots[cell.slot].holds = cell.plain(words);
            } else if cell.read(description, words, &mut self.slots, &mut warnings).is_none() {
                // The bounds may now hold values that were never given.
                self.may_skim = false;
                return None;
            }
        }
        for &at in &self.quiet_bytes {
            let Slot { field, bits, is_shown, .. } = &mut self.slots[at];
            *is_shown = bytes_are_shown(&description.fields[*field], words.get(bits.start / 8..bits.end / 8)?).ok()?;
        }
        Some(warnings)
    }
}

impl Cell {
    #[inline(always)]
    fn plain(&self, words: &[u8]) -> Holds {
        let raw = self.seen.word.get(words);
        Holds::Number(raw, i128::from(raw ^ self.sign) - i128::from(self.sign))
    }

    #[inline(never)]
    fn read(
        &mut self,
        description: &Description,
        words: &[u8],
        slots: &mut [Slot],
        warnings: &mut Warnings,
    ) -> Option<()> {
        let (field, raw) = (&description.fields[slots[self.slot].field], self.seen.word.get(words));
        let (number, is_shown) = (field.number()?, number_is_shown(field, raw).ok()?);
        let whole = converted(description, slots, number, raw)?;
        (slots[self.slot].holds, slots[self.slot].is_shown) = (Holds::Number(raw, whole), is_shown);
        match oddity(field, number, raw, whole) {
            Some(warning) => warnings.add(warning),
            None if self.seen.holds(words) => {}
            None => {
                let rises = matches!(number.kind, Kind::Unsigned | Kind::TwosComplement) && number.conversion.is_none();
                self.seen.widen(
                    raw,
                    self.sign,
                    rises && is_shown && matches!(number.item(raw, whole), Item::Number(_)),
                );
            }
        }
        Some(())
    }
}
