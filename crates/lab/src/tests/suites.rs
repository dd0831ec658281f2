//! Each suite's own ways.

use std::time::Duration;

use model::side::Side;
use model::tamper::{Edit, Step, Target};

use super::{FAST, described, plan_of, product, run_spec, run_with, test, test_in};
use crate::standards::Standard;
use crate::suite::{Method, Suite};
use crate::suites::{Options, common};
use crate::titles;
use crate::verdict::Verdict::{Fail, Inconclusive, Pass};

#[test]
fn each_flaw_fails_in_its_own_case() {
    assert_eq!(test("pack-no-recognition").failed(), ["silence"]);
    assert_eq!(test("pack-ignores-checksum").failed(), ["bad-checksum", "weak-check"]);
    assert_eq!(test("charger-ignores-current").failed(), ["half-current"]);
}

#[test]
fn a_common_case_that_the_protocol_cannot_express_is_only_listed() {
    let plan = plan_of(Suite::Charger, &described("cedar"));
    assert!(plan.cases.iter().all(|case| case.name != "bad-checksum"));
    assert!(plan.not_applicable.iter().any(|(name, why)| name == "bad-checksum" && why.en.contains("no check")));
}

#[test]
fn a_step_that_cannot_apply_is_refused_before_it_is_played() {
    let (product, step) =
        (product(FAST), Step::new(Target::Any, Edit::Set { field: "maker".into(), value: "1".into() }));
    let error = common::player(Side::Charger, &product, &product.profile, vec![step]).err().unwrap();
    assert!(error.cause().contains("no field `maker`"), "{error}");
}

#[test]
fn a_sound_pack_takes_under_ten_minutes_with_the_default_times() {
    for device in ["pack-slow-boot", "pack-slow-start", "pack-holds-on", "pack-calls-briefly", "pack-wakes-on-bytes"] {
        let ran = test_in(&product(""), device);
        ran.is(Pass, "");
        assert!(ran.took < Duration::from_mins(10), "{device}: {:?}", ran.took);
    }
}

#[test]
fn every_case_has_a_title_in_both_languages() {
    for product in [product("[discharge]\nunlock = ['5A', '5B']"), described("alder")] {
        let suites = [Suite::Charge, Suite::Charger, Suite::Discharge, Suite::Hot, Suite::Cold];
        let cases = suites.into_iter().flat_map(|suite| plan_of(suite, &product).cases);
        let classes = product.dialogue().unwrap().ideas(Side::Battery).classes.into_iter();
        for name in cases.map(|case| case.name).chain(classes.map(|(class, _)| format!("7-{class}"))) {
            assert!(!titles::of(&name).zh.is_ascii(), "{name}");
        }
    }
}

#[test]
fn a_partial_run_never_passes_but_can_fail() {
    let only = Options {
        only: ["matched-before", "bad-checksum", "matched-after"].map(String::from).into(),
        ..Options::default()
    };
    run_with(Suite::Charge, "pack", FAST, &only).is(Inconclusive, "Only 3 of 24 cases");
    run_with(Suite::Charge, "pack-ignores-checksum", FAST, &only).is(Fail, "bad-checksum");
}

#[test]
fn a_hold_that_barely_fits_the_handshake_is_stretched() {
    let ran =
        run_with(Suite::Charge, "pack-ignores-checksum+slow-start", "[test]\nhold_ms = 3900", &Options::default());
    assert_eq!(ran.failed(), ["bad-checksum", "weak-check"]);
    assert!(ran.case("noise").seen.watched.end - ran.case("noise").seen.watched.start > Duration::from_secs(7));
}

#[test]
fn method_a_applies_the_same_rules_and_sends_nothing() {
    for (device, verdict) in [("pack", Pass), ("pack-no-recognition", Fail), ("pack-full", Inconclusive)] {
        let ran = run_with(Suite::Charge, device, FAST, &Options { method: Method::A, ..Options::default() });
        ran.is(verdict, "");
        assert!(ran.outcomes.iter().flat_map(|outcome| &outcome.seen.trace.traffic).all(|traffic| !traffic.is_ours()));
    }
}

#[test]
fn discharge_is_controlled_by_unlock_frames_or_by_the_vehicle() {
    for unlock in ["", "[discharge]\nunlock = ['5A 01 02 A5']"] {
        for (device, verdict, words) in [
            ("pack", Pass, ""),
            ("pack-live-terminals", Fail, "silence"),
            ("pack-wakes-on-noise", Fail, "noise"),
            ("pack-full", Inconclusive, ""),
        ] {
            run_with(Suite::Discharge, device, &format!("{FAST}{unlock}"), &Options::default()).is(verdict, words);
        }
    }
}

#[test]
fn hot_and_cold_follow_the_chosen_standard() {
    let slow = "[link]\nperiod_ms = 1000\ntimeout_ms = 5000\n[test]\nhold_ms = 20000";
    let under = |standard| Options { standard: Some(standard), ..Options::default() };
    let hot = run_with(Suite::Hot, "pack", slow, &under(Standard::Sodium));
    hot.is(Pass, "");
    assert!(hot.case("hot").sent.en.starts_with("At 60 °C, after a soak of 8h, for 10m"));
    assert!(hot.case("hot").seen.begun > Duration::from_hours(8));
    let cold = run_with(Suite::Cold, "pack-charges-cold", slow, &Options::default());
    cold.is(Fail, "cold");
    assert!(cold.case("cold").sent.en.starts_with("At -5 °C, after a soak of 16h"));
    run_with(Suite::Hot, "pack-charges-hot", slow, &under(Standard::PowerStation)).is(Fail, "hot");
    run_with(Suite::Hot, "pack", slow, &Options { soak: Some(Duration::from_mins(1)), ..Options::default() })
        .is(Inconclusive, "asks for a soak of 6h");
}

#[test]
fn a_negotiating_pair_passes_and_is_still_caught_out() {
    let vendor = "[test]\nhold_ms = 4000\nsilence_ms = 4000\n[negotiate]\nbaud = { flag = 0x0101, to = 19200 }\nperiod_ms = { flag = 0x0102, to = 100 }\nchecksum = { flag = 0x0103, to = 'sum', data = 1 }";
    for (suite, device) in [(Suite::Charge, "pack"), (Suite::Charger, "charger")] {
        run_spec(suite, device.parse().unwrap(), &product(vendor), &Options::default(), true).is(Pass, "");
        run_with(suite, &format!("{device}-ignores-checksum"), vendor, &Options::default()).is(Fail, "bad-checksum");
    }
}
