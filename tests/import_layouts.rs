//! Traffic of any protocol, in layouts that no importer was written for.

use std::collections::BTreeMap;

use capture::{Format, Remarks};
use fastrand::Rng;

use crate::import::{bytes_in, read};
use crate::support::{Scratch, bytes};

/// Each chunk as `channel@milliseconds hex`.
#[track_caller]
fn gives(file: &str, expected: &[&str]) -> Remarks {
    let (imported, _, remarks) = read(file).unwrap();
    let show = |(channel, time, bytes): &(String, Option<u128>, Vec<u8>)| {
        format!("{channel}{} {}", time.map(|time| format!("@{time}")).unwrap_or_default(), hex::encode(bytes))
    };
    assert_eq!(imported.chunks.iter().map(show).collect::<Vec<_>>(), expected, "{file}");
    remarks
}

/// The frames are from patagonaa/surron-light-bee, ottelo9/Shimano-Steps-Simulator-BT-E6000 and syssi/esphome-jbd-bms.
#[test]
fn real_packs_logs_give_every_byte_and_nothing_else() {
    gives(
        "22:08:14.920:\n461601070165\n22:08:14.938:\n4716010701056B\n22:08:15.122:\n4616\n",
        &["a@0 461601070165", "a@18 4716010701056b", "a@202 4616"],
    );
    gives("## Session 1, 69 % at 23 C\nR2: 00 42 00 91 7A\nR: 00 C2 00 5D F6\n", &["R2 004200917a", "R 00c2005df6"]);
    gives(
        "486 B-TX: 00 00 00 C1 00 [CRC!0F47]\n487 B-RX: 00 41 00 F9 50\n488 B-RX: 00 00 05 10\n",
        &["tx 000000c100", "rx 004100f950", "rx 00000510"],
    );
    gives(">>> DD:A5:04:00:FF:FC:77 <<< DD:04:00:08:0F:45\n", &["tx dda50400fffc77", "rx dd0400080f45"]);
}

#[test]
fn a_protocol_that_is_text_on_the_wire_stays_as_it_is() {
    for messages in [["~20014A420000FDA2", "~20024600B014026EF05AA0"], [":010300000002FA", ":01030400010002F5"]] {
        for end in ["\r", "\n", "\r\n"] {
            let file = format!("4A42{end}{}", messages.map(|message| format!("{message}{end}")).concat().repeat(2));
            let (imported, format, remarks) = read(&file).unwrap();
            assert_eq!((format, &imported.chunks[0].2[..], remarks.warnings.len()), (Format::Raw, file.as_bytes(), 0));
        }
    }
}

#[test]
fn the_layout_is_told_and_what_looks_like_data_is_warned_of() {
    let file = "I (1370) uart: RX a5 40 90\nI (1385) uart: TX a5 01\nmac: 0a:bb:cc:dd:ee:ff\nI (1570) uart: RX 12\n";
    let remarks = gives(file, &["rx@0 a54090", "tx@15 a501", "rx@200 12"]);
    assert_eq!(remarks.notes, ["layout: hex bytes, with times in milliseconds and the sides rx, tx"]);
    assert!(remarks.warnings[0].contains("`0a:bb:cc:dd:ee:ff` in line 3"), "{:?}", remarks.warnings);
    assert_eq!(remarks.skipped_lines, Some(1));
}

#[test]
fn a_second_printing_is_left_out_and_an_echo_is_kept() {
    let twice = "I received A5-01-FE\nA \"A5-01-FE\" received\nI received A5-02-FD\nA \"A5-02-FD\" received\n";
    gives("RX: AA 55 01\nRX dec: 170 85 1\nRX: 0A 15 20\nRX dec: 10 21 32\n", &["rx aa5501", "rx 0a1520"]);
    gives(twice, &["rx a501fe", "rx a502fd"]);
    gives(&"TX: A5 01 FE\nRX from pack: A5 01 FE\n".repeat(2), &["tx a501fe", "rx a501fe", "tx a501fe", "rx a501fe"]);
}

