//! The production screen: whose fault it is, and how long it takes to tell.

use std::time::Duration;

use model::product::Product;
use model::profile::builtin;
use model::side::Side;

use super::invented::invent;
use super::mutants::{examples, mutant, mutants, speaking};
use super::{FAST, Ran, bench, described, described_at, plan_of, product};
use crate::gauge::Gauge;
use crate::series::Baseline;
use crate::sim::{Bench, Class, QUIRKS, Spec};
use crate::suite::Suite;
use crate::suites::screen;
use crate::verdict::Verdict::{Fail, Inconclusive, Pass};

fn screen_on(bench: Bench, product: &Product, baseline: Option<&Baseline>) -> Ran {
    let (plan, mut rig) = (plan_of(Suite::Screen, product), bench.rig(product));
    let ran = Ran::new(screen::run(&mut rig, plan, baseline), bench, &rig);
    assert!(!ran.bench.is_powered() || !rig.has_supply() || ran.verdict == Inconclusive);
    ran
}

fn pack(quirks: &str) -> Spec {
    format!("pack-{quirks}").parse().unwrap()
}

fn screened(spec: Spec, product: &Product) -> Ran {
    screen_on(bench(spec, product), product, None)
}

fn protocols() -> [(&'static str, Product); 4] {
    let [alder, birch, cedar] = ["alder", "birch", "cedar"].map(|name| (name, described(name)));
    [("appendix-a", product(FAST)), alder, birch, cedar]
}

#[test]
fn each_flaw_is_a_no_go_in_the_case_that_is_meant_for_it() {
    let everywhere = [
        ("no-recognition", "silence-after"),
        ("trickle", "silence-after"),
        ("latches", "silence-after"),
        // A meter that is still at rest cannot tell its short gulp from inrush.
        ("trusts-the-next+meter-jitters", "silence-after"),
        ("any-bytes", "bad-checksum"),
        ("ignores-checksum", "bad-checksum"),
        ("ignores-voltage", "voltage-high"),
        ("full", "matched-before"),
        ("mute", "matched-before"),
    ];
    let (identity, counter) = (("ignores-identity", "wrong-identity"), ("ignores-counter", "stale-counter"));
    for (name, product) in protocols() {
        let own: &[_] = match name {
            "alder" => &[identity, counter, ("ignores-proof", "wrong-proof")],
            "birch" => &[identity],
            "cedar" => &[identity, counter],
            _ => &[],
        };
        for (flaw, case) in everywhere.iter().chain(own) {
            let ran = screened(pack(flaw), &product);
            assert_eq!((ran.verdict, ran.failed()), (Fail, vec![*case]), "{name} {flaw}: {}", ran.reason);
        }
        // Which case meets these depends on the pace.
        for flaw in ["pulses", "dies"] {
            let ran = screened(pack(flaw), &product);
            assert_eq!(ran.verdict, Fail, "{name} {flaw}: {}", ran.reason);
        }
    }
}

/// A comparison that was left out, or a voltage that is compared on one side only.
fn gross_mutants(product: &Product) -> Vec<String> {
    let is_one_sided = |name: &str| ["voltage:takes-higher", "voltage:takes-lower"].contains(&name);
    mutants(product, Side::Battery)
        .into_iter()
        .filter(|name| name.ends_with(":dropped") || is_one_sided(name))
        .collect()
}

#[test]
fn no_pack_that_skips_a_comparison_gets_a_go_in_any_protocol() {
    let invented = (0..6).map(|seed| ("invented", speaking(&invent(&mut fastrand::Rng::with_seed(seed)))));
    for (protocol, product) in examples().into_iter().chain(invented) {
        screened(pack(""), &product).is(Pass, "refused each wrong one");
        let names = gross_mutants(&product);
        assert!(names.len() >= 3, "{protocol}: {names:?}");
        for name in names {
            let ran = screened(mutant(&product, Side::Battery, &name), &product);
            assert_eq!(ran.verdict, Fail, "{protocol} {name}: {}", ran.reason);
        }
    }
}

/// `holds-on` and `no-timeout` only warn in `charge`.
fn habits() -> impl Iterator<Item = &'static str> {
    let habits = QUIRKS.iter().filter(|about| about.class == Class::Habit && about.suits(Side::Battery));
    habits.map(|about| about.name).chain(["holds-on", "no-timeout"])
}

