//! What can be odd about a valid frame.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Warning {
    UnknownCode,
    OutOfRange,
    /// The frame goes on after the message's last field.
    ExtraBytes,
    /// It is marked as a known message, but ends before that message's last field.
    TooShort,
    ExpressionFailed,
}

impl Warning {
    pub const ALL: [Self; 5] =
        [Self::UnknownCode, Self::OutOfRange, Self::ExtraBytes, Self::TooShort, Self::ExpressionFailed];

    /// A stable name for scripts.
    pub fn name(self) -> &'static str {
        ["unknown-code", "out-of-range", "extra-bytes", "too-short", "expression-failed"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Warnings(u8);

impl Warnings {
    #[inline(always)]
    pub fn add(&mut self, warning: Warning) {
        self.0 |= 1 << warning as u8;
    }

    #[inline(always)]
    pub fn has(self, warning: Warning) -> bool {
        self.0 >> warning as u8 & 1 == 1
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline(always)]
    pub fn count(self) -> u32 {
        self.0.count_ones()
    }

    /// The warnings that remain without those that a value gives.
    pub fn of_shape(self) -> Self {
        Self(self.0 & !(1 << Warning::UnknownCode as u8 | 1 << Warning::OutOfRange as u8))
    }
}