#[test]
fn a_printing_in_another_radix_is_left_out_whatever_its_place_and_length() {
    let expected = ["rx aa550a", "rx 10", "rx 1521", "rx ff0064"];
    let rows = [["AA 55 0A", "170 85 10"], ["10", "16"], ["15 21", "21 33"], ["FF 00 64", "255 0 100"]];
    gives(&rows.map(|[hex, decimal]| format!("RX: {hex}\nRX: {decimal}\n")).concat(), &expected);
    gives(&rows.map(|[hex, decimal]| format!("RX: {decimal}\nRX: {hex}\n")).concat(), &expected);
    gives(&rows.map(|[hex, decimal]| format!("RX: [{decimal}] {hex}\n")).concat(), &expected);
}

#[test]
fn each_way_of_printing_bytes_gives_the_same_ones() {
    for file in [
        "RX: FFFFFFAA 31 32 0A\nTX: FFFFFFA5 00 FFFFFFFF\n",
        "RX: ['0xaa', '0x31', '0x32', '0xa']\nTX: ['0xa5', '0x0', '0xff']\n",
        "RX: 170 049 050 010\nTX: 165 000 255\n",
        "RX: 10101010 00110001 00110010 00001010\nTX: 10100101 00000000 11111111\n",
        "RX: AAh 31h 32h 0Ah\nTX: A5h 00h FFh\n",
        "RX: AA 31 32 0A .12.\nTX: A5 00 FF ...\n",
        "onDataReceived: AA31320A\nsendData: A500FF\n",
    ] {
        gives(file, &["rx aa31320a", "tx a500ff"]);
    }
    gives("RX: [-86, 100, 127, 10]\nTX: [-91, 0, -128]\n", &["rx aa647f0a", "tx a50080"]);
}

#[test]
fn a_number_that_rises_through_the_file_is_its_time() {
    for times in [
        ["[1370ms]", "[1385ms]", "[2370ms]"],
        ["t=1370", "t=1385", "t=2370"],
        ["+0.000s", "+0.015s", "+1.000s"],
        ["20:59.500", "20:59.515", "21:00.500"],
        ["20260304_102059.500", "20260304_102059.515", "20260304_102100.500"],
        ["12:59:59.500 PM", "12:59:59.515 PM", "1:00:00.500 PM"],
    ] {
        let file = times.map(|time| format!("RX {time} A5 01 FE\n")).concat();
        gives(&file, &["rx@0 a501fe", "rx@15 a501fe", "rx@1000 a501fe"]);
    }
    let restart = gives("[5.000] A5 01\n[9.000] A5 02\n[6.000] A5 03\n", &["a@0 a501", "a@4000 a502", "a@1000 a503"]);
    assert!(restart.warnings[0].contains("backward time step, the first at line 3"));
}

#[test]
fn ends_and_ports_name_the_sides_wherever_they_stand() {
    gives("BMS->CHG: A5 01 00 00 FE\nCHG->BMS: A5 02 00 00 FD\n", &["BMS a5010000fe", "CHG a5020000fd"]);
    gives("[COM3] RX: A5 01 FE\n[COM4] RX: A5 02 FD\n", &["COM3 a501fe", "COM4 a502fd"]);
    gives("Battery:\nA5 01 FE\nCharger:\nA5 02 FD\n", &["Battery a501fe", "Charger a502fd"]);
    let llcom = "[2026/03/04 10:21:17.968] → A5 01 FE\n[2026/03/04 10:21:17.983] ← A5 02 FD\n";
    gives(llcom, &["rx@0 a501fe", "tx@15 a502fd"]);
}

#[test]
fn a_row_address_is_no_byte_however_it_is_written() {
    let rows = ["DD 04 00 20", "0C F3 0C F7 0C EA 0C FD 0D 02 0C ED", "0D 05", "77"];
    let expected = ["a dd040020", "a 0cf30cf70cea0cfd0d020ced", "a 0d05", "a 77"].repeat(2);
    for (addresses, mark) in [
        (["0x00  ", "0x04  ", "0x10  ", "0x12  "], "0x"),
        (["0x00: ", "0x04: ", "0x10: ", "0x12: "], ""),
        (["00 ", "04 ", "10 ", "12 "], ""),
        (["0: ", "4: ", "16: ", "18: "], ""),
        (["[000] ", "[004] ", "[010] ", "[012] "], ""),
    ] {
        let row = |at: usize| format!("{}{mark}{}\n", addresses[at], rows[at].replace(' ', &format!(" {mark}")));
        gives(&format!("19 bytes came back\n{}", [0, 1, 2, 3].map(row).concat()).repeat(2), &expected);
    }
    gives("00 42 00 91\n00 C2 00\n02 5D F6\n", &["a 00420091", "a 00c200", "a 025df6"]);
}

