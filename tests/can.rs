//! CAN logs, DBC files and descriptions for CAN. The frames and their values were worked out by hand.

use std::process::Command;

use model::can::Frame;
use serde_json::json;

use crate::support::{PROGRAM, Run, Scratch, repository, run};

pub const CEDAR: &str = "--protocol @/docs/examples/cedar.toml";
const KINDS: &str = "035#1122\n000001E5#\n123#R2\n20000080#0000000000000000\n18FF50E5##1000102030405060708090A0B\n";
const DBC: &str = r#"VERSION ""
BO_ 2566869477 Identity: 8 Charger
 SG_ Check : 56|8@1+ (1,0) [0|255] "" Pack
 SG_ Maker : 7|16@0+ (1,0) [0|0] "" Pack
 SG_ Voltage : 23|16@0+ (0.1,0) [0|6553.5] "V" Pack
BO_ 291 Cells: 4 BMS
 SG_ Page M : 0|8@1+ (1,0) [0|1] "" Charger
 SG_ Heat m0 : 8|12@1- (0.5,-1) [0|0] "°C" Charger
 SG_ State m1 : 15|2@0+ (1,0) [0|3] "" Charger
VAL_ 291 State 2 "full" ;
"#;

/// Runs `line` in a folder whose one file is called `in`.
pub fn on(file: impl AsRef<[u8]>, line: &str) -> Run {
    Scratch::new().write("in", file).run(line)
}

#[test]
fn every_kind_of_frame_reads_back_from_each_of_our_formats() {
    let scratch = Scratch::new();
    scratch.write("in", KINDS);
    for out in ["a.pcapng", "a.csv", "a.jsonl", "a.txt"] {
        scratch.run(&format!("convert in {out}")).exits(0);
        assert_eq!(scratch.run(&format!("convert {out} - --to hex")).exits(0).stdout, KINDS, "{out}");
    }
    assert!(scratch.read("a.csv").contains(",0x035,11 22,"));
    scratch.run("convert in a.bin").exits(2).says("identifiers");
    scratch.run("decode in --protocol jbd").exits(2).says("holds CAN frames");
    on("46 02 12 C0 00 C8 49 FF 55\n", "decode in --protocol elcon").exits(2).says("no CAN log");
}

