//! `learn`, with what it writes given back to the other commands.

use crate::sealing::{Line, MAXIM, SMBUS, Seal, log, random_bytes};
use crate::support::{Scratch, bytes};

const PROFILE: &str = "[battery]\nchemistry = \"lfp\"\ncharge_voltage = 58.4\nmax_charge_current = 3.0\n";
const MODBUS: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS);

fn frame(command: u8, counter: u8, data: &[u8]) -> Vec<u8> {
    let body = [&[data.len() as u8 + 2, command, counter], data].concat();
    [&[0xEB, 0x90], &body[..], &MODBUS.checksum(&body).to_le_bytes()].concat()
}

/// Two plug-ins of a pack that leads. Its charger gives a maker's code and 58.4 V, and may have to answer a challenge.
fn sessions(has_challenge: bool) -> Vec<(u64, &'static str, Vec<u8>)> {
    let mut lines = Vec::new();
    for (session, step) in (0..2_u8).flat_map(|session| (0..12_u8).map(move |step| (session, step))) {
        let (command, asked, answer) = match step {
            0 => (1, vec![], vec![0x4B, 0x37, 0x00, 0x48, 0x02]),
            1 if has_challenge => (2, random_bytes(8, session.into()), random_bytes(6, 9 + u64::from(session))),
            _ => (3, vec![0x10 + step / 4, 0x02], vec![1]),
        };
        let at = 5000 * u64::from(session) + 100 * u64::from(step);
        lines.extend([(at, "RX", frame(command, step, &asked)), (at + 5, "TX", frame(command | 0x80, step, &answer))]);
    }
    lines
}

fn scratch(has_challenge: bool) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("in.log", log(&sessions(has_challenge))).write("pack.toml", PROFILE);
    scratch
}

#[test]
fn it_writes_guesses_and_a_dialogue_that_the_engine_takes() {
    let scratch = scratch(false);
    let learned = scratch.run("learn in.log --profile pack.toml --out new.toml --report report").exits(0);
    learned.prints("It explains 100 %").prints("48 frames, 48 with a known message").prints("4 messages in 2 sessions");
    let text = scratch.read("new.toml");
    for part in [
        "check = \"crc-16/modbus\", over = \"length..data\", order = \"little\"",
        "type = \"u8\", counter = \"repeated-in-reply\"",
        "value = \"4B 37\", means = \"identity\", guess = ",
        "order = \"little\", scale = 0.1, unit = \"V\", means = \"charger.voltage\", guess = ",
        "period_ms = 100",
        "[[charger]]\non = \"battery_01\"\nsend = \"charger_81\"",
    ] {
        assert!(text.contains(part), "no {part} in\n{text}");
    }
    scratch.run("protocol new.toml").exits(0);
    let decoded = scratch.run("decode in.log --protocol new.toml --output jsonl").exits(0).records();
    assert_eq!(decoded[1]["fields"]["voltage"], 58.4);
    let page = scratch.read("report/report.html");
    assert!(page.contains("<code>4B 37</code>") && page.contains("<svg"));
}

#[test]
fn a_reply_that_depends_on_a_secret_points_to_the_real_charger() {
    let learned = scratch(true).run("learn in.log --profile pack.toml --out new.toml").exits(0);
    learned.prints("charger_82.proof depends on a secret").prints("--through");
}

#[test]
fn nothing_is_claimed_of_random_bytes_or_of_too_few_frames() {
    for input in [Vec::new(), random_bytes(3000, 1), frame(1, 0, &[0x4B, 0x37]).repeat(10)] {
        let scratch = Scratch::new();
        scratch
            .write("in.bin", input)
            .run("learn in.bin --format raw --out new.toml --report report")
            .exits(3)
            .says("rule out chance");
        assert!(!scratch.path("new.toml").exists() && !scratch.path("report").exists());
    }
}

#[test]
fn nothing_is_replaced_without_force_and_a_capture_never_is() {
    let scratch = scratch(false);
    scratch.write("new.toml", "mine").run("learn in.log --out new.toml").exits(2).says("--force");
    assert_eq!(scratch.read("new.toml"), "mine");
    scratch.run("learn in.log --out in.log --force").exits(2).says("would replace");
    scratch.run("learn in.log --out new.toml --force --pack com3").exits(2).says("no channel `com3`");
    scratch.run("learn in.log --out new.toml --force").exits(0).prints("Pass --profile");
}

