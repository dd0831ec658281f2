//! The relay's engine, on a simulated clock.

use std::sync::Arc;
use std::time::Duration;

use describe::Description;
use model::actor::{DEVICE, Heard, Outbox};
use model::dialogue::MessageSource;
use model::product::Product;
use model::profile::Profile;
use model::relay::{CHARGER_LINE, EchoFilter, Relay, RelayedCharger};
use model::side::Side;

use crate::sealing::SMBUS;
use crate::support::bytes as hex;

const BIRCH: &str = include_str!("../docs/examples/birch.toml");
const OFFER: &str = "01 10 01 00 00 03 06 0B 1C 16 D0 AA 55 89 EB";
const READ: &str = "01 03 00 00 00 04 44 09";
const SWITCH: &str = "01 10 00 00 00 01 01 C9";
const QUERY: &str = "46 FF 00 01 00 02 00 00";
/// Hex text, with a length, text of any size and a sum.
const NAMED: &str = r#"
version = 1
name = "named"
coding = { hex = "upper" }
frame = [{ bytes = "7E" }, { name = "length", type = "u8", counts = "data" }, { name = "data" }, { check = "sum8", over = "length..data" }, { bytes = "0D" }]
message.hello = { fields = [{ name = "who", type = "text", size = "rest" }] }
"#;

fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

fn product(text: &str) -> Product {
    let description = (!text.is_empty()).then(|| Arc::new(Description::parse("test", text.as_bytes()).unwrap()));
    catalog::speaking(Profile::default(), description).unwrap()
}

/// It changes only what the charger sends.
fn relay(text: &str, setting: Option<[&str; 3]>) -> Relay {
    let interceptor = product(text).protocol().interceptor();
    let step = setting.map(|[message, field, value]| interceptor.setting(message, field, value).unwrap().0);
    Relay::new(interceptor, [Vec::new(), Vec::from_iter(step)], 0, ms(50))
}

/// What has gone on after each byte.
fn byte_by_byte(relay: &mut Relay, from: Side, bytes: &[u8]) -> Vec<Vec<u8>> {
    bytes.iter().map(|&byte| relay.pass(from, ms(0), &[byte]).writes.concat()).collect()
}

fn crc8(body: &str) -> Vec<u8> {
    SMBUS.frame(body.strip_prefix("46").unwrap())
}

fn modbus(body: &str) -> Vec<u8> {
    [hex(body), crc::Crc::<u16>::new(&crc::CRC_16_MODBUS).checksum(&hex(body)).to_le_bytes().into()].concat()
}

#[test]
fn only_a_frame_that_is_to_be_changed_is_held_and_only_until_its_last_byte() {
    let mut relay = relay(BIRCH, Some(["offer", "voltage", "84"]));
    let lengths = |passed: &[Vec<u8>]| passed.iter().map(Vec::len).collect::<Vec<_>>();
    assert_eq!(lengths(&byte_by_byte(&mut relay, Side::Battery, &hex(OFFER))), [1; 15]);
    assert_eq!(lengths(&byte_by_byte(&mut relay, Side::Charger, &hex(READ))), [0, 2, 1, 1, 1, 1, 1, 1]);
    let passed = byte_by_byte(&mut relay, Side::Charger, &hex(OFFER));
    let changed = modbus("01 10 01 00 00 03 06 0B 1C 20 D0 AA 55");
    assert_eq!((passed[..14].concat(), &passed[14]), (Vec::new(), &changed));
}

#[test]
fn noise_damage_and_an_unfinished_frame_pass_as_they_came() {
    let mut relay = relay(BIRCH, Some(["offer", "voltage", "84"]));
    let bytes = hex(&format!("FF 00 {} {READ} 01 10 01", OFFER.replace("EB", "EC")));
    let mut passed = relay.pass(Side::Charger, ms(0), &bytes).writes.concat();
    assert_eq!(relay.deadline(Side::Charger), Some(ms(50)));
    passed.extend(relay.pass(Side::Charger, ms(50), &[]).writes.concat());
    assert_eq!((passed, relay.deadline(Side::Charger)), (bytes, None));
}

#[test]
fn no_byte_is_lost_or_added_however_the_stream_is_chunked() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (text, setting, frame) in
        [(BIRCH, ["offer", "voltage", "58.4"], hex(OFFER)), ("", ["max-voltage", "data", "0"], crc8(QUERY))]
    {
        let (mut relay, mut sent, mut passed) = (relay(text, Some(setting)), Vec::new(), Vec::new());
        for _ in 0..200 {
            sent.extend(&frame[..if rng.bool() { frame.len() } else { rng.usize(..frame.len()) }]);
            sent.extend((0..rng.usize(..3)).map(|_| rng.u8(..)));
        }
        for chunk in pieces(&mut rng, &sent, 19) {
            passed.extend(relay.pass(Side::Charger, ms(0), chunk).writes.concat());
        }
        passed.extend(relay.pass(Side::Charger, ms(50), &[]).writes.concat());
        assert_eq!(passed, sent);
    }
}

