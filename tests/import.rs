//! Terminal logs and dumps, as their tools and their users save them.

use std::time::{Duration, Instant};

use capture::{Format, Mark, Options, Remarks, Sink, Source, Time, import};
use model::error::Result;

use crate::fixtures::{capture, decode, text, utf16};
use crate::support::{Scratch, bytes, run};

/// Each file, its format, and whether it has times and directions.
const CAPTURES: [(&str, &str, bool, bool); 14] = [
    ("raw.bin", "raw", false, false),
    ("sscom-gbk.txt", "sscom", true, true),
    ("xcom.txt", "xcom", true, true),
    ("uartassist.txt", "uartassist", true, true),
    ("esphome.log", "esphome", true, true),
    ("socat.log", "socat", true, true),
    ("tio.log", "tio", false, false),
    ("c-array.txt", "hex", false, false),
    ("hexdump.txt", "hexdump", false, false),
    ("xxd.txt", "hexdump", false, false),
    ("saleae-logic1.csv", "saleae", true, false),
    ("saleae-logic2.csv", "saleae", true, true),
    ("sigrok.sr", "sigrok", true, true),
    ("recording-v1.pcapng", "pcapng", true, true),
];

pub fn text_captures() -> impl Iterator<Item = &'static str> {
    CAPTURES[1..12].iter().map(|(name, ..)| *name)
}

/// What an importer gave.
#[derive(Default)]
pub struct Imported {
    /// Each with its channel and its milliseconds.
    pub chunks: Vec<(String, Option<u128>, Vec<u8>)>,
    pub gaps: Vec<String>,
}

impl Imported {
    pub fn joined(&self) -> Vec<u8> {
        self.chunks.iter().flat_map(|(.., bytes)| bytes).copied().collect()
    }
}

impl Sink for Imported {
    fn bytes(&mut self, channel: &str, time: Time, bytes: &[u8]) -> Result<()> {
        self.chunks.push((channel.into(), time.map(|time| time.as_millis()), bytes.into()));
        Ok(())
    }

    fn mark(&mut self, _time: Time, mark: Mark) -> Result<()> {
        if let Mark::Gap { reason, .. } = mark {
            self.gaps.push(reason);
        }
        Ok(())
    }
}

pub fn read_with(file: &[u8], options: Options) -> Result<(Imported, Format, Remarks)> {
    let mut imported = Imported::default();
    let (format, remarks) = import(Source::from_bytes("file", file), options, &mut imported)?;
    Ok((imported, format, remarks))
}

pub fn read(file: impl AsRef<[u8]>) -> Result<(Imported, Format, Remarks)> {
    read_with(file.as_ref(), Options::default())
}

#[track_caller]
pub fn bytes_in(file: impl AsRef<[u8]>) -> Vec<u8> {
    read(file).unwrap().0.joined()
}

