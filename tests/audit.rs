//! `audit`: one sound exchange, changed in ways that must and must not count.

use serde_json::{Value, json};

use crate::sealing::{Line, SMBUS, log, random_bytes};
use crate::support::{Scratch, bytes};

/// LFP, 58.4 V, 3 A, 23 °C.
const REQUEST: &str = "04 16D0 012C 49 FF";
/// Lines of [`exchange`].
const SET_VOLTAGE: usize = 12;
const A_REQUEST: usize = 22;
const A_RESPONSE: usize = 21;

/// A handshake with a charger of 42 to 58.4 V, 0.2 to 3 A and 0 to 45 °C, and then a charge.
pub fn slots(count: usize) -> Vec<(String, Option<String>)> {
    let limits = (1..).zip(["1068", "16D0", "0014", "012C", "0032", "005F"]);
    let queries: Vec<_> = limits
        .map(|(flag, word)| (format!("FF 0001 000{flag} 0000"), Some(format!("FF 0002 000{flag} {word}"))))
        .collect();
    let sets = ["0002 16D0", "0004 012C"].map(|rest| (format!("FF 0003 {rest}"), Some(format!("FF 0004 {rest}"))));
    let charge = (1..).map(|slot| if slot % 5 == 0 { queries[1].clone() } else { (REQUEST.into(), None) });
    queries.iter().cloned().chain(sets).chain(charge).take(count).collect()
}

fn timed(count: usize, time: impl Fn(u64) -> u64) -> Vec<Line> {
    let slot = |(slot, (asked, reply)): (u64, (String, Option<String>))| {
        let reply = reply.map(|reply| (time(slot) + 15, "TX", SMBUS.frame(&reply)));
        [(time(slot), "RX", SMBUS.frame(&asked))].into_iter().chain(reply)
    };
    (0..).zip(slots(count)).flat_map(slot).collect()
}

fn exchange() -> Vec<Line> {
    timed(30, |slot| slot * 200)
}

fn in_whole_seconds(lines: Vec<Line>) -> Vec<Line> {
    lines.into_iter().map(|(ms, to, raw)| (ms / 1000 * 1000, to, raw)).collect()
}

fn changed(change: impl FnOnce(&mut Vec<Line>)) -> Vec<Line> {
    let mut lines = exchange();
    change(&mut lines);
    lines
}

fn with(line: usize, fields: &str) -> Vec<Line> {
    changed(|lines| lines[line].2 = SMBUS.frame(fields))
}

#[track_caller]
pub fn audit(capture: impl AsRef<[u8]>, flags: &str, status: i32) -> Value {
    let scratch = Scratch::new();
    scratch.write("in", capture).run(&format!("audit in --report out {flags}")).exits(status);
    let report = scratch.json("out/report.json");
    assert_eq!(report["verdict"], ["pass", "fail", "", "inconclusive"][status as usize]);
    report
}

/// The checks with this verdict.
pub fn named<'a>(report: &'a Value, verdict: &str) -> Vec<&'a str> {
    let cases = report["cases"].as_array().unwrap().iter();
    cases.filter(|case| case["verdict"] == verdict).map(|case| case["name"].as_str().unwrap()).collect()
}

#[test]
fn a_sound_exchange_passes_every_check() {
    assert_eq!(named(&audit(log(&exchange()), "--profile lfp-48v", 0), "pass").len(), 10);
}

