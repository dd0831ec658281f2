//! The reading commands with `--protocol`, against frames worked out here and without the engine.

use crate::sealing::{Seal, log, random_bytes};
use crate::support::{Run, Scratch, bytes, repository, run};

/// JBD's request for the cell voltages and a pack's reply, from the notes of syssi/esphome-jbd-bms.
const ASK: &str = "DD A5 04 00 FF FC 77";
const CELLS: &str = "DD 04 00 08 0F 45 0F 3D 0F 37 0F 3D FE C6 77";

/// As in Modbus, a write is confirmed by the same bytes, and a reading does not say what was asked.
const OAK: &str = r#"version = 1
name = "oak"
link = { baud = 19200, timeout_ms = 250 }
frame = [
  { bytes = "AA 55" },
  { name = "id", type = "u8" },
  { name = "turn", type = "u8", counter = "repeated-in-reply" },
  { name = "length", type = "u8", counts = "data" },
  { name = "data" },
  { check = "sum8", over = "id..data" },
]
[message.ask]
from = "charger"
id = 1
[message.state]
from = "battery"
id = 2
reply_to = "ask"
fields = [
  { name = "voltage", type = "u16", scale = 0.1, unit = "V", range = [30, 60] },
  { name = "time", type = "text", size = 2 },
  { name = "probes", repeat = "rest", fields = [{ name = "at", type = "u8" }, { name = "heat", type = "i8" }] },
]
[message.written]
from = "battery"
id = 3
reply_to = "write"
fields = [{ name = "limit", type = "u8" }]
[message.write]
from = "charger"
id = 3
fields = [{ name = "limit", type = "u8" }]
"#;

fn oak(id: u8, turn: u8, data: &str) -> Vec<u8> {
    let body = [&[id, turn, bytes(data).len() as u8][..], &bytes(data)].concat();
    [&[0xAA, 0x55][..], &body, &[Seal::Sum.of(&body)]].concat()
}

fn ask(turn: u8) -> Vec<u8> {
    oak(1, turn, "")
}

/// 58.4 V, `=1`, and probe 1 at -2.
fn state(turn: u8) -> Vec<u8> {
    oak(2, turn, "02 48 3D 31 01 FE")
}

fn bench(capture: impl AsRef<[u8]>) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("oak.toml", OAK).write("in", capture);
    scratch
}

#[test]
fn json_lines_have_the_promised_shape() {
    let decoded = run(&format!("decode --protocol jbd --hex {ASK} {CELLS} -o jsonl")).exits(0);
    let expected = r#"{"kind":"frame","offset":7,"time":null,"channel":"a","raw":"dd0400080f450f3d0f370f3dfec677","protocol":"jbd","message":"cells","from":"battery","fields":{"cell":[3.909,3.901,3.895,3.901]},"warnings":[]}"#;
    assert_eq!(decoded.stdout.lines().nth(1), Some(expected));
    let encoded = run("encode message cells cell=3.909,3.901,3.895,3.901 --protocol jbd").exits(0);
    assert_eq!(encoded.stdout.trim(), CELLS);
}

