//! The rules of a verdict, on simulated benches in simulated time.

use std::time::Duration;

use super::record::Conclusion;
use super::rig::Shutdown;
use super::standards::Standard;
use super::suites::{self, Method, Options, Suite};
use super::verdict::{Outcome, Terms, Verdict, conclude};
use super::{flow::Flow, runner};
use crate::engine::product::Product;
use crate::engine::profile::Profile;
use crate::engine::side::Side;
use crate::link::Clock;
use crate::sim::{Bench, Class, QUIRKS, Spec, device_name};
use Verdict::{Fail, Inconclusive, Pass};

const PACK: &str = "[battery]\nchemistry = 'lfp'\ncharge_voltage = 58.4\nmax_charge_current = 3\n";

struct Ran {
    verdict: Verdict,
    reason: String,
    outcomes: Vec<Outcome>,
    bench: Bench,
}

impl Ran {
    fn case(&self, name: &str) -> &Outcome {
        self.outcomes.iter().find(|outcome| outcome.name == name).unwrap()
    }

    fn failed(&self) -> Vec<&str> {
        self.outcomes.iter().filter(|outcome| outcome.verdict == Fail).map(|outcome| &*outcome.name).collect()
    }

    #[track_caller]
    fn is(&self, verdict: Verdict, words: &str) {
        assert!(self.verdict == verdict && self.reason.contains(words), "{:?}: {}", self.verdict, self.reason);
    }
}

fn product(more_profile: &str) -> Product {
    Product::of(Profile::parse("test", format!("{PACK}{more_profile}").as_bytes()).unwrap()).unwrap()
}

fn run_spec(suite: Suite, spec: Spec, more_profile: &str, options: &Options, strict: bool) -> Ran {
    let product = product(more_profile);
    let plan = suites::plan(suite, &product, options).unwrap();
    let bench = Bench::new(spec, &product, Clock::simulated()).unwrap();
    let bench = if suite == Suite::Discharge { bench.with_load().unwrap() } else { bench };
    let mut rig = bench.rig(&product);
    let Conclusion { verdict, reason, outcomes, shutdown, .. } = runner::run(&mut rig, plan, strict, |_| {});
    assert_eq!(shutdown == Shutdown::Confirmed, !bench.is_powered());
    Ran { verdict, reason: reason.en, outcomes, bench }
}

fn run_with(suite: Suite, device: &str, more_profile: &str, options: &Options) -> Ran {
    run_spec(suite, device.parse().unwrap(), more_profile, options, false)
}

fn charge(device: &str) -> Ran {
    run_with(Suite::Charge, device, "", &Options::default())
}

/// Trouble that lasts from `from` seconds into the named case, for `length` seconds.
fn charge_with_trouble(device: &str, case: &str, from: f64, length: f64) -> Ran {
    let start = charge("pack").case(case).seen.watched.start + Duration::from_secs_f64(from);
    let spec = Spec { trouble: Some((start, Duration::from_secs_f64(length))), ..device.parse().unwrap() };
    run_spec(Suite::Charge, spec, "", &Options::default(), false)
}

#[test]
fn every_simulated_device_gets_the_verdict_that_its_listing_promises() {
    for (side, suite) in [(Side::Battery, Suite::Charge), (Side::Charger, Suite::Charger)] {
        for about in QUIRKS.iter().filter(|about| about.suits(side)) {
            let expected = match about.class {
                Class::Habit | Class::Hidden | Class::Flaw(_) => [Pass, Pass],
                Class::Recognition => [Fail, Fail],
                Class::Described(_) => continue,
                Class::Weakness => [Pass, Fail],
                Class::Inconclusive => [Inconclusive, Inconclusive],
            };
            let name = format!("{}-{}", device_name(side), about.name);
            let mut ran = run_with(suite, &name, "", &Options::default());
            assert_eq!(ran.verdict, expected[0], "{name}: {}", ran.reason);
            let strictly = conclude(
                &mut ran.outcomes,
                &Terms { strict: true, shortfall: None, shutdown: &Shutdown::Confirmed, halted: None, checks: &[] },
            );
            assert_eq!(strictly.0, expected[1], "{name}, strictly: {}", strictly.1.en);
        }
    }
}