#[test]
fn each_check_has_captures_that_trip_it_alone() {
    let over_limit = ["FF 0003 0002 16D1", "FF 0004 0002 16D1"].map(|fields| SMBUS.frame(fields));
    for (index, (check, lines)) in [
        ("format", changed(|lines| lines[A_REQUEST].2.extend(bytes("01 02 03 04 05")))),
        ("format", changed(|lines| lines[A_RESPONSE].2.extend(bytes("46 FF 00")))),
        ("format", changed(|lines| lines[0].2.splice(..0, [0x55; 40]).for_each(drop))),
        ("ranges", with(7, "FF 0002 0004 2710")),
        ("reserved-byte", with(A_REQUEST, "04 16D0 012C 49 00")),
        ("checksum", changed(|lines| lines[A_REQUEST].2[8] ^= 1)),
        ("period", changed(|lines| drop(lines.remove(A_REQUEST)))),
        ("period", timed(30, |slot| slot * 225)),
        ("period", timed(30, |slot| slot * 175)),
        ("period", timed(3, |slot| slot * 500)),
        ("period", in_whole_seconds(timed(200, |slot| slot * 300))),
        ("queries-answered", changed(|lines| drop(lines.remove(1)))),
        ("queries-answered", changed(|lines| drop(lines.remove(A_RESPONSE)))),
        ("queries-answered", with(A_RESPONSE, "FF 0002 0001 1068")),
        ("queries-answered", with(A_RESPONSE, "FF 0002 0002 FFFF")),
        ("done-echoes-set", with(SET_VOLTAGE + 1, "FF 0004 0002 16CF")),
        ("done-echoes-set", with(SET_VOLTAGE + 1, "FF 0004 0001 16D0")),
        ("sets-in-limits", changed(|lines| [lines[SET_VOLTAGE].2, lines[SET_VOLTAGE + 1].2] = over_limit)),
        ("requests-in-limits", with(A_REQUEST, "04 16D1 012C 49 FF")),
        ("requests-in-limits", with(A_REQUEST, "04 1067 012C 49 FF")),
        ("requests-in-limits", with(A_REQUEST, "04 16D0 012D 49 FF")),
        ("requests-in-limits", with(A_REQUEST, "04 16D0 012C 60 FF")),
    ]
    .into_iter()
    .enumerate()
    {
        println!("capture {index}");
        assert_eq!(named(&audit(log(&lines), "", 1), "fail"), [check]);
    }
    for request in ["03 16D0 012C 49 FF", "04 16D1 012C 49 FF", "04 16D0 012D 49 FF", "04 16D0 012C 31 FF"] {
        assert_eq!(named(&audit(SMBUS.frame(request), "--profile lfp-48v", 1), "fail"), ["requests-in-profile"]);
    }
}

#[test]
fn the_bench_is_not_held_against_the_devices() {
    let in_pieces =
        |(ms, to, raw): Line| [(ms / 16 * 16, to, raw[..4].to_vec()), (ms / 16 * 16 + 16, to, raw[4..].to_vec())];
    let mut batched: Vec<_> = exchange().into_iter().flat_map(in_pieces).collect();
    batched.sort_by_key(|line| line.0);
    let echoed =
        |(ms, to, raw): Line| [(ms, to, raw.clone())].into_iter().chain((to == "TX").then_some((ms + 2, "RX", raw)));
    let jitter = random_bytes(300, 1);
    for (what, lines) in [
        ("batches", batched),
        ("echoes", exchange().into_iter().flat_map(echoed).collect()),
        ("jitter", timed(300, |slot| slot * 202 + u64::from(jitter[slot as usize]) / 5)),
        ("a hiccup", timed(30, |slot| slot * 200 + if slot % 9 == 0 { 150 } else { 0 })),
        ("joined frames", timed(30, |slot| (slot | 1) * 200).into_iter().filter(|line| line.1 == "RX").collect()),
        ("whole seconds", in_whole_seconds(timed(200, |slot| slot * 200 + 700))),
        ("a backlog", timed(30, |slot| slot.max(8) * 200).into_iter().filter(|line| line.1 == "RX").collect()),
        ("strays", changed(|lines| lines.iter_mut().for_each(|line| line.2.insert(0, 0x00)))),
        ("one odd byte", changed(|lines| lines[A_REQUEST].2.push(0x7E))),
        ("a cut start", changed(|lines| lines[0].2.drain(..3).for_each(drop))),
        ("a cut end", changed(|lines| lines.last_mut().unwrap().2.truncate(7))),
        ("a start at a done", exchange()[SET_VOLTAGE + 1..].to_vec()),
        ("an end at a query", exchange()[..A_RESPONSE].to_vec()),
        ("the pack's wire", changed(|lines| lines.retain(|line| line.1 == "RX"))),
        ("the charger's wire", changed(|lines| lines.retain(|line| line.1 == "TX"))),
        ("one shared wire", changed(|lines| lines.iter_mut().for_each(|line| line.1 = "RX"))),
        ("no current when hot", with(A_REQUEST, "04 16D0 0000 70 FF")),
        (
            "two adapters",
            changed(|lines| {
                lines.swap(SET_VOLTAGE, SET_VOLTAGE + 1);
                lines[SET_VOLTAGE].0 -= 20;
            }),
        ),
        ("a late charger", {
            let alone = (0..10).map(|slot| (slot * 200, "RX", SMBUS.frame("FF 0001 0001 0000")));
            alone.chain(timed(30, |slot| 2000 + slot * 200)).collect()
        }),
    ] {
        println!("{what}");
        assert_eq!(named(&audit(log(&lines), "--profile lfp-48v", 0), "pass")[..2], ["format", "ranges"]);
    }
}

