//! Hex that people paste, and the titles, notes and numbers around it.

use model::phrases::spaced_hex;

use crate::fixtures::{capture, decode, exchange, text};
use crate::import::{bytes_in, text_captures};
use crate::support::bytes;

fn rows(width: usize, label: &str) -> String {
    capture("raw.bin").chunks(width).map(|row| format!("{label}{}\n", spaced_hex(row))).collect()
}

#[test]
fn counts_offsets_times_and_remarks_beside_the_bytes_are_not_data() {
    #[rustfmt::skip]
    let layouts = [
        "NN HEX", "NN,HEX", "NN\tHEX", "NN. HEX", "#NN HEX", "[NN] HEX", "OFFSET: HEX", "0xOFFSET  HEX", "len=09 HEX",
        "HEX (9 bytes)", "HEX 9 bytes", "HEX 10 ms", "HEX ; 10", "HEX // 12", "HEX。", "14:05 HEX", "1779113109250 HEX",
        "2026-05-18 14:05:09,HEX", "14:05:09.250 -> HEX", "I (1234) uart: HEX", "接收：HEX", "UNSPACED", "0xUNSPACED",
        "frame NN: UNSPACED", "bytes.fromhex('UNSPACED')", "ESCAPED", "b'ESCAPED', # it's", "UNPADDED", "DOTTED (9)",
    ];
    for layout in layouts {
        let line = |(index, sent): (usize, &crate::fixtures::Sent)| {
            let each = |write: fn(&u8) -> String| sent.bytes.iter().map(write).collect::<String>();
            let fields = [
                ("NN", format!("{}", 40 + index)),
                ("OFFSET", format!("{:04X}", 0x45F0 + 9 * index)),
                ("HEX", spaced_hex(&sent.bytes)),
                ("DOTTED", spaced_hex(&sent.bytes).replace(' ', ".")),
                ("UNSPACED", hex::encode(&sent.bytes)),
                ("ESCAPED", each(|byte| format!("\\x{byte:02x}"))),
                ("UNPADDED", each(|byte| format!("{byte:X} "))),
            ];
            fields.iter().fold(format!("{layout}\n"), |line, (name, value)| line.replace(name, value))
        };
        decode(exchange().iter().enumerate().map(line).collect::<String>()).has_the_frames(layout);
    }
}

#[test]
fn rows_of_any_width_lose_no_byte() {
    for width in [1, 2, 3, 5, 8, 16] {
        for label in ["", "RX: ", "data: ", "[14:05:09.250] "] {
            assert_eq!(bytes_in(rows(width, label)), capture("raw.bin"), "{width} after {label:?}");
        }
    }
}

#[test]
fn notes_that_look_like_hex_are_not_data_even_inside_a_frame() {
    #[rustfmt::skip]
    let notes = [
        "2026", "20260518", "18-05-26", "14:05", "12", "10 20", "115200", "0x0010", "Pack 46", "46 V", "36 V 10 Ah",
        "DEAD BEEF", "AC DC", "Page 1 of 12", "SN: 460012345678901234", "MAC: AA:BB:CC:DD:EE:FF", "192.168.10.12",
        "commit 46ab12cd34ef56ab78cd90ef12ab34cd56ef78ab", "cells 10 11 12 13 14 15 16 17 ok", "TX: 180 RX: 90",
        "RX is the pack", "收 12 帧", "Run 2 at 14:05:09 on 2026-05-18", "==== 01 ====", "see logs/*.txt",
    ];
    let files = text_captures().filter(|name| !name.ends_with(".csv")).map(text).chain([rows(9, ""), rows(16, "")]);
    for file in files {
        let lines: Vec<_> = file.split_inclusive('\n').collect();
        let (early, late) = lines.split_at(6.min(lines.len() - 1));
        for note in notes {
            let noted = format!("{note}\n{}{note}\n{}{note}\n", early.concat(), late.concat());
            assert_eq!(bytes_in(noted), capture("raw.bin"), "{note:?} in {:?}", lines[0]);
        }
    }
}

#[test]
fn a_short_row_of_digits_is_data_where_rows_vary_and_is_named_where_they_do_not() {
    let ragged = decode("Test\n46 FF 00 02 00 02\n10 68\nA8\n00 FF\n46 FF 00 01 00 01 00 00 FB\n");
    assert_eq!(ragged.says("1 line skipped").field("raw"), ["46ff000200021068a8", "00ff", "46ff000100010000fb"]);
    let even = decode(rows(9, "").replacen('\n', "\n10 68\n", 1)).has_the_frames("even");
    even.says("1 line skipped").says("the first `10 68` in line 2; it looks like data");
}

#[test]
fn the_tail_of_a_frame_at_the_start_is_kept_though_it_has_no_letters() {
    assert_eq!(decode("10 68 15\n46 FF 00 01 00 01 00 00 FB\n").field("raw"), ["106815", "46ff000100010000fb"]);
}

#[test]
fn uneven_separators_and_grouped_fields_lose_no_byte() {
    let frame = "46 FF 00 02 00 02 10 68 A8";
    for (line, frames) in [
        ("46,FF 00 02 00 02 10 68 A8", 1),
        ("46 FF 0002 0002 1068 A8", 1),
        ("46 FF 00 02 00 02 10 68 A8, 46 FF 00 02 00 02 10 68 A8", 2),
        ("asked 46 FF 00 02 00 02 10 68 A8 and got 46 FF 00 02 00 02 10 68 A8", 2),
        ("got 46 FF 00 02 00 02 10 68 A8 then 46 FF 00 02 00 02 10 68 A8 then 46 FF 00 02 00 02 10 68 A8", 3),
    ] {
        assert_eq!(decode(format!("{line}\n")).raw(), bytes(frame).repeat(frames), "{line}");
    }
}

#[test]
fn a_typing_mistake_is_an_error_with_its_line() {
    for (line, cause) in [
        ("46 FF 0O 01 00 01 00 00 FB", "`0O` is not hex"),
        ("46 FF 00 01 00 01 00 00 FG", "`FG` is not hex"),
        ("46 FF 00 01 00 01 0 00 FB", "`0` has an odd number"),
        ("4G FF 00 01 00 01 00 00 FB", "`4G` is not hex"),
        ("46ff00010001000fb", "`46ff00010001000fb` has an odd number"),
    ] {
        decode(format!("Title\n{line}\n")).exits(2).says(&format!("line 2: {cause}")).says("two hex digits a byte");
    }
}