#[test]
fn each_flaw_fails_in_its_own_case() {
    assert_eq!(charge("pack-no-recognition").failed(), ["silence"]);
    assert_eq!(charge("pack-ignores-checksum").failed(), ["bad-checksum"]);
    assert_eq!(charge("pack-ignores-voltage").failed(), ["voltage-high", "voltage-low", "acks-anyway"]);
    assert_eq!(run_with(Suite::Charger, "charger-ignores-current", "", &Options::default()).failed(), ["half-current"]);
}

#[test]
fn a_sound_pack_with_every_habit_at_once_passes_strictly() {
    for supply in ["", "+no-supply", "+self-powered"] {
        let spec = format!("pack-reverse-queries+no-sets+echo+batched+inrush+slow-start+swapped-leads{supply}")
            .parse()
            .unwrap();
        run_spec(Suite::Charge, spec, "", &Options::default(), true).is(Pass, "every required case passed");
    }
}

#[test]
fn rule_1_current_decides() {
    let blind = charge("pack-no-meter+ignores-checksum");
    blind.is(Inconclusive, "No meter");
    assert!(blind.outcomes.iter().all(|outcome| outcome.verdict == Inconclusive));
    charge("pack-swapped-leads+ignores-checksum").is(Fail, "bad-checksum");
}

#[test]
fn rule_2_charging_is_more_than_a_transient_in_total() {
    let inrush = charge("pack-inrush");
    inrush.is(Pass, "");
    assert!(inrush.case("silence").reason.en.starts_with("Only a transient"));
    // Each pulse is shorter than a transient.
    charge("pack-pulses").is(Fail, "silence");
}

#[test]
fn rule_2_readings_too_sparse_to_tell_are_neither() {
    let (ms, mut flow) =
        (Duration::from_millis, Flow::new(Duration::ZERO, 0.05, product("").profile.test, Default::default()));
    [(150, 0.0), (300, 1.0), (450, 0.0)].into_iter().for_each(|(at, amps)| flow.add(ms(at), amps));
    assert!(!flow.is_charging() && flow.may_be_charging());
}

#[test]
fn rule_2_current_that_starts_as_the_hold_ends_is_not_a_transient() {
    run_with(Suite::Charge, "pack-gives-up", "[test]\nhold_ms = 4100", &Options::default()).is(Fail, "silence");
}

#[test]
fn rule_3_power_stays_available() {
    charge_with_trouble("pack-ignores-checksum+supply-trips", "bad-checksum", 0.0, 10.5)
        .is(Inconclusive, "may have tripped");
}

#[test]
fn rule_4_a_pass_needs_both_controls() {
    let full = charge("pack-full");
    full.is(Inconclusive, "Case matched-before: No current in the control");
    assert_eq!(full.case("noise").verdict, Inconclusive);
    charge_with_trouble("pack-dies", "wrong-flag", 1.0, 0.0).is(Inconclusive, "Case matched-after");
}

#[test]
fn rule_5_left_over_current_is_cleared_or_inconclusive_but_never_a_failure() {
    assert_eq!(charge("pack-no-timeout").failed(), ["link-loss"]);
    let uncleared = charge("pack-no-timeout+no-supply");
    uncleared.is(Inconclusive, "could not be cleared");
    assert!(uncleared.failed().is_empty());
}

#[test]
fn rule_6_a_fail_needs_no_control() {
    let ran = charge("pack-no-recognition");
    ran.is(Fail, "silence");
    assert_eq!(ran.case("matched-before").verdict, Inconclusive);
}