#[test]
fn identify_gives_the_short_answer_however_the_bytes_are_chunked() {
    let wire: Vec<_> = sessions(false).into_iter().flat_map(|(.., frame)| frame).collect();
    let [one, other] = [7, 100].map(|size| {
        let lines: Vec<_> = wire.chunks(size).zip(0..).map(|(chunk, at)| (40 * at, "RX", chunk.to_vec())).collect();
        Scratch::new().write("in.log", log(&lines)).run("identify in.log").exits(3)
    });
    assert_eq!(one.stdout, other.stdout);
    one.prints("Start mark EB 90, a length at byte 2, crc-16/modbus from byte 2").prints("protosniff learn");
}

const MAKER: [u8; 4] = [0x6D, 0x13, 0xA7, 0x52];
const RATED: [u8; 2] = 5840_u16.to_be_bytes();

fn uncounted(data: &[u8]) -> Vec<u8> {
    let body = [&[data.len() as u8], data].concat();
    [&[0xC5, 0x3A], &body[..], &MODBUS.checksum(&body).to_le_bytes()].concat()
}

/// A number from `lowest` to 12 above it, in no order.
fn wandering(lowest: u16, slot: u64) -> [u8; 2] {
    (lowest + u16::from(random_bytes(1, slot)[0] % 13)).to_be_bytes()
}

/// What is learned from three plug-ins of 60 slots of 50 ms. `slot` gives the lines of one, with times from its start.
fn learned_from(slot: impl Fn(u64) -> Vec<Line>) -> Scratch {
    let timed = |at: u64| {
        let start = 10_000 * (at / 60) + 50 * (at % 60);
        slot(at % 60).into_iter().map(move |(ms, side, data)| (start + ms, side, uncounted(&data)))
    };
    let scratch = Scratch::new();
    scratch.write("in.log", log(&Vec::from_iter((0..180).flat_map(timed)))).write("pack.toml", PROFILE);
    scratch.run("learn in.log --profile pack.toml --out new.toml").exits(0).prints("It explains 100 %");
    scratch.run("protocol new.toml").exits(0);
    scratch
}

/// The pack broadcasts a voltage from `present` up in each slot. Soon after, the charger sends its data, if it has any.
fn broadcasts(present: u16, charger: impl Fn(u64) -> Vec<u8>) -> Scratch {
    learned_from(|slot| {
        let pack = (0, "RX", [&[0x70, 0x01][..], &wandering(present, 100 + slot)].concat());
        [pack, (10, "TX", charger(slot))].into_iter().filter(|(.., data)| !data.is_empty()).collect()
    })
}

fn nameplate() -> Vec<u8> {
    [&[0x31][..], &MAKER].concat()
}

fn rating() -> Vec<u8> {
    [&[0x32][..], &RATED].concat()
}

/// The charger sends this nameplate and its rating in turn.
fn with_nameplate(plate: &[u8]) -> Scratch {
    broadcasts(5100, |slot| if slot % 2 == 0 { [&[0x31], plate].concat() } else { rating() })
}

/// The rules, one in a line.
fn rules(scratch: &Scratch) -> Vec<String> {
    let text = scratch.read("new.toml").replace('"', "");
    text.split("[[charger]]").skip(1).map(|rule| Vec::from_iter(rule.trim().lines()).join("; ")).collect()
}

#[track_caller]
fn assert_has(scratch: &Scratch, part: &str) {
    let text = scratch.read("new.toml");
    assert!(text.contains(part), "no {part} in\n{text}");
}

#[test]
fn messages_that_come_in_turn_are_played_in_turn() {
    let pair = with_nameplate(&MAKER);
    assert_eq!(rules(&pair), ["on = battery_70; send = [charger_31, charger_32]; in_turn = true"]);
    assert_has(&pair, "The dialogue plays the charger");
    let uneven = broadcasts(5100, |slot| if slot % 3 == 0 { nameplate() } else { rating() });
    assert_eq!(rules(&uneven), ["on = battery_70; send = [charger_31, charger_32, charger_32]; in_turn = true"]);
}

