//! CAN traffic in layouts that no reader was written for. Every log here is generated, in the shape of a program's own.

use std::io::Write;

use base64::Engine;
use capture::{Format, Remarks};
use fastrand::Rng;
use flate2::write::GzEncoder;
use model::can::{Frame, Id};
use model::error::Result;

use crate::can::on;
use crate::import::read;
use crate::support::Scratch;

/// A frame with its milliseconds, and whether the logging side sent it.
struct Sent {
    ms: u128,
    id: Id,
    data: Vec<u8>,
    is_ours: bool,
}

/// A few identifiers, each with its own length, that take turns.
fn traffic(random: &mut Rng, count: usize) -> Vec<Sent> {
    let share_extended = random.u8(..3);
    let mut message = |index: usize| {
        let is_extended = random.u8(..2) < share_extended;
        let number = if is_extended { random.u32(0x100_0000..0x2000_0000) } else { random.u32(0x80..0x800) };
        (Id::new(number, is_extended).unwrap(), if index < 2 || random.bool() { 8 } else { random.usize(..8) })
    };
    let (messages, mut ms): (Vec<_>, _) = ((0..2 + count / 10).map(&mut message).collect(), 0);
    let mut sent = |index: usize| {
        let (id, length) = messages[index % messages.len()];
        let data = (0..length).map(|_| if random.bool() { random.u8(..) } else { random.u8(..2) }).collect();
        ms += if index == 0 { 0 } else { random.u128(2..200) };
        Sent { ms, id, data, is_ours: index.is_multiple_of(messages.len()) }
    };
    (0..count).map(&mut sent).collect()
}

/// `line` with each `{name}` replaced by that part of the frame.
fn spelt(line: &str, index: usize, Sent { ms, id, data, is_ours }: &Sent) -> String {
    let each = |spell: fn(&u8) -> String, gap| data.iter().map(spell).collect::<Vec<_>>().join(gap);
    let pairs = |gap| each(|byte| format!("{byte:02X}"), gap);
    let (seconds, part) = (17 + ms / 1000, ms % 1000);
    let value = |name: &str| match name {
        "no" => index.to_string(),
        "s" => format!("{seconds}.{part:03}"),
        "s," => format!("{seconds},{part:03}000"),
        "epoch" => format!("{}.{part:03}000", 1_797_845_400 + seconds),
        "ms" => (ms + 1370).to_string(),
        "us" => (1000 * ms + 4_481_122).to_string(),
        "-us" => format!("-{}", 1_688_467_643_383_897 - 1000 * ms),
        "ticks" => format!("0x{:08x}", 10 * ms + 0x2F_9406),
        "minute" => format!("{:04X}", (ms + 59_500) % 60_000),
        "clock" => format!("10:21:{seconds:02}.{part:03}"),
        "clock:" => format!("10:21:{seconds:02}:{part:03}"),
        "compact" => format!("11T1021{seconds:02}{part:03}"),
        "id" => id.to_string(),
        "id8" => format!("{:08x}", id.number()),
        "short" => format!("{:X}", id.number()),
        "decimal id" => id.number().to_string(),
        "n" => data.len().to_string(),
        "pairs" => pairs(" "),
        "cells" => pairs(","),
        "packed" => pairs(""),
        "padded" => (0..8).map(|at| format!("{:02X}", data.get(at).unwrap_or(&0))).collect::<Vec<_>>().join(","),
        "marked" => each(|byte| format!("0x{byte:02X}"), " "),
        "unpadded" => each(|byte| format!("{byte:X}"), " "),
        "decimal" => each(|byte| byte.to_string(), " "),
        "base64" => base64::prelude::BASE64_STANDARD.encode(data),
        "text" => data.iter().map(|&byte| if byte.is_ascii_alphanumeric() { byte.into() } else { '.' }).collect(),
        // Two words: for standard and extended frames, or after `>` for those received and sent.
        _ => match name.strip_prefix('>') {
            Some(words) => words.split('/').nth(usize::from(*is_ours)).unwrap().into(),
            None => name.split('/').nth(id.is_extended().into()).expect(name).into(),
        },
    };
    let mut parts = line.split('{');
    let start = parts.next().unwrap().to_owned();
    parts.map(|part| part.split_once('}').unwrap()).fold(start, |line, (name, rest)| line + &*value(name) + rest)
}

