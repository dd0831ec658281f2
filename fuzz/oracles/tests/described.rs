//! The oracles for descriptions under seeded inputs, and the framer's promises as rates.
//!
//! `ROUNDS=20 cargo test -p protosniff-oracles --test described -- --nocapture` runs 20 times as much and prints the rates.
//! With `SHOW=1` it also prints each stream that loses a frame.

use std::collections::BTreeMap;
use std::sync::Arc;

use describe::{CutKind, Description, Line};
use fastrand::Rng;
use model::chunks::Sink;
use model::decoder::Decoder;
use model::profile::Profile;
use model::stream::{Consumer, Counts, Entry, Totals};
use protosniff_oracles::choices::Choices;
use protosniff_oracles::described::invented::Invented;
use protosniff_oracles::described::{self, BUILT_IN, any_frame, records};
use protosniff_oracles::description;

fn seeds(count: u64) -> impl Iterator<Item = Rng> {
    (0..count * std::env::var("ROUNDS").map_or(1, |rounds| rounds.parse().unwrap())).map(Rng::with_seed)
}

fn input(rng: &mut Rng) -> Vec<u8> {
    let mut bytes = vec![0; 1024];
    rng.fill(&mut bytes);
    bytes
}

#[test]
fn framer_reader_and_encoder_agree() {
    seeds(500).for_each(|mut rng| described::check(&input(&mut rng)));
}

#[test]
fn a_changed_description_is_refused_or_works() {
    let parsed = seeds(1000).filter(|rng| description::run(&input(&mut rng.clone()))).count();
    assert!(parsed > 50, "only {parsed} reached the engine");
}

/// Bytes for the line, and whether they are a good frame that must come out.
type Piece = (Vec<u8>, bool);

/// Counts the streams that lose a good frame. `stream` is given a supply of frames. With a check of 8 bits, chance
/// alone makes some false frames, so `most` gives the losses allowed in 1000 streams: with such a check, and a wider one.
fn losses(promise: &str, line: Line, most: [usize; 2], stream: impl Fn(&mut Rng, [Vec<u8>; 4]) -> Vec<Piece>) {
    let mut counts = BTreeMap::<_, (usize, usize)>::new();
    for (round, mut rng) in seeds(120).enumerate() {
        let description = match round % 3 {
            0 => BUILT_IN[round / 3 % BUILT_IN.len()].clone(),
            _ => Invented::choose_any(&mut Choices(&input(&mut rng))).description,
        };
        let check_bits = |layout: &describe::layout::Layout| {
            layout.checks.iter().map(|check| check.part.end.bit - check.part.start.bit).max().unwrap_or(0)
        };
        let is_wide = description.layouts.iter().all(|layout| check_bits(layout) > 8);
        for _ in 0..10 {
            let frames = [(); 4].map(|()| good_frame(&description, &mut rng));
            let pieces = stream(&mut rng, frames);
            let wire: Vec<u8> = pieces.iter().flat_map(|(bytes, _)| bytes.clone()).collect();
            let found = records(&description, wire.chunks(rng.usize(1..20)), line);
            let mut offset = 0;
            let is_lost = pieces.iter().any(|(bytes, is_good)| {
                offset += bytes.len();
                let is_it = |record: &described::Record| record.offset + bytes.len() == offset && record.raw == *bytes;
                *is_good && !found.iter().any(|record| is_it(record) && matches!(record.kind, CutKind::Frame { .. }))
            });
            if is_lost && std::env::var_os("SHOW").is_some() {
                let frame = description.text.lines().find(|line| line.starts_with("frame = [{"));
                println!(
                    "LOST {promise} {is_wide} {} {}\n  {pieces:02X?}",
                    description.name,
                    frame.unwrap_or_default()
                );
            }
            let count = counts.entry((is_wide, description.name.clone())).or_default();
            *count = (count.0 + usize::from(is_lost), count.1 + 1);
        }
    }
    println!("{promise}, as (wide check, protocol): (lost, streams): {counts:?}");
    for is_wide in [false, true] {
        let of_width = counts.iter().filter(|(key, _)| key.0 == is_wide);
        let (lost, all) = of_width.fold((0, 0), |sum, (_, count)| (sum.0 + count.0, sum.1 + count.1));
        assert!(all > 100 && 1000 * lost <= most[usize::from(is_wide)] * all, "{promise}: {lost} of {all}");
    }
}

fn good_frame(description: &Arc<Description>, rng: &mut Rng) -> Vec<u8> {
    let mut any = || any_frame(description, rng.usize(..description.messages.len()), &mut Choices(&input(rng))).ok();
    (0..100).find_map(|_| any()).unwrap()
}

#[test]
fn a_cut_frame_swallows_no_good_one() {
    losses("cut", Line::Busy, [10, 2], |rng, [a, mut cut, b, c]| {
        cut.truncate(rng.usize(1..cut.len()));
        vec![(a, true), (cut, false), (b, true), (c, true)]
    });
}

#[test]
fn a_damaged_frame_swallows_no_good_one() {
    losses("damaged", Line::Busy, [10, 2], |rng, [a, mut damaged, b, c]| {
        let at = rng.usize(..damaged.len());
        damaged[at] ^= 1 << rng.u8(..8);
        vec![(a, true), (damaged, false), (b, true), (c, true)]
    });
}