#[test]
fn a_charger_that_keeps_its_own_periods_answers_nothing() {
    let scratch = broadcasts(5100, |slot| match slot {
        _ if slot % 10 == 0 => nameplate(),
        _ if slot % 2 == 1 => rating(),
        _ => Vec::new(),
    });
    assert_eq!(rules(&scratch), ["every_ms = 500; send = charger_31", "send = charger_32"]);
    assert_has(&scratch, "period_ms = 100");
}

#[test]
fn a_charger_that_wakes_its_pack_speaks_first() {
    let scratch = learned_from(|slot| {
        let pack = (0, "RX", [&[0x70][..], &wandering(5100, slot)].concat());
        let charger = (10, "TX", if slot % 2 == 0 { nameplate() } else { rating() });
        if slot == 0 { vec![charger] } else { vec![pack, charger] }
    });
    assert_eq!(rules(&scratch), ["send = [charger_31, charger_32]; in_turn = true"]);
}

#[test]
fn what_comes_only_at_the_start_is_played_only_then() {
    let scratch = broadcasts(5100, |slot| if matches!(slot, 0 | 2) { nameplate() } else { rating() });
    let expected = [
        "in = start; on = battery_70; goto = step_2; send = charger_31",
        "in = step_2; on = battery_70; goto = step_3; send = charger_32",
        "in = step_3; on = battery_70; goto = step_4; send = charger_31",
        "on = battery_70; send = charger_32",
    ];
    assert_eq!(rules(&scratch), expected);
}

#[test]
fn a_message_without_a_rule_is_named() {
    let scratch = broadcasts(5100, |slot| match slot {
        59 => vec![0x3F, 0x00, 0x00, 0x09],
        _ if slot % 2 == 0 => nameplate(),
        _ => rating(),
    });
    assert_has(&scratch, "No rule sends charger_3F");
    assert!(!scratch.read("new.toml").contains("plays the charger"));
}

#[test]
fn a_heartbeat_that_counts_alike_in_each_session_is_one_message() {
    for period in [256, 16] {
        let scratch = learned_from(|slot| {
            let data = [nameplate(), rating(), vec![0x33, (slot % period) as u8]][slot.min(2) as usize].clone();
            let status = if slot < 2 { vec![1] } else { wandering(5100, slot).into() };
            let reply = [vec![data[0] | 0x80], status].concat();
            vec![(0, "TX", data), (5, "RX", reply)]
        });
        let expected = [
            "in = start; send = charger_31",
            "in = start; on = battery_B1; goto = step_2",
            "in = step_2; send = charger_32",
            "in = step_2; on = battery_B2; goto = step_3",
            "in = step_3; send = charger_33",
        ];
        assert_eq!(rules(&scratch), expected);
        assert_has(&scratch, "counter = \"rising\"");
    }
}

#[test]
fn a_clock_makes_no_messages_but_a_round_of_registers_does() {
    let sent = |number: fn(u64) -> u64| broadcasts(5100, |slot| [rating(), vec![number(slot) as u8]].concat());
    assert_has(&sent(|slot| 2 * slot), "2 messages in 3 sessions");
    assert_has(&sent(|slot| 4 * (slot % 4)), "5 messages in 3 sessions");
}

#[test]
fn a_check_in_a_nameplate_is_mended_when_the_identity_changes() {
    type Plate = fn(&[u8]) -> Vec<u8>;
    let plates: [Plate; 11] = [
        |maker| [maker, &[Seal::Xor.of(maker)]].concat(),
        |maker| [maker, &[Seal::Sum.of(maker)]].concat(),
        |maker| [maker, &[!Seal::Sum.of(maker)]].concat(),
        |maker| [maker, &[Seal::Sum.of(maker).wrapping_neg(), 0, 0]].concat(),
        |maker| [maker, &[MAXIM.of(maker)]].concat(),
        |maker| [maker, &[0, 0, SMBUS.of(&[maker, &[0, 0]].concat())]].concat(),
        |maker| [maker, &[Seal::Sum.of(maker).wrapping_add(0x31)]].concat(),
        |maker| [&[SMBUS.of(maker)], maker].concat(),
        |maker| [maker, &maker.iter().map(|&byte| u16::from(byte)).sum::<u16>().to_be_bytes()].concat(),
        |maker| [maker, &MODBUS.checksum(maker).to_le_bytes(), &[0xFF]].concat(),
        |maker| [&MODBUS.checksum(maker).to_be_bytes(), maker].concat(),
    ];
    for plate in plates {
        let scratch = with_nameplate(&plate(&MAKER));
        assert_has(&scratch, "value = \"6D 13 A7 52\", means = \"identity\"");
        assert_has(&scratch, "charger_31.inner_check is a check");
        let changed = scratch.run("encode message charger_31 identity=01020304 --protocol new.toml").exits(0).stdout;
        assert_eq!(bytes(changed.trim()), uncounted(&[vec![0x31], plate(&[1, 2, 3, 4])].concat()));
    }
}