fn log(header: &str, line: &str, traffic: &[Sent]) -> String {
    let lines = traffic.iter().enumerate().map(|(index, sent)| spelt(line, index, sent) + "\r\n");
    format!("{header}\r\n") + &*lines.collect::<String>()
}

/// Whether the log gives its frames, with their times if it has any. It may be refused only as CAN.
#[track_caller]
fn read_back(file: &str, traffic: &[Sent], has_times: bool) -> Result<(bool, Remarks)> {
    let (imported, _, remarks) =
        read(file).inspect_err(|error| assert!(error.cause().contains("CAN"), "{error}\n{file}"))?;
    let start = imported.chunks.first().and_then(|chunk| chunk.1);
    let got =
        imported.chunks.iter().map(|(_, ms, record)| (ms.zip(start).map(|(ms, start)| ms - start), record.clone()));
    let wanted = traffic.iter().map(|sent| (has_times.then_some(sent.ms), Frame::new(sent.id, &sent.data).record()));
    Ok((got.eq(wanted), remarks))
}

#[rustfmt::skip]
const PROGRAMS: &[(&str, &str)] = &[
    ("序号,传输方向,时间戳,ID,帧格式,帧类型,长度,数据,", "{no},{>接收/发送},{clock}.0,0x{id},{标准帧/扩展帧},数据帧,0x0{n},{pairs} ,"),
    ("序号\t传输方向\t接收时间标识\t帧ID\t帧格式\t帧类型\t数据长度\t数据", "{no}\t接收\t{ticks}\t0x{id8}\t数据帧\t{标准帧/扩展帧}\t0x0{n}\t{pairs}"),
    ("序号,系统时间,时间标识,CAN通道,传输方向,ID号,帧类型,帧格式,长度,数据", "{no},=\"{clock}\",{ticks},ch1,接收,0x{id},数据帧,{标准帧/扩展帧},0x0{n},x| {pairs} "),
    ("NO  Direction  Time Scale  Frame Type  Frame Format  Frame ID  Length \0 Data", "{no}\0Receive\0{clock:}\0Data frame\0{Standard/Extended} frame\0{id8}\0{n}\0{pairs}\0"),
    ("Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8", "{-us},{id8},{false/true},Rx,0,{n},{padded},"),
    ("@ TEXT @ 3 @ 64 @ 0 @ 3 @ 1500 @ 00:00:01.500 @", "{s,}\t1\t00000004\t{id}\t{n}\t{pairs}\t00000000\t{text}\t"),
    ("***HEX***\n***<Time><Tx/Rx><Channel><CAN ID><Type><DLC><DataBytes>***", "{clock:}0 {>Rx/Tx} 1 0x{short} {s/x} {n} {pairs} "),
    ("Chn Identifier Flg   DLC  D0...1...2...3...4...5...6..D7       Time     Dir", " 0    {id8} { /X}   {n}  {pairs}    {s}000 {>R/T}"),
    ("\"Bus\",\"No\",\"Time\",\"ID (hex)\",\"DLC\",\"Data (hex)\",\"ASCII\"", "\"CAN-1\",\"1,00{no}\",\"{clock}\",\"{id}\",\"{n}\",\"{pairs}\",\"{text}\""),
    ("# Logger type: CL2000\nTimestamp;Type;ID;Data", "{compact};{0/1};{short};{packed}"),
    ("TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;RTR;DataBytes", "{epoch};1;{short};{0/1};{n};{n};0;0;0;0;{packed}"),
    ("Time [s],Packet,Type,Identifier,Control,Data,CRC,ACK", "{s},{no},DATA,0x{id},0x{n},{marked},0x1A2B,ACK"),
    ("timestamp,arbitration_id,extended,remote,error,dlc,data", "{epoch},0x{short},{0/1},0,0,{n},{base64}"),
    ("1797845400.000 CXX Log of 2011", "{epoch} 1R{11/29} {id} {pairs}"),
    ("V1013", "{t/T}{id}{n}{packed}{minute}"),
    ("MCP2515 Initialized Successfully!", "{clock} -> {Standard/Extended} ID: 0x{id}   DLC: {n}  Data: {marked}"),
    ("CAN BUS Shield init ok!", "-----\n{clock} Get data from ID: 0x{short}\n{unpadded}"),
    ("", "[{clock}][D][main:199]: send can id: 0x{short} hex: {unpadded}"),
    ("", "({s}) {>RX0/TX1} {short} [{n}] {unpadded} "),
    ("", "Timestamp: {epoch}    ID: {id}    {S/X} Rx     DL:  {n}    {pairs}    '{text}'    Channel: can0"),
    ("", "{s} {id}#{packed}"),
];

