//! `encode`, and `decode`'s outputs, against bytes and text written by hand.

use crate::support::{Scratch, bytes, run};

const MIXED: &str = "460212c000c849ff55 46ff00020001106815 460212c000c849ff56 00ff";

#[test]
fn encode_gives_the_bytes_worked_out_by_hand() {
    for (arguments, hex) in [
        ("basic --chemistry lead-acid --voltage 48 --current 2 --temperature 23", "46 02 12 C0 00 C8 49 FF 55"),
        ("query max-voltage", "46 FF 00 01 00 02 00 00 46"),
        ("response min-temperature 0", "46 FF 00 02 00 05 00 32 68"),
        ("set max-voltage 58.4", "46 FF 00 03 00 02 16 D0 95"),
        ("done MAX_CURRENT 0x012C", "46 FF 00 04 00 04 01 2C 07"),
        ("vendor '00 02 00 01 10 68'", "46 FF 00 02 00 01 10 68 15"),
        (
            "basic --chemistry 2 --voltage 16.06 --current 0 --temperature -50 --checksum xor",
            "46 02 06 46 00 00 00 FF FB",
        ),
    ] {
        assert_eq!(run(&format!("encode {arguments}")).exits(0).stdout, format!("{hex}\n"));
    }
}

#[test]
fn bad_input_names_the_cause_and_the_next_step() {
    for (line, cause, next) in [
        ("encode basic --chemistry lfp --voltage 300 --current 2 --temperature 23", "out of range", "0 to 299.99 V"),
        ("encode set max-current 1.234", "finer steps", "steps of 0.01"),
        ("encode set max-voltage", "needs a value", "after the flag"),
        ("encode query max-volts", "unknown flag", "did you mean `max-voltage`"),
        ("decode --hex '46 0'", "odd number of hex digits", "two hex digits"),
        ("decode --hex '46 ZZ'", "`ZZ` is not hex", "two hex digits"),
        ("decode missing.bin", "cannot read missing.bin", "check the path"),
        ("sniff /dev/no-such-port", "no such port", "next:"),
        ("sniff tcp://127.0.0.1", "lacks a host or a port", "tcp://HOST:PORT"),
        ("emulate charger sim:pack --fault jnuk", "unknown fault", "did you mean `junk`"),
    ] {
        assert_eq!(run(line).exits(2).says(cause).says(next).stdout, "");
    }
}

#[test]
fn json_lines_have_the_promised_fields() {
    let expected = r#"{"kind":"basic","offset":0,"time":null,"channel":"a","raw":"460212c000c849ff55","chemistry":"lead-acid","voltage":48.0,"current":2.0,"temperature":23,"warnings":[]}
{"kind":"extended","offset":9,"time":null,"channel":"a","raw":"46ff00020001106815","opcode":"response","flag":"min-voltage","data":4200,"value":42.0,"warnings":[]}
{"kind":"bad-checksum","offset":18,"time":null,"channel":"a","raw":"460212c000c849ff56","expected":"55"}
{"kind":"noise","offset":27,"time":null,"channel":"a","raw":"00ff"}
"#;
    assert_eq!(run(&format!("decode --hex {MIXED} --output jsonl")).exits(0).stdout, expected);
    assert_eq!(Scratch::new().pipe("decode - --output jsonl", &bytes(MIXED)).exits(0).stdout, expected);
}

#[test]
fn text_has_units_collapses_repeats_and_shows_the_expected_checksum() {
    let expected = "        @0  a   46 02 12 C0 00 C8 49 FF 55  basic lead-acid, 48.00 V, 2.00 A, 23 °C
            repeated 1 more time
       @18  a   46 FF 00 02 00 01 10 68 15  response min-voltage 42.00 V
       @27  a   46 02 12 C0 00 C8 49 FF 56  bad checksum: expected 55
       @36  a   00 FF                       noise |..|
";
    assert_eq!(run(&format!("decode --hex 460212c000c849ff55 {MIXED}")).exits(0).stdout, expected);
}

#[test]
fn csv_and_summary_agree_with_the_records() {
    run(&format!("decode --hex {MIXED} --output csv"))
        .prints("kind,offset,time,channel,raw,chemistry,voltage,current,temperature,opcode,flag,data,value,unit,")
        .prints("\nbasic,0,,a,46 02 12 C0 00 C8 49 FF 55,lead-acid,48.00,2.00,23,,")
        .prints(",response,min-voltage,4200,42.00,V,");
    let summary =
        run(&format!("decode --hex {MIXED} --output summary")).stdout.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(
        summary.starts_with("bytes 29 frames 2 basic 1 extended 1 with warnings 0 bad checksums 1 noise bytes 2"),
        "{summary}"
    );
}

#[test]
fn unknown_codes_print_as_hex_with_warnings() {
    let [basic, extended] = ["basic --chemistry 0x06 --voltage 1 --current 1 --temperature 1", "set 0x0101 7"]
        .map(|frame| run(&format!("encode {frame}")).stdout);
    run(&format!("decode --output jsonl --hex {basic} {extended}"))
        .prints(r#""chemistry":"0x06","voltage":1.0,"current":1.0,"temperature":1,"warnings":["unknown-chemistry"]"#)
        .prints(r#""flag":"0x0101","data":7,"value":null,"warnings":["unknown-flag"]"#);
}

#[test]
fn a_reader_that_leaves_early_is_no_error() {
    let scratch = Scratch::new();
    let mut child = scratch.write("big.bin", bytes(MIXED).repeat(20_000)).command("decode big.bin").spawn().unwrap();
    drop(child.stdout.take());
    assert_eq!(crate::support::Run::from(child.wait_with_output().unwrap()).exits(0).stderr, "");
}

#[test]
fn nothing_but_start_bytes_is_raw_noise_and_not_the_hex_digit_f() {
    let run = Scratch::new().pipe("decode - --output jsonl", &[0x46; 90]).exits(0).says("read as raw");
    assert_eq!(run.field("raw").concat(), "46".repeat(90));
}