#[test]
fn a_length_is_worked_out_again_and_an_unchanged_frame_keeps_its_spelling() {
    let frame = b"~026a6bd7\r";
    assert_eq!(relay(NAMED, None).pass(Side::Charger, ms(0), frame).writes, [frame]);
    let passed = relay(NAMED, Some(["hello", "who", "ABC"])).pass(Side::Charger, ms(0), frame);
    assert_eq!((passed.writes.concat(), passed.originals.concat()), (b"~03414243C9\r".into(), frame.into()));
}

#[test]
fn appendix_a_is_changed_by_the_name_of_a_limit() {
    let mut relay = relay("", Some(["max-voltage", "data", "84"]));
    let (limit, other) = (crc8("46 FF 00 02 00 02 16 D0"), crc8("46 FF 00 02 00 01 10 68"));
    let passed = relay.pass(Side::Charger, ms(0), &[&limit[..], &other].concat());
    assert_eq!(passed.writes, [crc8("46 FF 00 02 00 02 20 D0"), other]);
}

/// For the line to the pack.
fn filter(text: &str, is_known_to_echo: bool) -> EchoFilter {
    EchoFilter::new(product(text).protocol().interceptor(), Side::Battery, 9600, ms(50), is_known_to_echo)
}

#[test]
fn an_echo_is_taken_out_and_a_reply_that_begins_like_its_request_is_not() {
    let (offer, accepted) = (hex(OFFER), hex("01 10 01 00 00 03 81 F4"));
    // Under Appendix A, these frames are noise.
    for (text, echoes) in [(BIRCH, false), (BIRCH, true), ("", false), ("", true)] {
        let mut filter = filter(text, false);
        for round in 0..3 {
            filter.sent(ms(20 * round), &offer);
            let line = [if echoes { &offer[..] } else { &[] }, &accepted].concat();
            let heard = line.iter().flat_map(|&byte| filter.heard(ms(20 * round + 1), &[byte]));
            assert_eq!(heard.collect::<Vec<_>>(), accepted);
        }
    }
}

#[test]
fn a_peer_that_repeats_our_frame_is_no_echo_unless_the_user_says_so() {
    for (is_known, heard) in [(false, hex(SWITCH)), (true, Vec::new())] {
        let mut filter = filter(&birch_with_switch(), is_known);
        for _ in 0..4 {
            filter.sent(ms(0), &hex(SWITCH));
            assert_eq!(filter.heard(ms(1), &hex(SWITCH)), heard);
        }
    }
}

#[test]
fn an_echo_is_found_even_after_a_collision() {
    let mut filter = filter(BIRCH, false);
    let mut round = |line: &str| {
        filter.sent(ms(0), &hex(READ));
        filter.heard(ms(1), &hex(line)).len()
    };
    let collided = READ.replace("04", "00");
    assert_eq!([&*collided, READ, READ, READ, &*collided, READ].map(&mut round), [8, 0, 0, 0, 1, 0]);
}

/// With a message that the pack confirms by repeating it.
fn birch_with_switch() -> String {
    let switch = r#"[message]
switch = { from = "charger", frame = "span", function = 0x10, start = 0, count = 1 }
switched = { from = "battery", frame = "span", function = 0x10, start = 0, count = 1, reply_to = "switch" }"#;
    BIRCH.replace("\n[message]", &format!("\n{switch}"))
}

/// Cuts `bytes` at random, into pieces of up to `longest`.
pub fn pieces<'a>(rng: &mut fastrand::Rng, mut bytes: &'a [u8], longest: usize) -> Vec<&'a [u8]> {
    std::iter::from_fn(|| bytes.split_off(..rng.usize(1..=longest).min(bytes.len().max(1)))).collect()
}

