//! Protocols, habits and flaws mixed at random: a flawed device never passes, and a sound one does.

use fastrand::Rng;
use model::side::Side::{self, Battery, Charger};

use super::invented::invent;
use super::mutants::{mutant, mutants, speaking, verdict_on};
use super::{FAST, product};
use crate::sim::{Spec, device_name};
use crate::verdict::Verdict;

/// With these a sound device must pass.
const HABITS: &str = "echo batched inrush slow-start swapped-leads slow-boot fills-capacitor supply-slow supply-by-hand \
    meter-slightly-off meter-jitters";
const PACK_HABITS: &str =
    "self-powered wakes-on-bytes calls-briefly locks-out holds-on locks-until-unplugged closes-late backs-off scans";
/// With these it may be inconclusive.
const POOR_BENCHES: &str =
    "meter-offset meter-noisy meter-cached meter-on-volts meter-in-milliamps supply-deaf supply-trips full";
/// The flaws that are no mutants, since they lie behind the firmware.
const PACK_FLAWS: &str =
    "any-bytes trickle no-recognition gives-up gives-up-late falls-back gulps pulses trusts-the-next";
const CHARGER_FLAWS: &str = "any-bytes trickle always-on ignores-current stays-on";

/// Tries a flawed device, and a sound one with the same habits. Says what went wrong.
fn try_mixture(side: Side, is_invented: bool, seed: u64) -> Option<String> {
    let rng = &mut Rng::with_seed(seed);
    let text = if is_invented { invent(rng) } else { String::new() };
    let product = if is_invented { speaking(&text) } else { product(FAST) };
    let (own_habits, flaws) = if side == Battery { (PACK_HABITS, PACK_FLAWS) } else { ("", CHARGER_FLAWS) };
    let one_of = |rng: &mut Rng, names: &'static str| rng.choice(names.split(' ').collect::<Vec<_>>()).unwrap();
    let mut habits: Vec<_> = [HABITS, own_habits].iter().flat_map(|it| it.split_whitespace()).collect();
    let is_poor = rng.u8(..6) == 0;
    habits.retain(|_| rng.u8(..5) == 0);
    // A CAN controller hands over only whole frames.
    habits.retain(|habit| *habit != "batched" || !product.protocol().medium().delimits_frames());
    habits.extend(is_poor.then(|| one_of(rng, POOR_BENCHES)));
    let spec = |quirks: &str| format!("{}-{quirks}", device_name(side)).parse::<Spec>().unwrap();
    let sound = spec(&habits.join("+"));

    let is_mutant = rng.u8(..4) > 0;
    let flaw = if is_mutant { rng.choice(mutants(&product, side)).unwrap() } else { one_of(rng, flaws).into() };
    let mut flawed = if is_mutant { mutant(&product, side, &flaw) } else { spec(&flaw) };
    flawed.quirks.extend(&sound.quirks);

    let mut wrong = Vec::new();
    if verdict_on(flawed, &product).0 == Verdict::Pass {
        wrong.push(format!("seed {seed}: sim:{sound} with `{flaw}` passed\n"));
    }
    match verdict_on(sound.clone(), &product) {
        (Verdict::Pass, _) => {}
        (Verdict::Inconclusive, _) if is_poor => {}
        (verdict, reason) => wrong.push(format!("seed {seed}: sim:{sound} is sound: {verdict:?}: {reason}\n")),
    }
    (!wrong.is_empty()).then(|| wrong.concat() + text.as_str())
}

/// `PROTOSNIFF_MIXTURES=1000` tries more of them.
fn try_mixtures(side: Side, is_invented: bool, count: u64) {
    let count = std::env::var("PROTOSNIFF_MIXTURES").map_or(count, |count| count.parse().unwrap());
    let first = 1_000_000 * (u64::from(side == Charger) + 2 * u64::from(!is_invented));
    let wrong: Vec<_> = (first..first + count).filter_map(|seed| try_mixture(side, is_invented, seed)).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn appendix_a_packs() {
    try_mixtures(Battery, false, 8);
}

#[test]
fn appendix_a_chargers() {
    try_mixtures(Charger, false, 5);
}

#[test]
fn invented_packs() {
    try_mixtures(Battery, true, 4);
}

#[test]
fn invented_chargers() {
    try_mixtures(Charger, true, 2);
}
