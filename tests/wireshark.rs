//! The dissector and the capture interface. Tests that run tshark are ignored by default.

use std::process::Command;

use appendix_a::checksums::{CrcParameters, NAMED, to_toml};
use capture::Sink;
use capture::pcapng::Recorder;
use protosniff_protocol::{Checksum, Extended, Frame};
use serde_json::Value;

use crate::support::{Run, Scratch, bytes};

const FIELDS: [&str; 12] = [
    "kind",
    "raw",
    "chemistry",
    "voltage",
    "current",
    "temperature",
    "opcode",
    "flag",
    "data",
    "value",
    "expected",
    "warning",
];

const VENDOR: &str = r#"
[dialect]
chemistries = [{ code = 6, name = "钠离子" }]
opcodes = [{ code = 7, name = "report" }, { code = 8, name = "level", scale = 0.5, unit = "%s" }]
flags = [
  { code = 7, name = "cell", scale = 0.001, offset = -1.5, unit = '\"]] error() --' },
  { code = 8, name = "check" },
]
"#;

/// tshark with a home of its own, so that nothing of the user's is read or written.
fn at_home(scratch: &Scratch, mut command: Command) -> Command {
    command.env("HOME", scratch.path("")).env("APPDATA", scratch.path("")).current_dir(scratch.path(""));
    command.env_remove("XDG_CONFIG_HOME").env_remove("WIRESHARK_CONFIG_DIR").env_remove("WIRESHARK_APPDATA");
    command
}

fn install(scratch: &Scratch, options: &str) -> Run {
    let mut command = at_home(scratch, scratch.command(&format!("wireshark install {options}")));
    Run::from(command.output().unwrap()).exits(0)
}

fn tshark_command(scratch: &Scratch, line: &str) -> Command {
    let mut command = at_home(scratch, Command::new("tshark"));
    command.args(shlex::split(line).unwrap());
    command
}

pub fn tshark(scratch: &Scratch, line: &str) -> Run {
    let run = Run::from(tshark_command(scratch, line).output().expect("tshark must be installed")).exits(0);
    assert!(!run.stderr.contains("Lua") && !run.stdout.contains("Lua Error"), "{run:?}");
    run
}

fn columns() -> String {
    FIELDS.iter().fold("-T fields".into(), |line, field| format!("{line} -e protosniff.{field}"))
}

/// A record of `decode` as tshark prints those fields.
fn as_columns(record: &Value) -> String {
    let cell = |name: &str| match &record[if name == "warning" { "warnings" } else { name }] {
        Value::String(text) if name == "expected" => format!("0x{text}"),
        Value::String(text) => text.clone(),
        Value::Number(number) => number.as_f64().unwrap().to_string(),
        Value::Array(names) => names.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(","),
        _ => String::new(),
    };
    FIELDS.map(cell).join("\t")
}

/// Compares every record, once for each of tshark's `passes`. Gives `decode`'s records.
fn compare(profile: &str, capture: &[u8], passes: &[&str]) -> Run {
    let scratch = Scratch::new();
    scratch.write("p.toml", profile).write("in.bin", capture);
    install(&scratch, "--profile p.toml");
    scratch.run("convert in.bin out.pcapng --format raw --profile p.toml").exits(0);
    let decoded = scratch.run("decode in.bin --format raw --profile p.toml --output jsonl").exits(0);
    for pass in passes {
        let shown = tshark(&scratch, &format!("-r out.pcapng {pass} {}", columns())).stdout;
        assert_eq!(shown.lines().count(), decoded.records().len());
        for (line, record) in shown.lines().zip(decoded.records()) {
            if record["kind"] == "noise" {
                let mut kinds = line.split('\t').next().unwrap().split(',');
                assert!(kinds.all(|kind| ["noise", "fragment"].contains(&kind)), "{line} for {record}");
            } else {
                assert_eq!(line, as_columns(&record), "with {profile}");
            }
        }
    }
    decoded
}

