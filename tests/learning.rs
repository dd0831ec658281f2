//! `learn`, with what it writes given back to the other commands.

use crate::sealing::{log, random_bytes};
use crate::support::Scratch;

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