#[test]
fn the_peers_bytes_and_no_others_pass_however_they_are_interleaved_with_echoes_and_chunked() {
    let birch = (
        birch_with_switch(),
        vec![hex(OFFER), hex(READ), hex(SWITCH)],
        vec![
            modbus("01 10 01 00 00 03"),
            modbus("01 90 03"),
            modbus("01 03 08 16 D0 01 2C 14 50 00 01"),
            hex(SWITCH),
            hex("00"),
        ],
    );
    let appendix = (
        String::new(),
        vec![crc8("46 FF 00 02 00 02 16 D0"), crc8("46 FF 00 02 00 01 10 68")],
        vec![crc8(QUERY), crc8("46 04 16 D0 01 2C 49 FF"), hex("FF")],
    );
    for (text, ours, theirs) in [birch, appendix] {
        let protocol = product(&text).protocol();
        for seed in 0..600 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (echoes, is_known) = [(false, false), (true, false), (true, true)][seed as usize % 3];
            let mut filter = EchoFilter::new(protocol.interceptor(), Side::Battery, 9600, ms(50), is_known);
            let (mut now, mut expected, mut passed) = (ms(0), Vec::<u8>::new(), Vec::<u8>::new());
            for round in 0..12 {
                // A first echo that the peer might have sent cannot be known for one.
                let frame =
                    |rng: &mut fastrand::Rng, at| &ours[rng.usize(..if round + at == 0 { 2 } else { ours.len() })][..];
                let sent: Vec<_> = (0..rng.usize(1..=3)).map(|at| frame(&mut rng, at)).collect();
                // The line, in which each byte of an echo has the count of our bytes that must be written first.
                let (mut line, mut count) = (Vec::new(), 0);
                for frame in sent.iter().copied().chain([&[][..]]) {
                    for _ in 0..rng.usize(..3) {
                        let reply = &theirs[rng.usize(..theirs.len())];
                        // A frame that equals ours confirms it. In front of a second echo of it, nothing could tell the two apart.
                        if !ours.contains(reply) || (sent.concat()[..count].ends_with(reply) && frame != reply) {
                            expected.extend(reply);
                            line.extend(reply.iter().map(|&byte| (byte, count)));
                        }
                    }
                    line.extend(frame.iter().zip(count + 1..).map(|(&byte, count)| (byte, count)).filter(|_| echoes));
                    count += frame.len();
                }
                let (all, longest) = (sent.concat(), [1, 4, 40][rng.usize(..3)]);
                let (mut writes, mut written) = (pieces(&mut rng, &all, longest).into_iter(), 0);
                let (bytes, longest) =
                    (line.iter().map(|(byte, _)| *byte).collect::<Vec<_>>(), [1, 4, 80][rng.usize(..3)]);
                let mut read = 0;
                for chunk in pieces(&mut rng, &bytes, longest) {
                    read += chunk.len();
                    while (written < line[read - 1].1 || rng.bool())
                        && let Some(write) = writes.next()
                    {
                        filter.sent(now, write);
                        written += write.len();
                    }
                    now += Duration::from_micros(rng.u64(..2000));
                    passed.extend(filter.heard(now, chunk));
                }
                writes.for_each(|write| filter.sent(now, write));
                now += ms([0, 60, 700][rng.usize(..3)]);
                passed.extend(filter.heard(now, &[]));
            }
            passed.extend(filter.heard(now + ms(50), &[]));
            assert_eq!(passed, expected, "seed {seed} of {}", protocol.name());
        }
    }
}

#[test]
fn a_line_that_stops_echoing_no_longer_holds_or_swallows_the_peers_frames() {
    let mut filter = filter(&birch_with_switch(), false);
    filter.sent(ms(0), &hex(OFFER));
    assert!(filter.heard(ms(1), &hex(OFFER)).is_empty());
    filter.sent(ms(10), &hex(OFFER));
    assert!(filter.heard(ms(600), &[]).is_empty());
    filter.sent(ms(610), &hex(SWITCH));
    assert!(hex(SWITCH).into_iter().all(|byte| filter.heard(ms(611), &[byte]) == [byte]));
}

#[test]
fn a_charger_is_quiet_only_when_it_was_due_to_speak() {
    let (product, basic) = (product(""), crc8("46 04 16 D0 01 2C 49 FF"));
    for (leads, from_pack, is_quiet) in [(false, crc8(QUERY), true), (false, basic.clone(), false), (true, basic, true)]
    {
        let mut charger = RelayedCharger::new(product.protocol().interceptor(), product.pace(), leads);
        assert!(charger.doubt().is_some());
        let mut hear =
            |at, line, bytes: &[u8]| charger.step(ms(at), Heard { line, bytes }, &mut Outbox::default()).len();
        hear(0, CHARGER_LINE, &crc8("46 FF 00 02 00 02 16 D0"));
        (1..10).for_each(|slot| _ = hear(200 * slot, DEVICE, &from_pack));
        hear(2000, CHARGER_LINE, &crc8("46 FF 00 02 00 02 16 D0"));
        assert_eq!(charger.doubt().is_some(), is_quiet);
    }
}
