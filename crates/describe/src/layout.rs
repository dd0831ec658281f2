//! The shape of a frame: fixed parts, with at most one stretch of data between them.

use std::ops::Range;

use super::Description;
use super::bits::Width;
use super::check::Checksum;
use super::coding::Plain;
use super::expression::Formula;
use super::field::FieldId;
use super::marks::Marks;

#[derive(Debug)]
pub struct Layout {
    pub name: String,
    pub parts: Vec<Part>,
    /// The bytes before and after the data. Without data, all are before.
    pub head: usize,
    pub tail: usize,
    pub data: Option<Data>,
    pub padding: Option<Padding>,
    pub guards: Vec<Guard>,
    /// The same guards, as the framer tests them: those before the data, and those after it.
    pub(super) marks: [Marks; 2],
    /// In the order in which they are worked out, since one may cover another.
    pub checks: Vec<PlacedCheck>,
    /// How many bytes at the start and at the end are outside the description's coding.
    pub uncoded: (usize, usize),
    /// The forms of the mark that shows the frame's end, and the bytes that follow it, such as a check.
    pub end_marks: Vec<Vec<u8>>,
    pub after_end_mark: usize,
    /// Its data holds its start mark by design, as the end of each line of text.
    pub repeats_start: bool,
    pub messages: Vec<usize>,
    /// How many bits chance would have to get right: in the marks, and in what follows the data or checks it.
    pub mark_bits: usize,
    pub closing_bits: usize,
}

/// A bit of the frame, counted as if the data were empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Spot {
    pub bit: usize,
    pub is_after_data: bool,
}

impl Spot {
    /// `room` is the number of bytes between the head and the tail.
    #[inline(always)]
    pub fn at(self, room: usize) -> usize {
        self.bit + if self.is_after_data { 8 * room } else { 0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub field: FieldId,
    pub start: Spot,
    pub end: Spot,
}

impl Part {
    #[inline(always)]
    pub fn is_data(&self) -> bool {
        self.start.is_after_data != self.end.is_after_data
    }
}

#[derive(Debug)]
pub struct Data {
    pub field: FieldId,
    pub size: DataSize,
    /// The data is followed by zeros up to a multiple of this.
    pub block: usize,
}

/// Bytes after the last part, which bring the frame on the wire to a multiple of `block`. No check or coding covers them.
#[derive(Clone, Copy, Debug)]
pub struct Padding {
    pub byte: u8,
    pub block: usize,
}

#[derive(Debug)]
pub enum DataSize {
    Fixed(usize),
    /// By a length field, which counts `others` bytes besides the data.
    Counted {
        length: Part,
        others: usize,
    },
    Formula(Formula),
    /// By the message that it holds, or else by the end mark.
    Untold,
}

/// Bits that must have one of a few values.
#[derive(Clone, Debug)]
pub struct Guard {
    pub field: FieldId,
    pub spot: Spot,
    pub width: Width,
    pub allowed: Vec<u64>,
}

impl Guard {
    /// Bits that have not arrived yet may still be right.
    #[inline(always)]
    pub fn may_hold(&self, frame: &[u8], room: usize) -> bool {
        self.width.get(frame, self.spot.at(room)).is_none_or(|raw| self.allowed.contains(&raw))
    }
}

#[derive(Clone, Debug)]
pub struct PlacedCheck {
    pub part: Part,
    pub from: Spot,
    pub to: Spot,
    /// Copies from its field, which would take longer to reach.
    pub checksum: Checksum,
    pub width: Width,
}

impl PlacedCheck {
    /// The bytes that it covers.
    #[inline(always)]
    pub fn bytes(&self, room: usize) -> Range<usize> {
        self.from.at(room) / 8..self.to.at(room).div_ceil(8)
    }
}

impl Layout {
    /// How the size of the data is known. A frame without data has none.
    #[inline(always)]
    pub fn size(&self) -> &DataSize {
        self.data.as_ref().map_or(&DataSize::Fixed(0), |data| &data.size)
    }
    #[inline(always)]
    pub fn room(&self, frame_len: usize) -> usize {
        frame_len.saturating_sub(self.head + self.tail)
    }

    /// The bytes of a whole frame that are coded.
    pub fn coded(&self, frame_len: usize) -> Range<usize> {
        self.uncoded.0..frame_len.saturating_sub(self.uncoded.1)
    }

    /// The whole number of one of the frame's own fields, for a formula.
    fn input(&self, description: &Description, frame: &[u8], id: FieldId) -> i64 {
        let read = |part: &Part| {
            let number = description.fields[id].number()?;
            Some(number.whole(number.width.get(frame, part.start.at(self.room(frame.len())))?) as i64)
        };
        self.parts.iter().find(|part| part.field == id).and_then(read).unwrap_or_default()
    }

    /// The size of the data, where the head tells it.
    #[inline(always)]
    pub fn told_size(&self, description: &Description, head: &[u8]) -> Option<usize> {
        match self.size() {
            DataSize::Fixed(size) => Some(*size),
            DataSize::Counted { length, others } => {
                let number = description.fields[length.field].number()?;
                number.amount(number.width.get(head, length.start.bit)?)?.checked_sub(*others)
            }
            DataSize::Formula(formula) => {
                formula.whole(|id| self.input(description, head, id), None, &[]).ok()?.try_into().ok()
            }
            DataSize::Untold => None,
        }
        .filter(|&size| size <= description.max_length)
    }

    /// The length of a frame with `size` bytes of data.
    #[inline(always)]
    pub fn frame_len(&self, size: usize) -> usize {
        let room = match &self.data {
            Some(data) if data.block > 1 => size.next_multiple_of(data.block),
            _ => size,
        };
        self.head + room + self.tail
    }

    /// Where the data lies in a whole frame.
    #[inline(always)]
    pub fn data_range(&self, description: &Description, frame: &[u8]) -> Range<usize> {
        let room = self.room(frame.len());
        let is_padded = self.data.as_ref().is_some_and(|data| data.block > 1);
        let size =
            if is_padded { self.told_size(description, frame).map_or(room, |size| size.min(room)) } else { room };
        self.head..self.head + size
    }

    /// The bytes on the wire of a frame that has `len` before its padding.
    pub fn padded_len(&self, len: usize) -> usize {
        self.padding.map_or(len, |padding| len.next_multiple_of(padding.block))
    }

    fn without_padding<'a>(&self, description: &Description, wire: &'a [u8], plain: &mut Plain) -> &'a [u8] {
        let (head, _) = self.front(description, wire, self.head, self.data.is_none(), plain);
        let len = self.told_size(description, head).map_or(wire.len(), |size| self.frame_len(size));
        self.front(description, wire, len, true, plain);
        let wire_len = plain.wire_at.last().filter(|_| description.coding.is_some()).map_or(len, |&end| end);
        wire.get(..wire_len).unwrap_or(wire)
    }