/// Frames of every kind, with values on both sides of each limit, damage and noise.
fn varied(checksum: Checksum, count: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(5);
    let words: [u16; 12] = [0, 1, 70, 150, 151, 200, 201, 1606, 9999, 10_000, 29_999, 30_000];
    let mut capture = Vec::new();
    for _ in 0..count {
        let [[a, b], [c, d], [_, e]] = [(); 3].map(|()| rng.choice(words).unwrap().to_be_bytes());
        let body = if rng.bool() {
            [0x46, rng.u8(..8), a, b, c, d, e, if rng.u8(..8) == 0 { 0 } else { 0xFF }]
        } else {
            [0x46, 0xFF, 0, rng.u8(..10), 0, rng.u8(..10), a, b]
        };
        capture.extend(body);
        capture.push(checksum.of(&body) ^ u8::from(rng.u8(..10) == 0));
        capture.extend(rng.choice([&[0x00][..], &[0x46, 0x02], &[], &[], &[], &[], &[], &[]]).unwrap());
    }
    capture
}

fn extended(payload: &str, checksum: Checksum) -> [u8; 9] {
    Frame::from(Extended::from_payload(bytes(payload).try_into().unwrap())).encode(checksum)
}

#[test]
#[ignore = "needs tshark"]
fn tshark_shows_the_values_of_decode() {
    let decoded = compare("", &varied(Checksum::SMBUS, 2000), &["", "-2"]);
    decoded.prints("bad-checksum").prints("noise").prints("data-in-query").prints("temperature-above-100");
}

#[test]
#[ignore = "needs tshark"]
fn tshark_follows_a_dialect_under_each_kind_of_checksum() {
    let lopsided = CrcParameters { poly: 0x2F, init: 0x35, refin: true, refout: false, xorout: 0x0C }.checksum();
    for checksum in [NAMED[3].1, lopsided, Checksum::SUM, Checksum::XOR] {
        let profile = format!("[link]\nchecksum = {}\n{VENDOR}", to_toml(checksum));
        compare(&profile, &varied(checksum, 600), &[""]).prints("钠离子").prints("level").prints("cell");
    }
}

#[test]
#[ignore = "needs tshark"]
fn tshark_follows_a_negotiated_checksum_and_its_fallback() {
    let profile = format!("{VENDOR}[negotiate]\nchecksum = {{ flag = \"check\", data = 1, to = \"sum\" }}");
    let (first, agreed) = (Checksum::SMBUS, Checksum::SUM);
    let exchange = [
        extended("0003 0008 0001", first),
        extended("0004 0008 0001", first),
        extended("0002 0002 16d0", agreed),
        extended("0001 0001 0000", first),
        extended("0002 0001 1068", agreed),
    ];
    let decoded = compare(&profile, &exchange.concat(), &["", "-2"]).prints("checksum-not-agreed");
    assert_eq!(decoded.field("kind"), ["extended"; 5]);
}

