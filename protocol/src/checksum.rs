//! The last byte of a frame.

use core::fmt;

use crc::Crc;

static SMBUS: Crc<u8> = Crc::<u8>::new(&crc::CRC_8_SMBUS);

/// What each byte adds to CRC-8/SMBUS at each of a frame's eight places. These look-ups run side by side, where the
/// usual ones wait for each other. Firmware is spared the 2 KiB.
#[cfg(not(target_os = "none"))]
#[expect(clippy::indexing_slicing, reason = "evaluated by the compiler")]
static SMBUS_BY_PLACE: [[u8; 256]; 8] = {
    let mut tables = [[0; 256]; 8];
    let mut index = 0;
    while index < 8 * 256 {
        let (place, byte, mut body) = (index / 256, index % 256, [0; 8]);
        body[place] = byte as u8;
        tables[place][byte] = SMBUS.checksum(&body);
        index += 1;
    }
    tables
};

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
    Smbus(&'static Crc<u8>),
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
        match crc.algorithm {
            crc::Algorithm { width: 8, poly: 0x07, init: 0, refin: false, refout: false, xorout: 0, .. } => {
                Self(Method::Smbus(crc))
            }
            _ => Self(Method::Crc(crc)),
        }
    }

    /// The parameters, if this is a CRC.
    pub const fn algorithm(self) -> Option<&'static crc::Algorithm<u8>> {
        match self.0 {
            Method::Smbus(crc) | Method::Crc(crc) => Some(crc.algorithm),
            Method::Sum | Method::Xor => None,
        }
    }

    /// The checksum of `bytes`.
    #[inline(always)]
    pub fn of(self, bytes: &[u8]) -> u8 {
        #[cfg(not(target_os = "none"))]
        if matches!(self.0, Method::Smbus(_)) && bytes.len() == SMBUS_BY_PLACE.len() {
            let shares = SMBUS_BY_PLACE.iter().zip(bytes).filter_map(|(table, &byte)| table.get(usize::from(byte)));
            return shares.fold(0, |crc, share| crc ^ share);
        }
        self.byte_by_byte(bytes)
    }

    /// Not inlined, so that the default checksum has the framer's loop to itself.
    #[inline(never)]
    fn byte_by_byte(self, bytes: &[u8]) -> u8 {
        match self.0 {
            Method::Smbus(crc) | Method::Crc(crc) => crc.checksum(bytes),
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
            (Method::Smbus(_), Method::Smbus(_)) | (Method::Sum, Method::Sum) | (Method::Xor, Method::Xor) => true,
            _ => false,
        }
    }
}

impl Eq for Checksum {}

impl fmt::Debug for Checksum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Method::Smbus(crc) | Method::Crc(crc) => crc.algorithm.fmt(f),
            Method::Sum => f.write_str("Sum"),
            Method::Xor => f.write_str("Xor"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tables_by_place_give_what_the_crc_crate_gives() {
        let mut rng = fastrand::Rng::with_seed(8);
        for body in core::iter::repeat_with(|| rng.u64(..).to_be_bytes()).take(10_000) {
            assert_eq!(Checksum::SMBUS.of(&body), SMBUS.checksum(&body));
        }
    }
}
