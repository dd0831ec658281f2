//! What `decode` and `sniff` say when nothing decodes.

use std::time::Duration;

use analysis::diagnose::{Doctor, diagnose};
use model::stream::Evidence;

use crate::sealing::{MAXIM, SMBUS, Seal, random_bytes};
use crate::support::{Run, Scratch, bytes};

fn decode(input: &[u8]) -> Run {
    Scratch::new().write("in.bin", input).run("decode in.bin --format raw --output summary").exits(0)
}

fn message(input: &[u8]) -> String {
    let mut evidence = Evidence::default();
    evidence.add(input);
    diagnose([("a", &evidence)].into_iter(), &*appendix_a::default_product().protocol()).concat()
}

/// What a UART at 9600 baud makes of frames sent at `baud`. It samples each bit once, in its middle.
fn misread(frames: &[Vec<u8>], baud: u32, inverted: bool) -> Vec<u8> {
    const TICKS: usize = 32;
    let mut heard = Vec::new();
    for frame in frames {
        let level = |tick: usize| {
            let bit = (tick as f64 / TICKS as f64 * f64::from(baud) / 9600.0 * 1.004) as usize;
            inverted != frame.get(bit / 10).is_none_or(|&byte| (0x200 | u16::from(byte) << 1) >> (bit % 10) & 1 == 1)
        };
        let (mut tick, mut was_high) = (0, !inverted);
        while tick < 91 * TICKS * 9600 / baud as usize + 1 {
            if was_high && !level(tick) && !level(tick + TICKS / 2) {
                heard.push((0..8).map(|bit| u8::from(level(tick + TICKS / 2 + TICKS * (bit + 1))) << bit).sum());
                tick += TICKS * 19 / 2;
            }
            was_high = level(tick);
            tick += 1;
        }
    }
    heard
}

#[test]
fn each_cause_is_named() {
    let (frames, example) = (SMBUS.varied(30, 1), bytes("46 02 12 C0 00 C8 49 FF 55"));
    let foreign = (0..30).flat_map(|count| [0xA5, 0x40, 0x90, 0x08, 0x02, count, 0x75, 0x30, 0x03, 0xE8, !count]);
    for (input, cause) in [
        (Vec::new(), "it is empty"),
        (example[..5].to_vec(), "too few bytes"),
        (
            MAXIM.varied(30, 1).concat()[4..].to_vec(),
            "another checksum, crc-8/maxim-dow: pass --checksum crc-8/maxim-dow",
        ),
        (Seal::Sum.varied(30, 1).concat(), "another checksum, sum"),
        (MAXIM.frame("02 12C0 00C8 49 FF").repeat(9), "crc-8/maxim-dow fits, which may be chance"),
        (Seal::Crc(0x4D, 0x12, false, false, 0).varied(30, 1).concat(), "run `protosniff identify`"),
        (example.repeat(9).iter().map(|byte| !byte).collect(), "inverted (xor FF)"),
        (misread(&frames, 9600, true), "likely inverted"),
        (misread(&vec![example.clone(); 20], 9600, true), "likely inverted"),
        (misread(&vec![example; 20], 19_200, false), "--baud 19200"),
        (misread(&frames, 19_200, false), "--baud 19200"),
        (vec![0; 100], "every byte is 00"),
        (b"boot ok\r\nvbat=48.2\r\n".repeat(4), "plain text (\"boot ok vbat=48.2"),
        (foreign.collect(), "another protocol, with a likely start byte A5 and length 11"),
    ] {
        decode(&input).says(cause);
    }
}

#[test]
fn a_wrong_baud_rate_is_estimated() {
    for baud in [1200, 2400, 4800, 14_400, 19_200, 38_400] {
        for seed in 0..3 {
            let said = message(&misread(&SMBUS.varied(60, seed), baud, false));
            assert!(said.contains(&format!("--baud {baud}")), "{baud}, seed {seed}: {said}");
        }
    }
}

#[test]
fn random_bytes_get_no_cause() {
    for seed in 0..30 {
        let said = message(&random_bytes(20 + 40 * seed as usize, seed));
        assert!(said.contains("no pattern"), "seed {seed}: {said}");
    }
}

#[test]
fn a_capture_that_decodes_gets_no_warning() {
    let input = [&[0x00, 0xFF][..], &SMBUS.varied(3, 1).concat()].concat();
    assert!(!decode(&input).stderr.contains("warning"));
}

#[test]
fn a_live_cause_is_told_once_however_the_counts_grow() {
    let (mut doctor, mut evidence, mut said) = (Doctor::default(), Evidence::default(), Vec::new());
    for (second, frames) in MAXIM.varied(500, 2).chunks(5).enumerate() {
        evidence.add(&frames.concat());
        said.extend(doctor.check(
            Duration::from_secs(second as u64),
            [("a", &evidence)].into_iter(),
            &*appendix_a::default_product().protocol(),
        ));
    }
    said.extend(doctor.conclude([("a", &evidence)].into_iter(), &*appendix_a::default_product().protocol()));
    assert!(matches!(&said[..], [only] if only.contains("crc-8/maxim-dow")), "{said:?}");
}

#[cfg(unix)]
#[test]
fn sniff_names_the_cause_too() {
    use crate::support::live::{Running, Wire};

    let scratch = Scratch::new();
    let sniffer = Running::start(&scratch, "sniff pty:line");
    sniffer.wait_for("listening");
    let mut wire = Wire::open(&scratch, "line");
    wire.send(&MAXIM.varied(30, 1).concat());
    sniffer.wait_for("another checksum, crc-8/maxim-dow");
    assert_eq!(sniffer.stop("INT").exits(0).stderr.matches("another checksum").count(), 1);
}
