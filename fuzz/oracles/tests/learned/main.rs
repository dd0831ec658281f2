//! Generates a protocol, learns it from one device's traffic, and judges the description on a second device's.
//!
//! `ROUNDS=25 cargo test -p protosniff-oracles --test learned -- --nocapture` tries 25 times as many. `SEED=7` shows one.

mod family;

use std::collections::{BTreeMap, HashSet};

use analysis::learn::{Learned, Options, Sample, learn};
use describe::{CutKind, Framer, Line, Reader};
use family::{Check, Family};
use fastrand::Rng;
use model::chunks::{ONLY, Sink};
use protosniff_oracles::choices::Choices;
use protosniff_oracles::described::any_frame;
use protosniff_oracles::described::invented::{Coding, Invented, Length};

const FRAMES: usize = 60;

fn input(rng: &mut Rng) -> Vec<u8> {
    let mut bytes = vec![0; 1024];
    rng.fill(&mut bytes);
    bytes
}

/// The kinds that the manual says `learn` does not find are left out.
fn is_in_reach(invented: &Invented) -> bool {
    let is_negated = invented.description.text.contains("negate = true");
    let has_size = !matches!(invented.length, Length::ByMessage | Length::Padded);
    invented.coding != Coding::Added && has_size && (!is_negated || invented.check.starts_with("sum"))
}

fn traffic(invented: &Invented, rng: &mut Rng) -> Vec<Vec<u8>> {
    let description = &invented.description;
    let frame = |_| any_frame(description, rng.usize(..description.messages.len()), &mut Choices(&input(rng))).ok();
    (0..20 * FRAMES).filter_map(frame).filter(|frame| frame.len() < 64).take(FRAMES).collect()
}

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().unwrap())
}

fn learned_from(chunks: &[Vec<u8>]) -> Option<Learned> {
    let mut sample = Sample::default();
    chunks.iter().for_each(|chunk| sample.bytes(ONLY, None, chunk).unwrap());
    learn(&sample, &Options::default()).unwrap()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    /// It cuts out 95 % of the second device's frames exactly, with under 2 % of false ones.
    Right,
    /// The same, but it missed the check, and said that it found none.
    RightWithoutCheck,
    Refused,
    /// It misreads the second device, but it said that another account fits as well.
    Undecided,
    Wrong,
}

/// Also gives the share of the frames that hold a known message.
fn judge(learned: &Learned, frames: &[Vec<u8>], has_check: bool) -> (Outcome, f64) {
    let places = frames.iter().scan(0, |at, frame| Some((std::mem::replace(at, *at + frame.len()), frame.len())));
    let (places, mut reader) = (HashSet::<_>::from_iter(places), Reader::new(learned.description.clone()));
    let (mut framer, mut cuts, mut right, mut known) = (Framer::new(learned.description.clone()), 0, 0, 0);
    framer.push(&frames.concat());
    while let Some(cut) = framer.next(Line::Ended) {
        if let CutKind::Frame { layout } = cut.kind {
            cuts += 1;
            right += usize::from(places.contains(&(cut.offset as usize, cut.raw.len())));
            known += usize::from(reader.read(cut.raw, layout).index.is_some());
        }
    }
    let is_read = right * 100 >= frames.len() * 95 && (cuts - right) * 50 <= frames.len();
    let outcome = match (has_check, learned.draft.traffic.is_checked) {
        _ if let Err(error) = learned.description.check_examples() => panic!("{error}\n{}", learned.description.text),
        _ if !is_read && learned.findings.iter().any(|finding| finding.contains("would decide")) => Outcome::Undecided,
        _ if !is_read => Outcome::Wrong,
        (false, true) => Outcome::Wrong,
        (true, false) => Outcome::RightWithoutCheck,
        _ => Outcome::Right,
    };
    (outcome, known as f64 / frames.len() as f64)
}

