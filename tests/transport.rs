//! J1939 and ISO-TP, and GB/T 27930 on top of the first. The frames were worked out by hand.

use std::time::Duration;

use model::actor::{Actor, DEVICE, Heard, Outbox};
use model::can::{self, Frame};
use model::product::Product;
use model::profile::Profile;
use model::relay::Relay;
use model::side::Side;
use model::tamper::{Edit, Step, Tamperer, Target};
use model::transport::Stage;
use serde_json::json;

use crate::can::on;
use crate::support::{Run, Scratch, run};

/// A BCP of 13 bytes, for 58.4 V and 3 A.
const BCP: [&str; 5] = [
    "1CEC56F4#100D0002FF000600",
    "1CECF456#110201FFFF000600",
    "1CEB56F4#016D01820F0A0048",
    "1CEB56F4#02025F58021302FF",
    "1CECF456#130D0002FF000600",
];
const UDS: &str = r#"version = 1
name = "uds"
link = { medium = "can", transport = "iso-tp", pairs = [[0x7E0, 0x7E8]], period_ms = 20, timeout_ms = 200 }
[message.ask]
from = "charger"
id = 0x7E0
fields = [{ bytes = "22 F1 90" }]
example = { hex = "22F190" }
[message.name]
from = "battery"
id = 0x7E8
reply_to = "ask"
fields = [{ bytes = "62 F1 90" }, { name = "text", type = "text", size = "rest", value = "PACK-0123456" }]
[message.offer]
from = "charger"
id = 0x7E0
fields = [
  { bytes = "2E 01 00" },
  { name = "maker", type = "text", size = 12, value = "EXAMPLE", means = "identity" },
  { name = "voltage", type = "u16", scale = 0.1, unit = "V", means = "charger.voltage" },
  { check = "sum8" },
]
[[charger]]
send = "ask"
[[charger]]
on = "name"
send = "offer"
[[battery]]
on = "ask"
send = "name"
keeps_alive = false
"#;
const FAST: &str = "[test]\nhold_ms = 600\nsilence_ms = 600\n";

fn decode(frames: &[&str]) -> Run {
    on(frames.join("\n"), "decode in --protocol gbt27930 -o jsonl").exits(0)
}

fn uds() -> Scratch {
    let scratch = Scratch::new();
    scratch
        .write("uds.toml", UDS)
        .write("fast.toml", [include_str!("../crates/model/profiles/lfp-48v.toml"), FAST].concat());
    scratch
}

#[test]
fn a_transfer_gives_one_message_after_its_segments() {
    let run = decode(&BCP);
    assert_eq!(run.field("kind"), ["segment", "segment", "segment", "segment", "frame", "segment"]);
    let bcp = &run.records()[4];
    assert_eq!([&bcp["id"], &bcp["raw"], &bcp["message"]], ["1C0656F4", "6d01820f0a0048025f58021302", "bcp"]);
    assert_eq!([&bcp["fields"]["max_voltage"], &bcp["fields"]["max_current"]], [58.4, -3.0]);
    assert_eq!(decode(&["0C1056F4#4802820F02"]).field("message"), ["bcl"], "at any priority");
    assert_eq!(decode(&["181056F5#4802820F02"]).field("message"), ["null"], "but not from any address");
}

#[test]
fn transfers_may_interleave_and_packets_may_be_asked_for_again() {
    let [bam, one, two] = ["1CECFF80#200A0002FF01FF00", "1CEBFF80#0101020304050607", "1CEBFF80#0208090AFFFFFFFF"];
    let frames = [BCP[0], bam, BCP[1], "1CEB56F4#01FFFFFFFFFFFFFF", one, BCP[1], BCP[2], two, BCP[3]];
    let records = decode(&frames).records();
    let whole: Vec<_> = records.iter().filter(|it| it["kind"] == "frame").map(|it| [&it["id"], &it["raw"]]).collect();
    assert_eq!(whole, [["1CFF0180", "0102030405060708090a"], ["1C0656F4", "6d01820f0a0048025f58021302"]]);
}