#[test]
fn every_output_shows_the_fields_and_loses_no_byte() {
    let mut damaged = state(1);
    damaged[5] ^= 1;
    let capture = [ask(0), state(0), ask(1), damaged, oak(9, 2, "07"), vec![0x13]].concat();
    let scratch = bench(&capture);
    let decode =
        |output: &str| scratch.run(&format!("decode in --format raw --protocol oak.toml -o {output}")).exits(0);
    decode("text").prints(r#"state (battery): turn 0, voltage 58.4 V, time "=1", probes [{at 1, heat -2}]"#);
    decode("jsonl")
        .prints(r#""expected":"c1""#)
        .prints(r#""message":null,"from":null,"fields":{"id":9,"turn":2,"data":"07"}"#);
    let csv = decode("csv").prints("raw,protocol,message,from,turn,voltage,fields.time,probes,limit,");
    let csv = csv.prints(r#"oak,state,battery,0,58.4,'=1,"[{""at"":1,""heat"":-2}]","#);
    scratch.write("again.csv", csv.stdout).run("convert again.csv again.bin --protocol oak.toml").exits(0);
    assert_eq!(std::fs::read(scratch.path("again.bin")).unwrap(), capture);

    let summary = decode("summary").stdout;
    let expected = "bytes 44 frames 4 ask 2 state 1 unknown message 1 with warnings 0 bad checksums 1 noise bytes 1 \
        state.voltage 58.4 V";
    assert!(summary.split_whitespace().collect::<Vec<_>>().join(" ").starts_with(expected), "{summary}");
    // Timed records are counted by another path.
    scratch.write("timed.txt", log(&[(0, "RX", capture)]));
    let timed = scratch.run("decode timed.txt --protocol oak.toml -o summary").stdout;
    assert!(summary.lines().eq(timed.lines().filter(|line| !line.starts_with("duration"))), "{timed}");
}

#[test]
fn the_fields_of_json_lines_encode_back() {
    let scratch = bench([ask(7), state(7), oak(3, 8, "05")].concat());
    let records = scratch.run("decode in --format raw --protocol oak.toml -o jsonl").records();
    assert_eq!(records.len(), 3);
    for record in records {
        let fields = record["fields"].as_object().unwrap().iter().map(|(name, value)| format!("'{name}={value}'"));
        let line = format!(
            "encode message {} --protocol oak.toml {}",
            record["message"],
            fields.collect::<Vec<_>>().join(" ")
        );
        assert_eq!(bytes(scratch.run(&line).exits(0).stdout.trim()), bytes(record["raw"].as_str().unwrap()));
    }
    let typed = "encode message extended opcode=set flag=max-voltage data=5840 value=58.4 --protocol appendix-a";
    assert_eq!(run(typed).exits(0).stdout, "46 FF 00 03 00 02 16 D0 95\n");
}

#[test]
fn mistakes_name_the_next_step() {
    for (line, next) in [
        ("decode --hex 00 --protocol shimanno", "did you mean `shimano`"),
        ("decode --hex 00 --protocol jbd --checksum xor", "states its own check"),
        ("encode query max-voltage --protocol jbd", "where MESSAGE is one of"),
        ("encode message cells 3.9 --protocol jbd", "FIELD=VALUE"),
        ("encode message cells cel=3.9 --protocol jbd", "did you mean `cell`"),
        ("encode message extended opcode=set flag=max-voltage data=1 value=58.4", "either `data` or `value`"),
    ] {
        run(line).exits(2).says(next);
    }
}

#[test]
fn a_reply_after_damage_is_not_taken_for_an_older_requests() {
    let capture = [ask(0), vec![0x00], state(0), ask(1), ask(2)[1..].to_vec(), state(2)];
    let lines: Vec<_> = capture.iter().zip(0..).map(|(bytes, at)| (at * 20, "RX", bytes.clone())).collect();
    for (file, format) in [(capture.concat(), "--format raw"), (log(&lines).into_bytes(), "")] {
        let decoded = bench(file).run(&format!("decode in {format} --protocol oak.toml -o jsonl"));
        assert_eq!(decoded.stdout.matches(r#""message":"state""#).count(), 1, "{}", decoded.stdout);
    }
}

#[test]
fn equal_bytes_are_a_reply_unless_the_line_echoes() {
    let heard = |lines: &[(&'static str, Vec<u8>)]| {
        let lines: Vec<_> = lines.iter().zip(0..).map(|((way, bytes), at)| (at * 10, *way, bytes.clone())).collect();
        let records = bench(log(&lines)).run("decode in --protocol oak.toml -o jsonl").records();
        let name = |record: &serde_json::Value| {
            format!("{}{}", record["message"].as_str().unwrap(), if record["echo"] == true { "-echo" } else { "" })
        };
        records.iter().map(name).collect::<Vec<_>>().join(" ")
    };
    let write = oak(3, 1, "05");
    assert_eq!(heard(&[("TX", write.clone()), ("RX", write.clone())]), "write written");
    let echoing =
        [("TX", ask(0)), ("RX", ask(0)), ("RX", state(0)), ("TX", write.clone()), ("RX", write.clone()), ("RX", write)];
    assert_eq!(heard(&echoing), "ask ask-echo state write write-echo written");
}

#[test]
fn a_recording_remembers_its_protocol() {
    let scratch = bench([ask(0), state(0)].concat());
    // Longer than one option of pcapng can hold.
    scratch.write("long.toml", format!("{}{OAK}", "# 电池与充电器\n".repeat(9000)));
    scratch.run("convert in out.pcapng --format raw --protocol long.toml").exits(0);
    let fixture = std::fs::read(repository("tests/fixtures/recording-v1-described.pcapng")).unwrap();
    for recording in [std::fs::read(scratch.path("out.pcapng")).unwrap(), fixture] {
        let elsewhere = Scratch::new();
        elsewhere.write("in", &recording).run("decode in").exits(0).prints("voltage 58.4 V").says("the protocol oak");
        elsewhere.pipe("decode -", &recording).exits(0).prints("voltage 58.4 V");
        elsewhere.run("decode in --protocol appendix-a").exits(0).prints("noise");
    }
}

#[test]
fn the_built_in_protocol_that_fits_is_named() {
    let scratch = bench(bytes(&format!("{ASK} {CELLS}")));
    scratch.run("decode in --format raw").exits(0).says("pass --protocol jbd");
    scratch.run("identify in --format raw").exits(0).prints("Identified: the protocol is jbd");
    run("decode --protocol jbd --hex 46 02 12 C0 00 C8 49 FF 55").says("pass --protocol appendix-a");
    let odd = (0..8).map(|seed| random_bytes(6 << seed, seed)).chain([vec![0; 300], vec![0xFF; 300]]);
    for input in odd {
        assert!(!bench(input).run("identify in --format raw").exits(3).stdout.contains("the protocol is"));
    }
}

#[test]
fn a_round_of_several_frames_is_not_claimed_to_be_one() {
    let capture: Vec<_> = (0..40).flat_map(|turn| [ask(turn), state(turn)].concat()).collect();
    let found = bench(capture).run("identify in --format raw").exits(3);
    assert!(!found.stdout.contains("start byte"), "{}", found.stdout);
}

fn audit(frames: &[Vec<u8>], step_ms: u64) -> (Run, Vec<String>) {
    let lines: Vec<_> = frames.iter().zip(0..).map(|(frame, at)| (1 + at * step_ms, "RX", frame.clone())).collect();
    let scratch = bench(log(&lines));
    let audited = scratch.run("audit in --protocol oak.toml --report out");
    let cases = scratch.json("out/report.json")["cases"].as_array().unwrap().clone();
    let odd = cases.iter().filter(|case| case["verdict"] != "pass" && case["verdict"] != "skipped");
    (audited, odd.map(|case| case["name"].as_str().unwrap().into()).collect())
}

#[test]
fn an_audit_finds_each_fault_under_its_own_check() {
    let sound: Vec<_> = [254, 255, 0, 1].into_iter().flat_map(|turn| [ask(turn), state(turn)]).collect();
    audit(&sound, 20).0.exits(0).prints("in the 7 of 7 checks");
    audit(&sound[1..], 20).0.exits(0).prints("may answer a request from before");
    let mut damaged = state(255);
    damaged[6] ^= 4;
    for (at, frame, status, check) in [
        (3, damaged, 1, "checksum"),
        (3, vec![1, 2, 3, 4], 1, "format"),
        (3, oak(9, 255, ""), 3, "known-messages"),
        (2, oak(1, 255, "00"), 1, "lengths"),
        (3, oak(2, 255, "02"), 1, "lengths"),
        (3, oak(2, 255, "02 59 30 30"), 1, "ranges"),
        (3, state(254), 1, "counters"),
    ] {
        let mut frames = sound.clone();
        frames[at] = frame;
        let (audited, odd) = audit(&frames, 20);
        assert_eq!(odd, [check], "{}", audited.exits(status).stdout);
    }
    let unanswered = [&sound[..3], &sound[4..]].concat();
    // A stray byte is no violation, so it must not pass for the reply.
    let refused = [&sound[..3], &[vec![0x15]], &sound[4..]].concat();
    let stuck = [ask(1), state(1), ask(1), state(1)];
    for (frames, step_ms, check) in [
        (&unanswered[..], 20, "requests-answered"),
        (&refused, 20, "requests-answered"),
        (&sound, 300, "requests-answered"),
        (&stuck, 20, "counters"),
    ] {
        let (audited, odd) = audit(frames, step_ms);
        assert_eq!(odd, [check], "{}", audited.exits(1).stdout);
    }
}

#[test]
fn counters_survive_a_loggers_order_and_a_restart_without_times() {
    let verdict = |frames: &[Vec<u8>]| {
        let scratch = bench(frames.concat());
        let stdout = scratch.run("audit in --protocol oak.toml").stdout;
        stdout.lines().find(|line| line.contains("counters")).unwrap().split_whitespace().next().unwrap().to_owned()
    };
    assert_eq!(verdict(&[ask(7), state(7), ask(8), state(8), ask(0), state(0), ask(1), state(1)]), "PASS");
    assert_eq!(verdict(&[ask(7), state(7), ask(8), state(8), ask(5), state(5)]), "FAIL");
    // From ottelo9/Shimano-Steps-Simulator-BT-E6000, whose logger lists two replies before their requests.
    let shimano = "00 02 11 30 02 01 86 BB D2 62 AF 75 42 0E 82 4B 93 F0 3C 06 BF 95
        00 82 12 30 00 61 58 94 A9 A8 9E 22 8A 88 1E D3 1E A3 59 5B 94 C7 DE
        00 83 12 31 00 9F 01 A9 01 01 00 05 00 28 00 6E 00 D8 01 78 00 86 22
        00 80 16 10 00 00 00 00 00 4A 90 DE 1C DA 1C 18 17 18 33 00 00 00 00 00 00 79 55
        00 03 0B 31 9E 01 A5 01 01 00 05 00 10 00 A9 BC 00 00 05 10 00 00 00 00 B7 2C";
    bench(bytes(shimano)).run("audit in --protocol shimano").exits(0).prints("PASS         counters");
}

#[test]
fn an_audit_does_not_pass_on_no_evidence() {
    audit(&[bytes(CELLS)], 20).0.exits(3).prints("no valid frames");
    audit(&[state(0)], 20).0.exits(3).prints("No frame holds a known message");
    audit(&[ask(0), ask(1), ask(2)], 20).0.exits(3).prints("No request gets a reply");
    bench(bytes(ASK).repeat(3))
        .run("audit in --format raw --protocol jbd")
        .exits(3)
        .prints("INCONCLUSIVE requests-answered");
}

#[cfg(unix)]
#[test]
fn sniff_decodes_live_and_its_recording_needs_no_flag() {
    use crate::support::live::{Running, Wire};

    let scratch = bench("");
    let sniffer = Running::start(&scratch, "sniff pty:line --protocol oak.toml --record tap.pcapng");
    sniffer.wait_for("at 19200 baud");
    let mut wire = Wire::open(&scratch, "line");
    wire.send(&[ask(0), state(0)].concat());
    sniffer.wait_for("voltage 58.4 V");
    sniffer.stop("INT").exits(0);
    scratch.run("decode tap.pcapng").exits(0).prints("voltage 58.4 V");
    scratch.write("slow.toml", "[link]\nbaud = 2400");
    scratch.run("sniff pty --protocol oak.toml --profile slow.toml --duration 0").says("at 2400 baud");
    scratch.run("sniff pty --protocol oak.toml --profile slow.toml --baud 4800 --duration 0").says("at 4800 baud");
}

#[test]
fn wide_csv_adds_a_column_for_each_member_and_still_reads_back() {
    let capture = [ask(0), state(0), ask(1), oak(2, 1, "02 48 3D 31 01 FE 02 15")].concat();
    let scratch = bench(&capture);
    let [plain, wide] = ["csv", "wide-csv"]
        .map(|output| scratch.run(&format!("decode in --format raw --protocol oak.toml -o {output}")).exits(0).stdout);
    let added: Vec<_> =
        wide.lines().zip(plain.lines()).map(|(wide, plain)| wide.strip_prefix(plain).unwrap()).collect();
    assert_eq!(
        added,
        [",probes.1.at,probes.1.heat,probes.2.at,probes.2.heat", ",,,,", ",1,-2,,", ",,,,", ",1,-2,2,21"]
    );
    scratch.write("again.csv", wide).run("convert again.csv again.bin --protocol oak.toml").exits(0);
    assert_eq!(std::fs::read(scratch.path("again.bin")).unwrap(), capture);
}

#[test]
fn much_noise_is_warned_of_with_a_byte_that_a_viewer_dropped() {
    let frames =
        (0..60).flat_map(|turn| [ask(turn), oak(2, turn, &format!("02 {:02X} 3D 31", 0x0B + turn % 3))].concat());
    let (whole, command) = (Vec::from_iter(frames), "decode in --format raw --protocol oak.toml -o summary");
    assert!(!bench(&whole).run(command).exits(0).stderr.contains("warning"));
    let lossy = bench(Vec::from_iter(whole.into_iter().filter(|&byte| byte != 0x0D)));
    lossy.run(command).exits(0).says("are in no valid frame").says("the byte 0D never occurs");
    lossy.run("identify in --format raw --protocol oak.toml").prints("the byte 0D never occurs");
}

#[test]
fn an_audit_holds_a_number_in_characters_to_its_range() {
    let audit = |millivolts: u32| {
        let mut block = format!("\r\nV\t{millivolts}\r\nChecksum\t").into_bytes();
        block.push(block.iter().fold(0_u8, |rest, byte| rest.wrapping_sub(*byte)));
        let command = "audit blocks.bin --format raw --protocol @/docs/examples/ve-direct.toml";
        Scratch::new().write("blocks.bin", block.repeat(3)).run(command)
    };
    audit(100_000).exits(0).prints("in the 5 of 7 checks");
    audit(100_001).exits(1).prints("`voltage` is 100.001, outside 0 to 100.");
}

#[test]
fn the_hint_for_a_misfit_leaves_out_the_code_for_no_value() {
    let refused = Scratch::new().run("encode message cells cell=65.535 --protocol xingheng version=1");
    refused.exits(2).says("give 0.000 to 65.534 V");
}
