//! Frames for the tests of the analyses, sealed bit by bit and so without the program's own checksums.

use crate::support::bytes;

#[derive(Clone, Copy, Debug)]
pub enum Seal {
    /// Polynomial, init, reflection in and out, and final xor.
    Crc(u8, u8, bool, bool, u8),
    Sum,
    Xor,
}

pub const SMBUS: Seal = Seal::Crc(0x07, 0x00, false, false, 0x00);
pub const MAXIM: Seal = Seal::Crc(0x31, 0x00, true, true, 0x00);
/// What the example vendor negotiates.
pub const AGREED: Seal = Seal::Crc(0x4D, 0xFF, true, true, 0x00);

impl Seal {
    pub fn of(self, body: &[u8]) -> u8 {
        let reflect = |byte: u8, reflected: bool| if reflected { byte.reverse_bits() } else { byte };
        match self {
            Self::Sum => body.iter().fold(0, |sum, byte| byte.wrapping_add(sum)),
            Self::Xor => body.iter().fold(0, |xor, byte| xor ^ byte),
            Self::Crc(poly, init, refin, refout, xorout) => {
                let shift = |register: u8, _| (register << 1) ^ if register & 0x80 == 0 { 0 } else { poly };
                let register =
                    body.iter().fold(init, |register, &byte| (0..8).fold(register ^ reflect(byte, refin), shift));
                reflect(register, refout) ^ xorout
            }
        }
    }

    /// A frame from the seven bytes between its start byte and its checksum.
    pub fn frame(self, fields: &str) -> Vec<u8> {
        let mut frame = bytes(&format!("46{fields}"));
        assert_eq!(frame.len(), 8, "{fields}");
        frame.push(self.of(&frame));
        frame
    }

    /// Requests, queries and responses, as in a charge.
    pub fn varied(self, count: usize, seed: u64) -> Vec<Vec<u8>> {
        let mut random = fastrand::Rng::with_seed(seed);
        let fields = |index| match index % 5 {
            0 => format!("FF 0001 {:04X} 0000", random.u8(1..=6)),
            1 => format!("FF 0002 0002 {:04X}", random.u16(2000..9000)),
            _ => format!(
                "{:02X} {:04X} {:04X} {:02X} FF",
                random.u8(..6),
                random.u16(2000..9000),
                random.u16(..1500),
                random.u8(40..110)
            ),
        };
        (0..count).map(fields).map(|fields| self.frame(&fields)).collect()
    }
}

pub fn random_bytes(count: usize, seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| random.u8(..)).collect()
}

/// Bytes on `RX` or `TX`, at a time in milliseconds.
pub type Line = (u64, &'static str, Vec<u8>);

/// A terminal's log.
pub fn log(lines: &[Line]) -> String {
    let line = |(ms, direction, bytes): &Line| {
        let (minutes, seconds, hex) = (ms / 60_000, ms / 1000 % 60, model::phrases::spaced_hex(bytes));
        format!("[2026-01-05 09:{minutes:02}:{seconds:02}.{:03}]\n{direction}：{hex}\n\n", ms % 1000)
    };
    lines.iter().map(line).collect()
}

#[test]
fn the_seals_give_the_published_check_values() {
    assert_eq!([SMBUS.of(b"123456789"), MAXIM.of(b"123456789")], [0xF4, 0xA1]);
    assert_eq!(SMBUS.frame("02 12C0 00C8 49 FF"), bytes("46 02 12 C0 00 C8 49 FF 55"));
}
