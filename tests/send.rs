//! `send`, and `--set` on `emulate`. The expected frames were worked out apart from our encoder.

use std::time::Duration;

use bytes::BytesMut;
use hardware::link::{Clock, Link, paced};
use live::exchange::{Outcome, Request};
use model::actor::Timetable;
use model::error::Result;
use model::profile::Profile;
use model::stream::Discard;

use crate::support::{Run, bytes, run};

const QUERY: &str = "46 FF 00 01 00 02 00 00 46";
const RESPONSE: &str = "46 FF 00 02 00 02 16 D0 F7";
const BASIC: &str = "46 02 12 C0 00 C8 49 FF 55";
const BIRCH: &str = "--protocol @/docs/examples/birch.toml";
const CEDAR: &str = "--protocol @/docs/examples/cedar.toml";

/// A line on which bytes come at set times, in milliseconds. We send at 50 ms if nothing came before.
struct Script(Clock, Timetable<Vec<u8>>);

impl Link for Script {
    fn read(&mut self, wait: Duration, into: &mut BytesMut) -> Result<()> {
        self.0.sleep(self.1.deadline().map_or(wait, |due| wait.min(due.saturating_sub(self.0.now()))));
        into.extend(self.1.take_due(self.0.now()).into_iter().flatten());
        Ok(())
    }

    fn write(&mut self, _bytes: &[u8]) -> Result<()> {
        Ok(())
    }

    fn set_baud(&mut self, _baud: u32) -> Result<()> {
        Ok(())
    }
}

/// What becomes of `ours` with a wait of one second, and after how many milliseconds.
fn exchange(link_keys: &str, ours: &str, script: &[(u64, &str)]) -> (Outcome, u128) {
    let product = appendix_a::product(Profile::parse("p", format!("[link]\n{link_keys}").as_bytes()).unwrap()).unwrap();
    let (clock, mut times) = (Clock::simulated(), Timetable::default());
    script.iter().for_each(|&(ms, hex)| times.add(Duration::from_millis(ms), bytes(hex)));
    let link = paced(Box::new(Script(clock.clone(), times)), product.link_settings(), &clock);
    let request = Request { bytes: bytes(ours), wait: Duration::from_secs(1), may_echo: true };
    let outcome = request.send(link, product.protocol(), Discard, &clock, &Default::default()).unwrap();
    (outcome, clock.now().as_millis())
}

fn lines(run: &Run) -> Vec<String> {
    let line = |it: &serde_json::Value| {
        let echo = if it["echo"] == true { " echo" } else { "" };
        format!("{} {}{echo}", it["channel"].as_str().unwrap(), it["raw"].as_str().unwrap().to_uppercase())
    };
    run.records().iter().map(line).collect()
}

fn line(channel: &str, hex: &str) -> String {
    format!("{channel} {}", hex.replace(' ', ""))
}

#[test]
fn it_ends_soon_after_the_reply_and_waits_no_longer_than_asked() {
    let (head, tail) = RESPONSE.split_at(11);
    for (script, outcome, ends) in [
        (&[(80, RESPONSE)][..], Outcome::Reply, 80..200),
        (&[(80, QUERY), (90, head), (106, tail)], Outcome::Reply, 106..200),
        (&[(80, RESPONSE), (120, RESPONSE), (160, RESPONSE)], Outcome::Reply, 160..300),
        (&[(80, BASIC), (900, RESPONSE)], Outcome::Reply, 900..1020),
        (&[(1055, head), (1075, tail)], Outcome::Reply, 1075..1200),
        (&[(1200, RESPONSE)], Outcome::Silence, 1050..1100),
    ] {
        let (found, ended) = exchange("", QUERY, script);
        assert!(found == outcome && ends.contains(&ended), "{script:?}: {found:?} at {ended} ms");
    }
}

#[test]
fn old_bytes_echoes_noise_and_other_talk_are_no_reply() {
    for (ours, script, outcome) in [
        (QUERY, &[(0, RESPONSE), (30, RESPONSE)][..], Outcome::Silence),
        (QUERY, &[(51, QUERY)], Outcome::Echo),
        (BASIC, &[(900, BASIC)], Outcome::Echo),
        (RESPONSE, &[(51, RESPONSE)], Outcome::Echo),
        ("01 02 03 04", &[(51, "01 02"), (400, "03 04")], Outcome::Echo),
        (QUERY, &[(51, QUERY), (200, "F8 80 00")], Outcome::Noise(bytes("F8 80 00"))),
        (QUERY, &[(100, BASIC), (300, BASIC)], Outcome::OtherFrames(2)),
    ] {
        assert_eq!(exchange("", ours, script).0, outcome, "{script:?}");
    }
}

