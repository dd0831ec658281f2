//! The framer gives the same records for any chunking, puts every byte in exactly one, and loses no plausible frame.

use protosniff_protocol::{Framer, Record, RecordKind};

use crate::choices::Choices;
use crate::reference::Vendor;

pub fn check(input: &[u8]) {
    let choices = &mut Choices(input);
    let vendor = Vendor::choose(choices);
    let sizes: Vec<_> = (0..4).map(|_| 1 + choices.below(32)).collect();
    let stream = &stream(choices, &vendor);

    let whole = records(stream, &vendor, &[usize::MAX], false);
    assert_eq!(records(stream, &vendor, &[1], false), whole, "byte by byte");
    assert_eq!(records(stream, &vendor, &sizes, false), whole, "in chunks of {sizes:?}");
    account(&whole, stream, &vendor, false);
    account(&records(stream, &vendor, &sizes, true), stream, &vendor, true);
}

/// Any bytes, helped towards frames: a checksum can be asked for anywhere, so valid windows overlap.
fn stream(choices: &mut Choices, vendor: &Vendor) -> Vec<u8> {
    let mut stream = Vec::new();
    while !choices.is_over() {
        match choices.byte() {
            0xF0 => stream.extend([0x46, 0xFF, 0, choices.byte() % 5, 0, choices.byte() % 7]),
            0xF1 => stream.extend([0x46, choices.byte() % 6, choices.byte(), choices.byte(), 1, choices.byte()]),
            0xF2 => stream.extend_from_within(stream.len().saturating_sub(9)..),
            0xF3 => stream.push(choices.byte()),
            0xF4..=0xFA => stream.push(vendor.sum.of(&stream[stream.len().saturating_sub(8)..])),
            byte => stream.push(byte),
        }
    }
    stream
}

fn records(stream: &[u8], vendor: &Vendor, sizes: &[usize], idles: bool) -> Vec<Record> {
    let (mut framer, mut records, mut fed) = (Framer::new(vendor.dialect()), Vec::new(), 0);
    for &size in sizes.iter().cycle() {
        let mut chunk = &stream[fed..][..size.min(stream.len() - fed)];
        let (before, earlier) = (fed, records.len());
        fed += chunk.len();
        records.extend(std::iter::from_fn(|| framer.read(&mut chunk)));
        assert!(chunk.is_empty(), "input was left unread");
        let is_late = |record: &Record| record.offset() as usize + 9 <= before && vendor.is_plausible(record.raw());
        assert!(!records[earlier..].iter().any(is_late), "a plausible frame did not come with its ninth byte");
        if idles {
            records.extend(std::iter::from_fn(|| framer.idle()));
        }
        if fed == stream.len() {
            break;
        }
    }
    records.extend(std::iter::from_fn(|| framer.finish()));
    records
}

fn account(records: &[Record], stream: &[u8], vendor: &Vendor, idles: bool) {
    let mut at = 0;
    for record in records {
        let raw = record.raw();
        assert!(record.offset() == at as u64 && !raw.is_empty() && stream[at..].starts_with(raw), "{record:?} at {at}");
        match record.kind() {
            RecordKind::Frame { frame, warnings, .. } => {
                assert!(vendor.is_valid(raw) && frame.encode(vendor.sum.in_product()) == raw, "{record:?}");
                assert!(warnings.iter().map(|warning| warning.name()).eq(vendor.warnings(raw)), "{record:?}");
            }
            RecordKind::BadChecksum { expected, .. } => {
                assert!(raw.len() == 9 && raw[0] == 0x46 && raw[8] != expected, "{record:?}");
                assert_eq!(expected, vendor.sum.of(&raw[..8]));
            }
            _ => assert_eq!(record.frame(), None),
        }
        at += raw.len();
    }
    assert_eq!(at, stream.len(), "bytes were lost");

    let frames: Vec<_> = records.iter().filter(|record| record.frame().is_some()).map(Record::offset).collect();
    let valid: Vec<_> = (0..).zip(stream.windows(9)).filter(|(_, window)| vendor.is_valid(window)).collect();
    let mut free_from = 0;
    for &(start, window) in &valid {
        // Only a valid window takes bytes from a valid one. On a busy line, only an earlier plausible one does so
        // from a plausible one.
        let wins = !idles && start >= free_from && vendor.is_plausible(window);
        let is_alone = || valid.iter().all(|&(other, _)| other == start || u64::abs_diff(other, start) >= 9);
        assert!(frames.contains(&start) || !(wins || is_alone()), "the frame at {start} of {stream:02x?} was lost");
        if wins {
            free_from = start + 9;
        }
    }
}
