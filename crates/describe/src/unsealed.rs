//! A frame before its checks and its coding, which can still be changed.

use std::ops::Range;

use model::error::{Error, Result};

use super::Description;
use super::field::{FieldId, Raw};
use super::walk::{Holds, Slot, covered, span};

#[derive(Clone, Debug)]
pub struct Unsealed {
    /// They may be overwritten, but their number must stay.
    pub bytes: Vec<u8>,
    pub layout: usize,
    pub message: Option<usize>,
    pub(super) slots: Vec<Slot>,
}

impl Unsealed {
    /// The bytes that a field has any bit in.
    pub fn place_of(&self, field: FieldId) -> Option<Range<usize>> {
        span(&self.slots, (field, field))
    }

    fn held(&self) -> impl Iterator<Item = &Slot> {
        self.slots.iter().filter(|slot| matches!(slot.holds, Holds::Number(..) | Holds::Bytes))
    }

    /// The fields in it that hold a number, text or bytes.
    pub fn fields(&self) -> impl Iterator<Item = FieldId> {
        self.held().map(|slot| slot.field)
    }

    /// A field's bits. Of a list, those of its first member.
    pub fn get(&self, description: &Description, field: FieldId) -> Option<Raw> {
        let bits = &self.held().find(|slot| slot.field == field)?.bits;
        match description.fields[field].number() {
            Some(number) => number.width.get(&self.bytes, bits.start).map(Raw::Number),
            None => Some(Raw::Bytes(self.bytes.get(bits.start / 8..bits.end / 8)?.into())),
        }
    }

    /// Overwrites a field, or each member of a list, and leaves every other bit as it is.
    pub fn put(&mut self, description: &Description, field: FieldId, raw: &Raw) -> Result<()> {
        let places: Vec<_> = self.held().filter(|slot| slot.field == field).map(|slot| slot.bits.clone()).collect();
        for bits in places {
            match (raw, description.fields[field].number(), self.bytes.get_mut(bits.start / 8..bits.end / 8)) {
                (Raw::Number(raw), Some(number), _) => number.width.put(&mut self.bytes, bits.start, *raw),
                (Raw::Bytes(new), None, Some(old)) if old.len() == new.len() => old.copy_from_slice(new),
                _ => {
                    let cause = format!("`{}` has {} bytes here", description.fields[field].label.name, bits.len() / 8);
                    return Err(Error::new(cause, "give a value of the same size"));
                }
            }
        }
        Ok(())
    }

    /// Its checks, in the order in which they are worked out.
    pub fn checks<'a>(&'a self, description: &'a Description) -> impl Iterator<Item = FieldId> {
        let of_message = self.message.iter().flat_map(|&index| &description.messages[index].checks).copied();
        let of_frame = description.layouts[self.layout].checks.iter().map(|placed| placed.part.field);
        of_message.chain(of_frame).filter(|&id| self.place_of(id).is_some())
    }

    /// The bytes for the wire, with every check right.
    pub fn wire(&self, description: &Description) -> Vec<u8> {
        self.seal(description, |_, right| right)
    }

    /// The same, less those at `place`.
    pub fn wire_without(&self, description: &Description, place: Range<usize>) -> Vec<u8> {
        let mut bytes = self.checked(description, |_, right| right);
        bytes.drain(place);
        self.coded(description, bytes)
    }

    fn coded(&self, description: &Description, bytes: Vec<u8>) -> Vec<u8> {
        let layout = &description.layouts[self.layout];
        let mut wire = match &description.coding {
            Some(coding) => coding.apply(&bytes, layout.coded(bytes.len())).0,
            None => bytes,
        };
        wire.resize(layout.padded_len(wire.len()), layout.padding.map_or(0, |padding| padding.byte));
        wire
    }

    /// The bytes for the wire. `alter` is given each check and its right value, and says what to send.
    pub fn seal(&self, description: &Description, alter: impl FnMut(FieldId, u64) -> u64) -> Vec<u8> {
        self.coded(description, self.checked(description, alter))
    }

    /// The plain bytes, with the checks in them.
    pub fn checked(&self, description: &Description, mut alter: impl FnMut(FieldId, u64) -> u64) -> Vec<u8> {
        let mut bytes = self.bytes.clone();
        let layout = &description.layouts[self.layout];
        let (coded, room) = (layout.coded(bytes.len()), layout.room(bytes.len()));
        let start_of = |id| {
            let is_it = |slot: &&Slot| slot.field == id && matches!(slot.holds, Holds::Number(..));
            self.slots.iter().rfind(is_it).map(|slot| slot.bits.start)
        };
        for id in self.checks(description) {
            let field = &description.fields[id];
            let (Some(check), Some(number), Some(start)) = (&field.check, field.number(), start_of(id)) else {
                continue;
            };
            let over = match layout.checks.iter().find(|placed| placed.part.field == id) {
                Some(placed) => placed.bytes(room),
                None => covered(layout, &self.slots, check.over),
            };
            let covered = match description.coding.as_ref().filter(|_| check.is_on_wire) {
                Some(coding) => {
                    let (wire, wire_at) = coding.apply(&bytes, coded.clone());
                    let ends = wire_at.get(over.start).zip(wire_at.get(over.end));
                    ends.and_then(|(&from, &to)| wire.get(from..to)).map(Vec::from)
                }
                None => bytes.get(over).map(Vec::from),
            };
            // Read afresh, since the bytes may have been changed.
            let input = |id: FieldId| {
                let number = description.fields[id].number()?;
                Some(number.whole(number.width.get(&bytes, start_of(id)?)?) as i64)
            };
            let right = check.of(&covered.unwrap_or_default(), |id| input(id).unwrap_or_default());
            number.width.put(&mut bytes, start, alter(id, right.unwrap_or_default() & number.width.mask()));
        }
        bytes
    }
}