#[test]
fn a_remark_behind_a_row_is_no_data_even_if_it_looks_like_hex() {
    for row in ["dda50400fffc77", "DD A5 04 00 FF FC 77"] {
        for gap in ["  ", "\t", "           "] {
            let file =
                ["C-CV - 4.2V", "idle", "CC mode", "12 cells", "CC 2A"].map(|it| format!("OUT {row}{gap}{it}\n"));
            let remarks = gives(&file.concat(), &["tx dda50400fffc77"; 5]);
            assert!(remarks.warnings[0].contains("1 skipped group, the first `CC 2A`"), "{remarks:?}");
        }
    }
    gives(
        "10:21:17  Opened\n10:21:17  Ready\n10:21:18  RX: AA 55 01\n10:21:19  AA 06\n",
        &["rx@0 aa5501", "a@1000 aa06"],
    );
    let answered = "TX: AA 55 01   wake\nTX: AA 55 02   poll\nTX: AA 55 03   RX: A6 06\n";
    gives(answered, &["tx aa5501", "tx aa5502", "tx aa5503", "rx a606"]);
    gives("AA 55 01  00 10\nAA 55 02  00 20\nAA 55 03  ok\n", &["a aa55010010", "a aa55020020", "a aa5503"]);
}

#[test]
fn a_text_column_may_look_like_hex_and_show_other_bytes_in_any_way() {
    for end in [".", "♪", "·", ""] {
        let file = format!("7e 32 35 30 31 34  ~25014\n30 35 34 45 32 30 46 31 34 36 0d  054E20F146{end}\n");
        gives(&file, &["a 7e3235303134", "a 303534453230463134360d"]);
    }
}

#[test]
fn a_sentence_above_the_rows_may_name_their_side() {
    for [ask, answer] in [
        ["[<-TX] Read the cells", "[RX->] Got the cells"],
        ["Send the read command", "Received 7 bytes, which were sent twice"],
        [">> read cells", "<< cells of the pack"],
    ] {
        let file = format!("{ask}\nDD A5 04 77\n{answer}\nDD 04 00 08\n0C FB 77\n").repeat(2);
        gives(&file, &["tx dda50477", "rx dd040008", "rx 0cfb77"].repeat(2));
    }
    gives("Request:\nDD A5 04\nReply:\nDD 04 00\n", &["Request dda504", "Reply dd0400"]);
}

#[test]
fn a_reply_is_the_other_side_where_a_log_names_only_one() {
    for [ask, answer] in
        [["发送：", "返回："], ["主机发送：", "保护板应答："], ["Send: ", "Reply: "], ["TX: ", "Got: "]]
    {
        for gap in ["", "\n"] {
            let file = format!("{ask}{gap}DD A5 04 77\n{answer}{gap}DD 04 00 08\n").repeat(2);
            gives(&file, &["tx dda50477", "rx dd040008"].repeat(2));
        }
    }
    gives("RX: DD A5 04 77\nReply: DD 04 00 08\n", &["rx dda50477", "tx dd040008"]);
    gives("TX reply: DD 04 00 08\nTX: DD 04 00 09 (reply)\n", &["tx dd040008", "tx dd040009"]);
}

#[test]
fn labelled_numbers_are_a_protocols_own_bytes_and_no_log() {
    let blocks = "\r\nPID\t0x203\r\nV\t26201\r\nI\t-300\r\nCE\t-100\r\nSOC\t876\r\nChecksum\tv".repeat(3);
    let (imported, format, _) = read(&blocks).unwrap();
    assert_eq!((format, &imported.chunks[0].2[..]), (Format::Raw, blocks.as_bytes()));
    assert_eq!(read("TX\t46\nTX\t16\nRX\t47\nRX\t01\nRX\tA5\n").unwrap().1, Format::Hex);
}

#[test]
fn a_frame_of_text_in_quotes_is_its_characters() {
    gives("TX -> \"~2501\\r\"\nRX <- \"~20\\r\"\n", &["tx 7e323530310d", "rx 7e32300d"]);
    gives("send b':010300FC'\nrecv b':0183027A'\n", &["tx 3a3031303330304643", "rx 3a3031383330323741"]);
    gives(&"RX: 7E 32 30 0D\nRX text: \"~20\\r\"\n".repeat(2), &["rx 7e32300d"; 2]);
}