#[test]
fn a_check_never_takes_a_byte_of_the_voltage() {
    // The voltage's low byte happens to be the XOR of all that comes before it.
    let scratch = broadcasts(5100, |_| bytes("31 4B 8D 16 D0"));
    assert_has(&scratch, "type = \"u16\", scale = 0.01, unit = \"V\", means = \"charger.voltage\"");
}

#[test]
fn a_check_over_a_measured_voltage_does_not_split_its_message() {
    let scratch = broadcasts(5100, |slot| {
        let data = [&MAKER[..], &wandering(5834, slot)].concat();
        [&[0x31], &data[..], &[SMBUS.of(&data)]].concat()
    });
    assert_has(&scratch, "2 messages in 3 sessions");
    assert_has(&scratch, "over = \"identity..voltage\"");
}

#[test]
fn only_the_chargers_reading_near_the_charge_voltage_is_its_voltage() {
    let voltages = |present, measured, is_rated: bool| {
        let scratch = broadcasts(present, |slot| match slot % 3 {
            0 => nameplate(),
            1 if is_rated => rating(),
            _ => [&[0x34, 0x00][..], &wandering(measured, slot)].concat(),
        });
        let text = scratch.read("new.toml");
        (text.matches(".voltage\", guess").count(), text.contains("It stays between 58"))
    };
    assert_eq!(voltages(5100, 5834, false), (1, true));
    assert_eq!(voltages(5100, 5700, false), (0, false));
    assert_eq!(voltages(5834, 5100, false), (0, false));
    assert_eq!(voltages(5834, 5834, true), (1, false));
}

#[test]
fn an_identity_leaves_out_padding_and_the_rated_current() {
    for name in [&b"OAK 48V   "[..], b" OAK 48V ", b"\xFFOAK 48V\0\0"] {
        assert_has(&with_nameplate(name), "value = \"4F 41 4B 20 34 38 56\", means = \"identity\"");
    }
    // The profile's 3 A in whole amps, and 5 A in two scales.
    for current in ["03", "01 F4", "00 32"] {
        let scratch = broadcasts(5100, |_| [rating(), bytes(current), MAKER.into()].concat());
        assert_has(&scratch, "value = \"6D 13 A7 52\", means = \"identity\"");
        assert_eq!(scratch.read("new.toml").matches("means = \"identity\"").count(), 1);
    }
}

/// Learns from one frame a line, and gives what `learn` printed. The description must pass its own examples.
fn findings(scratch: &Scratch, frames: impl IntoIterator<Item = Vec<u8>>) -> String {
    let lines: Vec<_> = frames.into_iter().zip(0..).map(|(frame, at)| (100 * at, "RX", frame)).collect();
    let printed = scratch.write("in.log", log(&lines)).run("learn in.log --out new.toml --force").exits(0).stdout;
    scratch.run("protocol new.toml").exits(0);
    printed
}

fn sum16(bytes: &[u8]) -> [u8; 2] {
    bytes.iter().map(|&byte| u16::from(byte)).sum::<u16>().to_be_bytes()
}

/// 300 bytes under a sum8, in which only a count and the last digit of some cells change.
fn steady(cell: u16, count: u8) -> Vec<u8> {
    let cells =
        random_bytes(16, count.into()).into_iter().flat_map(|noise| (cell + u16::from(noise > 200)).to_le_bytes());
    let mut frame: Vec<_> = [0x55, 0xAA, 0xEB, 0x90, 0x02, count].into_iter().chain(cells).collect();
    frame.resize(299, 0);
    [&frame[..], &[Seal::Sum.of(&frame)]].concat()
}

