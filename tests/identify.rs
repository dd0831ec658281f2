//! `identify`, with its output fed back to `decode`.

use crate::sealing::Seal::{self, Crc};
use crate::sealing::{AGREED, MAXIM, SMBUS, log, random_bytes};
use crate::support::{Run, Scratch, bytes};

/// What `identify` says, and what `decode` then makes of the same bytes.
fn identify(input: &[u8]) -> (Run, Run) {
    let scratch = Scratch::new();
    let found = scratch.write("in.bin", input).run("identify in.bin --format raw");
    let decoded =
        scratch.write("p.toml", &found.stdout).run("decode in.bin --format raw --profile p.toml --output jsonl");
    (found, decoded.exits(0))
}

fn clean_frames(decoded: &Run) -> Vec<Vec<u8>> {
    let records = decoded.records().into_iter();
    let clean = records.filter(|record| record["warnings"].as_array().is_some_and(Vec::is_empty));
    clean.map(|record| bytes(record["raw"].as_str().unwrap())).collect()
}

#[track_caller]
fn reads_thirty_frames(seal: Seal, seed: u64) -> Run {
    let frames = seal.varied(31, seed);
    let (found, decoded) = identify(&frames.concat()[1 + seed as usize % 8..]);
    assert_eq!(clean_frames(&decoded), frames[1..], "{seal:?}: {}", found.stdout);
    found.exits(0)
}

#[test]
fn every_catalogued_checksum_is_named() {
    let catalogue = [
        ("crc-8/autosar", Crc(0x2F, 0xFF, false, false, 0xFF)),
        ("crc-8/bluetooth", Crc(0xA7, 0x00, true, true, 0x00)),
        ("crc-8/cdma2000", Crc(0x9B, 0xFF, false, false, 0x00)),
        ("crc-8/darc", Crc(0x39, 0x00, true, true, 0x00)),
        ("crc-8/dvb-s2", Crc(0xD5, 0x00, false, false, 0x00)),
        ("crc-8/gsm-a", Crc(0x1D, 0x00, false, false, 0x00)),
        ("crc-8/gsm-b", Crc(0x49, 0x00, false, false, 0xFF)),
        ("crc-8/hitag", Crc(0x1D, 0xFF, false, false, 0x00)),
        ("crc-8/i-432-1", Crc(0x07, 0x00, false, false, 0x55)),
        ("crc-8/i-code", Crc(0x1D, 0xFD, false, false, 0x00)),
        ("crc-8/lte", Crc(0x9B, 0x00, false, false, 0x00)),
        ("crc-8/maxim-dow", MAXIM),
        ("crc-8/mifare-mad", Crc(0x1D, 0xC7, false, false, 0x00)),
        ("crc-8/nrsc-5", Crc(0x31, 0xFF, false, false, 0x00)),
        ("crc-8/opensafety", Crc(0x2F, 0x00, false, false, 0x00)),
        ("crc-8/rohc", Crc(0x07, 0xFF, true, true, 0x00)),
        ("crc-8/sae-j1850", Crc(0x1D, 0xFF, false, false, 0xFF)),
        ("crc-8/smbus", SMBUS),
        ("crc-8/tech-3250", Crc(0x1D, 0xFF, true, true, 0x00)),
        ("crc-8/wcdma", Crc(0x9B, 0x00, true, true, 0x00)),
        ("sum", Seal::Sum),
        ("xor", Seal::Xor),
    ];
    for (seed, (name, seal)) in (0..).zip(catalogue) {
        reads_thirty_frames(seal, seed).prints(&format!("\nchecksum = \"{name}\"\n"));
    }
}

#[test]
fn twenty_custom_crcs_are_recovered() {
    let mut random = fastrand::Rng::with_seed(42_295);
    for seed in 0..20 {
        let seal = Crc(random.u8(1..), random.u8(..), random.bool(), random.bool(), random.u8(..));
        reads_thirty_frames(seal, seed).prints("checksum = { poly").prints("init and final xor cannot be told apart");
    }
}

#[test]
fn one_frame_is_not_enough_however_often_it_comes() {
    for times in [1, 2000] {
        let (found, decoded) = identify(&bytes("46 02 12 C0 00 C8 49 FF 55").repeat(times));
        let found = found.exits(3).prints("The evidence is not enough: 1 different frame").prints("Next, capture");
        assert!(found.stdout.lines().nth(1).unwrap().contains("crc-8/smbus"), "{}", found.stdout);
        assert_eq!(clean_frames(&decoded).len(), times);
    }
}

#[test]
fn nothing_is_claimed_of_random_bytes_or_random_checksums() {
    let unsealed = SMBUS
        .varied(60, 1)
        .into_iter()
        .zip(random_bytes(60, 2))
        .flat_map(|(frame, last)| [&frame[..8], &[last]].concat());
    for input in [Vec::new(), random_bytes(270, 1), random_bytes(500_000, 2), unsealed.collect()] {
        let found = identify(&input).0.exits(3).prints("Nothing identified");
        assert!(found.stdout.lines().all(|line| line.starts_with('#')), "{}", found.stdout);
    }
}

#[test]
fn damage_a_false_lock_and_a_long_dull_start_do_not_mislead_it() {
    let mut frames = vec![AGREED.frame("01 1068 0190 46 FF"); 3000];
    frames.extend(AGREED.varied(12, 3));
    (0..40).for_each(|index| frames[70 * index + 9][2 + index % 7] ^= 1 << (index % 6));
    let (found, decoded) = identify(&frames.concat()[6..]);
    found.exits(0).prints("{ poly = 0x4d, init = 0xff, refin = true, refout = true, xorout = 0x00 }");
    assert_eq!(clean_frames(&decoded).len(), 3012 - 1 - 40);
}

