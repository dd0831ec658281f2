//! The last byte of a frame.

use core::fmt;

use crc::Crc;

static SMBUS: Crc<u8> = Crc::<u8>::new(&crc::CRC_8_SMBUS);

/// How the ninth byte follows from the first eight.
///
/// Appendix A says only "CRC8". CRC-8/SMBUS is the one catalogued CRC-8 that fits its example.
///
/// ```
/// use protosniff_protocol::{Checksum, crc};
///
/// static MAXIM: crc::Crc<u8> = crc::Crc::<u8>::new(&crc::CRC_8_MAXIM_DOW);
/// assert_eq!(Checksum::crc(&MAXIM).of(b"123456789"), 0xA1);
/// assert_eq!(Checksum::SMBUS.of(b"123456789"), 0xF4);
/// ```
#[derive(Clone, Copy)]
pub struct Checksum(Method);

#[derive(Clone, Copy)]
enum Method {
    Crc(&'static Crc<u8>),
    Sum,
    Xor,
}

impl Checksum {
    /// CRC-8/SMBUS, the default.
    pub const SMBUS: Self = Self::crc(&SMBUS);
    /// The low byte of the sum.
    pub const SUM: Self = Self(Method::Sum);
    /// The exclusive or of all bytes.
    pub const XOR: Self = Self(Method::Xor);

    /// Any CRC-8. Its table is borrowed so that it can stay in flash.
    pub const fn crc(crc: &'static Crc<u8>) -> Self {
        Self(Method::Crc(crc))
    }

    /// The parameters, if this is a CRC.
    pub const fn algorithm(self) -> Option<&'static crc::Algorithm<u8>> {
        match self.0 {
            Method::Crc(crc) => Some(crc.algorithm),
            Method::Sum | Method::Xor => None,
        }
    }

    /// The checksum of `bytes`.
    #[inline(always)]
    pub fn of(self, bytes: &[u8]) -> u8 {
        match self.0 {
            Method::Crc(crc) => crc.checksum(bytes),
            Method::Sum => bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte)),
            Method::Xor => bytes.iter().fold(0, |xor, &byte| xor ^ byte),
        }
    }
}

impl Default for Checksum {
    fn default() -> Self {
        Self::SMBUS
    }
}

impl PartialEq for Checksum {
    fn eq(&self, other: &Self) -> bool {
        let parameters = |crc: &Crc<u8>| {
            let a = crc.algorithm;
            (a.width, a.poly, a.init, a.refin, a.refout, a.xorout)
        };
        match (self.0, other.0) {
            (Method::Crc(ours), Method::Crc(theirs)) => parameters(ours) == parameters(theirs),
            (Method::Sum, Method::Sum) | (Method::Xor, Method::Xor) => true,
            _ => false,
        }
    }
}

impl Eq for Checksum {}

impl fmt::Debug for Checksum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Method::Crc(crc) => crc.algorithm.fmt(f),
            Method::Sum => f.write_str("Sum"),
            Method::Xor => f.write_str("Xor"),
        }
    }
}
