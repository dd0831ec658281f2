//! Each rule of `docs/verdicts.md`, by its number.

use std::time::Duration;

use bytes::BytesMut;
use hardware::link::{Clock, Link};
use model::chunks::{RECEIVED, SENT};
use model::error::Result;
use model::mismatch::Kind;
use model::side::Side;
use model::stream::{Record, Sort};

use super::{FAST, Ran, bench, described, plan_of, product, run_on, run_with, test, test_in, test_spec};
use crate::bench_check::State;
use crate::case::Case;
use crate::flow::Flow;
use crate::gauge::Gauge;
use crate::habits::Habits;
use crate::observation::Validity;
use crate::sim::{Bench, Spec};
use crate::suite::Suite;
use crate::suites::{Options, plan};
use crate::verdict::Verdict::{Fail, Inconclusive, Pass};

const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// Trouble that lasts from `from` ms into the named case, for `length` ms.
fn with_trouble(device: &str, case: &str, from: u64, length: u64) -> Ran {
    let start = test("pack").case(case).seen.watched.start + ms(from);
    let spec = Spec { trouble: Some((start, ms(length))), ..device.parse().unwrap() };
    test_spec(&product(FAST), spec)
}

/// Three seconds of readings from the moment of power, under the default thresholds.
fn flow(gauge: Gauge, amps: impl Fn(u64) -> f64) -> Flow {
    let mut flow = Flow::new(Duration::ZERO, 0.05, product("").profile.test, gauge);
    flow.expect_inrush(Duration::ZERO);
    (1..300).for_each(|step| flow.add(ms(10 * step), amps(10 * step)));
    flow
}

/// Whether there surely was charging, and whether there may have been.
fn judged(flow: Flow) -> (bool, bool) {
    (flow.is_charging(), flow.may_be_charging())
}

#[test]
fn rule_1_current_decides() {
    let blind = test("pack-no-meter+ignores-checksum");
    blind.is(Inconclusive, "No meter");
    assert!(blind.outcomes.iter().all(|outcome| outcome.verdict == Inconclusive));
    test("pack-swapped-leads+ignores-checksum").is(Fail, "bad-checksum");
}

#[test]
fn rule_2_the_bench_is_measured_first() {
    let ran = test("pack-meter-slightly-off+meter-jitters");
    ran.is(Pass, "");
    assert!(ran.check("zero").found.en.contains("+0.02") || ran.check("zero").found.en.contains("+0.019"));
    assert!(ran.check("rate").found.en.contains("every 10 ms") && ran.check("voltage").found.en.contains("58.40 V"));
    assert_eq!((ran.check("supply").state, ran.check("port").state), (State::Good, State::Good));
}

#[test]
fn rule_2_a_wrong_meter_or_a_deaf_supply_stops_the_run_and_blames_nobody() {
    for (device, words) in [
        ("pack-meter-on-volts", "DC current"),
        ("pack-meter-on-volts+no-supply", "DC current"),
        ("pack-meter-in-milliamps", "cannot be this device's current"),
        ("pack-supply-deaf", "still flows"),
        ("charger-supply-deaf", "still flows"),
        ("pack-supply-deaf+gives-up-late", "still flows"),
        ("pack-supply-stuck", "it stays on"),
    ] {
        let ran = test(device);
        ran.is(Inconclusive, words);
        assert!(ran.failed().is_empty() && ran.case("noise").reason.en.starts_with("Not run"), "{device}");
    }
}

#[test]
fn rule_3_a_verdict_that_depends_on_the_zero_or_the_noise_is_inconclusive() {
    for device in ["pack-meter-offset", "pack-meter-offset+trickle", "pack-meter-offset+no-supply"] {
        test(device).is(Inconclusive, "Zero the meter");
    }
    test("pack-meter-noisy").is(Inconclusive, "quieter meter");
    test("pack-meter-offset+meter-noisy+ignores-checksum").is(Fail, "bad-checksum");
    let offset = |zero| Gauge { zero, ..Gauge::default() };
    let later = |amps| move |at| if at > 1000 { amps } else { 0.0 };
    assert_eq!(judged(flow(offset(-0.04), later(0.04))), (false, true));
    assert_eq!(judged(flow(offset(0.03), later(0.065))), (false, true));
    assert_eq!(judged(flow(Gauge { noise: 0.01, ..Gauge::default() }, later(0.07))), (false, true));
}

