//! `convert`, and reading back what it writes.

use crate::fixtures::{capture, decode, text};
use crate::support::{Scratch, bytes};

#[test]
fn every_format_reads_back_with_what_it_can_hold() {
    let scratch = Scratch::new();
    for (name, keeps_times) in
        [("a.pcapng", true), ("a.csv", true), ("a.jsonl", true), ("a.hex", false), ("a.BIN", false)]
    {
        scratch.run(&format!("convert @/captures/sscom-gbk.txt {name}")).exits(0);
        let read = scratch.run(&format!("decode {name} --output jsonl")).has_the_frames(name);
        if keeps_times {
            read.has_the_times(name).has_the_channels(name);
        }
    }
    assert_eq!(std::fs::read(scratch.path("a.BIN")).unwrap(), capture("raw.bin"));
    assert!(scratch.read("a.hex").starts_with("46 FF 00 01 00 01 00 00 FB\n46 FF 00 02"));
}

#[test]
fn noise_and_damaged_frames_survive_every_format() {
    let mut random = fastrand::Rng::with_seed(5);
    let mut stream = Vec::new();
    for (index, frame) in capture("raw.bin").repeat(8).chunks(9).enumerate() {
        stream.extend(frame);
        // Short noise that reads as a number or a word is the hard case for hex.
        let pool = if index % 2 == 0 { bytes("05 12 20 26 46 ac dc") } else { (0..=255).collect() };
        stream.extend((0..random.usize(..=index % 12)).map(|_| pool[random.usize(..pool.len())]));
    }
    let scratch = Scratch::new();
    let expected = scratch.write("in.bin", &stream).run("decode in.bin --output jsonl");
    assert_eq!(expected.raw(), stream);
    for name in ["a.pcapng", "a.csv", "a.jsonl", "a.hex", "a.bin"] {
        scratch.run(&format!("convert in.bin {name}")).exits(0);
        assert_eq!(scratch.run(&format!("decode {name} --output jsonl")).stdout, expected.stdout, "{name}");
    }
}

#[test]
fn csv_opens_in_excel_with_no_formula() {
    let table = text("saleae-logic2.csv").replace("\"rx\"", "\"=1+1\"").replace("\"tx\"", "\" @SUM(A1)\"");
    let scratch = Scratch::new();
    scratch.write("in.csv", table).run("convert in.csv out.csv").exits(0);
    let written = scratch.read("out.csv");
    assert!(written.starts_with("\u{feff}kind,offset,time,channel,"), "{written}");
    assert!(written.contains(",'=1+1,46 FF") && written.contains(",'@SUM(A1),46 FF"), "{written}");
    assert_eq!(decode(written).field("channel")[..2], ["=1+1", "@SUM(A1)"]);
}

#[test]
fn no_file_is_lost_to_a_conversion() {
    let scratch = Scratch::new();
    scratch.write("old.bin", "precious").write("bad.txt", "46 FF 0O 01 00 01 00 00 FB\n");
    scratch.run("convert @/captures/xcom.txt old.bin").exits(2).says("--force");
    scratch.run("convert old.bin old.bin --force").exits(2).says("old.bin, which is an input");
    scratch.run("convert bad.txt old.bin --force").exits(2).says("is not hex");
    assert_eq!(scratch.read("old.bin"), "precious");
    scratch.run("convert @/captures/xcom.txt old.bin --force").exits(0);
    assert_eq!(std::fs::read(scratch.path("old.bin")).unwrap(), capture("raw.bin"));
}

#[test]
fn pipes_need_the_format_named() {
    let scratch = Scratch::new();
    scratch.pipe("convert - - --to jsonl", &capture("xcom.txt")).has_the_frames("piped");
    scratch.run("convert @/captures/xcom.txt out.xlsx").exits(2).says("--to");
}

#[test]
fn a_newer_recording_is_refused() {
    let mut file = capture("recording-v1.pcapng");
    let version = memchr::memmem::find(&file, b"recording 1").unwrap() + "recording ".len();
    file[version] = b'2';
    decode(file).exits(2).says("version 2 recording").says("newer protosniff");
}

#[test]
fn no_output_drives_a_terminal_and_every_byte_reads_back() {
    let description = r#"version = 1
name = "named"
frame = [{ bytes = "7E" }, { name = "length", type = "u8", counts = "data" }, { name = "data" }, { check = "sum8" }]
message.hello.fields = [{ name = "who", type = "text", size = 8 }, { name = "more", type = "text", size = 2, repeat = 2 }]
"#;
    let frame = b"\x7E\x0C\x1B[2J\x9B\x7F\r\x07\x1B]\x9Dx";
    let raw = hex::encode(frame) + &*hex::encode([frame.iter().fold(0, |sum: u8, &byte| sum.wrapping_add(byte))]);
    let (channel, reason) = ("r\u{1b}[1m\u{202e}x", "＝\u{9b}2J\u{7f}\u{200f}\n\\u{1b} \\u{  “断”");
    let records = [
        serde_json::json!({ "kind": "frame", "time": 0.5, "channel": channel, "raw": raw }),
        serde_json::json!({ "kind": "gap", "time": 1.0, "channel": channel, "raw": "", "reason": reason }),
    ];
    let scratch = Scratch::new();
    scratch.write("p.toml", description).write("in.jsonl", records.map(|record| format!("{record}\n")).concat());
    let decode =
        |name: &str, output: &str| scratch.run(&format!("decode {name} --protocol p.toml --output {output}")).exits(0);
    let expected = decode("in.jsonl", "jsonl");
    assert_eq!(expected.records()[0]["fields"]["who"], "\u{1b}[2J\u{9b}\u{7f}\r\u{7}");
    assert_eq!(expected.records()[1]["reason"], reason);
    let mut texts = Vec::from(["text", "summary", "csv", "jsonl"].map(|output| decode("in.jsonl", output).stdout));
    for name in ["a.csv", "a.jsonl"] {
        scratch.run(&format!("convert in.jsonl {name} --protocol p.toml")).exits(0);
        assert_eq!(decode(name, "jsonl").stdout, expected.stdout, "{name}");
        texts.push(scratch.read(name));
    }
    for text in texts {
        assert!(!text.contains(|c: char| c != '\n' && c.is_control() || "\u{202e}\u{200f}".contains(c)), "{text:?}");
    }
}
