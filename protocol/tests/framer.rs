//! The framer on streams that are cut up, damaged, or built to mislead it.

mod common;

use std::collections::HashSet;

use common::{frame_bytes, seeded};
use proptest::prelude::*;
use protosniff_protocol::*;

const GOOD: [u8; 9] = [0x46, 0x02, 0x12, 0xC0, 0x00, 0xC8, 0x49, 0xFF, 0x55];
const LOCKING: [u8; 9] = [0x46, 0x01, 0x10, 0x68, 0x01, 0x90, 0x46, 0xFF, 0x2B];

fn feed(framer: &mut Framer, mut bytes: &[u8]) -> Vec<Record> {
    std::iter::from_fn(|| framer.read(&mut bytes)).collect()
}

fn decode(bytes: &[u8], chunk: usize) -> Vec<Record> {
    let mut framer = Framer::new(Dialect::default());
    let mut records: Vec<_> = bytes.chunks(chunk).flat_map(|chunk| feed(&mut framer, chunk)).collect();
    records.extend(std::iter::from_fn(|| framer.finish()));
    records
}

fn shape(records: &[Record]) -> String {
    let letter = |record: &Record| match record.kind() {
        RecordKind::Frame { .. } => "F".to_owned(),
        RecordKind::BadChecksum { .. } => "B".to_owned(),
        _ => record.raw().len().to_string(),
    };
    records.iter().map(letter).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_plausible_frame_comes_out_with_its_ninth_byte() {
    for junk in [&[][..], &[0], &[0x46], &GOOD[..5], &LOCKING[6..]] {
        let records = feed(&mut Framer::new(Dialect::default()), &[junk, &LOCKING].concat());
        assert_eq!(records.last().unwrap().raw(), LOCKING);
    }
}

#[test]
fn a_vendor_frame_with_an_inner_start_byte_waits_for_idle() {
    let vendor = frame_bytes([0xFF, 0xAB, 0x46, 1, 2, 3, 4]);
    let mut framer = Framer::new(Dialect::default());
    assert!(feed(&mut framer, &vendor).is_empty());
    assert_eq!(framer.idle().unwrap().raw(), vendor);
}

#[test]
fn idle_does_not_break_a_split_frame_even_behind_a_cut_one() {
    let mut framer = Framer::new(Dialect::default());
    let mut records = feed(&mut framer, &[&GOOD[..7], &GOOD[..4]].concat());
    records.extend(std::iter::from_fn(|| framer.idle()));
    records.extend(feed(&mut framer, &GOOD[4..]));
    assert_eq!(shape(&records), "7 F");
}

#[test]
fn a_damaged_frame_stays_whole_in_a_false_lock_stream() {
    let mut damaged = LOCKING;
    damaged[3] ^= 1;
    assert_eq!(shape(&decode(&[LOCKING, damaged, LOCKING].concat(), 64)), "F B F");
}

#[test]
fn an_undeclared_chemistry_still_beats_its_false_lock() {
    let frames = (0..30_000_u16).map(|volts| frame_bytes([9, (volts >> 8) as u8, volts as u8, 1, 44, 0x46, 0xFF]));
    let locking: Vec<_> = frames.filter(has_false_lock).collect();
    assert!(locking.len() > 100);
    locking.iter().for_each(assert_decodes_from_every_offset);
}

fn has_false_lock(frame: &[u8; 9]) -> bool {
    let mut twice = [0; 18];
    twice[..9].copy_from_slice(frame);
    twice[9..].copy_from_slice(frame);
    (1..9).any(|at| twice[at] == 0x46 && Frame::parse(&twice[at..at + 9], Checksum::SMBUS).is_ok())
}

fn assert_decodes_from_every_offset(frame: &[u8; 9]) {
    let stream = frame.repeat(3);
    for offset in 0..9 {
        let mut framer = Framer::new(Dialect::default());
        let (mut input, mut frames) = (&stream[offset..], 0);
        while let Some(record) = framer.read(&mut input).or_else(|| framer.finish()) {
            assert!(record.kind() == RecordKind::Noise || record.raw() == frame, "{frame:02x?} from {offset}");
            frames += usize::from(record.frame().is_some());
        }
        assert_eq!(frames, if offset == 0 { 3 } else { 2 }, "{frame:02x?} from {offset}");
    }
}

/// Checks every in-range setting on the given steps that has a false lock, and counts them.
fn search_false_locks(chemistry: u8, voltage_step: usize, current_step: usize) -> u64 {
    // The CRC is linear, so the temperatures that put a 46 in the checksum can be looked up.
    let mut temperature_for = [0; 256];
    (0..=255).for_each(|raw| temperature_for[usize::from(Checksum::SMBUS.of(&[raw, 0]))] = raw);
    let mut found = 0;
    for [vh, vl] in (0..=29_999_u16).step_by(voltage_step).map(u16::to_be_bytes) {
        for [ih, il] in (0..=9_999_u16).step_by(current_step).map(u16::to_be_bytes) {
            let base = Checksum::SMBUS.of(&[0x46, chemistry, vh, vl, ih, il, 0, 0xFF]);
            let mut visit = |temperature: u8| {
                let check = base ^ Checksum::SMBUS.of(&[temperature, 0]);
                let frame = [0x46, chemistry, vh, vl, ih, il, temperature, 0xFF, check];
                if temperature <= 200 && has_false_lock(&frame) {
                    assert_decodes_from_every_offset(&frame);
                    found += 1;
                }
            };
            if [vh, vl, il].contains(&0x46) {
                (0..=200).for_each(visit);
            } else {
                visit(0x46);
                Some(temperature_for[usize::from(base ^ 0x46)]).filter(|&raw| raw != 0x46).map(visit);
            }
        }
    }
    found
}

#[test]
fn false_locks_on_a_grid_of_settings_decode_right() {
    let found: u64 = (0..6).map(|chemistry| search_false_locks(chemistry, 50, 97)).sum();
    assert!(found > 5_000, "{found}");
}

#[test]
#[ignore = "minutes of work: cargo test --release -p protosniff-protocol -- --ignored --nocapture"]
fn every_false_lock_decodes_right() {
    let found: u64 = (0..6).map(|chemistry| search_false_locks(chemistry, 1, 1)).sum();
    println!("{found} settings have a false lock");
    assert!(found > 10_000_000);
}

fn varied_frame(rng: &mut fastrand::Rng) -> [u8; 9] {
    let [vh, vl] = rng.u16(1200..9000).to_be_bytes();
    let [ih, il] = rng.u16(..2000).to_be_bytes();
    frame_bytes(match rng.u8(..3) {
        0 => [0xFF, 0, rng.u8(2..=4), 0, rng.u8(1..=2), vh, vl],
        _ => [rng.u8(..6), vh, vl, ih, il, rng.u8(50..100), 0xFF],
    })
}

/// Damages 15 % of half a million frames. Gives the number left intact, and the bytes before each that was lost.
fn lose_frames(mut next_frame: impl FnMut(&mut fastrand::Rng) -> [u8; 9]) -> (usize, Vec<Vec<u8>>) {
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut stream, mut intact) = (Vec::new(), Vec::new());
    for _ in 0..500_000 {
        let mut frame = next_frame(&mut rng);
        match rng.u8(..100) {
            0..5 => {
                frame[rng.usize(..9)] ^= 1 << rng.u8(..8);
                stream.extend(frame);
            }
            5..10 => stream.extend(&frame[..rng.usize(1..9)]),
            roll => {
                let junk = if roll < 15 { rng.usize(1..12) } else { 0 };
                stream.extend(std::iter::repeat_with(|| rng.u8(..)).take(junk));
                intact.push(stream.len());
                stream.extend(frame);
            }
        }
    }
    let records = decode(&stream, 4096);
    let found: HashSet<_> = records.iter().filter(|r| r.frame().is_some()).map(|r| r.offset() as usize).collect();
    let lost: Vec<_> = intact.iter().filter(|at| !found.contains(at)).map(|&at| stream[at - 8..at].to_vec()).collect();
    println!("lost {} of {} intact frames", lost.len(), intact.len());
    (intact.len(), lost)
}

