//! Logic analysers' files: sigrok sessions, value change dumps and Saleae exports.

use std::io::{Cursor, Read, Write};

use crate::fixtures::samples::{LENGTH, RATE, inverted, session, uart};
use crate::fixtures::{capture, decode, text};
use crate::import::read;
use crate::support::Scratch;

#[test]
fn sessions_decode_in_either_version_and_polarity_with_a_clock_error() {
    for (version, bit, baud) in [(1, 0, 9216.0), (2, 5, 9984.0), (2, 11, 9600.0)] {
        let (line, case) = (uart(baud, &[]), format!("version {version}, bit {bit}, {baud} baud"));
        let upright = decode(session(version, &[(bit, line.clone())])).has_the_frames(&case);
        assert!(!upright.stderr.contains("inverted") && !upright.stderr.contains("warning"), "{}", upright.stderr);
        upright.prints(&format!(r#""channel":"D{bit}""#));
        decode(session(version, &[(bit, inverted(line))])).has_the_frames(&case).says("inverted line");
    }
}

#[test]
fn another_baud_rate_is_measured_and_used_unless_one_is_given() {
    let file = session(2, &[(0, uart(19_200.0, &[]))]);
    decode(&file).has_the_frames("19200").says("runs at about 19200 baud, not 9600");
    let fixed = Scratch::new().write("fast.sr", file).run("decode fast.sr --baud 9600 --output jsonl");
    assert_ne!(fixed.says("leave out --baud").raw(), capture("raw.bin"));
}

#[test]
fn framing_errors_are_counted_and_placed() {
    decode(session(2, &[(0, uart(9600.0, &[0, 30]))]))
        .has_the_frames("broken")
        .says("2 framing errors, the first at 0.00208");
}

#[test]
fn parity_and_a_second_stop_bit_are_found() {
    for (odd, stops, name) in [(0, 1, "even parity"), (1, 2, "odd parity")] {
        let character = |byte: u8| {
            let parity = byte.count_ones() % 2 != odd;
            [false]
                .into_iter()
                .chain((0..8).map(move |bit| byte >> bit & 1 == 1))
                .chain([parity])
                .chain(vec![true; stops])
        };
        let bits: Vec<_> = [true; 30].into_iter().chain(capture("raw.bin").into_iter().flat_map(character)).collect();
        let line = (0..LENGTH).map(|sample| bits.get(sample * 9600 / RATE).copied().unwrap_or(true)).collect();
        let read = decode(session(2, &[(0, line)])).has_the_frames(name).says(name);
        assert!(!read.stderr.contains("warning"), "{}", read.stderr);
    }
}

#[test]
fn a_table_of_another_analyser_is_read() {
    let row = |(index, byte): (usize, &u8)| format!("{},{}.00,{byte:02X}\n", index + 1, index * 1_000_000);
    let rows: String = capture("raw.bin").iter().enumerate().map(row).collect();
    decode(format!("Id,Time[ns],0:UART: RX/TX\n{rows}")).has_the_frames("DSView").prints(r#""offset":9,"time":0.009,"#);
    let timeless = rows.replacen("3,2000000.00,", "3,,", 1);
    decode(format!("Id,Time[ns],0:UART: RX/TX\n{timeless}")).says("warning: 1 skipped row, the first in line 4");
}

/// A row for sample 0 and for each change, with the time in seconds. There is none for the end.
fn changes(line: &[bool], row: impl Fn(f64, u8) -> String) -> String {
    let changed = (0..line.len()).filter(|&at| at == 0 || line[at] != line[at - 1]);
    changed.map(|at| row(at as f64 / RATE as f64, line[at].into())).collect()
}

#[test]
fn a_uart_is_read_from_a_raw_export_of_either_logic() {
    let line = uart(9600.0, &[]);
    let logic2 = changes(&line, |time, level| format!("{time:.9},1,{level}\n"));
    decode(format!("Time [s],Channel 0,\"Pack, TX\"\n{logic2}")).has_the_frames("2").prints(r#""channel":"Pack, TX""#);
    let logic1 = changes(&inverted(line), |time, level| format!("{:.15}, {level}\r\n", time - 0.25));
    decode(format!("Time[s], Data\r\n{logic1}")).has_the_frames("1").says("inverted line");
    decode(format!("Time [s],A,B,Notes\n{}", logic2.replace('\n', ",seen\n"))).has_the_frames("with notes");
    let spoilt = logic2.replacen(",1,0\n", ",1,2\n", 1);
    decode(format!("Time [s],A,B\n{spoilt}")).exits(2).says("line 3: `2` is not a level");
}

#[test]
fn a_uart_is_read_from_a_value_change_dump() {
    let header = "$date\n today\n$end\n$timescale\n 10ns\n$end\n$scope module top $end\n$var wire 8 # bus [7:0] $end\n\
        $var reg 1 $ tx $end\n$upscope $end\n$enddefinitions $end\n$comment 0$ $end\n$dumpvars\nx$\nbx #\n$end\n";
    let rows = changes(&uart(9600.0, &[]), |time, level| format!("#{:.0}\nb1{level} #\n{level}$\n", time * 1e8 + 7.0));
    decode(format!("{header}{rows}")).has_the_frames("whole").prints(r#""channel":"tx""#);
    decode(format!("{header}{rows}#99999999\n#9")).has_the_frames("cut").says("cut off");
    decode(format!("{header}{rows}#9\n")).exits(2).says("the time runs backwards");
    decode(format!("{header}0%\n")).exits(2).says("line 17: `0%` is no time and no declared signal");
    decode(&header[..100]).exits(2).says("ends before $enddefinitions");
}

#[test]
fn a_saleae_parity_error_is_named_as_one() {
    let read = decode(text("saleae-logic1.csv").replacen("0xFF,,", "0xFF,Error,", 1)).has_the_frames("parity");
    assert!(!read.says("1 parity error, the first in line 3").stderr.contains("framing"));
}

#[test]
fn a_clock_beside_the_line_is_left_out() {
    // The second has the very edges of a stream of 55s at 9600 baud.
    for period in [10, 42, 5000] {
        let clock = (0..LENGTH).map(|sample| sample % period < period / 2).collect();
        decode(session(2, &[(0, clock), (1, uart(9600.0, &[]))])).has_the_frames("clock").says("D0 was left out");
    }
}

#[test]
fn two_probes_with_one_name_stay_two_channels() {
    let line = uart(9600.0, &[]);
    let mut original = zip::ZipArchive::new(Cursor::new(session(1, &[(0, line.clone()), (1, line)]))).unwrap();
    let (mut renamed, mut metadata) = (zip::ZipWriter::new(Cursor::new(Vec::new())), String::new());
    original.by_name("metadata").unwrap().read_to_string(&mut metadata).unwrap();
    renamed.raw_copy_file(original.by_name("logic-1").unwrap()).unwrap();
    renamed.start_file("metadata", zip::write::SimpleFileOptions::default()).unwrap();
    renamed.write_all(metadata.replace("D1", "D0").as_bytes()).unwrap();
    let read = decode(renamed.finish().unwrap().into_inner());
    assert_eq!(read.field("channel")[..2], ["D0", "D0 (2)"]);
    assert_eq!(read.raw(), Vec::from_iter(capture("raw.bin").chunks(9).flat_map(|frame| frame.repeat(2))));
}

#[test]
fn an_idle_session_says_so() {
    decode(session(2, &[(0, vec![true; LENGTH])])).exits(0).says("no channel toggles");
}

#[test]
fn a_cut_off_session_gives_what_it_holds() {
    for version in [1, 2] {
        let file = session(version, &[(0, uart(9600.0, &[]))]);
        let (imported, _, remarks) = read(&file[..file.len() / 2]).unwrap();
        let (read, warnings) = (imported.joined(), remarks.warnings);
        assert!((9..180).contains(&read.len()) && capture("raw.bin").starts_with(&read), "{read:02x?}");
        assert!(warnings.iter().any(|warning| warning.contains("cut off")), "{warnings:?}");
        decode(&file[..20]).exits(2).says("cut-off zip");
    }
}

#[test]
fn a_saleae_table_survives_a_spreadsheet() {
    let table = text("saleae-logic2.csv").replace('"', "");
    for (case, saved) in [
        ("decimal commas", table.replace(',', ";").replace('.', ",")),
        ("tabs and a title", format!("Bench 2\t\t\n\t\t\n{}\t\t\n", table.replace(',', "\t"))),
        ("scientific", table.replace("0.00099", "9.90E-04").replace(",0.02,", ",2.00E-02,")),
        ("full-width", table.replace("0x46", "０ｘ４６").replace(",0.2,", ",０.２,")),
        ("padded", table.replace("0x", "0x00000000000000")),
    ] {
        decode(saved).has_the_frames(case).has_the_times(case).has_the_channels(case);
    }
}

#[test]
fn saleae_values_may_be_characters_and_times_may_be_iso_8601() {
    let every_byte: Vec<u8> = capture("raw.bin").into_iter().chain(0..=255).collect();
    let logic2 = |(index, &byte): (usize, &u8)| {
        let value = match byte {
            0 => "\\0".into(),
            b' '..=b'~' => char::from(byte).to_string().replace('"', "\"\""),
            _ => format!("\\x{byte:02X}"),
        };
        format!("\"Pack, UART\",\"data\",2026-05-18T14:05:09.{index:03}000000+08:00,0.001,\"{value}\"\n")
    };
    let rows: String = every_byte.iter().enumerate().map(logic2).collect();
    let read = decode(format!("name,type,start_time,duration,\"data\"\n{rows}"));
    assert_eq!(read.prints(r#""offset":9,"time":0.009,"channel":"Pack, UART""#).raw(), every_byte);

    let logic1 = |&byte: &u8| match byte {
        b',' => "0.1,COMMA,,\n".into(),
        b'!'..=b'~' => format!("0.1,{},,\n", char::from(byte)),
        _ => format!("0.1,'{byte}',,\n"),
    };
    let rows: String = every_byte.iter().map(logic1).collect();
    assert_eq!(decode(format!("Time [s],Value,Parity Error,Framing Error\n{rows}")).raw(), every_byte);
}

#[test]
fn a_saleae_row_with_a_framing_error_or_a_spoilt_time_keeps_its_byte() {
    let table = text("saleae-logic1.csv").replacen("0xFF,,", "0xFF,,Error", 1).replacen("0.000000000", "n/a", 1);
    decode(table).has_the_frames("spoilt").says("1 framing error, the first in line 3").says("`n/a` in line 2");
}