#[test]
fn a_stray_byte_loses_no_frame() {
    losses("stray", Line::Busy, [10, 2], |rng, frames| {
        frames.into_iter().flat_map(|frame| [(vec![if rng.bool() { 0 } else { 0xFF }], false), (frame, true)]).collect()
    });
}

#[test]
fn joining_a_repeated_frame_locks_on_to_no_false_one() {
    losses("joined", Line::Busy, [10, 2], |rng, [frame, ..]| {
        let rest = frame[rng.usize(..frame.len())..].to_vec();
        [(rest, false)].into_iter().chain(vec![(frame, true); 5]).collect()
    });
}

#[test]
fn a_quiet_line_between_any_chunks_loses_no_frame() {
    losses("idle", Line::Idle, [10, 2], |_, frames| frames.map(|frame| (frame, true)).into());
}

/// Keeps totals, which it either lets the reader add to or adds to record by record.
struct Counter {
    totals: Totals,
    is_open: bool,
}

impl Consumer for Counter {
    fn entry(&mut self, entry: &Entry) -> model::error::Result<()> {
        self.totals.add(entry.raw, entry.kind);
        Ok(())
    }

    fn totals(&mut self) -> Option<&mut Totals> {
        self.is_open.then_some(&mut self.totals)
    }
}

fn summary(description: &Arc<Description>, wire: &[u8], is_open: bool) -> String {
    let profile = Profile::parse("profile", b"").unwrap();
    let protocol = catalog::speaking(profile, Some(description.clone())).unwrap().protocol();
    let mut decoder = Decoder::new(protocol.clone(), Counter { totals: Totals::new(protocol.tally()), is_open }, false);
    wire.chunks(10_000).for_each(|chunk| decoder.bytes("a", None, chunk).unwrap());
    decoder.finish().unwrap();
    let Totals { counts: Counts { frames, frame_bytes, with_warnings, bad_checks, noise_bytes, .. }, tally, .. } =
        decoder.consumer.totals;
    format!("{:?}", ([frames, frame_bytes, with_warnings, bad_checks, noise_bytes], tally.counts(), tally.values()))
}

/// A summary only counts the frames that are like earlier ones.
#[test]
fn the_quick_summary_is_that_of_every_record() {
    for (round, mut rng) in seeds(240).enumerate() {
        let description = match round % 4 {
            0 => BUILT_IN[round / 4 % BUILT_IN.len()].clone(),
            _ => Invented::choose_any(&mut Choices(&input(&mut rng))).description,
        };
        let messages = [(); 3].map(|()| (rng.usize(..description.messages.len()), input(&mut rng)[..32].to_vec()));
        let mut wire = Vec::new();
        for _ in 0..600 {
            // Values that differ a little from one frame to the next, so that most frames are uneventful.
            let (index, mut choices) = rng.choice(&messages).unwrap().clone();
            (0..rng.u8(..3)).for_each(|_| choices[rng.usize(..8)] ^= rng.choice([1, 2, 7, 0x80, 0xFF]).unwrap());
            let Ok(mut frame) = any_frame(&description, index, &mut Choices(&choices)) else { continue };
            let at = rng.usize(..frame.len());
            match rng.u8(..40) {
                0 => frame[at] ^= 1 << rng.u8(..8),
                1 => *frame.last_mut().unwrap() ^= 0x10,
                2 => frame.truncate(at),
                3 | 4 => drop(frame.pop()),
                _ => {}
            }
            wire.extend(frame);
        }
        let [quick, full] = [true, false].map(|is_open| summary(&description, &wire, is_open));
        assert_eq!(quick, full, "round {round}\n{}", description.text);
    }
}

/// In each stream a familiar frame comes once more, where the framer must prefer another.
#[test]
fn the_quick_summary_leaves_rivals_to_the_framer() {
    let text = r#"
        version = 1
        name = "rivals"
        frame.short = [{ bytes = "AA" }, { name = "data", size = 1 }, { check = "sum8" }]
        frame.long = [{ bytes = "AA" }, { name = "data", size = 4 }, { check = "sum8" }]
        message.brief = { frame = "short", fields = [{ name = "code", size = 1 }] }
        message.full = { frame = "long", fields = [{ name = "code", size = 4 }] }"#;
    let description = Arc::new(Description::parse("rivals", text.as_bytes()).unwrap());
    let usual = [0xAA, 1, 2, 3, 0xAA, 0x5A].repeat(200);
    let (ends_in_a_short_one, starts_with_one) = ([0xAA, 1, 2, 3, 0xAA, 0x5A, 0x04], [0xAA, 1, 0xAB, 3, 4, 0x5D]);
    for (odd, noise) in [(&ends_in_a_short_one[..], 4), (&starts_with_one, 3)] {
        let wire = [&usual, odd, &usual].concat();
        let [quick, full] = [true, false].map(|is_open| summary(&description, &wire, is_open));
        let right = format!(r#"([401, 2403, 0, 0, {noise}], [("brief", 1), ("full", 400)], [])"#);
        assert_eq!([&quick, &full], [&right; 2]);
    }
}