#[test]
fn dsviews_characters_and_bytes_in_brackets_are_read() {
    let cells = ["[DD]", "F", "\"", ",", "7", " ", "[", ".", "[0D]"];
    let rows: String = cells.iter().enumerate().map(|(at, cell)| format!("{at},{at}000000.00,{cell}\n")).collect();
    assert_eq!(bytes_in(format!("Id,Time[ns],0:UART: RX/TX\n{rows}")), b"\xDDF\",7 [.\r");
}

#[test]
fn a_pattern_reads_what_cannot_be_guessed_and_warns_of_what_it_leaves() {
    let scratch = Scratch::new();
    scratch.write("log", "70,25,1|甲|1000\nnote\n70,25,2|sent|1250\n70 25 3 4\n");
    let run = scratch.run("decode log --output jsonl --pattern {data:dec}|{side}|{time:ms}").exits(0);
    assert_eq!(run.field("raw"), ["461901", "461902"]);
    assert_eq!(run.field("channel"), ["甲", "tx"]);
    assert_eq!(run.records()[1]["time"], 0.25);
    run.says("1 skipped line, the first is line 4");
    scratch.run("decode log --pattern {time}>{data}").exits(2).says("no line fits");
    scratch.run("decode log --pattern {side}").exits(2).says("needs {data}");
}

#[test]
fn an_empty_profile_is_called_empty() {
    Scratch::new().write("pack.toml", "\n").run("profile pack.toml").exits(2).says("is empty");
}

#[test]
fn a_count_in_a_cell_of_its_own_is_not_a_byte() {
    let file = "0.100,RX,3,AA 55 01\n0.200,TX,3,AA 55 02\n0.300,RX,10,AA 55 00 00 00 00 00 00 00 01\n";
    gives(file, &["rx@0 aa5501", "tx@100 aa5502", "rx@200 aa550000000000000001"]);
}

#[test]
fn bytes_that_cannot_be_restored_are_refused() {
    for (file, cause) in [
        ("A5409080000007D\nA519082A0075301\nA5409080007D\n", "leading zeros were left out"),
        ("70 25 0 1 16\n70 25 0 2 17\n", "may be decimal, or hex"),
        ("read(3, \"\\245\\1\\220\\10\"..., 64) = 64\n", "cut short"),
    ] {
        assert!(read(file).err().is_some_and(|error| error.cause().contains(cause)), "{file}");
    }
}

#[test]
fn a_side_or_a_shape_that_first_comes_late_is_read() {
    let early = "pack: A5 01 90 08\n".repeat(2100);
    let (imported, ..) =
        read(format!("{early}charger: A5 40 90\ncharger: 12\nv1.2 SN: 20260518\nTX: 7E A1 01\n")).unwrap();
    let late: Vec<_> =
        imported.chunks[2100..].iter().map(|(channel, _, bytes)| (channel.as_str(), bytes.clone())).collect();
    assert_eq!(late, [("charger", bytes("a54090")), ("charger", bytes("12")), ("tx", bytes("7ea101"))]);
}

/// Frames with any start and length, some split across lines and some cut short: a side, a time and bytes.
fn traffic(random: &mut Rng) -> Vec<(usize, u128, Vec<u8>)> {
    let (start, mut time, mut chunks) = ([random.u8(..), random.u8(..)], 0, Vec::new());
    for index in 0..random.usize(8..20) {
        let side = if random.u8(..4) > 0 || index < 2 { index % 2 } else { random.usize(..2) };
        let body = (0..random.usize(3..15)).map(|_| if random.bool() { random.u8(..) } else { random.u8(..4) });
        let frame: Vec<_> = start.into_iter().chain(body).collect();
        let (first, second) =
            frame.split_at(if random.u8(..3) == 0 { random.usize(1..frame.len()) } else { frame.len() });
        for part in [first, if random.u8(..4) == 0 { &[] } else { second }].into_iter().filter(|part| !part.is_empty())
        {
            chunks.push((side, time, part.to_vec()));
            time += random.u128(2..300);
        }
    }
    chunks
}