#[test]
fn long_steady_frames_get_the_plainest_check_which_reads_another_board() {
    let scratch = Scratch::new();
    let printed = findings(&scratch, (100..130).map(|count| steady(3292, count)));
    assert!(printed.contains("Start mark 55 AA EB 90, 300 bytes, sum8 from byte 0."), "{printed}");
    scratch.write("other.bin", Vec::from_iter((0..10).flat_map(|count| steady(3230, count))));
    let records = scratch.run("decode other.bin --format raw --protocol new.toml --output jsonl").exits(0).records();
    assert_eq!(records.iter().filter(|record| record["message"] == "message_frame").count(), 10);
}

#[test]
fn neither_a_round_of_commands_nor_a_steady_reading_hides_another_packs_messages() {
    let poll = |level: u8, request: &[u8], turn: u8| {
        let command = 0x90 + turn % 4;
        let readings = (0..8).map(|at: u8| level.wrapping_mul(command).wrapping_add(command.wrapping_mul(at)));
        let reply = readings.enumerate().map(|(at, byte)| if at == 7 { turn.wrapping_mul(turn) } else { byte });
        [(request[0], request.to_vec()), (1, reply.collect())].map(|(address, data)| {
            let frame = [&[0xA5, address, command, data.len() as u8], &data[..]].concat();
            [&frame[..], &[Seal::Sum.of(&frame)]].concat()
        })
    };
    // The first request has an address of its own, and the second differs from its reply only in its size.
    for request in [&[0x40; 8][..], &[1]] {
        let scratch = Scratch::new();
        assert!(
            findings(&scratch, (0..24).flat_map(|turn| poll(3, request, turn))).contains("If only the pack was heard")
        );
        scratch.write("other.bin", Vec::from_iter((0..8).flat_map(|turn| poll(7, request, turn).concat())));
        let run = scratch.run("decode other.bin --format raw --protocol new.toml --output jsonl");
        assert_eq!(run.records().iter().filter(|record| record["message"].is_string()).count(), 16, "{}", run.stdout);
    }
}

#[test]
fn a_size_for_each_message_needs_no_escape_and_keeps_its_whole_mark() {
    // 17 is followed only by 17 and 18, as an escape would be.
    let data = [
        "00 80",
        "03 29",
        "04 16 17 17 17 18",
        "05 00 01",
        "06 08 04 02 01",
        "07 10 CC 10 57 09 C4 50",
        "08 06",
        "0B 0B C0",
    ];
    let bodies = data.map(|data| bytes(&format!("FF 55 AA {data}")));
    let printed = findings(&Scratch::new(), bodies.map(|body| [&body[..], &sum16(&body)].concat()));
    assert!(printed.contains("Start mark FF 55 AA, a size for each message, sum16 from byte 0."), "{printed}");
    assert!(!printed.contains("Inside a frame"), "{printed}");
}

#[test]
fn padding_is_kept_and_a_check_that_may_start_later_is_named() {
    let frame = |size: u8| {
        let body = [&[0, size][..], &random_bytes(size.into(), size.into())].concat();
        let mut frame = [&[0xA5, 0xA5], &body[..], &sum16(&body)].concat();
        frame.resize(frame.len().next_multiple_of(16), 0xFF);
        frame
    };
    let printed = findings(&Scratch::new(), (3..30).map(frame));
    for part in [
        "It explains 100 %",
        "Start mark A5 A5, a length at byte 3, sum16 from byte 2, padded with FF to a multiple of 16 bytes.",
        "This fits about as well: Start mark A5 A5, a length at byte 3, sum16 from byte 3",
        "A capture in which more values change",
    ] {
        assert!(printed.contains(part), "no {part} in\n{printed}");
    }
}

#[test]
fn no_pass_rests_on_the_guess_that_there_is_no_check() {
    let unchecked = |data: &[u8]| [&[0xC5, 0x3A, data.len() as u8], data].concat();
    let slot = |at: u64| {
        let pack = unchecked(&[&[0x70, 0x01][..], &wandering(5100, at), &wandering(300, 500 + at)].concat());
        [(50 * at, "RX", pack), (50 * at + 10, "TX", unchecked(&[nameplate(), RATED.into()].concat()))]
    };
    let scratch = Scratch::new();
    scratch.write("in.log", log(&Vec::from_iter((0..60).flat_map(slot)))).write("pack.toml", PROFILE);
    let learned = scratch.run("learn in.log --profile pack.toml --out new.toml").exits(0);
    learned.prints("Start mark C5 3A, a length at byte 2, no check").prints("A guess: the frames have no check");
    let test = |suite: &str| scratch.run(&format!("test {suite} sim:pack --profile pack.toml --protocol new.toml"));
    test("charge").exits(3).prints("It is only a guess that the frames of new.toml have no check");
    test("screen").exits(3).prints("have no check");
    scratch.write("new.toml", scratch.read("new.toml").replace("confirmed_none = []", "confirmed_none = [\"check\"]"));
    test("charge").exits(0).prints("every required case passed");
}

