//! The families of variations, and what they measure. Each family has a flaw that it must catch.

use std::time::Duration;

use model::product::Product;
use model::side::Side::{Battery, Charger};

use super::mutants::{cases_that_catch, mutant, speaking};
use super::{
    FAST, Ran, bench, described, described_at, example, plan_of, product, run_on, run_spec, run_with, test, test_in,
    test_spec,
};
use crate::suite::Suite;
use crate::suites::Options;
use crate::verdict::Verdict::{Fail, Inconclusive, Pass};

/// The charger greets, names itself, states its voltage and then sends heartbeats. `battery` are the pack's rules.
fn steps(battery: &str) -> Product {
    speaking(&format!(
        "version = 1
        name = 'steps'
        frame = [{{ bytes = 'AA' }}, {{ name = 'id', type = 'u8' }}, {{ name = 'data', size = 2 }}, {{ check = 'sum8' }}]
        charger = [
          {{ in = 'start', send = 'greeting', goto = 'naming' }},
          {{ in = 'naming', send = 'name', goto = 'rating' }},
          {{ in = 'rating', send = 'rating', goto = 'beating' }},
          {{ in = 'beating', send = 'beat' }},
        ]
        battery = [{{ send = 'alive' }}, {battery}]
        [message]
        alive = {{ from = 'battery', id = 0 }}
        greeting = {{ from = 'charger', id = 1 }}
        name = {{ from = 'charger', id = 2, fields = [{{ name = 'maker', type = 'u16', value = 0x1234, means = 'identity' }}] }}
        rating = {{ from = 'charger', id = 3, fields = [{{ name = 'volts', type = 'u16', scale = 0.1, means = 'charger.voltage' }}] }}
        beat = {{ from = 'charger', id = 4 }}"
    ))
}

const IN_ORDER: &str =
    "{ in = 'greeted', on = 'name', goto = 'named' }, { in = 'named', on = 'rating', goto = 'rated' },
    { in = 'rated', on = 'beat', charge = true }";

fn test_mutant(product: &Product, name: &str) -> Ran {
    test_spec(product, mutant(product, Battery, name))
}

#[test]
fn each_family_catches_a_mutant_that_no_other_case_does() {
    let (alder, birch, cedar, native) = (described("alder"), described("birch"), described("cedar"), product(FAST));
    for (product, side, name, cases) in [
        (&birch, Battery, "maker:only-byte-1", &["identity-bytes"][..]),
        (&cedar, Battery, "maker:takes-zero", &["identity-bytes"]),
        (&alder, Battery, "proof:skips-byte-2", &["proof-bytes"]),
        (&birch, Battery, "write-check:takes-ones", &["weak-check"]),
        (&cedar, Battery, "identity-check:missing", &["weak-check"]),
        (&cedar, Battery, "voltage:wraps-difference", &["voltages-above", "voltages-below"]),
        (&birch, Battery, "voltage:takes-zero", &["voltages-below"]),
        (&alder, Battery, "proof:skipped-after-wait", &["without-proof"]),
        (&native, Charger, "chemistry:takes-zero", &["other-chemistries"]),
    ] {
        assert_eq!(cases_that_catch(product, side, name), cases, "{name}");
    }
    assert_eq!(test("pack-trusts-echo").failed(), ["loopback"]);
    let unlock = format!("{FAST}[discharge]\nunlock = ['5A 01', '5B 02 03 A5 06 07 08 09']");
    let failed = |device| run_with(Suite::Discharge, device, &unlock, &Options::default()).failed().join(" ");
    assert_eq!(failed("pack-short-unlock"), "unlock-bytes without-unlock unlock-bytes-2");
    assert_eq!(failed("pack-skips-unlock-step"), "unlock-bytes without-unlock");
}

#[test]
fn a_short_cut_fails_a_pack_only_if_a_claim_is_then_missing() {
    let greeting = "{ in = 'start', on = 'greeting', goto = 'greeted' }";
    let strict = test_in(&steps(&format!("{greeting}, {IN_ORDER}")), "pack");
    assert_eq!((strict.verdict, strict.failed()), (Pass, vec![]));
    let casual =
        test_in(&steps(&format!("{greeting}, {{ in = 'start', on = 'name', goto = 'named' }}, {IN_ORDER}")), "pack");
    assert_eq!((casual.verdict, casual.failed()), (Pass, vec!["skipped-steps"]));
    assert!(casual.accepts.steps().contains(&(&["greeting".to_owned()], false)));
    // Only a heartbeat with nothing at all before it gets in.
    let rules = format!("{greeting}, {{ in = 'start', on = ['name', 'rating'], goto = 'greeted' }}, {IN_ORDER}");
    let open =
        test_in(&steps(&format!("{rules}, {{ in = 'start', on = 'beat', charge = true }}, {{ on = 'beat' }}")), "pack");
    assert_eq!((open.verdict, open.failed()), (Fail, vec!["short-cuts", "skipped-steps"]));
}