#[test]
fn a_habit_neither_stops_a_sound_pack_nor_hides_a_flaw() {
    for (name, product) in protocols() {
        for habit in habits().filter(|it| name == "appendix-a" || !["reverse-queries", "no-sets"].contains(it)) {
            let sound = screened(pack(habit), &product);
            assert_eq!(sound.verdict, Pass, "{name} {habit}: {}", sound.reason);
            // Its case comes after the others, and so after whatever they have set off.
            let mut flawed = mutant(&product, Side::Battery, "voltage:takes-lower");
            flawed.quirks.extend(pack(habit).quirks);
            let flawed = screened(flawed, &product);
            assert_eq!(flawed.verdict, Fail, "{name} {habit}: {}", flawed.reason);
        }
    }
}

#[test]
fn a_mishap_of_the_bench_is_never_put_down_to_the_pack() {
    let is_mishap = |name: &&str| ["meter", "supply", "port"].iter().any(|word| name.contains(word));
    let mishaps = QUIRKS.iter().filter(|about| about.class == Class::Inconclusive).map(|about| about.name);
    for mishap in mishaps.filter(is_mishap) {
        for (name, product) in protocols() {
            let ran = screened(pack(mishap), &product);
            assert_eq!(ran.verdict, Inconclusive, "{name} {mishap}: {}", ran.reason);
        }
        // From the start, a bench that gives no current looks like a full pack.
        let spec = Spec { trouble: Some((Duration::ZERO, Duration::from_mins(1))), ..pack(mishap) };
        let ran = screened(spec, &product(FAST));
        assert_eq!(ran.verdict, Inconclusive, "{mishap} from the start: {}", ran.reason);
    }
}

#[test]
fn a_supply_that_gives_out_for_a_moment_hides_no_flaw() {
    let product = described("birch");
    for start in (0..3000).step_by(70) {
        let trouble = Some((Duration::from_millis(start), Duration::from_millis(300)));
        let [sound, flawed] = ["supply-trips", "supply-trips+ignores-identity"]
            .map(|quirks| screened(Spec { trouble, ..pack(quirks) }, &product));
        assert!(sound.verdict != Fail && flawed.verdict != Pass, "{start} ms: {} {}", sound.reason, flawed.reason);
    }
}

#[test]
fn a_bench_that_cannot_give_a_go_gets_no_power() {
    for (quirks, words) in [("no-meter", "Give --meter"), ("meter-offset", "Zero the meter")] {
        let ran = screened(pack(quirks), &product(FAST));
        ran.is(Inconclusive, words);
        assert!(ran.bench.true_current().iter().all(|(_, amps)| *amps == 0.0));
    }
}

#[test]
fn a_meter_that_has_changed_during_a_series_is_found_before_a_pack_is_blamed() {
    let (product, baseline) = (product(FAST), Baseline { gauge: Gauge::default(), measured: "noon".into() });
    let carried = |quirks| screen_on(bench(pack(quirks), &product), &product, Some(&baseline));
    for quirks in ["meter-offset", "meter-noisy", "meter-on-volts", "full+meter-offset"] {
        let ran = carried(quirks);
        assert_eq!(ran.verdict, Inconclusive, "{quirks}: {}", ran.reason);
    }
    let full = carried("full");
    full.is(Fail, "does not charge from its own charger");
    assert!(full.check("series").found.en.contains("measured again"));
}

#[test]
fn a_screen_keeps_its_times() {
    for (name, _) in builtin::ALL {
        let ran = screened(pack(""), &appendix_a::product(builtin::profile(name).unwrap().unwrap()).unwrap());
        assert!(ran.verdict == Pass && ran.took < Duration::from_secs(20), "{name}: {:?}", ran.took);
    }
    let quick = "[link]\nperiod_ms = 20\ntimeout_ms = 250\n[test]\nhold_ms = 1200\n";
    for product in ["alder", "birch", "cedar"].map(|name| described_at(name, quick)).into_iter().chain([product(quick)])
    {
        for (quirk, verdict, seconds) in
            [("", Pass, 9), ("+no-recognition", Fail, 8), ("+full", Fail, 4), ("+mute", Fail, 4)]
        {
            let ran = screened(pack(&format!("meter-jitters{quirk}")), &product);
            assert!(ran.verdict == verdict && ran.took.as_secs() < seconds, "{quirk}: {:?} {}", ran.took, ran.reason);
        }
    }
}

#[test]
fn an_operator_switches_no_more_often_than_the_notice_says() {
    for (_, product) in protocols() {
        let promised = plan_of(Suite::Screen, &product).switchings();
        assert_eq!(screened(pack("supply-by-hand"), &product).bench.switch_prompts(), promised);
    }
}