#[test]
fn rule_7_a_case_must_have_happened() {
    charge_with_trouble("pack-ignores-voltage+naps", "voltage-high", 0.0, 22.0)
        .is(Inconclusive, "never reached the device");
    run_with(Suite::Charger, "charger-ignores-checksum+naps", "", &Options::default())
        .is(Inconclusive, "Case bad-checksum: No current, but");
    // It wakes with too little time left to charge.
    charge_with_trouble("pack-ignores-checksum+naps", "bad-checksum", 0.0, 9.0)
        .is(Inconclusive, "never reached the device");
}

#[test]
fn rule_7_any_trouble_on_the_bench_is_inconclusive_even_in_an_advisory_case() {
    for (quirk, words) in [
        ("meter-stops", "did not answer"),
        ("meter-overloads", "overloaded"),
        ("meter-garbles", "no reading"),
        ("meter-slow", "Too few readings"),
        ("port-lost", "lost"),
    ] {
        for case in ["noise", "loopback"] {
            charge_with_trouble(&format!("pack-{quirk}"), case, 2.0, 0.6).is(Inconclusive, words);
        }
    }
}

#[test]
fn rule_8_power_goes_off_as_soon_as_a_case_fails_and_the_rest_still_run() {
    let ran = charge("pack-ignores-checksum");
    let (seen, history) = (&ran.case("bad-checksum").seen, ran.bench.true_current());
    let started = history.iter().position(|&(at, amps)| at >= seen.watched.start && amps > 0.0).unwrap();
    assert!(history[started + 1].0 - history[started].0 < Duration::from_millis(260));
    assert_eq!(ran.case("matched-after").verdict, Pass);
}

#[test]
fn rule_8_no_case_runs_on_a_supply_that_will_not_go_off() {
    let ran = charge("pack-supply-stuck");
    ran.is(Inconclusive, "it stays on");
    assert!(ran.outcomes[1..].iter().all(|outcome| outcome.reason.en.starts_with("Not run")));
}

#[test]
fn rule_8_power_goes_off_on_a_panic() {
    let product = product("");
    let bench = Bench::new("pack".parse().unwrap(), &product, Clock::simulated()).unwrap();
    let crashed = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        bench.rig(&product).power(true).map(|()| panic!("a bug, with the supply on")).unwrap();
    }));
    assert!(crashed.is_err() && !bench.is_powered());
}

#[test]
fn a_partial_run_never_passes_but_can_fail() {
    let only = Options {
        only: ["matched-before", "bad-checksum", "matched-after"].map(String::from).into(),
        ..Options::default()
    };
    run_with(Suite::Charge, "pack", "", &only).is(Inconclusive, "Only 3 of 17 cases");
    run_with(Suite::Charge, "pack-ignores-checksum", "", &only).is(Fail, "bad-checksum");
}

#[test]
fn a_hold_that_barely_fits_the_handshake_is_stretched() {
    let ran =
        run_with(Suite::Charge, "pack-ignores-checksum+slow-start", "[test]\nhold_ms = 3900", &Options::default());
    assert_eq!(ran.failed(), ["bad-checksum"]);
    assert!(ran.case("noise").seen.watched.end - ran.case("noise").seen.watched.start > Duration::from_secs(7));
}

#[test]
fn method_a_applies_the_same_rules_and_sends_nothing() {
    for (device, verdict) in [("pack", Pass), ("pack-no-recognition", Fail), ("pack-full", Inconclusive)] {
        let ran = run_with(Suite::Charge, device, "", &Options { method: Method::A, ..Options::default() });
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
            run_with(Suite::Discharge, device, unlock, &Options::default()).is(verdict, words);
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
    let vendor = "[negotiate]\nbaud = { flag = 0x0101, to = 19200 }\nperiod_ms = { flag = 0x0102, to = 100 }\nchecksum = { flag = 0x0103, to = 'sum', data = 1 }";
    for (suite, device) in [(Suite::Charge, "pack"), (Suite::Charger, "charger")] {
        run_spec(suite, device.parse().unwrap(), vendor, &Options::default(), true).is(Pass, "");
        run_with(suite, &format!("{device}-ignores-checksum"), vendor, &Options::default()).is(Fail, "bad-checksum");
    }
}