#[test]
fn a_broken_transfer_is_reported_and_loses_no_frame() {
    let abort = "1CECF456#FF03FFFFFF000600";
    for (frames, why, kept) in [
        (&[BCP[0], BCP[2]][..], "cut-off", "6d01820f0a0048"),
        (&[BCP[0], BCP[2], abort], "aborted", "6d01820f0a0048"),
        (&[BCP[0], BCP[3]], "out-of-sequence", ""),
        (&[BCP[0], BCP[2], BCP[0], BCP[2], BCP[3]], "overtaken", "6d01820f0a0048"),
        (&["(0.0) can0 1CEC56F4#100D0002FF000600", "(9.0) can0 1CEB56F4#016D01820F0A0048"], "timed-out", ""),
    ] {
        let (broken, others): (Vec<_>, Vec<_>) =
            decode(frames).records().into_iter().partition(|it| it["kind"] == "broken-transfer");
        assert_eq!(
            Vec::from_iter(broken.iter().map(|it| (&it["warnings"], &it["raw"]))),
            [(&json!([why]), &json!(kept))]
        );
        assert_eq!(others.iter().filter(|it| it["kind"] == "segment").count(), frames.len(), "{why}");
    }
    assert_eq!(decode(&[BCP[3]]).field("warnings"), [r#"["no-transfer"]"#]);
    on([BCP[0], BCP[2], abort, "100956F4#AA"].join("\n"), "audit in --protocol gbt27930").exits(3).prints("broken off");
    on([&BCP[2..], &BCP, &BCP[..3]].concat().join("\n"), "audit in --protocol gbt27930").exits(0);
}

#[test]
fn our_own_formats_give_each_frame_back_once() {
    let (scratch, frames) = (Scratch::new(), [&BCP[..], &BCP[..3], &[""]].concat().join("\n"));
    scratch.write("in", &frames);
    for out in ["a.pcapng", "a.csv", "a.jsonl", "a.txt"] {
        scratch.run(&format!("convert in {out} --protocol gbt27930")).exits(0);
        assert_eq!(scratch.run(&format!("convert {out} - --to hex")).exits(0).stdout, frames, "{out}");
    }
    let summary = scratch.run("decode in --protocol gbt27930 -o summary").exits(0).stdout;
    let words = summary.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(words.starts_with("bytes 64 frames 1 bcp 1") && words.contains("segments 8 broken transfers 1"), "{words}");
}

#[test]
fn iso_tp_is_encoded_joined_and_sent() {
    let scratch = uds();
    scratch.run("protocol uds.toml").exits(0).prints("1 example checked");
    assert_eq!(scratch.run("encode ask --protocol uds.toml").stdout, "7E0#0322F190CCCCCCCC\n");
    let frames = scratch.run("encode name text=PACK-0123456 --protocol uds.toml").stdout;
    assert_eq!(frames, "7E8#100F62F190504143\n7E8#214B2D3031323334\n7E8#223536CCCCCCCCCC\n");
    let log = format!("7E0#0322F190\n{frames}");
    scratch.pipe("decode - --protocol uds.toml", log.as_bytes()).prints("name (battery): text \"PACK-0123456\"");
    let sent = scratch.run("send sim:pack ask --protocol uds.toml").exits(0);
    sent.prints("7E0#300000CCCCCCCCCC").prints("text \"PACK-0123456\"");
}

#[test]
fn the_suites_and_the_fuzzer_work_over_iso_tp() {
    let scratch = uds();
    let run = |line: &str| scratch.run(&format!("{line} --protocol uds.toml --profile fast.toml"));
    run("test charge sim:pack").exits(0).prints("every required case passed");
    run("test charge sim:pack --through sim:charger --case voltage-high --case wrong-identity")
        .exits(3)
        .prints("pass         voltage-high");
    for (flaw, cases) in
        [("voltage", "voltage-high, voltage-low"), ("identity", "wrong-identity"), ("checksum", "bad-checksum")]
    {
        run(&format!("test charge sim:pack-ignores-{flaw}")).exits(1).prints(&format!("failed in: {cases}, "));
    }
    run("test charge sim:pack-ignores-identity --through sim:charger --case wrong-identity")
        .exits(1)
        .prints("failed in: wrong-identity.");
    run("fuzz battery sim:pack --cases 40").exits(0).prints("No finding in 40 cases");
    run("fuzz battery --dry-run --cases 40").exits(0).prints("1F FF from byte 1 of a transfer's first frame");
    run("fuzz battery sim:pack --replay @/tests/fixtures/finding-v1-transport.json")
        .exits(0)
        .prints("No finding in 1 case");
    run("fuzz battery sim:pack-any-bytes --replay @/tests/fixtures/finding-v1-transport.json")
        .exits(1)
        .prints("20 from byte 1 of a transfer's data frame");
}

#[test]
fn a_classic_message_of_nine_bytes_is_an_error_that_points_to_a_transport() {
    let text = |link, keys| {
        let message = format!("from = 'charger'\nid = 0x18FF0156\n{keys}\nfields = [{{ size = 9 }}]");
        format!(
            "version = 1\nname = 'n'\nlink = {{ medium = 'can'{link} }}\n[message.m]\n{message}\n[[charger]]\nsend = 'm'"
        )
    };
    for line in ["encode m --protocol in", "protocol in", "emulate charger sim:pack --protocol in"] {
        on(text("", ""), line).exits(2).says("it has 9 bytes").says("transport");
    }
    on(text("", "length = 12"), "encode m --protocol in").prints("18FF0156##0000000000000000000000000");
    on(text(", transport = 'j1939'", ""), "encode m --protocol in").prints("1CECFF56#20090002FF01FF00\n1CEBFF56#01");
}

fn gbt27930() -> Product {
    let profile: Profile = catalog::profile("lfp-48v".as_ref()).unwrap();
    describe::product(profile, catalog::description("gbt27930".as_ref()).unwrap()).unwrap()
}

fn shown(records: &[Vec<u8>]) -> Vec<String> {
    records.iter().map(|record| Frame::at(record).unwrap().to_string()).collect()
}

/// What our charger sends to a vehicle that says these things at these milliseconds, each frame once.
fn charger_answers(steps: Vec<Step>, vehicle: &[(u64, &str)], until: u64) -> Vec<String> {
    let mut charger = Tamperer::new(gbt27930().dialogue().unwrap().role(Side::Charger).unwrap(), steps, 0);
    let (mut outbox, mut sent) = (Outbox::default(), Vec::new());
    for millis in 0..until {
        let now = Duration::from_millis(millis);
        let heard = vehicle.iter().filter(|(at, _)| *at == millis).flat_map(|(_, frame)| can::parse(frame).unwrap());
        charger.act(now, Heard { line: DEVICE, bytes: &Vec::from_iter(heard) }, &mut outbox);
        sent.extend(std::iter::from_fn(|| outbox.take_due(now)).map(|(_, frame)| frame));
    }
    model::counting::once_each(&shown(&sent)).into_iter().cloned().collect()
}

/// A generated vehicle's side, up to its request.
fn vehicle(brm: &[String]) -> Vec<(u64, &str)> {
    let bcs = ["1CEC56F4#10090002FF001100", "1CEB56F4#011302A00F4C113C", "1CEB56F4#02A000FFFFFFFFFF"];
    let early = [(10, "182756F4#4802")].into_iter().chain((1000..).zip(brm.iter().map(|frame| &**frame)));
    let late = [(1500, BCP[0]), (1501, BCP[2]), (1502, BCP[3]), (2100, "100956F4#AA"), (2200, "181056F4#4802820F02")];
    early.chain(late).chain((2210..).zip(bcs)).collect()
}

fn brm() -> Vec<String> {
    let values = "chemistry=lfp rated_voltage=51.2";
    run(&format!("encode brm {values} --protocol gbt27930")).exits(0).stdout.lines().map(String::from).collect()
}

#[test]
fn our_charger_goes_through_the_standards_steps_and_keeps_its_timeouts() {
    let brm = brm();
    let steps = [
        "1826F456#010100",
        "1801F456#0001000000FFFFFF",
        "1CECF456#110601FFFF000200",
        "1CECF456#13290006FF000200",
        "1801F456#AA01000000FFFFFF",
        BCP[1],
        BCP[4],
        "1807F456#FFFFFFFFFFFFFF",
        "1808F456#4802A401820F9E0F",
        "100AF456#00",
        "100AF456#AA",
        "1CECF456#110201FFFF001100",
        "1CECF456#13090002FF001100",
        "1812F456#1302820F0000FD",
    ];
    assert_eq!(charger_answers(Vec::new(), &vehicle(&brm), 3200), steps);
    assert_eq!(charger_answers(Vec::new(), &vehicle(&brm), 3300)[steps.len()..], ["081FF456#FCF0C4FC"], "no BCL");
    let stalled = charger_answers(Vec::new(), &vehicle(&brm)[..3], 6000);
    assert_eq!(stalled[3..], ["1CECF456#FF03FFFFFF000200", "081FF456#FDF0C0FC"], "no BRM");
}

#[test]
fn the_tamperer_reaches_below_the_transport() {
    let (brm, everywhere) = (brm(), |edit| vec![Step::new(Target::Any, edit)]);
    let hold = Edit::Transport { stage: Stage::FlowControl, offset: 1, bytes: vec![0] };
    assert_eq!(charger_answers(everywhere(hold), &vehicle(&brm), 1001)[2], "1CECF456#110001FFFF000200");
    assert_eq!(charger_answers(everywhere(Edit::Drop), &vehicle(&brm), 3000), [""; 0], "silence has no flow control");
}

#[test]
fn a_relay_changes_a_long_message_and_is_otherwise_transparent() {
    let relay = |steps| Relay::new(gbt27930().protocol().interceptor(), [steps, Vec::new()], 0, Duration::from_secs(1));
    let pass = |relay: &mut Relay, from, millis, frame: &str| {
        let passed = relay.pass(from, Duration::from_millis(millis), &can::from_text(frame).unwrap_or_default());
        [shown(&passed.writes), shown(&passed.returned)].map(|frames| frames.join(" "))
    };
    assert_eq!(pass(&mut relay(Vec::new()), Side::Battery, 0, BCP[0]), [BCP[0], ""]);
    let set = Edit::Set { field: "max_voltage".into(), value: "84".into() };
    let relay = &mut relay(vec![Step::new(Target::Named("bcp".into()), set)]);
    assert_eq!(pass(relay, Side::Battery, 0, BCP[0]), ["", BCP[1]]);
    assert_eq!(pass(relay, Side::Battery, 1, BCP[2]), ["", ""]);
    assert_eq!(pass(relay, Side::Battery, 2, BCP[3]), [BCP[0], BCP[4]]);
    assert_eq!(pass(relay, Side::Charger, 3, BCP[1]), ["", BCP[2]]);
    assert_eq!(pass(relay, Side::Charger, 13, ""), ["", "1CEB56F4#02035F58021302FF"]);
    assert_eq!(pass(relay, Side::Charger, 14, BCP[4]), ["", ""]);
    assert_eq!(relay.deadline(Side::Charger), None);
}

#[test]
fn gbt27930_is_tested_as_it_is() {
    let scratch = Scratch::new();
    let fast =
        "[link]\nperiod_ms = 25\ntimeout_ms = 100\n[test]\nhold_ms = 1000\nsilence_ms = 1000\ntransient_ms = 60\n";
    scratch.write("fast.toml", [include_str!("../crates/model/profiles/lfp-48v.toml"), fast].concat());
    let test = |line: &str| scratch.run(&format!("test {line} --protocol gbt27930 --profile fast.toml"));
    test("charge sim:pack --strict").exits(0).prints("skipped-steps");
    test("charge sim:pack --through sim:charger").exits(0).prints("did the talking");
    test("charger sim:charger --strict").exits(0).prints("At most 1.500 A");
    let flawed = scratch.run("test charge sim:pack-ignores-voltage --protocol gbt27930 --report out").exits(1);
    flawed.prints("failed in: voltage-high, voltage-low, voltages-above, voltages-below.");
    let report = scratch.read("out/report.html");
    assert!(report.contains("min_voltage 61.4 V") && !report.contains("1CECF456"), "the wrong message is quoted");
    test("charger sim:charger-ignores-current").exits(1).prints("failed in: half-current");
    test("charge --list").prints("1808F456#4802A401820F9E0F");
}

#[test]
#[cfg(unix)]
#[ignore = "needs can-j1939, can-isotp and pyserial, in the Python that PYTHON names"]
fn other_stacks_exchange_long_messages_with_us() {
    let mut python = std::process::Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()));
    let script = crate::support::repository("tests/peers/transport_peers.py");
    Run::from(python.arg(script).arg(crate::support::PROGRAM).output().unwrap()).exits(0).prints("came back");
}
