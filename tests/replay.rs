//! `replay`'s timing, on a simulated clock.

use std::sync::Arc;
use std::time::Duration;

use capture::{Options, Source, import};
use hardware::link::Clock;
use live::replay::Player;
use model::cancel::CancelToken;

use crate::fixtures::{capture, exchange};
use crate::habits::Wire;
use crate::support::{bytes, run};

/// Each byte with the millisecond in which it was written.
type Timed = Vec<(u64, u8)>;

fn replay(file: &[u8], only: Option<&str>, speed: f64) -> Timed {
    let (clock, heard) = (Clock::simulated(), Arc::default());
    let link = Box::new(Wire(clock.clone(), Arc::clone(&heard)));
    let mut player = Player::new(link, clock, CancelToken::default(), appendix_a::default_product().protocol());
    (player.only, player.speed) = (only.map(String::from), speed);
    import(Source::from_bytes("file", file), Options::default(), &mut player).unwrap();
    player.finish().unwrap();
    // A change of the baud rate is noted in words, and so fails here.
    let timed = |(time, hex): &(Duration, String)| at(time.as_secs_f64() * 1e3, &bytes(hex));
    heard.lock().unwrap().iter().flat_map(timed).collect()
}

fn at(millis: f64, bytes: &[u8]) -> Timed {
    bytes.iter().map(|&byte| (millis.round() as u64, byte)).collect()
}

#[test]
fn frames_go_at_their_original_times_or_a_multiple() {
    for speed in [1.0, 4.0] {
        let expected: Timed = exchange().iter().flat_map(|sent| at(sent.seconds * 1e3 / speed, &sent.bytes)).collect();
        assert_eq!(replay(&capture("recording-v1.pcapng"), None, speed), expected);
    }
}

#[test]
fn one_channel_goes_alone_and_starts_at_once() {
    let exchange = exchange();
    let answers = exchange.iter().filter(|sent| sent.channel == "tx");
    let expected: Timed = answers.flat_map(|sent| at(sent.seconds * 1e3 - 20.0, &sent.bytes)).collect();
    assert_eq!(replay(&capture("xcom.txt"), Some("TX"), 1.0), expected);
}

#[test]
fn without_times_a_whole_frame_goes_each_period() {
    let paced: Timed =
        exchange().iter().zip(0..).flat_map(|(sent, index)| at(f64::from(index) * 200.0, &sent.bytes)).collect();
    assert_eq!(replay(&capture("hexdump.txt"), None, 1.0), paced);
    let after_a_stray_byte = [vec![0xFF], capture("raw.bin")].concat();
    assert_eq!(replay(&after_a_stray_byte, None, 1.0), [vec![(0, 0xFF)], paced].concat());
}

#[test]
fn the_command_counts_what_it_sent_and_names_the_channels() {
    run("replay @/captures/xcom.txt sim:charger --channel rx --speed 1000").exits(0).says("sent 108 bytes");
    run("replay @/captures/xcom.txt sim:charger --channel pack").exits(2).says("no channel `pack`").says("rx, tx");
}
