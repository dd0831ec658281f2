//! `relay`, and the tests that rest on guesses or on a relayed charger, all with simulated devices.

use serde_json::Value;

use crate::support::Scratch;

const FAST: &str =
    "[link]\nperiod_ms = 20\ntimeout_ms = 100\n[test]\nhold_ms = 800\nsilence_ms = 800\nrecovery_ms = 400\n";
const MAKER: &str = r#"value = 0x0B1C, means = "identity""#;
const VOLTAGE: &str = r#"means = "charger.voltage", tolerance = 1"#;

/// A folder with a fast profile, and `birch.toml` after these replacements.
fn bench(changes: &[(&str, &str)]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("fast.toml", [include_str!("../crates/model/profiles/lfp-48v.toml"), FAST].concat());
    let birch = include_str!("../docs/examples/birch.toml").to_owned();
    let change = |text: String, (from, to): &(&str, &str)| {
        assert!(text.contains(from), "{from}");
        text.replacen(from, to, 1)
    };
    scratch.write("birch.toml", changes.iter().fold(birch, change));
    scratch
}

fn guessed(keys: &str) -> String {
    format!("{keys}, guess = \"It looked so.\"")
}

fn charge(more: &str) -> String {
    format!("test charge {more} --profile fast.toml --protocol birch.toml")
}

fn fuzz(more: &str) -> String {
    format!("fuzz battery {more} --profile fast.toml --protocol birch.toml")
}

fn reactions(report: &Value) -> Vec<String> {
    let words =
        |change: &Value| format!("{} {}", change["field"].as_str().unwrap(), change["reaction"].as_str().unwrap());
    report["byte_map"].as_array().unwrap().iter().map(words).collect()
}

#[test]
fn a_refusal_under_a_guess_passes_and_current_under_one_names_the_line() {
    let scratch = bench(&[(MAKER, &guessed(MAKER)), (VOLTAGE, &guessed(VOLTAGE))]);
    scratch.run(&charge("sim:pack --report out")).exits(0).prints("guesses");
    let report = scratch.json("out/report.json");
    assert_eq!((&report["guesses"][1]["field"], &report["guesses"][1]["line"]), (&"voltage".into(), &45.into()));
    assert_eq!(reactions(&report), ["maker refused", "voltage refused", "permit refused"]);
    assert!(scratch.read("out/report.html").contains("It looked so."));
    scratch.run(&charge("sim:pack-ignores-voltage --case voltage-high")).exits(3).prints("Confirm line 45 (`voltage`)");
    scratch.run(&charge("sim:pack-no-recognition --case silence")).exits(1).prints("failed in: silence");
}

#[test]
fn no_finding_rests_on_a_guess() {
    let scratch = bench(&[(MAKER, &guessed(MAKER))]);
    scratch.run(&fuzz("sim:pack-ignores-identity --cases 8")).exits(3).prints("Confirm line 44 (`maker`)");
    scratch.run(&fuzz("sim:pack-ignores-voltage --cases 8")).exits(1).prints("repeats with [offer: voltage");
}

#[test]
fn what_was_not_found_must_be_confirmed_absent() {
    let (no_maker, no_voltage) = ((MAKER, "value = 0x0B1C"), (VOLTAGE, "value = 58.4"));
    let top = |keys| ("version = 1", keys);
    let learned = top("version = 1\nlearned = true");
    bench(&[no_maker, learned]).run(&charge("sim:pack --no-byte-map")).exits(3).prints("the charger's identity");
    let scratch = bench(&[no_maker, no_voltage]);
    scratch.run(&charge("sim:pack")).exits(3).prints("voltage or identity");
    scratch.run(&fuzz("sim:pack --cases 1")).exits(3).prints("confirmed_none");
    let confirmed = top("version = 1\nconfirmed_none = [\"voltage\", \"identity\"]");
    bench(&[no_maker, no_voltage, confirmed]).run(&charge("sim:pack")).exits(0).prints("every required case passed");
}

/// The pack's rule makes it refuse every other value of `voltage`, as it would a model's number.
const RIGID: (&str, &str) = ("offer.permit == 0xAA55", "offer.voltage == 58.4");

#[test]
fn a_guessed_voltage_that_acts_as_an_identity_cannot_hide_an_unchecked_constant() {
    let (guess, test) = (guessed(VOLTAGE), charge("sim:pack --no-byte-map"));
    bench(&[(VOLTAGE, &guess), RIGID]).run(&test).exits(3).prints("could be in offer.permit");
    let current = ("value = 0xAA55", "scale = 0.01, means = \"charger.current\"");
    bench(&[(VOLTAGE, &guess), RIGID, current]).run(&test).exits(0).prints("even one step off");
}

