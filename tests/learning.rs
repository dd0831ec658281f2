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
        scratch.write("in.bin", input).run("learn in.bin --format raw --out new.toml --report report").exits(3);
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