#[test]
fn the_layouts_of_many_programs_give_their_frames_and_times() {
    for (seed, (header, line)) in PROGRAMS.iter().enumerate() {
        for count in [3, 40] {
            let traffic = traffic(&mut Rng::with_seed(seed as u64), count);
            let file = log(header, line, &traffic);
            let (is_right, remarks) = read_back(&file, &traffic, true).expect(&file);
            let doubts = traffic.iter().all(|sent| sent.id.to_string().parse::<u32>().is_ok());
            assert!(is_right && remarks.warnings.len() <= doubts.into(), "{remarks:?}\n{file}");
        }
    }
}

/// Each choice of a column is its title, its label and its cell.
type Column = &'static [(&'static str, &'static str, &'static str)];
#[rustfmt::skip]
const TIMES: Column = &[
    ("Time", "t=", "{s}"), ("时间戳", "", "{clock}.0"), ("System Time", "", "{clock:}"), ("timestamp", "Timestamp: ", "{epoch}"),
    ("Time (ms)", "ms=", "{ms}"), ("time_us", "us=", "{us}"), ("Time Stamp", "", "{-us}"), ("时间标识", "", "{ticks}"),
    ("Time", "", "{ms}"), ("Date", "", "2026-03-04 {clock}"),
];
#[rustfmt::skip]
const IDS: Column = &[
    ("ID", "ID: ", "{id}"), ("帧ID", "帧ID:", "0x{id8}"), ("CAN ID", "can_id=", "0x{short}"), ("Identifier", "id ", "{id8}"),
    ("Frame ID", "ID=", "{id}h"), ("ID (dec)", "id=", "{decimal id}"),
];
const LENGTHS: Column =
    &[("DLC", "DLC: ", "{n}"), ("长度", "长度:", "0x0{n}"), ("Len", "len=", "{n}"), ("Length", "", "[{n}]")];
#[rustfmt::skip]
const DATA: Column = &[
    ("Data", "Data: ", "{pairs}"), ("数据", "数据:", "x| {pairs}"), ("Payload", "data=", "{packed}"), ("Data (hex)", "", "{marked}"),
    ("DataBytes", "", "{unpadded}"), ("Data", "data ", "{decimal}"),
];
#[rustfmt::skip]
const OTHERS: [Column; 4] = [
    &[("No", "", "{no}"), ("序号", "#", "000{no}")],
    &[("Dir", "", "{>Rx/Tx}"), ("传输方向", "", "{>接收/发送}")],
    &[("Channel", "", "can1"), ("Bus", "ch=", "2")],
    &[("Format", "", "{Standard/Extended}"), ("帧类型", "", "{标准帧/扩展帧}"), ("IDE", "ext=", "{0/1}")],
];