#[test]
fn intact_frames_survive_a_damaged_stream() {
    let (intact, lost) = lose_frames(varied_frame);
    assert!(lost.len() * 10_000 <= intact);
}

/// That query's checksum is 46. Cut before it and followed by a frame, it is byte for byte a whole query.
#[test]
fn among_queries_only_a_cut_max_voltage_query_costs_more() {
    let query = |rng: &mut fastrand::Rng| frame_bytes([0xFF, 0, 1, 0, rng.u8(1..=6), 0, 0]);
    let (intact, lost) = lose_frames(|rng| if rng.u8(..4) == 0 { query(rng) } else { varied_frame(rng) });
    let others = lost.iter().filter(|before| before[..] != [0x46, 0xFF, 0, 1, 0, 2, 0, 0]).count();
    assert!(others * 10_000 <= intact);
}

fn streams() -> impl Strategy<Value = Vec<u8>> {
    let piece = prop_oneof![
        (0..9_usize, 1..=9_usize).prop_map(|(from, to)| LOCKING[from.min(to)..to].to_vec()),
        Just(GOOD.to_vec()),
        any::<[u8; 7]>().prop_map(|body| frame_bytes(body.map(|b| if b < 64 { 0x46 } else { b })).to_vec()),
        prop::collection::vec(prop_oneof![Just(0x46), Just(0xFF), Just(0), any::<u8>()], 0..40),
    ];
    prop::collection::vec(piece, 0..12).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn chunking_changes_nothing(stream in streams(), chunk in 1..30_usize) {
        prop_assert_eq!(decode(&stream, chunk), decode(&stream, usize::MAX));
    }

    #[test]
    fn every_byte_is_in_exactly_one_record(stream in streams(), chunk in 1..30_usize) {
        let mut joined = Vec::<u8>::new();
        for record in decode(&stream, chunk) {
            prop_assert_eq!(record.offset(), joined.len() as u64);
            joined.extend(record.raw());
        }
        prop_assert_eq!(joined, stream);
    }
}