#[test]
fn the_wait_begins_when_our_last_byte_has_left() {
    let keys = "wake = '00 00'\nwake_pause_ms = 3000\nbyte_gap_ms = 10";
    assert_eq!(exchange(keys, QUERY, &[(3900, RESPONSE)]).0, Outcome::Reply);
    assert_eq!(exchange(keys, QUERY, &[(2000, RESPONSE)]).0, Outcome::OtherFrames(1));
}

#[test]
fn a_line_that_never_pauses_does_not_hold_it() {
    for (ours, talk, is_reply) in [(QUERY, "46 02 12", false), (QUERY, BASIC, false), (RESPONSE, BASIC, true)] {
        let (outcome, ended) = exchange("", ours, &Vec::from_iter((0..1000).map(|index| (7 * index, talk))));
        assert!((outcome == Outcome::Reply) == is_reply && ended < if is_reply { 400 } else { 2400 }, "{ended}");
    }
}

#[test]
fn a_message_is_written_as_for_encode() {
    let hex = format!("--hex {QUERY}");
    for typed in
        ["query max-voltage", "extended opcode=query flag=max-voltage", "message extended opcode=query flag=2", &hex]
    {
        let run = run(&format!("send sim:charger {typed} -o jsonl")).exits(0);
        assert_eq!(lines(&run), [line("tx", QUERY), line("rx", RESPONSE)], "{typed}");
    }
    run("encode basic chemistry=lead-acid voltage=48 current=2 temperature=23").exits(0).prints(BASIC);
    run("send sim:charger query max-voltage").exits(0).prints("58.40 V");
    run("send sim:charger query max-voltage -o csv").exits(0).prints(",rx,");
}

#[test]
fn an_echo_is_shown_as_one() {
    let run = run("send sim:charger-echo query max-voltage -o jsonl").exits(0);
    assert_eq!(lines(&run), [line("tx", QUERY), line("rx", QUERY) + " echo", line("rx", RESPONSE)]);
}

#[test]
fn described_protocols_are_answered_on_a_serial_line_and_on_a_bus() {
    let offer = run(&format!("send sim:pack offer voltage=58.4 {BIRCH} -o jsonl")).exits(0);
    assert_eq!(offer.field("message"), ["offer", "accepted"]);
    assert_eq!(lines(&offer)[0], line("tx", "01 10 01 00 00 03 06 0B 1C 16 D0 AA 55 89 EB"));
    run(&format!("send sim:pack offer voltage=84 {BIRCH}")).exits(0).prints("refused");
    for typed in ["identity voltage=58.4 current=3 counter=1", "--hex 18FF51E5#CEDA0248001E01EE"] {
        run(&format!("send sim:pack {typed} {CEDAR}")).exits(0).prints("18FF51E5#CEDA0248001E01EE").prints("request");
    }
}

#[test]
fn no_reply_is_inconclusive_and_says_why() {
    let spoiled = format!("--hex 01 03 00 00 00 04 44 0A {BIRCH}");
    run(&format!("send sim:pack {spoiled} --wait 300ms")).exits(3).says("within 0.3 s: nothing came back").says("9600");
    run(&format!("send sim:pack-echo {spoiled}")).exits(3).says("only our own bytes").says("--no-echo");
    run("send sim:pack query max-voltage").exits(3).says("no answer to this message");
}

#[test]
fn mistakes_are_found_before_a_port_is_opened() {
    for (typed, words) in [
        ("", "<MESSAGE>"),
        ("query max-voltage --hex 46", "cannot be used with"),
        ("--hex 4", "odd number of hex digits"),
        ("--hex ''", "nothing to send"),
        ("basic --voltage 48", "--chemistry"),
        ("basic voltage=48", "needs `chemistry`"),
        (&format!("ofer {BIRCH}"), "did you mean `offer`"),
        (&format!("offer voltage=700 {BIRCH}"), "655.35"),
    ] {
        assert_eq!(run(&format!("send no-such-port {typed}")).exits(2).says(words).stdout, "");
    }
    for (set, words) in [
        ("max-voltage=54.6", "is not MESSAGE.FIELD=VALUE"),
        ("max-volts.data=54.6", "did you mean `max-voltage`"),
        ("max-voltage.volts=54.6", "no field `volts`"),
        ("max-voltage.data=300", "0 to 299.99 V"),
        ("basic.voltage=54.6", "that the battery sends"),
        (&format!("offer.voltge=84 {BIRCH}"), "did you mean `voltage`"),
        (&format!("offer.voltage=700 {BIRCH}"), "655.35"),
        (&format!("request.voltage=84 {BIRCH}"), "that the battery sends"),
    ] {
        run(&format!("emulate charger no-such-port --set {set}")).exits(2).says(words);
    }
}

