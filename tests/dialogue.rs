//! Playing, testing and fuzzing described protocols. What our ends send is compared with bytes from outside.

use std::sync::Arc;
use std::time::Duration;

use describe::dialogue::Key;
use describe::{Description, builtin};
use model::actor::{Heard, Outbox};
use model::dialogue::Role;
use model::product::Product;
use model::profile::Profile;
use model::side::Side;

use crate::support::{Scratch, bytes, repository, run};

const PROFILE: &str = "[battery]\nchemistry = 'lfp'\ncharge_voltage = 58.4\nmax_charge_current = 3\n[test]\nhold_ms = 500\ntransient_ms = 100\n";
const ALDER: &str = "--protocol @/docs/examples/alder.toml --key k.key --profile p.toml";
const BIRCH: &str = "--protocol @/docs/examples/birch.toml --profile p.toml";
const KEY: &str = "000102030405060708090a0b0c0d0e0f";

fn example(name: &str) -> String {
    std::fs::read_to_string(repository(&format!("docs/examples/{name}.toml"))).unwrap()
}

fn product(text: &str) -> Result<Product, String> {
    let description = Description::parse("test.toml", text.as_bytes()).map_err(|error| error.to_string())?;
    let description = Arc::new(Description { key: Some(Key(bytes(KEY))), ..description });
    Ok(catalog::speaking(Profile::parse("p", PROFILE.as_bytes()).unwrap(), Some(description)).unwrap())
}

fn role(text: &str, side: Side) -> Box<dyn Role> {
    product(text).unwrap().dialogue().unwrap().role(side).unwrap()
}

/// What an end sends at `ms`, having heard `hex`.
fn step(role: &mut dyn Role, ms: u64, hex: &str) -> Vec<String> {
    let drafts = role.step(Duration::from_millis(ms), Heard { line: 0, bytes: &bytes(hex) }, &mut Outbox::default());
    drafts.iter().map(|draft| hex::encode_upper(draft.seal())).collect()
}

fn bench() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("p.toml", PROFILE).write("k.key", KEY);
    scratch
}

/// The proof is from Python's `hmac`.
#[test]
fn the_charger_gives_the_manuals_identity_and_the_right_proof() {
    let mut charger = role(&example("alder"), Side::Charger);
    assert_eq!(step(&mut *charger, 0, "AA550601010248001E40B70D"), ["AA55088101414C0248001EAB250D"]);
    assert_eq!(step(&mut *charger, 20, "AA550A020201020304050607086F520D"), ["AA5506820265A99268B8800D"]);
    assert!(step(&mut *charger, 40, "AA5506820265A99268B8800D").is_empty(), "its own echo");
}

#[test]
fn an_inverter_charges_an_sma_pack_that_sends_no_permits_unless_it_asks_for_no_current() {
    let state_after = |rounds: u64, frames: &[&str]| {
        let mut inverter = role(builtin::text("pylontech-can").unwrap(), Side::Charger);
        let round: Vec<_> = frames.iter().flat_map(|frame| model::can::parse(frame).unwrap()).collect();
        (0..rounds).for_each(|second| drop(step(&mut *inverter, 1000 * second, &hex::encode(&round))));
        inverter.state()
    };
    let (limits, status, alarms) = ("351#48021E001E00D001", "356#82142D00F500", "35A#AAAAAA02AAAAAA02");
    let charging = state_after(1, &[limits, status, "35C#C0"]);
    assert_eq!(state_after(2, &[limits, status, alarms]), charging);
    assert_ne!(state_after(1, &[limits, status, alarms]), charging);
    assert_ne!(state_after(3, &["351#480200001E00D001", status, alarms]), charging);
    assert_ne!(state_after(3, &[limits, status, "35C#40", alarms]), charging);
}