#[test]
fn rule_3_a_repeated_value_is_no_new_reading() {
    // The first shows its refresh at rest, and the second only when a current stops.
    for device in ["pack-meter-cached+meter-jitters+inrush", "pack-meter-cached+inrush", "charger-meter-cached"] {
        test(device).is(Inconclusive, "new value only every");
    }
    let sparse = Gauge { refresh: ms(400), ..Gauge::default() };
    assert_eq!(judged(flow(sparse, |at| if (1000..1400).contains(&at) { 3.0 } else { 0.0 })), (false, true));
    // A coarse meter flickers now and then, and is not slow for that.
    let coarse: Vec<_> = (0..200).map(|step| (ms(10 * step), if step % 37 == 9 { 0.01 } else { 0.0 })).collect();
    assert_eq!(Gauge::of(&coarse, true).refresh, Duration::ZERO);
}

#[test]
fn rule_4_charging_is_more_than_a_transient_in_total_and_inrush_is_not() {
    let filled = test("pack-fills-capacitor");
    filled.is(Pass, "");
    assert!(filled.case("silence").reason.en.starts_with("Only inrush"));
    let pulses = |spans: &'static [(u64, u64)], amps| {
        judged(flow(
            Gauge::default(),
            |at| if spans.iter().any(|span| (span.0..span.1).contains(&at)) { amps } else { 0.0 },
        ))
    };
    assert_eq!(pulses(&[(0, 500)], 0.5), (false, false));
    assert_eq!(pulses(&[(0, 500)], 0.7), (true, true), "too much charge");
    assert_eq!(pulses(&[(600, 1100)], 0.1), (true, true), "not with the power");
    assert_eq!(pulses(&[(0, 500), (900, 950)], 0.1), (true, true), "it comes again");
    assert_eq!(pulses(&[(0, 4000)], 0.07), (false, true), "it has not ended");
    assert_eq!(pulses(&[(600, 700)], 3.0), (false, false), "a transient");
    assert_eq!(pulses(&[(600, 720), (900, 1020)], 3.0), (true, true), "two transients");
}

#[test]
fn rule_4_current_that_starts_as_the_watch_ends_is_not_a_transient() {
    let ran = run_with(Suite::Charge, "pack-gives-up-late", &format!("{FAST}silence_ms = 2030"), &Options::default());
    assert_eq!(ran.case("silence").verdict, Fail);
}

#[test]
fn rule_5_power_stays_available() {
    for (quirk, length, words) in [
        ("supply-trips", 400, "has tripped"),
        ("supply-trips-silently", 600, "only 0.00 V"),
        ("supply-trips-silently", 400, "only 0.00 V"),
    ] {
        with_trouble(&format!("pack-{quirk}"), "bad-checksum", 40, length).is(Inconclusive, words);
    }
}

#[test]
fn rule_6_a_good_control_comes_before_every_case_and_at_the_end() {
    test("pack-locks-out").is(Pass, "");
    assert_eq!(test("pack-locks-out+ignores-checksum").failed(), ["bad-checksum", "weak-check"]);
    let impatient = run_with(Suite::Charge, "pack-locks-out", &format!("{FAST}recovery_ms = 0"), &Options::default());
    impatient.is(Inconclusive, "Case voltage-low: No current, but that shows nothing");
    let full = test("pack-full");
    full.is(Inconclusive, "Case matched-before: No current in the control");
    assert_eq!(full.case("noise").verdict, Inconclusive);
    with_trouble("pack-dies", "link-loss", 100, 0).is(Inconclusive, "Case matched-after");
}