#[test]
fn a_gap_excuses_what_it_hides() {
    let row = |(ms, to, raw): &Line| {
        let (time, channel) = (*ms as f64 / 1e3, to.to_lowercase());
        format!("{}\n", json!({ "kind": "noise", "time": time, "channel": channel, "raw": hex::encode(raw) }))
    };
    let lines = changed(|lines| lines[A_RESPONSE].2.truncate(4));
    let [before, after] =
        [&lines[..=A_RESPONSE], &lines[A_RESPONSE + 9..]].map(|part| part.iter().map(row).collect::<String>());
    let gaps = ["rx", "tx"].map(|to| {
        format!("{{\"kind\":\"gap\",\"time\":2.45,\"channel\":\"{to}\",\"raw\":\"\",\"reason\":\"unplugged\"}}\n")
    });
    audit(format!("{before}{}{after}", gaps.concat()), "--format jsonl", 0);
    assert_eq!(named(&audit(before + &*after, "--format jsonl", 1), "fail"), ["format", "period", "queries-answered"]);
}

#[test]
fn what_the_capture_cannot_show_is_not_checked() {
    let untimed: Vec<_> = exchange().into_iter().flat_map(|line| line.2).collect();
    assert_eq!(named(&audit(untimed, "", 0), "skipped"), ["period", "requests-in-profile"]);
    let one_wire = audit(log(&changed(|lines| lines.retain(|line| line.1 == "RX"))), "--profile lfp-48v", 0);
    assert_eq!(
        named(&one_wire, "skipped"),
        ["queries-answered", "done-echoes-set", "sets-in-limits", "requests-in-limits"]
    );
}

#[test]
fn no_frames_or_no_progress_is_inconclusive() {
    let damaged = bytes("46 02 12 C0 00 C8 49 FF 56");
    let no_frames = [Vec::new(), vec![0x00], random_bytes(500, 1), damaged].map(|capture| (capture, "format"));
    let no_progress = (SMBUS.frame("FF 0001 0001 0000").repeat(20), "queries-answered");
    for (capture, check) in no_frames.into_iter().chain([no_progress]) {
        assert_eq!(named(&audit(capture, "--format raw", 3), "inconclusive"), [check]);
    }
}

#[test]
fn a_finding_has_its_time_bytes_and_basis_in_every_form() {
    let scratch = Scratch::new();
    let name = if cfg!(unix) { "<b>&.txt" } else { "&.txt" };
    scratch.write(name, log(&with(A_REQUEST, "04 16D0 012C 49 00")));
    let run = scratch.run(&format!("audit '{name}' --report out")).exits(1);
    run.prints("2.600 s  rx  46 04 16 D0 01 2C 49 00 8F  The reserved byte is 00.")
        .prints("1 of what Appendix A states");
    let case = &scratch.json("out/report.json")["cases"][2];
    assert_eq!((&case["basis"], &case["required"]), (&"appendix-a".into(), &true.into()));
    assert_eq!(
        (&case["findings"][0]["time"], &case["findings"][0]["raw"]),
        (&2.6.into(), &"460416d0012c49008f".into())
    );
    assert_eq!(scratch.read("out/junit.xml").matches("<failure").count(), 1);
    let page = scratch.read("out/report.html");
    assert_eq!(page.matches("<svg").count(), 3);
    assert!(page.contains("done max-voltage 58.40 V") && page.contains("&amp;.txt") && !page.contains("<b>"));

    scratch.run(&format!("audit '{name}' --report out")).exits(2).says("--force");
    scratch.run(&format!("audit '{name}' --report out --force --lang zh")).exits(1).prints("保留字节为 00");
    assert!(scratch.read("out/report.html").contains("握手过程"));
}

#[test]
fn a_report_never_replaces_the_capture_that_it_is_about() {
    let scratch = Scratch::new();
    scratch
        .write("recording.pcapng", "kept")
        .run("audit recording.pcapng --report . --force")
        .exits(2)
        .says("recording.pcapng itself");
    assert_eq!(scratch.read("recording.pcapng"), "kept");
}

#[test]
fn a_long_capture_gives_a_small_report_that_keeps_its_spike() {
    let (usual, scratch) = (SMBUS.frame("04 16D0 012C 49 00").repeat(20_000), Scratch::new());
    scratch.write("in", [&usual[..], &SMBUS.frame("04 16D0 2328 49 FF"), &usual].concat());
    scratch.run("audit in --report out").exits(1).prints("40000 violations").prints("and 39980 more");
    let page = scratch.read("out/report.html");
    assert!(page.len() < 50_000 && page.contains(">100 A<"), "{} bytes", page.len());
}

#[test]
fn a_reader_that_leaves_early_does_not_hide_a_failure() {
    let scratch = Scratch::new();
    let mut child = scratch.command("audit - --format raw").spawn().unwrap();
    drop(child.stdout.take());
    std::io::Write::write_all(&mut child.stdin.take().unwrap(), &SMBUS.frame("04 16D0 012C 49 00")).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));
}