/// The chunks of a capture: a frame in each, or one bare stream. It may start inside a frame, or with a damaged one.
fn capture(mut frames: Vec<Vec<u8>>, is_damaged: bool, rng: &mut Rng) -> Vec<Vec<u8>> {
    let at = rng.usize(1..frames[0].len());
    match rng.usize(..3) {
        _ if !is_damaged => {}
        0 => _ = frames[0].drain(..at),
        1 => frames[0][at - 1] ^= rng.u8(1..),
        _ => frames[0] = (0..rng.usize(1..20)).map(|_| rng.u8(..)).collect(),
    }
    if rng.bool() { frames } else { vec![frames.concat()] }
}

#[test]
fn what_is_learned_from_one_device_reads_another() {
    let seeds = setting("SEED").map_or(0..40 * setting("ROUNDS").unwrap_or(1), |seed| seed..seed + 1);
    let (mut tallies, mut known) = (BTreeMap::<_, BTreeMap<_, usize>>::new(), Vec::new());
    for seed in seeds.clone() {
        let rng = &mut Rng::with_seed(seed);
        let (family, is_damaged, count) = (Family::new(rng), rng.bool(), rng.usize(20..100));
        let chunks = capture(family.frames(count, rng), is_damaged, rng);
        if seeds.end == seeds.start + 1 {
            chunks.iter().for_each(|chunk| println!("{}", model::phrases::spaced_hex(chunk)));
        }
        let (learned, has_check) = (learned_from(&chunks), family.check != Check::None);
        let judged = learned.as_ref().map(|learned| judge(learned, &family.frames(FRAMES, rng), has_check));
        let outcome = judged.map_or(Outcome::Refused, |(outcome, _)| outcome);
        known.extend(judged.map(|(_, known)| known));
        if outcome != Outcome::Right || seeds.end == seeds.start + 1 {
            let Family { start, end, size, coding, check, padding, .. } = &family;
            let found = learned.as_ref().map(|learned| &learned.draft.traffic.summary);
            println!(
                "seed {seed}: {outcome:?} from {} chunks of {start:02X?} {size:?} {coding:?} {check:?} {end:02X?} {padding:?}: {found:?}",
                chunks.len()
            );
        }
        let kinds = [
            ("all", true),
            ("steady values", family.is_steady),
            ("long frames", family.is_long),
            ("padding", family.padding.is_some()),
            ("no check", !has_check),
            ("a damaged start", is_damaged),
        ];
        for (kind, _) in kinds.into_iter().filter(|(_, is_one)| *is_one) {
            *tallies.entry(kind).or_default().entry(outcome).or_default() += 1;
        }
    }
    tallies.iter().for_each(|(kind, tally)| println!("{kind}: {tally:?}"));
    let known = known.iter().sum::<f64>() / known.len() as f64;
    println!("{:.1} % of the second devices' frames held a known message", 100.0 * known);
    let (all, times) = (seeds.count(), |outcome| tallies["all"].get(&outcome).copied().unwrap_or(0));
    assert!(times(Outcome::Wrong) * 100 < all && times(Outcome::Right) * 100 >= all * 85 && known >= 0.85);
}

#[test]
fn a_protocol_with_any_kind_of_field_is_learned_back() {
    let wanted = 6 * setting("ROUNDS").unwrap_or(1) as usize;
    let cases = (0..).filter_map(|seed| {
        let mut rng = Rng::with_seed(seed);
        let invented = Some(Invented::choose(&mut Choices(&input(&mut rng)))).filter(is_in_reach)?;
        let frames = traffic(&invented, &mut rng);
        // A few frames that only repeat are no evidence, and `learn` rightly refuses them.
        (HashSet::<_>::from_iter(&frames).len() >= FRAMES / 2).then_some((seed, invented, frames))
    });
    let mut missed = 0;
    for (seed, Invented { start, end, length, coding, check, .. }, frames) in cases.take(wanted) {
        let learned = learned_from(&[frames.concat()]);
        let outcome = learned.as_ref().map_or(Outcome::Refused, |learned| judge(learned, &frames, true).0);
        if outcome != Outcome::Right {
            let found = learned.map(|learned| learned.draft.traffic.summary);
            println!("seed {seed}: {outcome:?} of {start} / {end} {length:?} {coding:?} {check}: {found:?}");
            missed += 1;
        }
    }
    println!("{} of {wanted} were learned back", wanted - missed);
    assert!(missed * 7 <= wanted, "{missed} of {wanted} were not learned back");
}
