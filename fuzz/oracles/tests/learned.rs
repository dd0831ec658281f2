//! Invents a protocol, generates its traffic, and learns it back from the bare bytes.
//!
//! `ROUNDS=20 cargo test --release -p protosniff-oracles --test learned -- --nocapture` tries 20 times as many.

use analysis::learn::{Options, Sample, learn};
use describe::{CutKind, Framer, Line};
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

/// How many of `frames` the description that is learned from them cuts out exactly.
fn learned_back(frames: &[Vec<u8>]) -> usize {
    let (wire, mut sample) = (frames.concat(), Sample::default());
    sample.bytes(ONLY, None, &wire).unwrap();
    let Some(learned) = learn(&sample, &Options::default()).unwrap() else { return 0 };
    let places: Vec<_> =
        frames.iter().scan(0, |at, frame| Some((std::mem::replace(at, *at + frame.len()), frame.len()))).collect();
    let (mut framer, mut right) = (Framer::new(learned.description), 0);
    framer.push(&wire);
    while let Some(cut) = framer.next(Line::Ended) {
        right += usize::from(
            matches!(cut.kind, CutKind::Frame { .. }) && places.contains(&(cut.offset as usize, cut.raw.len())),
        );
    }
    right
}

#[test]
fn an_invented_protocol_is_learned_back() {
    let wanted = 6 * std::env::var("ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    let cases = (0..).filter_map(|seed| {
        let mut rng = Rng::with_seed(seed);
        let invented = Some(Invented::choose(&mut Choices(&input(&mut rng)))).filter(is_in_reach)?;
        let frames = traffic(&invented, &mut rng);
        // A few frames that only repeat are no evidence, and `learn` rightly refuses them.
        (std::collections::HashSet::<_>::from_iter(&frames).len() >= FRAMES / 2).then_some((seed, invented, frames))
    });
    let mut missed = 0;
    for (seed, Invented { start, end, length, coding, check, .. }, frames) in cases.take(wanted) {
        let right = learned_back(&frames);
        if right * 100 < frames.len() * 95 {
            println!("seed {seed}: {right} of {} frames; {start} / {end} {length:?} {coding:?} {check}", frames.len());
            missed += 1;
        }
    }
    println!("{} of {wanted} were learned back", wanted - missed);
    assert!(missed * 7 <= wanted, "{missed} of {wanted} were not learned back");
}