#[test]
#[ignore = "needs tshark"]
fn a_profiles_text_stays_text() {
    let scratch = Scratch::new();
    scratch.write("p.toml", VENDOR);
    scratch.write(
        "in.bin",
        [extended("0002 0007 1388", Checksum::SMBUS), extended("0008 0000 0003", Checksum::SMBUS)].concat(),
    );
    install(&scratch, "--profile p.toml");
    scratch.run("convert in.bin out.pcapng --format raw").exits(0);
    tshark(&scratch, "-r out.pcapng").prints(r#"response cell 3.500 \"]] error() --"#).prints("level null 1.5 %s");
}

#[test]
#[ignore = "needs tshark"]
fn chunks_are_reassembled_for_each_channel_without_a_false_lock() {
    let scratch = Scratch::new();
    install(&scratch, "");
    // Entered at the temperature byte, where the window also has a valid checksum.
    let pack = bytes(&format!("46ff2b{}", "46040b68019046ff2b".repeat(30)));
    let charger = extended("0002 0002 16d0", Checksum::SMBUS).repeat(30);
    let mut recorder = Recorder::new(std::fs::File::create(scratch.path("chunks.pcapng")).unwrap(), Default::default());
    let (mut rests, mut sizes) = ([("a", &pack[..]), ("b", &charger[..])], [1, 1, 4, 20, 2, 7, 13].into_iter().cycle());
    while rests.iter().any(|(_, rest)| !rest.is_empty()) {
        for ((channel, rest), size) in rests.iter_mut().zip(&mut sizes) {
            recorder.bytes(channel, None, rest.split_off(..size.min(rest.len())).unwrap()).unwrap();
        }
    }
    recorder.finish().unwrap();
    for pass in ["", "-2"] {
        let fields = "-T fields -e protosniff.voltage -e protosniff.value -e protosniff.warning -e protosniff.expected";
        let shown = tshark(&scratch, &format!("-r chunks.pcapng {pass} {fields}")).stdout;
        let mut cells: Vec<_> = shown.split([',', '\t', '\n', '\r']).filter(|cell| !cell.is_empty()).collect();
        cells.sort_unstable();
        assert_eq!(cells, [["29.2"; 30], ["58.4"; 30]].concat());
    }
}

#[test]
#[ignore = "needs tshark"]
fn no_frame_is_made_of_the_bytes_on_both_sides_of_a_gap() {
    let (scratch, frame) = (Scratch::new(), extended("0002 0002 16d0", Checksum::SMBUS));
    install(&scratch, "");
    let mut recorder = Recorder::new(std::fs::File::create(scratch.path("gap.pcapng")).unwrap(), Default::default());
    recorder.bytes("a", None, &frame[..4]).unwrap();
    recorder.mark(None, capture::Mark::Gap { channel: "a".into(), reason: "unplugged".into() }).unwrap();
    [&frame[4..], &frame].into_iter().for_each(|packet| recorder.bytes("a", None, packet).unwrap());
    recorder.finish().unwrap();
    for pass in ["", "-2"] {
        let kinds = tshark(&scratch, &format!("-r gap.pcapng {pass} -T fields -e protosniff.kind")).stdout;
        assert_eq!(Vec::from_iter(kinds.lines()), ["fragment", "", "noise", "extended"]);
    }
}

#[test]
#[ignore = "needs tshark"]
fn a_file_that_tshark_filtered_and_saved_reads_back() {
    let scratch = Scratch::new();
    install(&scratch, "");
    let line = |time: f64, channel: &str, raw: &str| {
        format!("{{\"kind\":\"\",\"time\":{time},\"channel\":\"{channel}\",\"raw\":\"{raw}\"}}\n")
    };
    let lines = [
        line(0.0, "a", "460212c000c849ff55"),
        line(0.2, "a", "46040b68019046ff2b"),
        line(0.25, "b", "46ff00020001106815"),
    ];
    scratch.write("in.jsonl", lines.concat()).run("convert in.jsonl ours.pcapng").exits(0);
    tshark(
        &scratch,
        "-r ours.pcapng -w theirs.pcapng -Y 'protosniff.voltage == 29.2 || protosniff.flag == \"min-voltage\"'",
    );
    let read = scratch.run("decode theirs.pcapng --output jsonl").exits(0);
    assert_eq!(read.field("raw"), ["46040b68019046ff2b", "46ff00020001106815"]);
    assert_eq!(read.field("channel"), ["a", "b"]);
    assert_eq!(read.field("time"), ["0.2", "0.25"]);
}

#[cfg(unix)]
#[test]
#[ignore = "needs tshark"]
fn tshark_captures_live_with_one_frame_a_packet() {
    use crate::support::live::{Wire, wait_until};

    let scratch = Scratch::new();
    scratch.write("p.toml", format!("[link]\nchecksum = \"xor\"\n{VENDOR}"));
    install(&scratch, "--profile p.toml");
    let port = scratch.path("wire");
    let line =
        format!("-i protosniff -o 'extcap.protosniff.port:pty:{}' -c 3 -a duration:60 {}", port.display(), columns());
    let output = std::fs::File::create(scratch.path("shown")).unwrap();
    let mut capture = tshark_command(&scratch, &line).stdout(output).spawn().expect("tshark must be installed");
    let mut wire = Wire::open(&scratch, "wire");
    let sent = ["0001 0007 0000", "0002 0007 1388", "0002 0002 0d0a"].map(|payload| extended(payload, Checksum::XOR));
    sent.concat().chunks(13).for_each(|chunk| wire.send(chunk));
    assert!(capture.wait().unwrap().success());
    let decoded = scratch.write("sent", sent.concat()).run("decode sent --format raw -p p.toml --output jsonl");
    assert_eq!(
        scratch.read("shown").lines().collect::<Vec<_>>(),
        decoded.records().iter().map(as_columns).collect::<Vec<_>>()
    );
    wait_until("the port to be given up", || !port.is_symlink());
}

#[cfg(unix)]
#[test]
#[ignore = "needs tshark"]
fn tshark_captures_a_described_protocol_live() {
    let scratch = Scratch::new();
    install(&scratch, "--protocol jbd");
    let port = format!("-o 'extcap.protosniff.port:pty:{}'", scratch.path("wire").display());
    let line = format!("-i protosniff {port} -c 2 -a duration:60 -T fields -e jbd.cells.cell");
    let output = std::fs::File::create(scratch.path("shown")).unwrap();
    let mut capture = tshark_command(&scratch, &line).stdout(output).spawn().expect("tshark must be installed");
    let mut wire = crate::support::live::Wire::open(&scratch, "wire");
    wire.send(&bytes("dda50400fffc77 dd0400080f450f3d0f370f3dfec677"));
    assert!(capture.wait().unwrap().success());
    assert_eq!(scratch.read("shown").trim(), "3.909,3.901,3.895,3.901");
}

#[test]
fn install_names_its_files_and_the_copy_answers_as_wireshark_asks() {
    let scratch = Scratch::new();
    scratch.write("p.toml", "[link]\nbaud = 4800");
    let installed = install(&scratch, "-p p.toml --plugin-folder lua --extcap-folder 'ext cap'");
    installed.prints("protosniff.lua").prints("protosniff-extcap.toml");
    assert_eq!(scratch.read("lua/protosniff.lua"), scratch.run("wireshark dissector -p p.toml").stdout);
    scratch.write("pipe", "");
    let ask = |line: &str| {
        let mut copy = at_home(&scratch, Command::new(scratch.path("ext cap/protosniff-extcap")));
        Run::from(copy.args(line.split(' ')).output().unwrap())
    };
    ask("--extcap-interfaces --extcap-version=4.4").exits(0).prints("interface {value=protosniff}");
    ask("--extcap-dlts --extcap-interface protosniff").exits(0).prints("{number=147}");
    ask("--extcap-config --extcap-interface protosniff").exits(0).prints("{default=4800}");
    ask("--extcap-capture-filter tcp --extcap-interface protosniff").exits(0).prints("no capture filters");
    ask("--capture --extcap-interface protosniff --fifo pipe").exits(2).says("no port was named");
}

#[test]
fn the_capture_interface_takes_the_protocol_of_the_latest_install() {
    let scratch = Scratch::new();
    for (protocol, baud) in [("--protocol jk", "{default=115200}"), ("", "{default=9600}")] {
        install(&scratch, &format!("{protocol} --plugin-folder lua --extcap-folder ext"));
        assert_eq!(scratch.read("lua/protosniff.lua"), scratch.run(&format!("wireshark dissector {protocol}")).stdout);
        let mut copy = at_home(&scratch, Command::new(scratch.path("ext/protosniff-extcap")));
        Run::from(copy.arg("--extcap-config").output().unwrap()).exits(0).prints(baud);
    }
}

#[test]
fn without_tshark_install_says_that_it_guessed_the_folders() {
    let scratch = Scratch::new();
    let mut command = at_home(&scratch, scratch.command("wireshark install"));
    let run = Run::from(command.env("PATH", "").env_remove("ProgramFiles").output().unwrap()).exits(0);
    let root = if cfg!(windows) { "Wireshark" } else { ".local/lib/wireshark" };
    assert!(scratch.path(root).join("plugins/protosniff.lua").exists());
    // There, tshark is also looked for in /Applications.
    assert!(cfg!(target_os = "macos") || run.stderr.contains("no tshark to ask"), "{run:?}");
}