#[test]
fn rule_7_current_from_the_moment_of_power_is_neither_excused_nor_blamed() {
    for device in ["pack-holds-on", "pack-holds-on+supply-slow"] {
        test(device).is(Pass, "link-loss");
    }
    for device in ["pack-trusts-the-next", "pack-latches", "pack-no-timeout+no-supply"] {
        let ran = test(device);
        ran.is(Inconclusive, "could not be cleared");
        assert!(ran.failed().iter().all(|&name| name == "link-loss"), "{device}");
    }
    test("pack-holds-on+ignores-checksum").is(Fail, "bad-checksum");
    test("pack-gulps").is(Fail, "silence");
}

#[test]
fn rule_8_devices_that_sleep_boot_or_ask_first_can_pass_and_fail() {
    for device in
        ["pack-wakes-on-bytes", "pack-calls-briefly", "pack-slow-boot", "charger-asks-first", "charger-slow-boot"]
    {
        test(device).is(Pass, "");
        assert_eq!(test(&format!("{device}+ignores-checksum")).failed(), ["bad-checksum", "weak-check"], "{device}");
    }
}

#[test]
fn rule_8_silence_is_long_counts_from_when_the_device_is_ready_and_comes_twice() {
    assert_eq!(test("pack-gives-up-late").failed(), ["silence", "silence-after"]);
    assert_eq!(test("pack-falls-back").failed(), ["silence-after"]);
    let watched = test("pack-slow-boot").case("silence").seen.watched.clone();
    assert!(watched.end - watched.start >= ms(225 + 3000), "{watched:?}");
}

#[test]
fn rule_8_a_case_must_have_happened() {
    let spec =
        Spec { trouble: Some((test("pack").case("noise").seen.begun, ms(8000))), .."pack-naps".parse().unwrap() };
    test_spec(&product(FAST), spec).is(Inconclusive, "never reached the device");
    test("pack-naps").is(Inconclusive, "Case silence-after: No current, but the stimulus never reached");
}

#[test]
fn rule_8_a_case_that_the_device_napped_through_is_repeated() {
    let (plain, birch) = (product(FAST), described("birch"));
    for (product, flaw, case, length) in [
        (&plain, "falls-back", "silence-after", 3050),
        (&plain, "ignores-checksum", "bad-checksum", 550),
        // It wakes in time to answer the last query.
        (&birch, "ignores-checksum", "bad-checksum", 1600),
    ] {
        let start = test_in(product, "pack").case(case).seen.watched.start + ms(25);
        let spec = Spec { trouble: Some((start, ms(length))), ..format!("pack-{flaw}+naps").parse().unwrap() };
        let ran = test_spec(product, spec);
        assert_eq!(ran.failed()[0], case, "{flaw}");
    }
    let sound = with_trouble("pack-naps", "silence", 25, 3050);
    sound.is(Pass, "");
    assert_eq!((sound.case("silence").seen.nap, sound.case("silence").seen.begun > ms(3000)), (None, true));
}

#[test]
fn rule_8_a_device_that_falls_quiet_at_the_same_point_again_has_refused() {
    let ran = test("pack-calls-briefly");
    ran.is(Pass, "");
    assert!(ran.case("silence").seen.nap.is_some_and(|awake| (ms(150)..ms(250)).contains(&awake)));
}

/// A line that goes dead 100 ms after the first power, 600 ms after the second, and so on.
struct Fickle {
    bench: Bench,
    clock: Clock,
    lasts: Duration,
    dies: Option<Duration>,
}

impl Link for Fickle {
    fn read(&mut self, wait: Duration, into: &mut BytesMut) -> Result<()> {
        if !self.bench.is_powered() {
            self.lasts += self.dies.take().map_or(Duration::ZERO, |_| ms(500));
            return self.bench.read(wait, into);
        }
        let is_dead = self.clock.now() >= *self.dies.get_or_insert(self.clock.now() + self.lasts);
        if is_dead { self.bench.read(wait, &mut BytesMut::new()) } else { self.bench.read(wait, into) }
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.bench.write(bytes)
    }

    fn set_baud(&mut self, baud: u32) -> Result<()> {
        self.bench.set_baud(baud)
    }
}