#[test]
fn every_example_decodes_from_a_file_and_from_a_pipe() {
    for (name, format, has_times, has_channels) in CAPTURES {
        let mut read = run(&format!("decode @/captures/{name} --output jsonl")).has_the_frames(name);
        read = if has_times { read.has_the_times(name) } else { read.prints(r#""time":null"#) };
        read = if has_channels { read.has_the_channels(name) } else { read.prints(r#""channel":"a""#) };
        assert!(!read.stderr.contains("warning"), "{name}: {}", read.stderr);
        let piped = Scratch::new().pipe("decode - --output jsonl", &capture(name));
        assert_eq!(piped.stdout, read.says(&format!("read as {format}")).stdout, "{name}");
    }
}

#[test]
fn encodings_marks_and_line_ends_change_nothing() {
    for name in text_captures() {
        let (text, expected) = (format!("充电记录\n{}", text(name)), decode(capture(name)).stdout);
        let marked = format!("\u{feff}{text}");
        let forms = [
            encoding_rs::GBK.encode(&text.replace('\n', "\r\n")).0.into_owned(),
            marked.replace('\n', "\r").into_bytes(),
            utf16(&marked, u16::to_be_bytes),
            utf16(&text.replace('\n', "\r\r\n"), u16::to_le_bytes),
        ];
        for (index, form) in forms.iter().enumerate() {
            assert_eq!(decode(form).stdout, expected, "{name}, form {index}");
        }
    }
}

#[test]
fn the_tools_other_forms_keep_their_times_and_directions() {
    let forms: [(&str, &[(&str, &str)]); 7] = [
        ("sscom-gbk.txt", &[("收", "IN"), ("发", "OUT"), ("□", "\n□")]),
        ("sscom-gbk.txt", &[("14:05:09", "23:59:59"), ("14:05:10", "00:00:00"), ("14:05:11", "00:00:01")]),
        ("uartassist.txt", &[("RECV HEX/9", "RECV HEX/11"), ("SEND HEX/9 >>>", "SEND HEX TO 10.0.0.46 :8080>")]),
        (
            "esphome.log",
            &[
                ("46:FF:00:", "46,FF,00,"),
                ("[D]", "\x1b[0;36m[D]"),
                ("\n", "\x1b[0m\n[D][ble:046]: 46:FF:12:AB:00:11\n"),
            ],
        ),
        ("socat.log", &[("000000  length", "  length")]),
        ("xcom.txt", &[("]\nRX：", "] Rx 9 bytes: "), ("]\nTX：", "] TX[09]: "), ("2026-05-18", "18/05/2026")]),
        ("xcom.txt", &[("]\nRX：", ",RX,"), ("]\nTX：", ",TX,"), ("[", "")]),
    ];
    for (name, edits) in forms {
        let edited = edits.iter().fold(text(name), |text, (from, to)| text.replace(from, to));
        let case = format!("{name} with {edits:?}");
        decode(edited).has_the_frames(&case).has_the_times(&case).has_the_channels(&case);
    }
}

#[test]
fn a_text_column_is_never_data() {
    let expected = b"ab cd 12 34 ef 0046 ff";
    for dump in [
        "00000000  61 62 20 63 64 20 31 32  20 33 34 20 65 66 20 30  |ab cd 12 34 ef 0|\n\
         00000010  30 34 36 20 66 66                                 |046 ff|\n00000016\n",
        "00000000: 6162 2063 6420 3132 2033 3420 6566 2030  ab cd 12 34 ef 0\n\
         00000010: 3034 3620 6666                           046 ff\n",
        "> 2026/05/18 14:05:09.000250000  length=22 from=0 to=21\n \
         61 62 20 63 64 20 31 32 20 33 34 20 65 66 20 30  ab cd 12 34 ef 0\n \
         30 34 36 20 66 66                                046 ff\n--\n",
    ] {
        assert_eq!(decode(dump).raw(), expected, "{dump}");
    }
}

#[test]
fn a_star_stands_for_the_repeated_rows_in_any_radix() {
    let row = "46 03 10 68 00 b4 47 ff 00 00 00 00 00 00 00 01";
    for offsets in
        [["000000", "000050", "000052"], ["0000000", "0000120", "0000122"], ["0000000", "0000080", "0000082"]]
    {
        let dump = format!("{} {row}\n*\n{} ab cd\n{}\n", offsets[0], offsets[1], offsets[2]);
        assert_eq!(decode(dump).raw(), bytes(&(row.repeat(5) + "abcd")), "{offsets:?}");
    }
}

#[test]
fn missing_rows_of_a_dump_are_a_gap() {
    let dump: String = text("hexdump.txt").split_inclusive('\n').filter(|row| !row.starts_with("00000030")).collect();
    decode(dump).exits(0).prints(r#""kind":"gap""#).says("1 offset jump, the first at line 4");
}

#[test]
fn files_whose_bytes_are_lost_or_ambiguous_are_refused_with_the_remedy() {
    let lossy = String::from_utf8_lossy(&capture("raw.bin")).into_owned();
    for (contents, cause, next) in [
        (&*lossy, "saved as text", "HEX显示"),
        ("[14:05:09.250]收←◆F?\x01\n", "saved in text mode (at line 1)", "HEX显示"),
        ("[2026-05-18 14:05:09.250]# RECV ASCII>\n46 FF\n", "saved in text mode", "HEX显示"),
        ("0000000 ff46 0100 0100 0000 46fb\n000000a\n", "byte order is ambiguous", "hexdump -C"),
        ("00000000: 0100ff46 00000100  F.......\n", "byte order is ambiguous", "plain `xxd`"),
    ] {
        assert_eq!(decode(contents).exits(2).says(cause).says(next).stdout, "");
    }
}

#[test]
fn limits_are_named_and_endless_hex_is_exempt() {
    let frame = "46 ff 00 01 00 01 00 00 fb ";
    decode(format!("{frame}\n{}", "x".repeat(1_200_000))).exits(2).says("line 2: a line is longer than 1 MiB");
    decode(format!("00000000  {frame}00 00 00 00 00 00 00\n*\nffffffff00\n")).exits(2).says("more than 4 GiB");
    assert_eq!(bytes_in(frame.repeat(45_000)), bytes(frame).repeat(45_000));
}

#[test]
fn a_long_run_of_spaces_is_not_searched_again_for_each_word_or_line() {
    let (rows, start) = ("RX: AA 55 01 FE   a note\n".repeat(30), Instant::now());
    let wide_gap = format!("{rows}{}AA BB CC{}note\n", "zz ".repeat(30_000), " ".repeat(300_000));
    assert!(bytes_in(wide_gap).starts_with(&bytes("AA 55 01 FE").repeat(30)));
    let padded_row = format!("{rows}RX: AA{}\n{}", " 20".repeat(300_000), "note\n".repeat(30_000));
    assert_eq!(bytes_in(padded_row).len(), 4 * 30 + 300_001);
    assert!(start.elapsed() < Duration::from_secs(60));
}

#[test]
fn format_overrides_what_is_recognised() {
    let read = run("decode @/captures/c-array.txt --format raw --output jsonl").says("read as raw");
    assert_eq!(read.raw(), capture("c-array.txt"));
}

#[test]
fn a_file_cut_at_any_length_gives_what_it_holds() {
    let whole = capture("raw.bin");
    for name in text_captures().chain(["recording-v1.pcapng"]) {
        let (file, mut longest) = (capture(name), 0);
        // From past the first frame, over several rows of every layout. A step of 7 meets every place in a byte.
        for length in (260..file.len().min(650)).step_by(7) {
            let read = read(&file[..length]).unwrap_or_else(|error| panic!("{name} at {length}: {error}")).0.joined();
            assert!(whole.starts_with(&read) && read.len() >= longest, "{name} at {length}: {read:02x?}");
            longest = read.len();
        }
        assert!(longest >= 18, "{name} gave {longest} bytes");
    }
}

#[test]
fn a_cut_in_the_middle_of_a_byte_is_reported() {
    for (name, end) in
        [("xcom.txt", "0B B"), ("c-array.txt", "0x0B, 0xB"), ("hexdump.txt", "  b"), ("saleae-logic1.csv", "0xB")]
    {
        let text = text(name);
        let cut = text.rfind(end).unwrap() + end.len();
        decode(&text[..cut]).exits(0).says("the file is cut off");
    }
}