#[cfg(unix)]
mod on_a_wire {
    use super::*;
    use crate::support::Scratch;
    use crate::support::live::{Running, Wire};

    /// A Modbus device confirms the write of one register by repeating it.
    const REGISTER: &str = "version = 1\nname = 'register'\nlink = { baud = 9600 }
[frame]\nany = [{ name = 'head', type = 'u16', is = 0x0106 }, { name = 'value', type = 'u32' }, { check = 'crc-16/modbus', order = 'little' }]
[message]\n";
    const ASKED: &str = "write = { from = 'charger' }";
    const BOTH: &str = "written = { from = 'battery', reply_to = 'write' }\nwrite = { from = 'charger' }";
    const ANNOUNCING: &str =
        "[battery]\nchemistry = 'lfp'\ncharge_voltage = 58.4\nmax_charge_current = 3\n[link]\nhandshake = 'announce'";
    const WRITE: &str = "01 06 00 01 00 03 98 0B";

    #[test]
    fn a_reply_that_repeats_the_message_counts_only_if_it_cannot_be_the_echo() {
        for (messages, copies, flags, status) in [
            (BOTH, 1, "--wait 1", 3),
            (BOTH, 2, "--wait 50", 0),
            (BOTH, 1, "--wait 50 --no-echo", 0),
            (ASKED, 1, "--wait 50 --no-echo", 0),
        ] {
            let scratch = Scratch::new();
            let (mut wire, _far) = Wire::plug_in(scratch.write("r.toml", [REGISTER, messages].concat()), "port");
            let send = Running::start(&scratch, &format!("send ./port --hex {WRITE} --protocol r.toml {flags}"));
            assert_eq!(wire.receive(8), bytes(WRITE));
            wire.send(&bytes(WRITE).repeat(copies));
            let run = send.finish().exits(status);
            assert_eq!(run.stdout.contains(&format!("rx  {WRITE}")), status == 0, "{}", run.stdout);
            assert_eq!(run.stderr.contains("only our own bytes came back"), status == 3, "{}", run.stderr);
        }
    }

    #[test]
    fn a_reply_with_a_wrong_check_is_shown_and_does_not_count() {
        let scratch = Scratch::new();
        let (mut wire, _far) = Wire::plug_in(&scratch, "port");
        wire.send(&bytes(RESPONSE));
        let send = Running::start(&scratch, "send ./port query max-voltage --wait 3");
        assert_eq!(wire.receive(9), bytes(QUERY));
        wire.send(&bytes("46 FF 00 02 00 02 16 D0 00"));
        send.finish().exits(3).prints("bad checksum").says("9 bytes came back, in no valid frame");
    }

    #[test]
    fn emulate_sends_the_value_that_is_set_under_a_right_check() {
        for (arguments, asked, sent) in [
            ("charger --set max-voltage.data=54.6", QUERY, "46 FF 00 02 00 02 15 54 5D"),
            (
                "battery -p p.toml --set basic.voltage=48 --set basic.current=2 --set basic.chemistry=lead-acid",
                "",
                BASIC,
            ),
            (&format!("charger --set offer.voltage=84 {BIRCH}"), "", "01 10 01 00 00 03 06 0B 1C 20 D0 AA 55 86 63"),
        ] {
            let scratch = Scratch::new();
            let (mut wire, _far) = Wire::plug_in(&scratch, "port");
            scratch.write("p.toml", ANNOUNCING);
            let emulate = Running::start(&scratch, &format!("emulate {arguments} ./port"));
            emulate.wait_for("playing");
            wire.send(&bytes(asked));
            assert_eq!(wire.receive(bytes(sent).len()), bytes(sent), "{arguments}");
        }
    }
}