#[test]
fn a_leader_keeps_its_period_and_a_pack_refuses_and_times_out() {
    let (offer, read) = ("011001000003060B1C16D0AA5589EB", "0103000000044409");
    let mut charger = role(&example("birch"), Side::Charger);
    let sent = [0, 19, 21, 40].map(|ms| step(&mut *charger, ms, "").concat());
    assert_eq!(sent, [offer, "", read, offer]);

    let mut pack = role(&example("birch"), Side::Battery);
    assert_eq!(step(&mut *pack, 0, "011001000003060B1D16D0AA55B42B"), ["0190030C01"]);
    assert!(pack.state().contains("`maker` in `offer`"), "{}", pack.state());
    step(&mut *pack, 20, offer);
    step(&mut *pack, 260, read);
    assert_eq!(pack.state(), "switch closed");
    step(&mut *pack, 270, "");
    assert_eq!(pack.state(), "no good message in time");
}

const SMALL: &str = r#"version = 1
name = "small"
link = { period_ms = 20, timeout_ms = 100 }
frame = [{ bytes = "AA" }, { name = "id", type = "u8" }, { name = "data", size = 1 }, { check = "sum8" }]
message.ask = { from = "battery", id = 1, fields = [{ name = "seed", type = "u8", means = "challenge" }] }
message.answer = { from = "charger", id = 2, fields = [{ name = "word", type = "u8", names = { 9 = "nine" } }] }
"#;

#[test]
fn states_timers_variables_and_home_made_ciphers() {
    let rules = r#"charger = [
  { in = "start", on = "ask", if = "ask.seed > 0", goto = "wait", set = { n = "n + ask.seed" } },
  { in = "wait", after_ms = 150, send = "answer", with = { word = "rotl8(n ^ key[1], 4)" }, goto = "run" },
  { in = "run", every_ms = 50, send = "answer", with = { word = "nine" } },
]"#;
    let mut charger = role(&format!("{SMALL}{rules}"), Side::Charger);
    assert!(step(&mut *charger, 0, "AA0100AB").is_empty() && step(&mut *charger, 10, "AA0112BD").is_empty());
    assert!(step(&mut *charger, 159, "").is_empty());
    assert_eq!(step(&mut *charger, 160, ""), ["AA0231DD"]);
    assert_eq!(step(&mut *charger, 200, ""), ["AA0209B5"]);
    assert!(step(&mut *charger, 300, "").is_empty() && charger.state().starts_with("start"));
}

#[test]
fn a_mistake_in_a_rule_gets_its_line_and_the_nearest_word() {
    for (rule, words) in [
        ("on = 'askk'", "did you mean `ask`"),
        ("send = 'ask'", "`ask` comes from the battery"),
        ("send = 'answer', with = { wrod = 1 }", "did you mean `word`"),
        ("send = 'answer', with = { word = 'ask.sead' }", "did you mean `seed`"),
        ("send = 'answer', with = { word = 256 }", "`256` does not fit"),
        ("send = 'answer', in = 'strat'", "did you mean `start`"),
        ("on = 'ask', every_ms = 5", "write two rules"),
    ] {
        let error = product(&format!("{SMALL}charger = [{{ {rule} }}]")).err().unwrap();
        assert!(error.contains("line 7") && error.contains(words), "{error}");
    }
}

#[test]
fn a_description_that_lacks_a_part_names_it() {
    let scratch = bench();
    scratch.write("none.toml", SMALL).write("pack.toml", format!("{SMALL}battery = [{{ send = 'ask' }}]"));
    scratch.run("test charge sim:pack --protocol none.toml").exits(2).says("add [[charger]] or [[battery]] rules");
    scratch.run("test charge sim:pack --protocol pack.toml").exits(2).says("does not say what the charger sends");
    scratch.run("test charge sim:pack --protocol @/docs/examples/alder.toml").exits(2).says("--key FILE");
}