#[rustfmt::skip]
const TIMES: [&str; 9] = [
    "LINE", "[CLOCK.MS] LINE", "2026-03-04 CLOCK:MS LINE", "CLOCK.MS -> LINE", "I (BOOT) uart: LINE", "CLOCK.MS:\nLINE",
    "LINE [CLOCK.MS]", "[ SECONDS.MS] LINE", "NUMBER LINE",
];
#[rustfmt::skip]
const SIDES: [[&str; 2]; 9] = [
    ["DATA", "DATA"], ["RX: DATA", "TX: DATA"], ["<< DATA", ">> DATA"], ["← DATA", "→ DATA"], ["R: DATA", "R2: DATA"],
    ["Notification received (handle 0x11): DATA", "Send command (handle 0x15): DATA"], ["接收：DATA", "发送：DATA"],
    ["received from 0000fff1-0000-1000-8000-00805f9b34fb: DATA", "written to 0000fff2-0000-1000-8000-00805f9b34fb: DATA"],
    ["Received:\nDATA", "Sent:\nDATA"],
];
const EXTRAS: [&str; 6] = ["DATA", "DATA", "DATA (COUNT)", "len=COUNT DATA", "DATA [CRC!0F47]", "DATA (COUNT bytes)"];
const NOTES: [&str; 4] =
    ["# 46 FF 12", "Opened COM5 at 9600", "pack 12 of 2026-03-04", "Waiting for a confirmation..."];
type Spelling = (fn(&u8) -> String, &'static str);
const SPELLINGS: [Spelling; 10] = [
    (|byte| format!("{byte:02X}"), " "),
    (|byte| format!("{byte:02x}"), ":"),
    (|byte| format!("{byte:02X}"), "."),
    (|byte| format!("{byte:02X}"), "-"),
    (|byte| format!("{byte:02X}"), ""),
    (|byte| format!("0x{byte:02x}"), ", "),
    (|byte| format!("\\x{byte:02x}"), ""),
    (|byte| format!("{byte:X}"), " "),
    (|byte| format!("{byte}"), " "),
    (|byte| format!("{byte}"), ","),
];

#[test]
fn any_mixture_of_features_gives_the_same_bytes_sides_and_times_or_a_refusal() {
    let (mut refused, mut wrong) = (Vec::new(), Vec::new());
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let (times, sides) = (random.choice(TIMES).unwrap(), random.choice(SIDES).unwrap());
        let (extra, (spell, separator)) = (random.choice(EXTRAS).unwrap(), random.choice(SPELLINGS).unwrap());
        let (traffic, mut file) = (traffic(random), String::new());
        for (index, (side, time, bytes)) in traffic.iter().enumerate() {
            let fields = [
                ("LINE", sides[*side].replace("DATA", extra)),
                ("CLOCK", format!("10:21:{:02}", 17 + time / 1000)),
                ("SECONDS", format!("{}", 7 + time / 1000)),
                ("MS", format!("{:03}", time % 1000)),
                ("BOOT", format!("{}", 950 + time)),
                ("NUMBER", format!("{}", 95 + index)),
                ("COUNT", format!("{}", bytes.len())),
                ("DATA", bytes.iter().map(spell).collect::<Vec<_>>().join(separator)),
            ];
            file += &fields.iter().fold(format!("{times}\n"), |line, (name, value)| line.replace(name, value));
            if random.u8(..8) == 0 {
                file += &format!("{}\n", random.choice(NOTES).unwrap());
            }
        }
        let chunks = match read(&file) {
            Ok((imported, ..)) => imported.chunks,
            Err(error) => {
                refused.push(format!("seed {seed}: {error}\n{file}"));
                continue;
            }
        };
        let has_times = !matches!(times, "LINE" | "NUMBER LINE");
        let mut names = BTreeMap::new();
        let is_right = |((channel, at, read), (side, time, bytes)): &(&(String, _, _), &(usize, _, _))| {
            let is_on_side = *names.entry(channel.clone()).or_insert(sides[*side]) == sides[*side];
            read == bytes && *at == has_times.then_some(*time) && is_on_side && names.len() <= 2
        };
        let right = chunks.iter().zip(&traffic).take_while(is_right).count();
        if right < chunks.len().max(traffic.len()) {
            wrong.push(format!("seed {seed}: {:02x?} is not {:02x?}\n{file}", chunks.get(right), traffic.get(right)));
        }
    }
    assert!(wrong.is_empty() && refused.len() < 6, "wrong:\n{}refused:\n{}", wrong.concat(), refused.concat());
}
