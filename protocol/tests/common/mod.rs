use proptest::test_runner::{Config, RngSeed};

pub fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(42295), failure_persistence: None, cases: 512, ..Config::default() }
}

/// CRC-8/SMBUS bit by bit, apart from the crate under test.
pub fn crc8(bytes: &[u8]) -> u8 {
    bytes
        .iter()
        .fold(0, |crc, byte| (0..8).fold(crc ^ byte, |crc: u8, _| crc << 1 ^ if crc & 0x80 == 0 { 0 } else { 7 }))
}

pub fn frame_bytes([a, b, c, d, e, f, g]: [u8; 7]) -> [u8; 9] {
    [0x46, a, b, c, d, e, f, g, crc8(&[0x46, a, b, c, d, e, f, g])]
}