#[test]
fn a_record_has_its_identifier_and_its_data() {
    let scratch = Scratch::new();
    let line =
        scratch.pipe("decode - --protocol elcon -o jsonl", b"(1797845400.000000) can0 1806E5F4#0248001E01000000\n");
    let expected = r#"{"kind":"frame","offset":0,"time":0.0,"channel":"can0","id":"1806E5F4","raw":"0248001e01000000","protocol":"elcon","message":"request","from":"battery","fields":{"voltage":58.4,"current":3.0,"stop":true},"warnings":[]}"#;
    assert_eq!(line.stdout.trim(), expected);
    run(&format!("encode message identity voltage=58.4 current=3 counter=1 {CEDAR}"))
        .prints("18FF51E5#CEDA0248001E01EE");
    run(&format!("decode --hex 18FF51E5#CEDA0248001E01EF {CEDAR}")).prints("bad checksum: expected EE");
    run("decode --hex 00000351#4002B80BDA16D001 --protocol pylontech-can -o jsonl").prints(r#""message":null"#);
}

#[test]
fn the_layouts_that_python_can_does_not_write_are_read() {
    let both = "300#1122\n18EFC034#R4\n";
    for log in [
        "  can0  300   [2]  11 22   '..'\n  can0  18EFC034   [4]  remote request\n",
        ";##########\n 1) 1841 0300 2 11 22\n 2) 1842 FFFFFFFF 4 00 00 00 08\n 3) 1843 18EFC034 4 RTR\n",
        ";$FILEVERSION=1.1\n 1) 1.0 Rx 0300 2 11 22\n 2) 1.5 Warng FFFFFFFF 4 00 00 00 08 BUSHEAVY\n 3) 2.0 Tx 18EFC034 4 RTR\n",
        ";$FILEVERSION=1.3\n 1) 1.0 1 Rx 0300 - 2 11 22\n 2) 2.0 1 Rx 18EFC034 - 4 RTR\n",
        ";$FILEVERSION=2.0\n;$COLUMNS=N,O,T,I,d,l,D\n 1 1.0 DT 0300 Rx 2 11 22\n 2 1.5 ST Rx 00 00 00 04\n 3 2.0 RR 18EFC034 Rx 4\n",
        "base dec timestamps absolute\n 0.1 1 768 Rx d 2 17 34 Length = 1\n 0.2 1 418365492x Tx r 4\n",
    ] {
        assert_eq!(on(log, "convert in - --to hex").exits(0).stdout, both, "{log}");
    }
    let steps = " (000.000000) can0 123#\n (000.500000) can0 123#\n (000.250000) can0 123#\n";
    assert_eq!(Scratch::new().pipe("decode - -o jsonl", steps.as_bytes()).field("time"), ["0.0", "0.5", "0.75"]);
    let damaged = on("123#11\n123#1\n123#22\n", "decode in -o jsonl");
    assert_eq!(damaged.says("1 unreadable frame, the first in line 2").field("kind"), ["frame", "gap", "frame"]);
}

#[test]
fn a_dbc_decodes_signed_multiplexed_and_cut_signals_in_any_code_page() {
    let scratch = Scratch::new();
    for encoding in [encoding_rs::UTF_8, encoding_rs::WINDOWS_1252, encoding_rs::GBK] {
        scratch
            .write("a.dbc", encoding.encode(DBC).0)
            .run("decode --hex 123#00FE0F00 --protocol a.dbc")
            .prints("Heat -2.0 °C");
    }
    let records = scratch.run("decode --hex 123#01800000 123#00FE --protocol a.dbc -o jsonl").records();
    assert_eq!(records[0]["fields"], json!({ "Page": 1, "State": "full" }));
    assert_eq!((&records[1]["fields"], &records[1]["warnings"]), (&json!({ "Page": 0 }), &json!(["too-short"])));
    scratch.run("encode message Cells Page=1 State=full --protocol a.dbc").prints("123#01800000");
    scratch.write("a.dbc", "\nBO_ 1 M 8 A\n").run("protocol a.dbc").exits(2).says("a.dbc: line 2");
}

#[test]
fn an_odd_entry_of_a_dbc_costs_only_itself_and_a_warning_with_its_line() {
    let signal = |head: &str, place: &str| format!(" SG_ {head} : {place} (1,0) [0|0] \"\" A\n");
    let lines = [
        "BO_ 1 Old: 2 A\n".into(),
        "BO_ 1 New: 2 A".to_owned() + &*signal("Page m", "0|8@1+"),
        signal("Cell m1", "8|8@1+"),
        signal("Typo", "8-8@1+"),
        signal("Half", "0|16@1-"),
        "CM_ BO_ 1 \"a 5\" pack\";\n".into(),
        "BO_ 1073742337 Spare: 8 A\n".into(),
        signal("Stray", "0|8@1+"),
        "BO_ 2 Other: 2 A\n".into(),
        signal("Orphan m0", "0|8@1+"),
        signal("Kept", "8|8@1+"),
        signal("Unsure", "0|8@1+"),
        "SIG_VALTYPE_ 1 Half : 1;\nSG_MUL_VAL_ 2 Unsure Nothing 1-1;\n".into(),
    ];
    let scratch = Scratch::new();
    scratch.write("a.dbc", lines.concat()).write("a.toml", "version = 1\nname = \"a\"\ndbc = \"a.dbc\"\n");
    for protocol in ["a.dbc", "a.toml"] {
        let run = scratch.run(&format!("decode --hex 001#0107 002#0009 --protocol {protocol} -o jsonl")).exits(0);
        assert_eq!(run.field("fields"), [r#"{"Cell":7,"Page":1}"#, r#"{"Kept":9}"#]);
        let warned = run.stderr.lines().filter_map(|line| line.strip_prefix("warning: line ")?.split(' ').next());
        assert_eq!(warned.collect::<Vec<_>>(), ["1", "4", "5", "7", "10", "12", "14"]);
        scratch.run(&format!("protocol {protocol}")).exits(0).says("`Half`: a float cannot have 16 bits");
    }
}

#[test]
fn a_description_adds_meanings_a_check_and_a_dialogue_to_a_dbc() {
    let text = r#"version = 1
name = "mine"
dbc = "a.dbc"
link = { period_ms = 20, timeout_ms = 250 }
charger = [{ send = "Identity" }]
battery = [{ send = "Cells" }]
[message.Identity]
fields = [
  { name = "Maker", value = 0xCEDA, means = "identity" },
  { name = "Voltage", means = "charger.voltage" },
  { name = "Check", check = "sum8", invert = true },
]
"#;
    let scratch = Scratch::new();
    scratch
        .write("a.dbc", DBC)
        .write("mine.toml", text)
        .write("in", "18FF51E5#CEDA0248001E01EE\n18FF51E5#CEDA0248001E02EE\n");
    scratch.run("convert in a.pcapng --protocol mine.toml").exits(0);
    scratch
        .run("test charge sim:pack-ignores-checksum --protocol mine.toml")
        .exits(1)
        .prints("failed in: bad-checksum, weak-check.");
    scratch.write("mine.toml", text.replace("\"Maker\"", "\"Makr\"")).run("protocol mine.toml").exits(2).says("Maker");
    scratch.write("mine.toml", text.replace("a.dbc", "../a.dbc")).run("protocol mine.toml").exits(2).says("folder");
    // The recording stands alone, and the check covers bytes that no signal has.
    std::fs::remove_file(scratch.path("a.dbc")).unwrap();
    assert_eq!(scratch.run("decode a.pcapng -o jsonl").field("kind"), ["frame", "bad-checksum"]);
}

#[test]
fn simulated_devices_get_their_verdicts_and_only_whole_frames() {
    let scratch = Scratch::new();
    scratch.run(&format!("test charge sim:pack {CEDAR} --report out")).exits(0).prints("every required case passed");
    scratch.run(&format!("fuzz battery sim:pack --seed 7 --cases 12 {CEDAR} --report fuzzed")).exits(0);
    for folder in ["out", "fuzzed"] {
        let sent = scratch.run(&format!("convert {folder}/recording.pcapng - --to hex")).exits(0).stdout;
        let is_plain = |line: &str| {
            let record = model::can::parse(line).unwrap();
            Frame::at(&record).is_some_and(|frame| frame.id.is_extended() && frame.flag_names().count() == 0)
        };
        assert!(sent.lines().count() > 500 && sent.lines().all(|line| is_plain(line) || line.find('#') == Some(3)));
    }
    for protocol in ["elcon", "pylontech-can"] {
        run(&format!("test charger sim:charger --protocol {protocol}")).exits(0).prints("every required case passed");
    }
}

/// Cedar's two ends for `count` periods, with the counter that `counter` gives for each.
pub fn cedar_log(count: usize, counter: impl Fn(usize) -> usize) -> String {
    let period = |at: usize| {
        let (time, counter) = (at as f64 * 0.02, counter(at));
        let identity = format!("CEDA0248001E{counter:02X}{:02X}", 0xEF - counter);
        format!("({time:.3}) can0 1806E5F4#0248001E00000000\n({:.3}) can0 18FF51E5#{identity}\n", time + 0.008)
    };
    (0..count).map(period).collect()
}

#[test]
fn audit_and_identify_go_by_identifier() {
    let (audit, sound) = (format!("audit in {CEDAR}"), cedar_log(40, |at| at % 16));
    on(&sound, &audit).exits(0).prints("80 checked");
    let (scratch, stuck) = (Scratch::new(), "18FF51E5#CEDA0248001E03EC");
    scratch.write("in", cedar_log(4, |_| 3)).run(&format!("{audit} --report out")).exits(1).prints(stuck);
    assert_eq!(scratch.json("out/report.json")["cases"][5]["findings"][0]["raw"], stuck);
    on(sound.clone() + "(1.0) can0 20000080#0000000000000000\n", &audit).exits(3).prints("The bus has errors");
    on(sound, "identify in").exits(3).prints("18FF51E5: 40 frames of 8 bytes, about 20 ms apart");
    on("351#4002B80BDA16D001\n356#82142D00F500E300\n", "identify in").exits(0).prints("--protocol pylontech-can");
}

#[test]
fn learning_finds_the_messages_with_their_counters_checks_and_periods() {
    let scratch = Scratch::new();
    scratch.write("in", cedar_log(40, |at| at % 16)).run("learn in --out a.toml --profile lfp-48v").exits(0);
    let text = scratch.read("a.toml");
    let found = ["id = 0x18FF51E5", "counter = \"rising\"", "check = \"sum8\", invert = true", "period_ms = 20"];
    found.iter().for_each(|words| assert!(text.contains(words), "no {words} in\n{text}"));
    scratch.run("protocol a.toml").exits(0).prints("2 examples checked");
    scratch.run("decode --hex 18FF51E5#CEDA0248001E01EF --protocol a.toml").prints("bad checksum");
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_a_conversion_as_can_and_names_its_fields() {
    let scratch = Scratch::new();
    scratch.write("in", cedar_log(1, |_| 1) + KINDS).run("convert in a.pcapng").exits(0);
    scratch.write("a.lua", scratch.run(&format!("wireshark dissector {CEDAR}")).exits(0).stdout);
    let arguments = "-X lua_script:a.lua -r a.pcapng -T fields -e can.len -e can.flags.rtr -e cedar.identity.voltage";
    let output = Command::new("tshark").args(arguments.split(' ')).current_dir(scratch.path("")).output().unwrap();
    let shown = Run::from(output).exits(0).stdout.replace("False", "0").replace("True", "1");
    assert!(shown.starts_with("8\t0\t\n8\t0\t58.4\n2\t0\t\n0\t0\t\n2\t1\t\n"), "{shown}");
}

#[test]
#[ignore = "needs cantools and python-can, in the Python that PYTHON names"]
fn cantools_and_python_can_agree() {
    for part in ["logs", "dbc"] {
        let mut python = Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()));
        let output = python.arg(repository("tests/peers/can_peers.py")).args([part, PROGRAM]).output().unwrap();
        Run::from(output).exits(0).prints("agree");
    }
}

#[test]
fn a_factor_that_was_saved_as_a_float_still_encodes_round_values() {
    let scratch = Scratch::new();
    scratch.write("a.dbc", "BO_ 1 M: 2 Pack\n SG_ V : 7|16@0+ (0.100000001490116,0) [0|6553.5] \"V\" X\n");
    scratch.run("encode message M V=58.4 --protocol a.dbc").exits(0).prints("001#0248");
    scratch.run("encode message M V=58.41 --protocol a.dbc").exits(2).says("does not fit");
}

#[test]
fn a_direction_after_a_frame_with_no_data_does_not_make_it_remote() {
    let log = "(0.0) can0 123# R\n(0.1) can0 123#R R\n(0.2) can0 123#11 R\n(0.3) can0 123#\n";
    let run = Scratch::new().pipe("decode - --output jsonl", log.as_bytes());
    assert_eq!(run.field("flags"), ["null", r#"["remote"]"#, "null", "null"]);
    assert_eq!(run.field("raw"), ["", "", "11", ""]);
}