#[test]
fn any_mixture_of_columns_gives_the_same_frames_and_times_or_a_refusal() {
    let rounds = std::env::var("ROUNDS").map_or(150, |rounds| rounds.parse().unwrap());
    let (mut refused, mut guessed_wrong, mut wrong) = (Vec::new(), Vec::new(), Vec::new());
    for seed in 0..rounds {
        let random = &mut Rng::with_seed(seed);
        // A table with a header may have its columns in any order, and a line with labels too.
        let (has_header, has_labels) = random.choice([(true, false), (false, true), (false, false)]).unwrap();
        let has_times = random.u8(..5) > 0;
        let mut columns: Vec<_> =
            OTHERS.into_iter().filter(|_| random.bool()).chain(has_times.then_some(TIMES)).collect();
        random.shuffle(&mut columns);
        columns.extend([IDS].into_iter().chain((random.u8(..5) > 0).then_some(LENGTHS)).chain([DATA]));
        if has_header && random.bool() {
            random.shuffle(&mut columns[1..]);
        }
        // Nothing shows that bare decimal numbers are frames.
        let is_shown = |choice: &&(&str, &str, &str)| has_header || has_labels || !choice.2.contains("decimal");
        let pick = |column: Column| random.choice(column.iter().filter(is_shown).collect::<Vec<_>>()).unwrap();
        let columns: Vec<_> = columns.into_iter().map(pick).collect();
        let gap = random.choice(if has_header { [",", ";", "\t", ", "] } else { [" ", "  ", "\t", ","] }).unwrap();
        let titles: Vec<_> = columns.iter().filter(|_| has_header).map(|column| column.0).collect();
        let cells: Vec<_> = columns.iter().map(|(_, label, cell)| label.repeat(has_labels.into()) + *cell).collect();
        let count = random.usize(20..60);
        let traffic = traffic(random, count);
        let file = log(&titles.join(gap), &cells.join(gap), &traffic);
        let shown = || format!("seed {seed}:\n{}\n", file.lines().take(5).collect::<Vec<_>>().join("\n"));
        match read_back(&file, &traffic, has_times) {
            Ok((true, _)) => {}
            Ok((_, remarks)) if remarks.warnings.iter().any(|it| it.contains("if that is wrong")) => {
                guessed_wrong.push(shown())
            }
            Ok((_, remarks)) => wrong.push(format!("{remarks:?} {}", shown())),
            Err(_) => refused.push(shown()),
        }
    }
    println!(
        "of {rounds}, {} were refused and {} were guessed wrong with a warning",
        refused.len(),
        guessed_wrong.len()
    );
    let is_rare = |logs: &[String], percent| logs.len() as u64 * 100 <= rounds * percent;
    assert!(wrong.is_empty(), "{}", wrong.concat());
    assert!(
        is_rare(&refused, 3) && is_rare(&guessed_wrong, 1),
        "{}\nguessed:\n{}",
        refused.concat(),
        guessed_wrong.concat()
    );
}

#[test]
fn short_serial_frames_behind_numbers_and_counts_are_never_taken_for_can() {
    for (header, line) in [
        ("", "{ms} {>RX/TX} {n} {pairs}"),
        ("", "{no} {us} [{n}] {pairs}"),
        ("", "{clock} handle 0x00{>11/15} len={n} {pairs}"),
        ("", "03-04 {clock} 1234 {>1301/1302} D Link: len {n}: {pairs}"),
        ("", "{s} reg 0x{>100/1A0} {n} {pairs}"),
        ("CAN init failed, so the pack is on RS485", "I ({ms}) uart: slave id: 1 {>RX/TX} {pairs}"),
        ("ID,Time,Dir,Length,Data", "1{no},{clock},{>RX/TX},{n},{pairs}"),
        ("Frame ID,Time,Data", "{ms},{clock},{pairs}"),
        ("", "request id: {ms}\n{>RX/TX}: {pairs}"),
        ("", "{ticks}: {pairs}"),
        ("# The CAN id and data are on the other port", "{pairs}"),
        ("", "0000 {pairs}\n0008 {pairs}"),
        ("", "0103000{>0/A} {packed}"),
    ] {
        for (seed, count) in [3, 5, 30].into_iter().enumerate() {
            let mut traffic = traffic(&mut Rng::with_seed(seed as u64), count);
            traffic
                .iter_mut()
                .for_each(|sent| sent.data = [&[0xDD, 0xA5], &sent.data[sent.data.len().min(2)..]].concat());
            let file = log(header, line, &traffic);
            assert!(matches!(read(&file), Ok((_, Format::Hex | Format::Hexdump, _))), "{file}");
        }
    }
}

