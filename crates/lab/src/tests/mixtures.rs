//! Habits and flaws mixed at random: a flawed device never passes, and a sound one never fails.

use model::product::Product;

use super::{FAST, described, product, test_in};
use crate::verdict::Verdict;

/// With these a sound device must pass.
const HABITS: &str = "echo batched inrush slow-start swapped-leads slow-boot fills-capacitor supply-slow meter-slightly-off meter-jitters";
const PACK_HABITS: &str = "self-powered wakes-on-bytes calls-briefly locks-out holds-on";
/// With these it may be inconclusive.
const POOR_BENCHES: &str =
    "meter-offset meter-noisy meter-cached meter-on-volts meter-in-milliamps supply-deaf supply-trips full";
const FLAWS: &str = "ignores-checksum ignores-voltage any-bytes trickle";
const PACK_FLAWS: &str = "no-recognition gives-up gives-up-late falls-back gulps pulses trusts-the-next";

/// `PROTOSNIFF_MIXTURES=1000` tries more of them.
fn try_mixtures(product: &Product, device: &str, seed: u64, count: u64, own_flaws: &str) {
    let of_packs = |names| if device == "pack" { names } else { "" };
    let list = |lists: [&'static str; 2]| lists.into_iter().flat_map(str::split_whitespace).collect::<Vec<_>>();
    let (habits, poor) = (list([HABITS, of_packs(PACK_HABITS)]), list([POOR_BENCHES, ""]));
    let flaws: Vec<_> = list([FLAWS, of_packs(PACK_FLAWS)]).into_iter().chain(own_flaws.split_whitespace()).collect();
    let count = std::env::var("PROTOSNIFF_MIXTURES").map_or(count, |count| count.parse().unwrap());
    let mut rng = fastrand::Rng::with_seed(seed);
    let wrong = (0..count).filter_map(|round| {
        let (is_flawed, is_poor) = (round % 2 == 1, rng.u8(..4) == 0);
        let mut quirks: Vec<_> = habits.iter().copied().filter(|_| rng.u8(..10) < 3).collect();
        quirks.extend(rng.choice(&poor).filter(|_| is_poor));
        quirks.extend(rng.choice(&flaws).filter(|_| is_flawed));
        let name = format!("{device}-{}", quirks.join("+"));
        let ran = test_in(product, &name);
        let is_right = match ran.verdict {
            Verdict::Pass => !is_flawed,
            Verdict::Fail => is_flawed,
            Verdict::Inconclusive => is_flawed || is_poor,
        };
        (!is_right).then(|| format!("sim:{name}: {:?}: {}", ran.verdict, ran.reason))
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn appendix_a_packs() {
    try_mixtures(&product(FAST), "pack", 1, 14, "checks-one-side");
}

#[test]
fn appendix_a_chargers() {
    try_mixtures(&product(FAST), "charger", 2, 6, "always-on ignores-chemistry ignores-current stays-on");
}

#[test]
fn alder_packs() {
    try_mixtures(&described("alder"), "pack", 3, 10, "ignores-identity ignores-proof");
}

#[test]
fn birch_packs() {
    try_mixtures(&described("birch"), "pack", 4, 10, "ignores-identity");
}
