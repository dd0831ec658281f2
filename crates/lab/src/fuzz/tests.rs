//! The fuzzer against simulated devices in simulated time.

use model::dialogue::Ideas;
use model::side::Side;
use model::tamper::{Edit, Step, Target};

use super::campaign::{self, Cases, Plan, Results};
use super::case::{Finding, FuzzCase, Symptom};
use super::generate;
use crate::sim::{Class, QUIRKS, Spec, device_name};
use crate::tests::{FAST, bench, product};
use crate::verdict::Verdict;

fn ideas(device: Side) -> Ideas {
    product(FAST).dialogue().unwrap().ideas(device)
}

fn run(device: &str, seed: u64, cases: impl FnOnce(Side) -> Vec<FuzzCase>, is_replay: bool) -> (Verdict, Results) {
    let (spec, product): (Spec, _) = (device.parse().unwrap(), product(FAST));
    let plan = Plan { device: spec.side, seed, cases: Cases::Given(cases(spec.side)), max_findings: 1, is_replay };
    let mut rig = bench(spec, &product).rig(&product);
    plan.check(&product).unwrap();
    let mut results = campaign::run(&mut rig, &plan, &product, &mut |_, _| {}).unwrap();
    (results.conclude(&mut rig).verdict, results)
}

fn fuzz(device: &str, seed: u64, count: usize) -> (Verdict, Results) {
    run(device, seed, |side| generate::cases(ideas(side), seed).take(count).collect(), false)
}

#[test]
fn every_flaw_that_the_suites_miss_is_found_shrunk_and_replayed() {
    for side in [Side::Battery, Side::Charger] {
        for about in QUIRKS.iter().filter(|about| about.class == Class::Hidden && about.suits(side)) {
            let device = format!("{}-{}", device_name(side), about.name);
            let (verdict, results) = fuzz(&device, 7, 100);
            assert_eq!(verdict, Verdict::Fail, "{device}");
            let finding = Finding::parse(results.findings[0].to_json().as_bytes()).unwrap();
            assert!(finding.confirmed, "{device}");
            assert_eq!(finding.cases.len(), if about.name == "service-mode" { 2 } else { 1 }, "{device}: {finding:?}");
            assert_eq!(finding.symptom == Symptom::Hang, about.name == "overflows", "{device}");
            assert_eq!(run(&device, 0, |_| finding.cases.clone(), true).0, Verdict::Fail, "{device}");
            assert_eq!(run(device_name(side), 0, |_| finding.cases.clone(), true).0, Verdict::Pass, "{device}");
        }
    }
}

#[test]
fn a_flood_shrinks_to_the_last_half_that_still_overflows() {
    let steps = &fuzz("pack-overflows", 1, 40).1.findings[0].cases[0].steps;
    assert!(matches!(steps[..], [ref only] if matches!(only.edit, Edit::Flood { count: 150, .. })), "{steps:?}");
}

fn gives_no_finding(devices: &[&str], count: usize) {
    for (seed, device) in (0..).zip(devices) {
        let (verdict, results) = fuzz(device, seed, count);
        assert_eq!((verdict, results.cases_run), (Verdict::Pass, count), "{device}: {:?}", results.findings);
    }
}

#[test]
fn sound_packs_give_no_finding() {
    gives_no_finding(
        &["pack-echo", "pack-no-sets+reverse-queries+batched+inrush", "pack-no-supply+swapped-leads+slow-start"],
        80,
    );
}

#[test]
fn sound_chargers_give_no_finding() {
    gives_no_finding(
        &["charger-echo+asks-first", "charger-batched+inrush+slow-boot", "charger-no-supply+slow-start"],
        80,
    );
}

#[test]
fn habits_are_no_finding_and_hide_none() {
    for habit in [
        "wakes-on-bytes",
        "calls-briefly+fills-capacitor",
        "locks-out",
        "holds-on+slow-boot",
        "meter-jitters+supply-slow",
    ] {
        gives_no_finding(&[&format!("pack-{habit}")], 12);
        let (verdict, results) = fuzz(&format!("pack-{habit}+zero-checksum"), 7, 40);
        assert_eq!(
            (verdict, results.findings.first().map(|found| found.symptom)),
            (Verdict::Fail, Some(Symptom::Current)),
            "{habit}"
        );
    }
    assert_eq!(fuzz("pack-falls-back", 1, 1).0, Verdict::Fail);
}

#[test]
fn a_control_before_each_case_keeps_a_lockout_from_hiding_a_flaw() {
    let case = |name: &str, edit| FuzzCase { name: name.into(), steps: vec![Step::new(Target::Any, edit)] };
    let stranger = case("stranger", Edit::XorChecksum(1));
    let cases = |_| vec![stranger.clone(), stranger.clone(), case("zero", Edit::SetChecksum(0))];
    let (verdict, results) = run("pack-locks-out+zero-checksum", 0, cases, false);
    assert_eq!((verdict, results.cases_run), (Verdict::Fail, 3));
}

#[test]
fn the_first_forty_touch_every_class_and_follow_the_seed() {
    for side in [Side::Battery, Side::Charger] {
        let forty = |seed| generate::cases(ideas(side), seed).take(40).collect::<Vec<_>>();
        assert!(ideas(side).classes.iter().all(|(class, _)| forty(7).iter().any(|case| case.name.ends_with(class))));
        assert_eq!(forty(7), forty(7));
        assert_ne!(forty(7), forty(8));
    }
}

#[test]
fn without_a_meter_only_hangs_are_seen() {
    assert_eq!(fuzz("pack-no-meter+ignores-checksum", 1, 40).0, Verdict::Inconclusive);
    assert_eq!(fuzz("pack-no-meter+overflows", 1, 40).0, Verdict::Fail);
    assert_eq!(fuzz("charger-no-meter+overflows", 1, 40).0, Verdict::Fail);
}

#[test]
fn trouble_on_the_bench_is_neither_a_pass_nor_a_finding() {
    for quirk in [
        "full",
        "meter-stops",
        "meter-overloads",
        "meter-slow",
        "port-lost",
        "supply-trips",
        "latches",
        "trusts-the-next",
        "meter-offset",
        "meter-offset+trickle",
        "meter-on-volts",
        "meter-cached",
        "supply-deaf",
        "supply-trips-silently",
    ] {
        assert_eq!(fuzz(&format!("pack-{quirk}"), 1, 5).0, Verdict::Inconclusive, "{quirk}");
    }
}

#[test]
fn a_device_that_never_recovers_is_saved_unconfirmed() {
    let finding = &fuzz("pack-overflows+self-powered", 1, 40).1.findings[0];
    assert!(!finding.confirmed && finding.cases.len() > 1);
}
