//! How a whole file writes its numbers and arrows, which no single line can show.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Radix {
    #[default]
    Hex,
    /// `46 FF 0 1`, as Arduino's `Serial.print(byte, HEX)` writes it.
    Unpadded,
    Decimal,
    Binary,
}

/// What the number at the start of each line is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Counter {
    /// There is none, or it is the first byte.
    #[default]
    None,
    /// It counts lines, samples or bytes.
    Number,
    Milliseconds,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Conventions {
    pub radix: Radix,
    /// The radix in which the data is printed again, in the same line or the next.
    pub second_radix: Option<Radix>,
    pub counter: Counter,
    /// The time is the first number with a fraction, a unit or a name.
    pub has_loose_times: bool,
    /// A decimal count stands in front of the bytes, with nothing to set it off.
    pub has_counts: bool,
    /// The bytes are followed by their text, however little it is set off.
    pub has_text_column: bool,
    /// Bytes end in `h`, so `0Ah` is no charge.
    pub has_suffixes: bool,
    pub is_sign_extended: bool,
    /// Bytes are kept in quoted strings, so one without an escape is bytes too.
    pub has_strings: bool,
    /// Commas and tabs part columns, not bytes.
    pub has_cells: bool,
    /// A long group in front of single bytes is their offset.
    pub has_offsets: bool,
    /// A number as short as a byte starts each row, and counts the bytes of the rows above.
    pub has_row_addresses: bool,
    /// What stands apart behind a row is a remark, even if it starts like hex.
    pub has_remarks: bool,
    /// A sentence that names a side is the heading of the rows below it.
    pub has_sides_above: bool,
    /// The side that a word such as `Reply` stands for, in a log that names only the other one.
    pub reply_side: Option<&'static str>,
    /// An arrow that never points the other way is a prompt, not a side.
    pub prompt: Option<&'static str>,
    /// Colons or dots part the bytes, and few lines start with what could be a time.
    pub has_bytes_like_times: bool,
    /// The right arrow is what was received.
    pub is_reversed: bool,
    pub is_socat: bool,
}

impl Conventions {
    /// Whether spaced hex alone in a line can be nothing but bytes.
    pub fn are_plain(&self) -> bool {
        (self.radix, self.second_radix, self.counter) == (Radix::Hex, None, Counter::None)
            && !(self.has_loose_times || self.has_counts || self.has_text_column || self.has_row_addresses)
    }
}