#[test]
fn refusals_that_a_missed_check_could_explain_are_no_pass() {
    // The pack takes `permit` for a sum over the voltage, which the description does not know.
    let sum = "offer.permit - offer.voltage * 100";
    let rule = format!("{sum} > 37764.5 && {sum} < 37765.5");
    let scratch = bench(&[(VOLTAGE, &guessed(VOLTAGE)), ("offer.permit == 0xAA55", &rule)]);
    for more in ["--no-byte-map", "--through sim:charger"] {
        let run = scratch.run(&charge(&format!("sim:pack-ignores-voltage {more}")));
        run.exits(3).prints("a check that the description lacks");
    }
}

#[test]
fn each_guessed_voltage_is_also_changed_alone() {
    let second = format!("scale = 0.01, {}", guessed(VOLTAGE));
    let scratch = bench(&[(VOLTAGE, &guessed(VOLTAGE)), RIGID, ("value = 0xAA55", &second)]);
    let run =
        scratch.run(&charge("sim:pack-ignores-voltage --case voltage-high,voltage-high-offer.permit --report out"));
    run.exits(3).prints("Confirm line 45 (`voltage`), line 46 (`permit`)");
    assert_eq!(scratch.json("out/report.json")["cases"][0]["verdict"], "pass");
}

#[test]
fn a_proof_that_no_rule_works_out_points_to_through() {
    let scratch = bench(&[("value = 0xAA55", "means = \"proof\"")]);
    scratch.run(&charge("sim:pack")).exits(2).says("--through");
}

#[test]
fn the_suites_and_the_fuzzer_run_through_a_charger() {
    let scratch = bench(&[]);
    scratch.run(&charge("sim:pack-echo --through sim:charger-echo --report out")).exits(0);
    assert_eq!(scratch.json("out/report.json")["through"], "sim:charger-echo");
    scratch
        .run(&charge("sim:pack-ignores-voltage --through sim:charger --case voltage-low"))
        .exits(1)
        .prints("failed in: voltage-low");
    scratch
        .run(&fuzz("sim:pack-ignores-identity --through sim:charger --cases 8"))
        .exits(1)
        .prints("repeats with [offer: maker");
}

#[test]
fn appendix_a_is_recognised_through_a_charger() {
    let scratch = bench(&[]);
    let run = scratch.run("test charge sim:pack --through sim:charger --profile fast.toml --report out");
    assert!(!run.exits(0).says("speak Appendix A").stdout.contains("warning"));
    assert_eq!(reactions(&scratch.json("out/report.json"))[..2], ["data refused"; 2]);
}

#[test]
fn a_charger_that_goes_quiet_passes_no_case() {
    let scratch = bench(&[]);
    scratch.run(&charge("sim:pack --through sim:charger-mute")).exits(3).prints("says nothing with the supply off");
    scratch
        .run(&charge("sim:pack --through sim:charger-naps --report out"))
        .exits(3)
        .prints("The relayed charger sent no valid frame");
}

#[test]
fn through_refuses_a_bench_whose_current_could_be_the_chargers() {
    let scratch = bench(&[]);
    scratch.run(&charge("pty --through pty")).exits(2).says("needs --supply");
    scratch
        .run(&charge("sim:pack-supply-stuck --through sim:charger"))
        .exits(3)
        .prints("The supply failed: it stays on");
    scratch.run("test charger sim:charger --through sim:charger").exits(2).says("--through is for");
}

#[test]
fn a_mistaken_setting_stops_the_relay_before_it_starts() {
    let scratch = bench(&[]);
    let relay =
        |set| scratch.run(&format!("relay sim:pack sim:charger --protocol birch.toml --duration 0 --set {set}"));
    relay("voltage=1").exits(2).says("MESSAGE.FIELD=VALUE");
    relay("offer.voltag=1").exits(2).says("voltage");
    relay("offer.voltage=1000").exits(2).says("--set");
}

#[test]
fn a_relay_changes_a_field_and_records_what_it_passed_on() {
    let scratch = bench(&[]);
    let line = "relay sim:pack-echo sim:charger-echo --protocol birch.toml --set offer.voltage=84 --record r.pcapng --duration 1";
    scratch.run(line).exits(0).prints("changed: the charger sent 01 10 01 00 00 03 06 0B 1C 16 D0 AA 55 89 EB");
    let records = scratch.run("decode r.pcapng --output jsonl").records();
    let frames: Vec<_> = records.iter().filter(|record| record["kind"] == "frame").collect();
    let is_echo = |frame: &&Value| frame["channel"] == "battery" && frame["fields"]["maker"].is_number();
    assert!(!frames.iter().any(is_echo), "an echo was passed on");
    assert!(frames.iter().any(|frame| frame["message"] == "offer" && frame["fields"]["voltage"] == 84.0));
}

#[test]
fn a_changed_can_frame_is_noted_as_a_can_frame() {
    let line =
        "relay sim:pack sim:charger --protocol @/docs/examples/cedar.toml --set identity.voltage=84 --duration 0.5";
    Scratch::new().run(line).exits(0).prints("changed: the charger sent 18FF51E5#CEDA0248001E");
}
