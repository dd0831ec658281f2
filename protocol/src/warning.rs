//! What is odd about a frame that parses.

use core::fmt;

/// One oddity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// Neither Appendix A nor the dialect has this chemistry.
    UnknownChemistry,
    /// Neither has this opcode.
    UnknownOpcode,
    /// Neither has this flag.
    UnknownFlag,
    /// A voltage above 299.99 V.
    VoltageRange,
    /// A current above 99.99 A.
    CurrentRange,
    /// A temperature above 150 °C.
    TemperatureRange,
    /// A temperature above 100 °C, which A.1.6 allows and A.2 e) does not.
    TemperatureAbove100,
    /// The reserved byte is not `FF`.
    ReservedByte,
    /// A query whose data is neither null nor the test value.
    DataInQuery,
}

impl Warning {
    const ALL: [Self; 9] = [
        Self::UnknownChemistry,
        Self::UnknownOpcode,
        Self::UnknownFlag,
        Self::VoltageRange,
        Self::CurrentRange,
        Self::TemperatureRange,
        Self::TemperatureAbove100,
        Self::ReservedByte,
        Self::DataInQuery,
    ];

    /// A stable name for scripts.
    pub const fn name(self) -> &'static str {
        match self {
            Self::UnknownChemistry => "unknown-chemistry",
            Self::UnknownOpcode => "unknown-opcode",
            Self::UnknownFlag => "unknown-flag",
            Self::VoltageRange => "voltage-out-of-range",
            Self::CurrentRange => "current-out-of-range",
            Self::TemperatureRange => "temperature-out-of-range",
            Self::TemperatureAbove100 => "temperature-above-100",
            Self::ReservedByte => "reserved-not-ff",
            Self::DataInQuery => "data-in-query",
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// The oddities of one frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Warnings(u16);

impl Warnings {
    #[inline(always)]
    pub(crate) fn with(self, warning: Warning, applies: bool) -> Self {
        Self(self.0 | u16::from(applies) << warning as u16)
    }

    /// Whether the frame has none.
    #[inline]
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether the frame has this one.
    #[inline]
    pub const fn contains(self, warning: Warning) -> bool {
        self.0 & 1 << warning as u16 != 0
    }

    /// Each one, in a fixed order.
    pub fn iter(self) -> impl Iterator<Item = Warning> {
        Warning::ALL.into_iter().filter(move |&warning| self.contains(warning))
    }

    /// How many of them suggest that the bytes are not a frame at all.
    #[inline(always)]
    pub(crate) const fn doubts(self) -> u32 {
        (self.0 & !(1 << Warning::TemperatureAbove100 as u16)).count_ones()
    }
}