#[test]
fn unassigned_codes_are_declared() {
    let mut frames = MAXIM.varied(10, 4);
    frames.extend(["21 12C0 00C8 49 FF", "FF 0010 0201 0007", "FF 0001 0202 0000"].map(|fields| MAXIM.frame(fields)));
    let (found, decoded) = identify(&frames.concat());
    found.exits(0).prints("code = 0x21,").prints("code = 0x0010,").prints("code = 0x0202,");
    assert_eq!(clean_frames(&decoded), frames);
}

#[test]
fn a_negotiated_checksum_is_found_and_an_unexplained_one_is_not_claimed() {
    let agreement = ["FF 0003 0103 0002", "FF 0004 0103 0002"].map(|fields| MAXIM.frame(fields)).to_vec();
    let frames = [MAXIM.varied(12, 5), agreement, AGREED.varied(20, 6)].concat();
    let (found, decoded) = identify(&frames.concat());
    found.exits(0).prints("checksum = \"crc-8/maxim-dow\"").prints("flag = 0x0103, data = 0x0002, to = { poly = 0x4d");
    assert_eq!(clean_frames(&decoded), frames);
    identify(&[MAXIM.varied(12, 5), AGREED.varied(20, 6)].concat().concat()).0.exits(3).prints("Two checksums");
}

#[test]
fn another_protocol_shows_its_start_byte_length_and_period() {
    let frame = |count: u8| vec![0xC3, 0x55, 0x12, count, 0x00, 0x31, count.wrapping_mul(7)];
    let lines: Vec<_> = (0..20).map(|count| (u64::from(count) * 500, "RX", frame(count))).collect();
    let found = Scratch::new().write("in.txt", log(&lines)).run("identify in.txt").exits(3);
    found.prints("another protocol, with a likely start byte C3 and length 7").prints("period is about 500 ms");
}

#[test]
fn frames_of_one_size_with_no_check_are_left_to_learn() {
    let frame = |seed| [&[0xAA, 0x55, 0x12][..], &random_bytes(2, seed), &[0x00, 0x31, 0x0D]].concat();
    let scratch = Scratch::new();
    scratch.write("in.bin", Vec::from_iter((0..60).flat_map(frame)));
    scratch.run("identify in.bin").exits(3).prints("length 8").prints("no check, and `protosniff learn` can");
    scratch.run("learn in.bin --out new.toml").exits(0).prints("Start mark AA 55").prints("8 bytes, no check");
}

#[test]
fn a_protocol_that_only_shares_some_framing_is_not_named() {
    let run =
        crate::support::run("identify @/docs/examples/unknown.log").exits(3).prints("the family, which is Modbus RTU");
    assert!(!run.stdout.contains("tower"), "{}", run.stdout);
}

/// Generated: a host reads registers from 0 on one wire, and a device answers on the other.
fn modbus_poll(registers: &[u16]) -> Run {
    let sealed =
        |body: Vec<u8>| [&body[..], &crc::Crc::<u16>::new(&crc::CRC_16_MODBUS).checksum(&body).to_le_bytes()].concat();
    let exchange = |turn: u16| {
        let words =
            registers.iter().enumerate().flat_map(|(at, word)| (word + turn * u16::from(at == 0)).to_be_bytes());
        let (request, reply) =
            (vec![1, 3, 0, 0, 0, registers.len() as u8], [1, 3, 2 * registers.len() as u8].into_iter().chain(words));
        [(100 * u64::from(turn), "TX", sealed(request)), (100 * u64::from(turn) + 50, "RX", sealed(reply.collect()))]
    };
    Scratch::new().write("in.txt", log(&Vec::from_iter((0..5).flat_map(exchange)))).run("identify in.txt")
}

#[test]
fn a_protocol_of_a_family_is_named_only_by_its_values() {
    modbus_poll(&[5320, 16, 80, 1600, 100, 0, 24, 25, 26]).exits(0).prints("--protocol tower");
    for registers in [&[3316, 3312, 3315, 3314, 3315, 3313][..], &[2300], &[0; 9]] {
        let run = modbus_poll(registers).exits(3).prints("the family, which is Modbus RTU");
        assert!(!run.stdout.contains("tower"), "{}", run.stdout);
    }
}

#[test]
fn a_can_protocol_is_not_named_by_a_few_identifiers_that_any_bus_may_have() {
    let on = |frames: &[&str], others: u32| {
        let others = (0..others).map(|at| format!("{:03X}#00\n", 0x500 + at));
        Scratch::new()
            .write("in", String::from_iter(frames.iter().map(|frame| format!("{frame}\n")).chain(others)))
            .run("identify in")
    };
    let pair = ["355#32006400", "356#82142D00F500"];
    on(&pair, 0).exits(0).prints("--protocol pylontech-can");
    on(&pair, 30).exits(3).prints("Nothing identified");
    on(&["355#FFFF6400", pair[1]], 0).exits(3).prints("no known protocol has these CAN identifiers");
    on(&["1806E5F4#0248001E00000000", "18FF50E5#0213001900000000"], 30).exits(0).prints("--protocol elcon");
    on(&["000#0101", "701#05", "080#"], 1).exits(3).prints("seems to be CANopen");
}