#[test]
fn a_busy_bus_that_firmware_printed_keeps_its_times_its_long_frames_and_identifiers_that_look_like_flags() {
    let sent = |at: usize| {
        let (id, data) = (Id([0x5AD, 0xFD, 0x12D, 0xE][at % 4]), vec![at as u8 + 9; [32, 8, 16, 12][at % 4]]);
        Sent { ms: (at / 4 * 100 + at % 4) as u128, id, data, is_ours: false }
    };
    let traffic: Vec<_> = (0..24).map(sent).collect();
    let file = log("", "{ms}  {short}  [{n}]  {unpadded}", &traffic);
    assert!(read_back(&file, &traffic, true).unwrap().0, "{file}");
}

#[test]
fn what_looks_like_can_and_cannot_be_read_is_refused_by_every_command() {
    let traffic = traffic(&mut Rng::with_seed(1), 20);
    for (header, line) in [
        ("", "[{clock}][D][canbus:070]: received can message (#1) std can_id=0x{short} size={n}"),
        (
            "name,type,start_time,identifier,num_data_bytes,data",
            "CAN,identifier_field,{s},0x{id},,\nCAN,data_field,{s},,,0x02",
        ),
        ("Time,ID,DLC,Data", "{s},{id},8,2.48E+14"),
        ("Time;Bus;ID;IDE;DLC;Dir;RTR;Data", "{s};1;{id};{0/1};8;0;0;"),
        ("Time,CAN ID,DLC,Data", "{s},PackStatus,{n},{pairs}"),
        ("Time Stamp,Extended,Dir,Bus,LEN,Data", "{us},false,Rx,0,{n},{pairs}"),
        (&format!("Time Stamp,Extended,LEN,Data{}", ",Signal".repeat(200)), "{us},false,{n},{pairs}"),
    ] {
        for command in ["decode in", "identify in", "learn in --out a.toml"] {
            on(log(header, line, &traffic), command).exits(2).says("looks like a CAN log").says("{id}");
        }
    }
}

#[test]
fn numbered_bytes_whose_columns_are_out_of_order_are_refused() {
    assert_eq!(on("CAN ID,DLC,D1,D2,D3\n35A,3,0A,0B,0C\n", "decode in -o jsonl").field("raw"), ["0a0b0c"]);
    on("CAN ID,DLC,D3,D2,D1\n35A,3,0C,0B,0A\n", "decode in").exits(2).says("`D2` is out of the order");
    on("CAN ID,D1,D2,Bus,D3\n35A,0A,0B,1,0C\n", "decode in").exits(2).says("`D3` is out of the order");
}

#[test]
fn a_unit_or_a_radix_that_is_guessed_is_warned_of() {
    let rows = "1000.0,0x356,0,0,0,1,AQ==\n1250.0,0x356,0,0,0,1,Ag==\n1500.0,0x356,0,0,0,1,Aw==\n";
    let run = on(format!("timestamp,arbitration_id,extended,remote,error,dlc,data\n{rows}"), "decode in -o jsonl");
    assert_eq!(run.says("no unit, and ms was guessed").field("time"), ["1.0", "1.25", "1.5"]);
    let run = on("id,dlc,data\n849,2,64 12\n854,1,7\n", "decode in -o jsonl").says("were read as decimal");
    assert_eq!(run.says("its bytes may be hex or decimal").field("id"), ["351", "356"]);
    let steps = "帧间隔时间us,帧ID,DLC,数据\n0,35A,1,0A\n500000,35A,1,0A\n250000,35A,1,0A\n";
    assert_eq!(on(steps, "decode in -o jsonl").field("time"), ["0.0", "0.5", "0.75"]);
}

