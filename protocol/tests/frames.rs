//! The codec against bytes worked out by hand, and its round-trip properties.

mod common;

use common::{crc8, frame_bytes, seeded};
use proptest::prelude::*;
use protosniff_protocol::*;

const EXAMPLE: [u8; 9] = [0x46, 0x02, 0x12, 0xC0, 0x00, 0xC8, 0x49, 0xFF, 0x55];

fn warnings(body: [u8; 7], dialect: &Dialect) -> Vec<&'static str> {
    let frame = Frame::parse(&frame_bytes(body), Checksum::SMBUS).unwrap();
    dialect.warnings(frame).iter().map(Warning::name).collect()
}

#[test]
fn the_standards_example_parses_and_encodes() {
    let basic = Basic::new(Chemistry::LEAD_ACID, "48".parse().unwrap(), "2".parse().unwrap(), "23".parse().unwrap());
    assert_eq!(Frame::parse(&EXAMPLE, Checksum::SMBUS), Ok(basic.into()));
    assert_eq!(Frame::from(basic).encode(Checksum::SMBUS), EXAMPLE);
}

#[test]
fn a_response_and_a_vendor_payload_are_the_same_six_bytes() {
    let response = Extended::new(Opcode::RESPONSE, Flag::MIN_VOLTAGE, 4200);
    assert_eq!(Frame::from(response).encode(Checksum::SMBUS), [0x46, 0xFF, 0, 2, 0, 1, 0x10, 0x68, 0x15]);
    assert_eq!(Extended::from_payload([0, 2, 0, 1, 0x10, 0x68]), response);
}

#[test]
fn sum_and_xor_match_hand_calculation() {
    assert_eq!(Checksum::SUM.of(&EXAMPLE[..8]), 0x2A);
    assert_eq!(Checksum::XOR.of(&EXAMPLE[..8]), 0xE8);
}

#[test]
fn errors_name_the_fault() {
    let message = |bytes: &[u8]| Frame::parse(bytes, Checksum::SMBUS).unwrap_err().to_string();
    assert_eq!(message(&EXAMPLE[..8]), "a frame has 9 bytes, not 8");
    assert_eq!(message(&[0x47; 9]), "a frame starts with 46, not 47");
    assert_eq!(message(&[&EXAMPLE[..8], &[0x56]].concat()), "the checksum is 56 and should be 55");
}

#[test]
fn every_voltage_reads_back_exactly_from_text() {
    for word in 0..=29_999 {
        let voltage = Voltage::from_hundredths(word);
        assert_eq!(voltage.to_string().trim_end_matches(" V").parse(), Ok(voltage));
    }
}

#[test]
fn quantities_refuse_what_the_wire_cannot_carry() {
    assert_eq!("300".parse::<Voltage>(), Err(QuantityError::OutOfRange));
    assert_eq!("-0.01".parse::<Current>(), Err(QuantityError::OutOfRange));
    assert_eq!("1.005".parse::<Current>(), Err(QuantityError::TooPrecise));
    assert_eq!("48,5".parse::<Voltage>(), Err(QuantityError::NotANumber));
    assert_eq!("23.5".parse::<Temperature>(), Err(QuantityError::TooPrecise));
    assert_eq!("151".parse::<Temperature>(), Err(QuantityError::OutOfRange));
    assert_eq!("-50".parse(), Ok(Temperature::MIN));
    assert_eq!(Temperature::saturating_from_celsius(i16::MAX), Temperature::MAX);
}

#[test]
fn odd_values_carry_warnings_unless_declared() {
    let mut dialect = Dialect::default();
    assert_eq!(
        warnings([6, 0x75, 0x30, 0x27, 0x10, 201, 0], &dialect),
        [
            "unknown-chemistry",
            "voltage-out-of-range",
            "current-out-of-range",
            "temperature-out-of-range",
            "reserved-not-ff"
        ]
    );
    assert_eq!(warnings([5, 0x75, 0x2F, 0x27, 0x0F, 151, 0xFF], &dialect), ["temperature-above-100"]);
    assert_eq!(warnings([0xFF, 0, 1, 0, 1, 0, 7], &dialect), ["data-in-query"]);
    assert_eq!(warnings([0xFF, 0, 9, 1, 1, 0, 0], &dialect), ["unknown-opcode", "unknown-flag"]);
    dialect.add_opcode(Opcode::from_code(9)).unwrap();
    dialect.add_flag(Flag::from_code(0x0101)).unwrap();
    dialect.add_chemistry(Chemistry::from_code(6).unwrap());
    assert!(warnings([0xFF, 0, 9, 1, 1, 0, 0], &dialect).is_empty());
    assert!(warnings([6, 0, 0, 0, 0, 0, 0xFF], &dialect).is_empty());
}

#[test]
fn a_full_dialect_says_so() {
    let mut dialect = Dialect::default();
    assert!((0x100..0x120).all(|code| dialect.add_flag(Flag::from_code(code)).is_ok()));
    let error = dialect.add_flag(Flag::from_code(0x200)).unwrap_err();
    assert_eq!(error.to_string(), "a dialect holds at most 32 added opcodes and 32 added flags");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn what_parses_encodes_back(body: [u8; 7]) {
        let bytes = frame_bytes(body);
        prop_assert_eq!(Frame::parse(&bytes, Checksum::SMBUS).unwrap().encode(Checksum::SMBUS), bytes);
    }

    #[test]
    fn every_single_bit_error_is_caught(body: [u8; 7]) {
        for bit in 0..72 {
            let mut bytes = frame_bytes(body);
            bytes[bit / 8] ^= 1 << (bit % 8);
            match Frame::parse(&bytes, Checksum::SMBUS) {
                Err(ParseError::StartByte(found)) if bit < 8 => prop_assert_eq!(found, bytes[0]),
                Err(ParseError::Checksum { expected, .. }) if bit >= 8 => prop_assert_eq!(expected, crc8(&bytes[..8])),
                other => prop_assert!(false, "bit {bit}: {other:?}"),
            }
        }
    }
}