/// Birch takes 58.4 V within 1 %, which is 57.82 V to 58.98 V, and lets go after the fast profile's 100 ms.
#[test]
fn the_window_the_bytes_the_steps_and_the_times_are_measured() {
    let ran = test_mutant(&described("birch"), "maker:only-byte-1");
    let (accepts, (low, below), (high, above)) =
        (&ran.accepts, ran.accepts.edge(-1.0).unwrap(), ran.accepts.edge(1.0).unwrap());
    let (below, above) = (below.unwrap(), above.unwrap());
    assert!(below < 57.82 && (57.82..below + 0.06).contains(&low), "{below} {low}");
    assert!(above > 58.98 && (above - 0.06..=58.98).contains(&high), "{high} {above}");
    assert_eq!(accepts.bytes(), [("maker", vec![Some(false), Some(true)]), ("write.check", vec![Some(true); 2])]);
    assert_eq!(accepts.steps(), [(&["offer".to_owned()][..], true)]);
    let stop = accepts.link_loss.unwrap();
    assert!(
        stop.has_stopped && (0.07..=0.11).contains(&stop.seconds) && accepts.recognises_in.unwrap() < 0.03,
        "{accepts:?}"
    );
    assert!(ran.case("link-loss").reason.en.starts_with(&format!("The current stopped {:.2} s", stop.seconds)));
    assert!(ran.case("identity-bytes").reason.en.starts_with("Accepted: byte 1 of `maker` wrong."));

    let wrapping = test_mutant(&described("cedar"), "voltage:wraps-difference").accepts;
    assert_eq!((wrapping.edge(1.0), wrapping.edge(-1.0)), (Some((59.0, Some(59.1))), Some((57.8, Some(57.7)))));
    assert_eq!(wrapping.strays(), [32.8, 84.0]);
    assert!(!test("pack-no-timeout").accepts.link_loss.unwrap().has_stopped);
}

#[test]
fn a_lockout_in_a_shared_spell_hides_no_variation() {
    for habit in ["locks-until-unplugged", "locks-out", "backs-off", "scans", "closes-late"] {
        test(&format!("pack-{habit}")).is(Pass, "");
        assert_eq!(test(&format!("pack-{habit}+short-frames")).failed(), ["weak-check"], "{habit}");
    }
}

#[test]
fn a_pack_that_is_busy_through_a_watch_is_watched_for_longer() {
    assert_eq!(test_in(&described("birch"), "pack-scans+ignores-checksum").failed(), ["bad-checksum", "weak-check"]);
}

#[test]
fn a_supply_is_switched_by_hand_as_often_as_the_notice_says() {
    let unlock = product(&format!("{FAST}[discharge]\nunlock = ['5A 01']"));
    for (suite, device, product) in [
        (Suite::Charge, "pack", product(FAST)),
        (Suite::Charge, "pack", described("alder")),
        (Suite::Charger, "charger", product(FAST)),
        (Suite::Discharge, "pack", unlock),
    ] {
        let ran =
            run_spec(suite, format!("{device}-supply-by-hand").parse().unwrap(), &product, &Options::default(), false);
        ran.is(Pass, "");
        assert_eq!([ran.bench.switch_prompts(), plan_of(suite, &product).switchings()], [5; 2]);
        assert!(!ran.bench.is_powered());
    }
    for habit in ["no-timeout", "calls-briefly", "locks-until-unplugged"] {
        test(&format!("pack-supply-by-hand+{habit}")).is(Pass, "");
    }
    assert_eq!(test("pack-supply-by-hand+zero-checksum").failed(), ["weak-check"]);
}

#[test]
fn a_run_that_cannot_pass_ends_soon_and_says_why() {
    let alder = std::fs::read_to_string(example("alder")).unwrap();
    let unexampled: String =
        alder.lines().filter(|line| !line.starts_with("example")).flat_map(|line| [line, "\n"]).collect();
    let (pack, changed) = (speaking(&alder), |old, new| speaking(&unexampled.replace(old, new)));
    for (devices, product, words) in [
        (&pack, product(FAST), "name that with --protocol"),
        (&product(FAST), speaking(&alder), "pass --protocol appendix-a"),
        (&pack, changed("crc-16/modbus", "crc-16/xmodem"), "whose check should be"),
        (&pack, changed("0x414C", "0x414D"), "stopped before our step `proof`"),
        (&pack, described("alder"), "check the key"),
    ] {
        let Ran { verdict, reason, took, .. } =
            run_on(bench("pack".parse().unwrap(), devices), plan_of(Suite::Charge, &product), &product, false);
        assert!(verdict == Inconclusive && reason.contains(words) && !reason.contains("broken"), "{reason}");
        assert!(took < 3 * product.profile.test.silence + Duration::from_secs(2), "{words}: {took:?}");
    }
}

#[test]
fn a_forgotten_meaning_cannot_pass() {
    let birch = std::fs::read_to_string(example("birch")).unwrap();
    for (means, topic) in
        [(", means = \"charger.voltage\", tolerance = 1", "voltage"), (", means = \"identity\"", "identity")]
    {
        let text = birch.replace(means, "");
        test_in(&speaking(&text), "pack").is(Inconclusive, &format!("add \"{topic}\" to confirmed_none"));
        test_in(&speaking(&format!("confirmed_none = ['{topic}']\n{text}")), "pack").is(Pass, "");
    }
}

#[test]
fn a_device_is_judged_by_the_stricter_of_two_timeouts() {
    let lax = "[link]\nperiod_ms = 20\ntimeout_ms = 1000\n[test]\nhold_ms = 500\ntransient_ms = 60\nsilence_ms = 500";
    let product = described_at("birch", lax);
    let (pace, words) = product.dialogue().unwrap().assumptions(Charger).stricter_pace.unwrap();
    assert!(pace.timeout == Duration::from_millis(250) && words.en.contains("judged by 250"), "{}", words.en);
    let text = &product.protocol().description().unwrap().text.replace("timeout_ms = 250", "timeout_ms = 1000");
    let slow = describe::Description::parse("slow", text.as_bytes()).unwrap();
    let slow = catalog::speaking(product.profile.clone(), Some(slow.into())).unwrap();
    let ran = run_on(bench("charger".parse().unwrap(), &slow), plan_of(Suite::Charger, &product), &product, false);
    ran.is(Fail, "The device failed in: link-loss.");
    test_in(&product, "charger").is(Pass, "");
}