#[test]
fn buses_directions_and_kinds_of_frame_are_kept_and_a_damaged_row_is_a_gap() {
    let header = "Time,Bus,Dir,ID,Type,DLC,Data\n";
    let rows = "0.1,1,Rx,35A,Data,1,0A\n0.2,1,Tx,35A,Remote,2,\n0.3,2,Rx,0000035A,Data,0,\n0.4,2,Rx,35A,Data,2,0A\n";
    let more = "0.5,2,Rx,35A,CANFD,9,00 01 02 03 04 05 06 07 08 09 0A 0B\n0.6,2,Rx,000,ErrorFrame,0,\n";
    let run =
        on([header, rows, header, more].concat(), "decode in -o jsonl").says("1 unreadable frame, the first in line 5");
    assert_eq!(run.field("channel")[..3], ["can1-rx", "can1-tx", "can2-rx"]);
    assert_eq!(run.field("id")[..3], ["35A", "35A", "0000035A"]);
    assert_eq!(run.field("flags"), ["null", r#"["remote"]"#, "null", "null", r#"["fd"]"#, r#"["error"]"#]);
    let one_bus = on([header, &rows.replace(",2,Rx", ",1,Rx")].concat(), "decode in -o jsonl");
    assert_eq!(one_bus.field("channel")[..2], ["rx", "tx"]);
}

#[test]
fn a_pattern_with_an_identifier_reads_a_can_log() {
    let scratch = Scratch::new();
    scratch.write("in", "64 2 9|2|849|ext|1000|pack\n|0|854|std|1250|pack\n");
    let run = scratch.run("decode in -o jsonl --pattern {data:dec}|{}|{id:dec}|{flags}|{time:ms}|{side}").exits(0);
    assert_eq!(
        (run.field("id"), run.field("raw")),
        (vec!["00000351".into(), "356".into()], vec!["400209".into(), String::new()])
    );
    assert_eq!((run.field("time"), run.field("channel")[0].as_str()), (vec!["1.0".into(), "1.25".into()], "pack"));
    scratch.run("decode in --pattern {id}>{data}").exits(2).says("no line fits");
    scratch.run("decode in --pattern {len}>{data}").exits(2).says("add {id}");
}

#[test]
fn a_gzipped_log_is_read_from_a_file_or_a_pipe_and_a_cut_one_warns() {
    let mut packer = GzEncoder::new(Vec::new(), flate2::Compression::none());
    packer.write_all("(1.0) can0 35A#0A\n".repeat(9).as_bytes()).unwrap();
    let packed = packer.finish().unwrap();
    assert_eq!(on(&packed, "decode in -o jsonl").exits(0).field("id"), ["35A"; 9]);
    assert_eq!(Scratch::new().pipe("decode - -o jsonl --format candump", &packed).field("id"), ["35A"; 9]);
    assert_eq!(on(&packed[..15 + 4 * 18], "decode in -o jsonl").says("gzip data is cut off").field("id"), ["35A"; 4]);
    on(&packed, "convert in - --to hex --format raw").prints("1F 8B 08");
}

#[test]
fn a_can_fd_frame_that_a_blf_stores_short_is_filled_with_zeros() {
    let mut object = [0; 32 + 40 + 4];
    object[..16].copy_from_slice(b"LOBJ\x20\0\x01\0\x4C\0\0\0\x65\0\0\0");
    object[32..48].copy_from_slice(b"\x01\x09\x0C\0\0\x02\0\0\0\0\0\0\0\x10\0\0");
    object[72..].copy_from_slice(&[1, 2, 3, 4]);
    on([&b"LOGG\x08\0\0\0"[..], &object].concat(), "convert in - --to hex").prints("200##0010203040000000000000000");
}