#[test]
fn each_flaw_fails_the_case_that_its_field_gives() {
    let scratch = bench();

    for (suite, device, protocol, case) in [
        ("charge", "pack-ignores-proof", ALDER, "wrong-proof"),
        ("charge", "pack-ignores-proof", ALDER, "replay"),
        ("charge", "pack-ignores-counter", ALDER, "stale-counter"),
        ("charge", "pack-checks-one-side", ALDER, "voltage-high"),
        ("charge", "pack-ignores-identity", BIRCH, "wrong-identity"),
        ("charge", "pack-ignores-checksum", BIRCH, "bad-checksum"),
        ("charger", "charger-ignores-current", BIRCH, "half-current"),
        ("charger", "charger-ignores-voltage", ALDER, "voltage-low"),
    ] {
        let line = format!("test {suite} sim:{device} {protocol} --strict --case matched-before,{case}");
        scratch.run(&line).exits(1).prints(&format!("failed in: {case}."));
    }
}

#[test]
fn the_simulated_pack_of_a_description_with_one_end_is_tested_too() {
    let (scratch, alder) = (bench(), example("alder"));
    scratch.write("half.toml", alder.split("[[battery]]").next().unwrap());
    let line = |device| format!("test charge sim:{device} --protocol half.toml --key k.key --profile p.toml");
    scratch.run(&line("pack")).exits(0).prints("every required case passed");
    scratch
        .run(&format!("{} --case matched-before,wrong-proof", line("pack-ignores-proof")))
        .exits(1)
        .prints("failed in: wrong-proof.");
}

#[test]
fn the_fuzzer_finds_shrinks_and_replays_from_the_description() {
    let scratch = bench();

    scratch.run(&format!("fuzz charger sim:charger {ALDER} --cases 30")).exits(0).prints("No finding in 30 cases");

    scratch
        .run(&format!("fuzz battery sim:pack-voltage-tolerance {ALDER} --report out"))
        .exits(1)
        .prints("voltage = 59.6");
    scratch
        .run(&format!("fuzz battery sim:pack-voltage-tolerance {ALDER} --replay out/finding-1.json"))
        .exits(1)
        .prints("It repeats with [identity: voltage = 59.6]");
    scratch
        .run(&format!("fuzz battery sim:pack {ALDER} --replay out/finding-1.json"))
        .exits(0)
        .prints("No finding in 1 case");
}

/// The pack takes 3 A, which lies between one threshold and two.
#[test]
fn the_fuzzer_allows_the_threshold_only_once() {
    let scratch = bench();
    scratch.write("p.toml", format!("{PROFILE}threshold = 2.0"));
    scratch
        .run(&format!("fuzz battery sim:pack-ignores-checksum {BIRCH} --cases 10"))
        .exits(1)
        .prints("reaching 3.00 A");
    scratch.run(&format!("fuzz battery sim:pack {BIRCH} --cases 10")).exits(0).prints("No finding in 10 cases");
}

#[test]
fn the_key_is_in_no_file_and_no_message() {
    let (scratch, key) = (bench(), "c3a1f09b7d5e24681f3b5d7992b4d6e8");
    scratch.write("k.key", key).write("bad.key", format!("{key}g"));
    let runs = [
        scratch.run(&format!("test charge sim:pack {ALDER} --case matched-before,wrong-proof --report out")).exits(3),
        scratch.run(&format!("emulate charger sim:pack {ALDER} --duration 0.1 --record out/emulated.pcapng")).exits(0),
        scratch.run("test charge --list --protocol jbd --key bad.key").exits(2).says("does not hold just a key"),
        scratch.run(&format!("test charge --list --protocol jbd --key {key}")).exits(2).says("not the key"),
    ];
    assert!(scratch.read("out/report.json").contains("hmac_sha256(key"), "the report holds the description");
    let files =
        std::fs::read_dir(scratch.path("out")).unwrap().map(|entry| std::fs::read(entry.unwrap().path()).unwrap());
    for written in files.chain(runs.map(|run| (run.stdout + &*run.stderr).into_bytes())) {
        let text = String::from_utf8_lossy(&written).to_lowercase().replace([' ', ','], "");
        assert!(!text.contains(&key[..8]) && !hex::encode(&written).contains(&key[..8]));
    }
}