    /// A whole frame from the wire, without its padding and with its coding undone.
    #[inline(always)]
    pub fn open<'a>(&self, description: &Description, wire: &'a [u8], plain: &'a mut Plain) -> &'a [u8] {
        if self.padding.is_none() && description.coding.is_none() {
            wire
        } else {
            self.unwrap(description, wire, plain)
        }
    }

    #[inline(never)]
    fn unwrap<'a>(&self, description: &Description, wire: &'a [u8], plain: &'a mut Plain) -> &'a [u8] {
        let wire = if self.padding.is_some() { self.without_padding(description, wire, plain) } else { wire };
        let Some(coding) = &description.coding else { return wire };
        let (coded, end) = wire.split_at(wire.len().saturating_sub(self.uncoded.1));
        coding.undo(coded, self.uncoded.0..usize::MAX, usize::MAX, plain);
        plain.bytes.extend(end);
        plain.wire_at.extend(coded.len() + 1..=wire.len());
        &plain.bytes
    }

    /// The first check that does not hold, with the value that it should have. `wire_at` is empty without a coding.
    #[inline(always)]
    pub fn wrong_check(
        &self,
        description: &Description,
        frame: &[u8],
        (wire, wire_at): (&[u8], &[usize]),
    ) -> Option<(Width, u64)> {
        let room = self.room(frame.len());
        for placed @ PlacedCheck { checksum, width, .. } in &self.checks {
            let Range { start: from, end: to } = placed.bytes(room);
            let covered = match checksum.is_on_wire.then(|| (wire_at.get(from), wire_at.get(to))) {
                Some((Some(&from), Some(&to))) => wire.get(from..to),
                _ => frame.get(from..to),
            };
            let Some(covered) = covered else { return Some((*width, 0)) };
            let Some(right) = checksum.of(covered, |id| self.input(description, frame, id)) else {
                return Some((*width, 0));
            };
            if width.get(frame, placed.part.start.at(room)) != Some(right & width.mask()) {
                return Some((*width, right & width.mask()));
            }
        }
        None
    }
}
