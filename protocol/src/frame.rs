//! The nine bytes of a frame. Parsing keeps every bit; [`crate::Dialect::warnings`] judges them.

use core::fmt;

use crate::{Checksum, Chemistry, Current, Flag, Opcode, Temperature, Voltage};

/// The length of every frame.
pub const FRAME_LEN: usize = 9;
/// The first byte of every frame. It is not escaped, and it is also 20 °C.
pub const START_BYTE: u8 = 0x46;

const EXTENDED_MARK: u8 = 0xFF;
pub(crate) const RESERVED: u8 = 0xFF;

/// A frame without its start byte and checksum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Frame {
    /// What the pack asks of the charger (A.2).
    Basic(Basic),
    /// A query, a setting, their answers, or a vendor payload (A.3, A.4).
    Extended(Extended),
}

/// The pack's request and state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Basic {
    /// The pack's chemistry.
    pub chemistry: Chemistry,
    /// The voltage asked for.
    pub voltage: Voltage,
    /// The current asked for.
    pub current: Current,
    /// The pack's temperature.
    pub temperature: Temperature,
    /// `0xFF` in Appendix A.
    pub reserved: u8,
}

impl Basic {
    /// A basic frame with the reserved byte at `0xFF`.
    pub const fn new(chemistry: Chemistry, voltage: Voltage, current: Current, temperature: Temperature) -> Self {
        Self { chemistry, voltage, current, temperature, reserved: RESERVED }
    }
}

/// The six bytes after `46 FF`, read as format 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Extended {
    /// What the frame does.
    pub opcode: Opcode,
    /// What it is about.
    pub flag: Flag,
    /// The flag's value: hundredths of a volt or ampere, or °C + 50.
    pub data: u16,
}

impl Extended {
    /// A format 1 frame.
    pub const fn new(opcode: Opcode, flag: Flag, data: u16) -> Self {
        Self { opcode, flag, data }
    }

    /// A frame that carries any six bytes (A.3).
    pub const fn from_payload([a, b, c, d, e, f]: [u8; 6]) -> Self {
        Self::new(
            Opcode::from_code(u16::from_be_bytes([a, b])),
            Flag::from_code(u16::from_be_bytes([c, d])),
            u16::from_be_bytes([e, f]),
        )
    }

    /// The six bytes after `46 FF`.
    pub const fn payload(self) -> [u8; 6] {
        let [a, b] = self.opcode.code().to_be_bytes();
        let [c, d] = self.flag.code().to_be_bytes();
        let [e, f] = self.data.to_be_bytes();
        [a, b, c, d, e, f]
    }

    /// Whether `data` is the flag's value, as it is in a response, a set and a done.
    #[inline]
    pub const fn carries_value(self) -> bool {
        matches!(self.opcode, Opcode::RESPONSE | Opcode::SET | Opcode::DONE)
    }
}

/// Why bytes are not a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ParseError {
    /// There were this many bytes, not nine.
    Length(usize),
    /// The first byte was this, not `0x46`.
    StartByte(u8),
    /// The last byte does not follow from the others.
    #[non_exhaustive]
    Checksum {
        /// What the first eight bytes give.
        expected: u8,
        /// What was there.
        found: u8,
    },
}

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Length(length) => write!(f, "a frame has 9 bytes, not {length}"),
            Self::StartByte(byte) => write!(f, "a frame starts with 46, not {byte:02X}"),
            Self::Checksum { expected, found } => {
                write!(f, "the checksum is {found:02X} and should be {expected:02X}")
            }
        }
    }
}

impl core::error::Error for ParseError {}

impl Frame {
    /// Reads exactly one frame. Use a [`crate::Framer`] on a stream.
    pub fn parse(bytes: &[u8], checksum: Checksum) -> Result<Self, ParseError> {
        let window: &[u8; FRAME_LEN] = bytes.try_into().map_err(|_| ParseError::Length(bytes.len()))?;
        let [body @ .., found] = window;
        let frame = Self::parse_unchecked(window).ok_or(ParseError::StartByte(body[0]))?;
        match checksum.of(body) {
            expected if expected == *found => Ok(frame),
            expected => Err(ParseError::Checksum { expected, found: *found }),
        }
    }

    /// Reads the fields whatever the checksum says.
    #[inline(always)]
    pub(crate) fn parse_unchecked(window: &[u8; FRAME_LEN]) -> Option<Self> {
        let [START_BYTE, second, a, b, c, d, e, f, _] = *window else { return None };
        let word = |high, low| u16::from_be_bytes([high, low]);
        Some(match Chemistry::from_code(second) {
            Some(chemistry) => Self::Basic(Basic {
                chemistry,
                voltage: Voltage::from_hundredths(word(a, b)),
                current: Current::from_hundredths(word(c, d)),
                temperature: Temperature::from_raw(e),
                reserved: f,
            }),
            None => {
                Self::Extended(Extended::new(Opcode::from_code(word(a, b)), Flag::from_code(word(c, d)), word(e, f)))
            }
        })
    }

    /// The nine bytes to send.
    pub fn encode(self, checksum: Checksum) -> [u8; FRAME_LEN] {
        let (second, [a, b, c, d, e, f]) = match self {
            Self::Basic(basic) => {
                let [a, b] = basic.voltage.hundredths().to_be_bytes();
                let [c, d] = basic.current.hundredths().to_be_bytes();
                (basic.chemistry.code(), [a, b, c, d, basic.temperature.raw(), basic.reserved])
            }
            Self::Extended(extended) => (EXTENDED_MARK, extended.payload()),
        };
        let check = checksum.of(&[START_BYTE, second, a, b, c, d, e, f]);
        [START_BYTE, second, a, b, c, d, e, f, check]
    }
}

impl From<Basic> for Frame {
    fn from(basic: Basic) -> Self {
        Self::Basic(basic)
    }
}

impl From<Extended> for Frame {
    fn from(extended: Extended) -> Self {
        Self::Extended(extended)
    }
}