#[test]
fn the_list_shows_each_case_with_its_bytes() {
    let listed = bench().run(&format!("test charge --list {BIRCH}")).exits(0);
    listed
        .prints("01 10 01 00 00 03 06 0B 1C 17 F4 AA 55")
        .prints("01 10 01 00 00 03 06 0A 1D 16 D0 AA 55")
        .prints("not applicable");
    assert!(!run("test charge --list").stdout.contains("46 FF"));
}

/// Each end hears the other, and every frame is a known message from the end that sent it.
#[test]
fn the_two_ends_of_each_built_in_dialogue_talk() {
    let mut talked = Vec::new();
    for (name, text) in builtin::ALL {
        let Ok(dialogue) = product(text).unwrap().dialogue() else { continue };
        let mut ends = [Side::Charger, Side::Battery].map(|side| (dialogue.role(side).unwrap(), 0));
        let mut wire = String::new();
        for (turn, ms) in (0..6000).step_by(25).enumerate() {
            let (end, count) = &mut ends[turn % 2];
            let sent = step(&mut **end, ms, &wire);
            (wire, *count) = (sent.concat(), *count + sent.len());
        }
        for (end, count) in &ends {
            let progress = end.progress().en;
            assert!(
                *count >= 4 && !progress.contains("failed") && !progress.contains("no message"),
                "{name}: {progress}"
            );
        }
        talked.push(*name);
    }
    assert!(
        ["jbd", "daly", "jk", "pace", "tower", "surron", "ninebot", "shimano"].iter().all(|name| talked.contains(name))
    );
}

/// A charger that states its voltage and then answers a challenge. `RULE` and `MEANS` are filled in.
const PROVING: &str = r#"version = 1
name = "proving"
confirmed_none = ["identity"]
frame = [{ bytes = "AA" }, { name = "id", type = "u8" }, { name = "data", size = 2 }, { check = "sum8" }]
message.ask = { from = "battery", id = 1, fields = [{ name = "seed", type = "u16", means = "challenge" }] }
message.offer = { from = "charger", id = 2, fields = [{ name = "volts", type = "u16", means = "charger.voltage" }] }
message.answer = { from = "charger", id = 3, fields = [{ name = "word", type = "u16" MEANS }] }
charger = [{ send = "offer" }, { on = "ask", send = "answer", RULE }]
"#;

/// Why no test of a pack can pass, or nothing.
fn gap(means: &str, rule: &str, is_relayed: bool) -> String {
    let product = product(&PROVING.replace("MEANS", means).replace("RULE", rule)).unwrap();
    let dialogue = if is_relayed { product.relayed() } else { product }.dialogue().unwrap();
    dialogue.assumptions(Side::Battery).gap.unwrap_or_default().en
}

#[test]
fn a_proof_that_may_cover_the_voltage_cannot_pass_through_a_relay() {
    for (rule, is_covered) in [
        ("with = { word = 'ask.seed ^ key[0]' }", false),
        ("with = { word = 'offer.volts ^ key[0]' }", true),
        ("with = { word = 'offer.volts ^ ask.seed ^ 0x1234' }", true),
        ("with = { word = 'charger.voltage * key[0]' }", true),
        ("set = { one = 'offer.volts', two = 'one + 1' }, with = { word = 'two ^ key[0]' }", true),
    ] {
        assert_eq!(gap(", means = 'proof'", rule, true).contains("may cover `offer.volts`"), is_covered, "{rule}");
        assert_eq!(gap(", means = 'proof'", rule, false), "");
    }
}

#[test]
fn a_proof_that_goes_through_a_variable_is_not_left_untested() {
    let rule = "set = { session = 'ask.seed ^ key[0]' }, with = { word = 'session' }";
    assert!(gap("", rule, false).contains("`word` in line 7 of test.toml depends on the key"));
    assert_eq!(gap(", means = 'proof'", rule, false), "");
}

