//! What a protection test shows before it starts, and what it leaves behind.

use crate::support::{Scratch, run};

const PROFILE: &str = "--profile @/docs/examples/protection.toml";

#[test]
fn the_list_shows_every_set_point_and_stop_limit() {
    let listed = run(&format!("test over-voltage --list {PROFILE}")).exits(0);
    for words in
        ["58.4 V and 3 A", "70.08 V and 3 A", "current flows at 60.15 V", "74.28 V", "58.4 V and 0.2 A", "single fault"]
    {
        assert!(listed.stdout.contains(words), "{words} is not in {}", listed.stdout);
    }
}

#[test]
fn no_built_in_profile_drives_a_pack_and_none_is_driven_unwatched() {
    run("test over-current sim:pack --profile lfp-48v").exits(2).says("[protection]");
    run("test overload sim:pack").exits(2).says("[protection]");
    run(&format!("test over-voltage COM99 {PROFILE} --supply ask --meter ask")).exits(2).says("unwatched");
}

#[test]
fn the_report_says_where_the_pack_acted_and_what_was_not_covered() {
    let scratch = Scratch::new();
    scratch.run(&format!("test over-voltage sim:pack {PROFILE} --report out")).exits(0).prints("cut off after");
    let json = scratch.json("out/report.json");
    let acted = &json["cases"][1]["acted"];
    assert!((58.0..58.4).contains(&acted["volts"].as_f64().unwrap()) && acted["amps"] == 3.0, "{acted}");
    assert_eq!(json["not_covered"].as_array().unwrap().len(), 3);
    assert!(scratch.read("out/report.html").contains("Voltage at the terminals over time"));
    let readings = scratch.read("out/readings.csv");
    assert!(readings.starts_with("time,current,voltage\n") && readings.contains(",0,70.08\n"));
}

#[test]
fn a_bench_can_be_checked_for_a_protection_suite() {
    for suite in ["over-voltage", "overload"] {
        run(&format!("check-bench sim:pack --suite {suite} {PROFILE}")).exits(0).prints("Matched control");
    }
}

#[test]
fn a_described_protocol_or_the_packs_own_charger_keeps_it_unlocked() {
    for talker in ["--protocol @/docs/examples/birch.toml", "--through sim:charger"] {
        let test = |pack| run(&format!("test over-current sim:{pack} {PROFILE} {talker}"));
        test("pack").exits(0).prints("PASS  The pack cut off after");
        test("pack-no-over-current").exits(1).prints("A flowed for over 10 s");
    }
}