#[test]
fn a_reading_that_jumps_once_is_no_challenge() {
    let scratch = learned_from(|slot| {
        let reading = if slot < 30 { [0x12, 0x9C, 0x47, 0xE1] } else { [0xB7, 0x35, 0xD2, 0x68] };
        vec![(0, "RX", [&[0x70][..], &wandering(5100, slot), &[0], &reading].concat()), (10, "TX", nameplate())]
    });
    assert!(!scratch.read("new.toml").contains("name = \"challenge\""));
}

#[test]
fn a_counter_is_as_wide_as_its_carries_and_restarts_allow() {
    let scratch = Scratch::new();
    let counted = |count: u16| uncounted(&[&[0x70][..], &count.to_le_bytes(), &wandering(5100, count.into())].concat());
    findings(&scratch, (230..290).map(counted));
    assert_has(&scratch, "type = \"u16\", order = \"little\", counter = \"rising\"");
    // Sessions of eight frames look like a count of three bits, but for the pauses between them.
    let lines: Vec<_> = (0..80).map(|at| (10_000 * (at / 8) + 100 * (at % 8), "RX", counted(at as u16 % 8))).collect();
    scratch.write("in.log", log(&lines)).run("learn in.log --out new.toml --force").exits(0);
    assert_has(&scratch, "type = \"u8\", counter = \"rising\"");
}

#[test]
fn two_ends_whose_frames_look_alike_are_told_apart_or_named() {
    let both = |pack: fn(u64) -> u8, charger: fn(u64) -> u8| {
        let data = |slot, first| [&[0x70][..], &wandering(5100, slot), &[first]].concat();
        learned_from(move |slot| vec![(0, "RX", data(slot, pack(slot))), (10, "TX", data(100 + slot, charger(slot)))])
    };
    assert_has(&both(|slot| random_bytes(1, slot)[0] | 1, |_| 2), "type = \"u8\", is = 0x02");
    let alike = both(|_| 2, |_| 2);
    assert_has(&alike, "Nothing in a frame tells battery_frame from another message");
    alike.run("learn in.log --out new.toml --force").exits(0).prints("did not work: a message is read as another");
}

#[test]
fn a_slow_link_is_rehearsed_to_the_end() {
    let slot = |at: u64| {
        let pack = uncounted(&[&[0x70][..], &wandering(5100, at)].concat());
        [(2000 * at, "RX", pack), (2000 * at + 10, "TX", uncounted(&[nameplate(), RATED.into()].concat()))]
    };
    let scratch = Scratch::new();
    scratch.write("in.log", log(&Vec::from_iter((0..30).flat_map(slot)))).write("pack.toml", PROFILE);
    scratch.run("learn in.log --profile pack.toml --out new.toml").exits(0).prints("each required case worked");
}

#[test]
fn a_j1939_transfer_is_learned_as_its_message() {
    let transfer = [
        "1CEC56F4#100A0002FF000600",
        "1CECF456#110201FFFF000600",
        "1CEB56F4#0101020304050607",
        "1CEB56F4#0208090AFFFFFFFF",
    ];
    let frames = transfer.into_iter().chain(["1801F456#AA01"]).cycle().take(23);
    let lines: String =
        frames.enumerate().map(|(at, frame)| format!("({}.{:02}0000) can0 {frame}\n", at / 5, at % 5)).collect();
    let scratch = Scratch::new();
    let learned = scratch.write("in.log", lines).run("learn in.log --out new.toml").exits(0);
    learned.prints("J1939 transfers gave 4 messages, and 2 frames of transfers that broke off").prints("2 messages in");
    assert_has(&scratch, "transport = \"j1939\"");
    scratch.run("protocol new.toml").exits(0);
    scratch.run("decode in.log --protocol new.toml").prints("battery_1C0656F4");
}
