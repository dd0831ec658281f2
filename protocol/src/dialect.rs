//! A vendor's departures from Appendix A, and what counts as odd under them.

use core::fmt;

use crate::codes::ChemistrySet;
use crate::frame::RESERVED;
use crate::{Checksum, Chemistry, Current, Flag, Frame, Opcode, Temperature, Voltage, Warning, Warnings};

const MAX_CODES: usize = 32;

/// The checksum and the added codes of a link. Declared codes raise no warning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    checksum: Checksum,
    chemistries: ChemistrySet,
    opcodes: Codes,
    flags: Codes,
}

/// A [`Dialect`] has no room for another opcode or flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DialectFull;

impl fmt::Display for DialectFull {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a dialect holds at most {MAX_CODES} added opcodes and {MAX_CODES} added flags")
    }
}

impl core::error::Error for DialectFull {}

/// Free slots hold zero, which Appendix A already assigns as both an opcode and a flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Codes([u16; MAX_CODES]);

impl Codes {
    fn insert(&mut self, code: u16) -> Result<(), DialectFull> {
        *self.0.iter_mut().find(|slot| **slot == code || **slot == 0).ok_or(DialectFull)? = code;
        Ok(())
    }
}

impl Default for Dialect {
    fn default() -> Self {
        Self::new(Checksum::SMBUS)
    }
}

impl Dialect {
    /// The codes of Appendix A under the given checksum.
    pub const fn new(checksum: Checksum) -> Self {
        let none = Codes([0; MAX_CODES]);
        Self { checksum, chemistries: ChemistrySet::EMPTY, opcodes: none, flags: none }
    }

    /// The checksum in use.
    #[inline]
    pub const fn checksum(&self) -> Checksum {
        self.checksum
    }

    /// Changes the checksum.
    pub const fn set_checksum(&mut self, checksum: Checksum) {
        self.checksum = checksum;
    }

    /// Declares a chemistry.
    pub fn add_chemistry(&mut self, chemistry: Chemistry) {
        self.chemistries.insert(chemistry);
    }

    /// Declares an opcode.
    pub fn add_opcode(&mut self, opcode: Opcode) -> Result<(), DialectFull> {
        self.opcodes.insert(opcode.code())
    }

    /// Declares a flag.
    pub fn add_flag(&mut self, flag: Flag) -> Result<(), DialectFull> {
        self.flags.insert(flag.code())
    }

    /// A quick test that nearly all real frames pass. A frame that passes has no warnings.
    #[inline(always)]
    pub(crate) fn is_ordinary(&self, frame: Frame) -> bool {
        const VOLTS: u16 = Voltage::MAX.hundredths();
        const AMPS: u16 = Current::MAX.hundredths();
        const CELSIUS: u16 = Temperature::DISPUTED_ABOVE.raw() as u16;
        /// A row for each of query, response, set and done; a column for each limit. A table needs no branches.
        const MAX_DATA: [[u16; 6]; 4] = [[0; 6], VALUES, VALUES, VALUES];
        const VALUES: [u16; 6] = [VOLTS, VOLTS, AMPS, AMPS, CELSIUS, CELSIUS];
        match frame {
            Frame::Basic(basic) => {
                self.knows(basic.chemistry)
                    && basic.voltage <= Voltage::MAX
                    && basic.current <= Current::MAX
                    && basic.temperature <= Temperature::DISPUTED_ABOVE
                    && basic.reserved == RESERVED
            }
            Frame::Extended(extended) => {
                let index = |code: u16| usize::from(code).wrapping_sub(1);
                let row = MAX_DATA.get(index(extended.opcode.code()));
                row.and_then(|row| row.get(index(extended.flag.code()))).is_some_and(|&max| extended.data <= max)
            }
        }
    }

    #[inline(always)]
    fn knows(&self, chemistry: Chemistry) -> bool {
        chemistry.name().is_some() || self.chemistries.contains(chemistry)
    }

    /// What is odd about `frame`.
    #[inline(always)]
    pub fn warnings(&self, frame: Frame) -> Warnings {
        let none = Warnings::default();
        match frame {
            Frame::Basic(basic) => temperature_warnings(basic.temperature.raw().into())
                .with(Warning::UnknownChemistry, !self.knows(basic.chemistry))
                .with(Warning::VoltageRange, basic.voltage > Voltage::MAX)
                .with(Warning::CurrentRange, basic.current > Current::MAX)
                .with(Warning::ReservedByte, basic.reserved != RESERVED),
            Frame::Extended(extended) => {
                let (opcode, flag, data) = (extended.opcode, extended.flag, extended.data);
                let known_opcode = opcode.name().is_some() || self.opcodes.0.contains(&opcode.code());
                let known_flag = flag.name().is_some() || self.flags.0.contains(&flag.code());
                let of_data = if extended.carries_value() {
                    value_warnings(flag, data)
                } else {
                    none.with(Warning::DataInQuery, opcode == Opcode::QUERY && data != 0 && data != 0xFFFF)
                };
                of_data.with(Warning::UnknownOpcode, !known_opcode).with(Warning::UnknownFlag, !known_flag)
            }
        }
    }
}

#[inline(always)]
pub(crate) fn value_warnings(flag: Flag, data: u16) -> Warnings {
    let none = Warnings::default();
    match flag {
        Flag::MIN_VOLTAGE | Flag::MAX_VOLTAGE => none.with(Warning::VoltageRange, data > Voltage::MAX.hundredths()),
        Flag::MIN_CURRENT | Flag::MAX_CURRENT => none.with(Warning::CurrentRange, data > Current::MAX.hundredths()),
        Flag::MIN_TEMPERATURE | Flag::MAX_TEMPERATURE => temperature_warnings(data),
        _ => none,
    }
}

#[inline(always)]
fn temperature_warnings(raw: u16) -> Warnings {
    if raw <= Temperature::DISPUTED_ABOVE.raw().into() {
        Warnings::default()
    } else if raw <= Temperature::MAX.raw().into() {
        Warnings::default().with(Warning::TemperatureAbove100, true)
    } else {
        Warnings::default().with(Warning::TemperatureRange, true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ordinary_frame_has_no_warnings() {
        let words: [u16; 14] = [0, 1, 2, 3, 4, 5, 6, 7, 150, 151, 9_999, 10_000, 29_999, 30_000];
        let last_words = words.into_iter().chain([0x96FF, 0x97FF, 0x49FE]);
        let (dialect, mut ordinary) = (Dialect::default(), 0);
        for (second, last) in
            [0, 5, 6, 0xFF].into_iter().flat_map(|second| last_words.clone().map(move |last| (second, last)))
        {
            for three in words.into_iter().flat_map(|first| words.map(|middle| [first, middle, last])) {
                let [[a, b], [c, d], [e, f]] = three.map(u16::to_be_bytes);
                let frame = Frame::parse_unchecked(&[0x46, second, a, b, c, d, e, f, 0]).unwrap();
                assert!(!dialect.is_ordinary(frame) || dialect.warnings(frame).is_empty(), "{frame:?}");
                ordinary += u32::from(dialect.is_ordinary(frame));
            }
        }
        assert!(ordinary > 400);
    }
}