#[test]
fn rule_8_a_device_that_falls_quiet_at_any_point_shows_nothing() {
    let (product, clock) = (product(FAST), Clock::simulated());
    let bench = Bench::new("pack".parse().unwrap(), &product, clock.clone()).unwrap();
    let mut rig = bench.rig(&product);
    rig.lines.wrap_device(|_| Box::new(Fickle { bench, clock, lasts: ms(100), dies: None }));
    let plan = plan(Suite::Charge, &product, &Options { only: vec!["silence".into()], ..Options::default() }).unwrap();
    let silence = &crate::suites::run(&mut rig, plan, false).outcomes[0];
    assert_eq!((silence.seen.validity, silence.verdict), (Validity::Napped, Inconclusive));
}

#[test]
fn rule_8_an_echo_is_no_sign_of_life() {
    let record = |channel: &str, at, raw: &[u8]| Record {
        channel: channel.into(),
        time: ms(at),
        raw: raw.into(),
        sort: Sort::Noise,
        message: None,
        sender: Some(Side::Battery.to_string()),
        has_warnings: false,
        medium: model::medium::Medium::Serial,
        words: String::new(),
    };
    let traffic = [record(SENT, 0, b"write"), record(RECEIVED, 2, b"write"), record(RECEIVED, 30, b"reply")];
    let hear = |count: usize| Habits::default().hear(&traffic[..count], &mut 0, Side::Battery, Duration::ZERO);
    assert_eq!((hear(2), hear(3)), (None, Some(ms(30))));
}

#[test]
fn rule_8_a_pack_that_speaks_only_when_asked_has_no_loopback() {
    let birch = described("birch");
    let plan = plan_of(Suite::Charge, &birch);
    assert!(plan.not_applicable.iter().any(|(name, _)| name == "loopback"));
    assert!(test_in(&birch, "pack").outcomes.iter().all(|outcome| outcome.verdict == Pass));
}

#[test]
fn rule_8_any_trouble_on_the_bench_is_inconclusive_even_in_an_advisory_case() {
    for (quirk, words) in [
        ("meter-stops", "did not answer"),
        ("meter-overloads", "overloaded"),
        ("meter-garbles", "no reading"),
        ("meter-slow", "Too few readings"),
        ("port-lost", "lost"),
    ] {
        with_trouble(&format!("pack-{quirk}"), "loopback", 100, 300).is(Inconclusive, words);
    }
}

#[test]
fn rule_9_both_ends_of_a_range_are_mismatched() {
    assert_eq!(test("pack-checks-one-side").failed()[0], "voltage-high");
    assert_eq!(
        test("pack-ignores-voltage").failed(),
        ["voltage-high", "voltage-low", "voltages-above", "voltages-below", "acks-anyway"]
    );
    assert_eq!(test("pack-skips-temperature").failed(), ["temperature-mismatch", "temperature-low"]);
    assert_eq!(test("charger-ignores-temperature").failed(), ["temperature-high", "temperature-low"]);
}

#[test]
fn rule_10_a_fail_needs_no_control() {
    let product = product(FAST);
    let mut plan = plan_of(Suite::Charge, &product);
    plan.control = Some(Case::silent("control", Kind::Control, Default::default()));
    let ran = run_on(bench("pack-any-bytes".parse().unwrap(), &product), plan, &product, false);
    let noise = ran.case("noise");
    assert_eq!((noise.seen.validity, noise.verdict), (Validity::Uncontrolled, Fail));
}

#[test]
fn rule_11_power_goes_off_as_soon_as_a_case_fails_and_the_rest_still_run() {
    let ran = test("pack-ignores-checksum");
    let (seen, history) = (&ran.case("bad-checksum").seen, ran.bench.true_current());
    let started = history.iter().position(|&(at, amps)| at >= seen.watched.start && amps > 0.0).unwrap();
    assert!(history[started + 1].0 - history[started].0 < ms(120));
    assert_eq!(ran.case("matched-after").verdict, Pass);
}

#[test]
fn rule_11_power_goes_off_on_a_panic() {
    let product = product("");
    let bench = bench("pack".parse().unwrap(), &product);
    let crashed = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        bench.rig(&product).power(true).map(|()| panic!("a bug, with the supply on")).unwrap();
    }));
    assert!(crashed.is_err() && !bench.is_powered());
}