#[test]
fn an_identity_is_sent_and_spoilt_whole_wherever_it_lies() {
    for (place, sent) in [("start_bit = 0", "AA414C0037"), ("optional = true", "AA414C0037"), ("tag = 7", "AA07414C3E")]
    {
        let text = format!(
            "version = 1\nname = 'placed'\nframe = [{{ bytes = 'AA' }}, {{ name = 'data', size = 3 }}, {{ check = 'sum8' }}]
            charger = [{{ send = 'offer' }}]\n[message.offer]\nfrom = 'charger'
            fields = [{{ name = 'maker', type = 'u16', value = 0x414C, means = 'identity', {place} }}]"
        );
        assert_eq!(step(&mut *role(&text, Side::Charger), 0, ""), [sent], "{place}");
        let cases = product(&text).unwrap().dialogue().unwrap().mismatches(Side::Battery).unwrap();
        let wrong = cases.into_iter().find(|case| case.name == "wrong-identity").unwrap().attempt.unwrap();
        assert_eq!(wrong.steps[0].edit.to_string(), "maker xor 01 01", "{place}");
    }
}

#[test]
fn an_identity_that_the_proof_covers_is_changed_in_the_proof_too() {
    let scratch = bench();
    let bound = example("alder").replace("challenge.nonce", "challenge.nonce + to_big(identity.maker, 2)");
    let by_rule = bound.replace("send = \"identity\"", "send = \"identity\"\nwith = { maker = 0x414C }");
    for text in [bound, by_rule] {
        scratch.write("bound.toml", text);
        let flags = "--protocol bound.toml --key k.key --profile p.toml";
        let flawed = format!("test charge sim:pack-ignores-identity {flags} --case matched-before,wrong-identity");
        scratch.run(&flawed).exits(1).prints("failed in: wrong-identity.");
        scratch.run(&format!("test charge sim:pack {flags}")).exits(0).prints("pass         wrong-identity");
    }
}

#[test]
fn a_chemistry_that_the_proof_covers_is_changed_in_the_proof_too() {
    let pack = r#"battery = [{ send = "kind", with = { tag = 'if kind.cells == "lfp" { key[1] } else { key[2] }' } }]
[message.kind]
from = "battery"
id = 4
fields = [
  { name = "cells", bits = 4, names = ["lfp", "nmc"], means = "battery.chemistry" },
  { name = "tag", bits = 4 },
]"#;
    let product = product(&format!("{SMALL}{pack}")).unwrap();
    let dialogue = product.dialogue().unwrap();
    let case = dialogue.mismatches(Side::Charger).unwrap().into_iter().find(|case| case.name == "chemistry-mismatch");
    let mut ours = dialogue.source(Side::Battery, &case.unwrap().attempt.unwrap().profile.unwrap()).unwrap();
    let sent = ours.step(Duration::ZERO, Heard { line: 0, bytes: &[] }, &mut Outbox::default());
    assert_eq!(sent[0].seal(), bytes("AA 04 12 C0"));
}

/// 5 % above 29.4 V is 31 in whole volts, which 4 % and half a step would still allow.
#[test]
fn a_coarse_voltage_is_tested_one_step_further_out() {
    let scratch = bench();
    scratch.write("p.toml", PROFILE.replace("58.4", "29.4"));
    scratch.write(
        "coarse.toml",
        example("alder")
            .replace(
                "scale = 0.1, unit = \"V\", means = \"charger.voltage\", tolerance = 1",
                "means = \"charger.voltage\"",
            )
            .replace(", voltage = 58.4 }", " }"),
    );
    let line = "test charge sim:pack-checks-one-side --protocol coarse.toml --key k.key --profile p.toml";
    scratch.run(&format!("{line} --case matched-before,voltage-high")).exits(1).prints("failed in: voltage-high.");
}
