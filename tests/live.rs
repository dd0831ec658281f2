//! `sniff` and `emulate` on pseudo-terminals and TCP, against bytes written by hand.

use std::io::{Read, Write};

use crate::support::live::{Running, Wire};
use crate::support::{Scratch, bytes};

const EXAMPLE: &str = "46 02 12 C0 00 C8 49 FF 55";
const QUERY: &str = "46 FF 00 01 00 01 00 00 FB";
const RESPONSE: &str = "46 FF 00 02 00 01 10 68 15";
const LFP_REQUEST: &str = "46 04 16 D0 01 2C 49 FF 7C";

#[test]
fn sniff_shows_frames_as_they_arrive_never_writes_and_records_the_same() {
    let scratch = Scratch::new();
    let (mut wire, _far) = Wire::plug_in(&scratch, "tap");
    let sniff = Running::start(&scratch, "sniff tap --record r.pcapng --output jsonl");
    sniff.wait_for("listening");
    wire.send(&bytes("00 46 02 12 C0"));
    sniff.wait_for(r#""raw":"00""#);
    wire.send(&bytes("00 C8 49 FF 55"));
    sniff.wait_for("lead-acid");
    let every_value: Vec<u8> = (0..=255).collect();
    wire.send(&[every_value.clone(), bytes(RESPONSE)].concat());
    sniff.wait_for("min-voltage");
    assert_eq!(wire.unread(), 0);

    let live = sniff.stop("INT").exits(0);
    assert_eq!(bytes(&live.field("raw").concat()), [vec![0], bytes(EXAMPLE), every_value, bytes(RESPONSE)].concat());
    assert_eq!(scratch.run("decode r.pcapng --output jsonl").exits(0).stdout, live.stdout);
}

#[test]
fn a_killed_sniff_leaves_a_readable_recording_which_is_not_overwritten() {
    let scratch = Scratch::new();
    let sniff = Running::start(&scratch, "sniff pty:tap --record r.pcapng");
    Wire::open(&scratch, "tap").send(&bytes(EXAMPLE));
    sniff.wait_for("lead-acid");
    sniff.stop("KILL");
    scratch.run("sniff sim:pack --record r.pcapng --duration 0").exits(2).says("--force");
    scratch.run("decode r.pcapng").exits(0).prints("lead-acid, 48.00 V");
}

#[test]
fn sniff_merges_two_ports_and_reconnects_with_the_gap_marked() {
    let scratch = Scratch::new();
    let ((mut pack, far), (mut charger, _far)) = (Wire::plug_in(&scratch, "one"), Wire::plug_in(&scratch, "two"));
    let sniff = Running::start(&scratch, "sniff one two --output jsonl");
    sniff.wait_for("channel b");
    pack.send(&bytes(QUERY));
    sniff.wait_for("query");
    charger.send(&bytes(RESPONSE));
    sniff.wait_for("response");
    std::fs::remove_file(scratch.path("one")).unwrap();
    drop((pack, far));
    sniff.wait_for("gap");
    let (mut pack, _far) = Wire::plug_in(&scratch, "one");
    sniff.wait_for("reconnected");
    pack.send(&bytes(EXAMPLE));
    sniff.wait_for("lead-acid");
    let run = sniff.stop("TERM").exits(0);
    assert_eq!(run.field("kind"), ["extended", "extended", "gap", "basic"]);
    assert_eq!(run.field("channel"), ["a", "b", "a", "a"]);
}

#[test]
fn a_busy_port_names_its_holder_and_a_file_is_no_port() {
    let scratch = Scratch::new();
    let _wire = Wire::plug_in(&scratch, "tap");
    let first = Running::start(&scratch, "sniff tap");
    first.wait_for("listening");
    scratch.run("sniff tap").exits(2).says("busy").says(if cfg!(target_os = "linux") {
        "protosniff (process"
    } else {
        "close"
    });
    scratch.write("file", "text").run("sniff file").exits(2).says("not a serial port");
}

#[test]
fn the_charger_answers_pieces_tells_its_echo_and_gives_reasons() {
    let scratch = Scratch::new();
    let charger = Running::start(&scratch, "emulate charger pty:line --output jsonl");
    let mut wire = Wire::open(&scratch, "line");
    bytes(QUERY).chunks(2).for_each(|piece| wire.send(piece));
    assert_eq!(wire.receive(9), bytes(RESPONSE));
    wire.send(&[bytes(RESPONSE), bytes(LFP_REQUEST)].concat());
    charger.wait_for("output on: 58.40 V, 3.00 A").wait_for("the pack stopped asking");
    wire.send(&bytes(EXAMPLE));
    charger.wait_for("refused: I do not charge lead-acid");
    assert_eq!(charger.stop("INT").exits(0).field("channel"), ["rx", "tx", "rx", "rx", "rx"]);
}

#[test]
fn our_own_echo_is_marked_and_the_peer_is_not() {
    let scratch = Scratch::new();
    let log = format!("[10:00:00.000] TX: {RESPONSE}\n[10:00:00.010] RX: {RESPONSE}\n[10:00:00.200] RX: {RESPONSE}\n");
    assert_eq!(
        scratch.write("log.txt", log).run("decode log.txt --output jsonl").field("echo"),
        ["null", "true", "null"]
    );
}

#[test]
fn a_charger_on_tcp_refuses_too_high_a_voltage_and_reports_a_lost_port() {
    let (scratch, server) = (Scratch::new(), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    scratch.write("p.toml", "[charger]\nchemistries = ['lfp']\nvoltage = [42, 54.6]\ncurrent = [0.2, 3]");
    let charger =
        Running::start(&scratch, &format!("emulate charger tcp://{} --profile p.toml", server.local_addr().unwrap()));
    let (mut stream, mut reply) = (server.accept().unwrap().0, [0; 9]);
    stream.write_all(&[bytes(LFP_REQUEST), bytes(QUERY)].concat()).unwrap();
    stream.read_exact(&mut reply).unwrap();
    assert_eq!(reply[..], bytes(RESPONSE));
    drop(stream);
    charger.finish().exits(2).prints("refused: 58.40 V is above my 54.60 V").says("lost tcp://");
}

/// What a charger with `fault` puts on the wire for twenty queries, as the wire and as its own records show it.
fn replies_with(fault: &str) -> (Vec<u8>, crate::support::Run) {
    let scratch = Scratch::new();
    let charger = Running::start(
        &scratch,
        &format!("emulate charger pty:line {fault} --delay 60ms --output jsonl --record r.pcapng"),
    );
    let mut wire = Wire::open(&scratch, "line");
    wire.send(&[bytes(QUERY).repeat(20), bytes(LFP_REQUEST)].concat());
    // A second later, every delayed piece has gone out.
    charger.wait_for("the pack stopped asking");
    let sent = wire.receive(wire.unread() as usize);
    (sent, charger.stop("INT").exits(0))
}

#[test]
fn each_fault_reaches_the_wire_and_follows_its_seed() {
    let good = bytes(RESPONSE);
    let faults = [
        "",
        "--fault silence",
        "--fault bad-checksum",
        "--fault drop",
        "--fault truncate",
        "--fault junk",
        "--fault wrong-value",
        "--fault junk",
        "--fault junk --seed 1",
    ];
    let [none, silence, bad, dropped, cut, junk, wrong, junk_again, other_junk] = std::thread::scope(|scope| {
        faults.map(|fault| scope.spawn(move || replies_with(fault).0)).map(|thread| thread.join().unwrap())
    });
    let whole = |sent: &[u8]| sent.windows(9).filter(|window| *window == good).count();
    assert_eq!(none, good.repeat(20));
    assert!(silence.is_empty());
    assert!(bad.len() == 180 && bad.chunks(9).all(|frame| frame[..8] == good[..8] && frame[8] != good[8]));
    assert!((4..17).contains(&whole(&dropped)) && dropped.len() % 9 == 0);
    assert!(whole(&cut) == 0 && cut.iter().filter(|&&byte| byte == 0x46).count() == 20);
    assert!(whole(&junk) == 20 && junk.len() >= 200);
    assert!(junk == junk_again && junk != other_junk);
    let values = Scratch::new().pipe("decode - --output jsonl", &wrong).field("value");
    assert!(values.len() == 20 && values.iter().all(|value| value != "42.0" && value != "null"));
}

/// These bounds are from below, so a slow machine cannot break them.
#[test]
fn delayed_and_split_frames_reach_the_wire_late_and_apart() {
    let last_reply = |fault: &str| {
        let (sent, run) = replies_with(fault);
        assert_eq!(sent, bytes(RESPONSE).repeat(20));
        let times: Vec<f64> = run.field("time").iter().map(|time| time.parse().unwrap()).collect();
        times[times.len() - 1] - times[0]
    };
    assert!(last_reply("--fault delay") > 0.059);
    assert!(last_reply("--fault split") > 19.0 * 0.0199);
}
