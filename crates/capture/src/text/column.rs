//! All the lists of one shape, and the evidence that they give of being data.

use super::list::Style;
use super::parts::{Field, Label, Shape};

#[derive(Clone, Copy, Debug)]
pub struct Column {
    pub shape: Shape,
    pub lists: usize,
    pub bytes: usize,
    /// Each flag is set if it is set for any of the lists.
    pub is_long: bool,
    pub is_plainly_bytes: bool,
    pub is_padded: bool,
    has_words_before: bool,
    ends_line: bool,
    pub varies: bool,
    followed: usize,
}

impl Column {
    pub fn of(field: &Field) -> Self {
        Self {
            shape: field.shape,
            lists: 1,
            bytes: field.list.bytes.len(),
            is_long: field.list.is_long(),
            is_plainly_bytes: field.list.is_plainly_bytes,
            is_padded: field.list.is_padded,
            has_words_before: field.has_words_before,
            ends_line: !field.has_words_after && !field.is_followed,
            varies: false,
            followed: usize::from(field.is_followed),
        }
    }

    pub fn merge(&mut self, other: Self) {
        self.lists += other.lists;
        self.bytes += other.bytes;
        self.followed += other.followed;
        self.is_long |= other.is_long;
        self.is_plainly_bytes |= other.is_plainly_bytes;
        self.is_padded |= other.is_padded;
        self.ends_line |= other.ends_line;
    }

    /// Nothing but a time, a side or punctuation is around it.
    fn stands_alone(&self) -> bool {
        !self.has_words_before && self.ends_line
    }

    /// An address, a handle or an offset in front of the data.
    pub fn is_address(&self) -> bool {
        let size = self.bytes / self.lists;
        let is_number =
            self.shape.style == Style::Packed && (size <= 4 || !self.is_plainly_bytes || self.shape.is_marked);
        self.followed * 2 > self.lists
            && (is_number || (self.lists > 1 && !self.varies && size <= 6 && self.shape.style != Style::Spaced))
    }

    /// `0x46` says that it is a byte, where `0x0010` is a number.
    fn is_marked_as_bytes(&self) -> bool {
        self.shape.is_marked && (self.shape.style != Style::Packed || self.is_long || self.is_plainly_bytes)
    }

    /// Whether it would be taken for data in a file that has nothing better.
    pub fn could_lead(&self) -> bool {
        let is_hex = self.is_plainly_bytes || self.is_marked_as_bytes();
        let is_like_date = matches!(self.shape.style, Style::Delimited(_)) && self.bytes < 5 * self.lists;
        !self.is_address()
            && if self.stands_alone() {
                is_hex
                    || self.shape.is_introduced
                    || (self.is_long && !is_like_date)
                    || (self.is_padded && self.lists > 2)
            } else if self.is_long {
                (is_hex && (self.bytes >= 5 || self.shape.is_marked))
                    || (self.ends_line && (self.shape.has_side || self.varies))
            } else {
                is_hex
                    && self.ends_line
                    && ((self.lists >= 4 && self.varies) || (self.shape.has_side && self.shape.style != Style::Packed))
            }
    }

    /// The heaviest column shows how the file writes its data.
    pub fn weight(&self) -> usize {
        let signs = [self.is_plainly_bytes, self.shape.has_side, self.varies];
        self.bytes << (2 * signs.into_iter().filter(|&sign| sign).count())
    }

    fn is_written_like(&self, other: &Self) -> bool {
        let styles = (self.shape.style, other.shape.style);
        let is_alike = styles.0 == styles.1 || matches!(styles, (Style::Lone, _) | (Style::Spaced, Style::Lone));
        is_alike && self.shape.is_marked == other.shape.is_marked
    }

    /// Whether it stands where `data` does, and is no mere number written in another way.
    pub fn continues(&self, data: &Self) -> bool {
        // Of several rows with one label, only the first is below their heading.
        let place = |Self { shape, .. }: &Self| {
            (shape.label, shape.is_introduced && shape.label == Label::default(), shape.has_side)
        };
        let is_vouched_for = self.is_plainly_bytes || self.shape.has_side || self.is_marked_as_bytes();
        place(self) == place(data) && (self.is_written_like(data) || (is_vouched_for && !self.is_address()))
    }

    /// Whether it is data in its own right, in a file whose heaviest column is `main`.
    pub fn goes_with(&self, main: &Self) -> bool {
        let is_alike = self.is_written_like(main);
        let is_row = self.is_long
            || self.is_plainly_bytes
            || (self.is_padded && !matches!(self.shape.style, Style::Delimited(_)));
        !self.is_address()
            && if self.stands_alone() && self.shape.label == Label::default() {
                self.is_marked_as_bytes() || (self.is_long && self.is_plainly_bytes) || (is_alike && is_row)
            } else if self.shape.has_side {
                (self.is_long && self.is_plainly_bytes)
                    || (is_alike && is_row && self.ends_line && self.shape.style != Style::Lone)
                    || (is_alike && self.is_plainly_bytes && self.ends_line && main.shape.style == Style::Lone)
            } else {
                let is_array = self.shape.is_marked && self.shape.style == Style::Spaced;
                let is_unlabelled = !self.has_words_before && self.is_long && (is_alike || self.is_plainly_bytes);
                is_unlabelled
                    || (is_alike && !main.shape.has_side && (is_array || (self.is_long && self.is_plainly_bytes)))
            }
    }
}
