//! `replay`'s timing, on a simulated clock.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytes::BytesMut;
use capture::{Options, Source, import};
use hardware::link::{Clock, Link};
use live::replay::Player;
use model::cancel::CancelToken;
use model::error::Result;

use crate::fixtures::{Sent, capture, exchange};
use crate::support::run;

/// Each byte with the millisecond in which it was written.
type Timed = Vec<(u64, u8)>;

struct Listener(Clock, Arc<Mutex<Timed>>);

impl Link for Listener {
    fn read(&mut self, wait: Duration, _into: &mut BytesMut) -> Result<()> {
        self.0.sleep(wait);
        Ok(())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let now = (self.0.now().as_secs_f64() * 1e3).round() as u64;
        self.1.lock().unwrap().extend(bytes.iter().map(|&byte| (now, byte)));
        Ok(())
    }

    fn set_baud(&mut self, baud: u32) -> Result<()> {
        panic!("nothing negotiates {baud} baud")
    }
}

fn replay(file: &[u8], only: Option<&str>, speed: f64) -> Timed {
    let (clock, heard) = (Clock::simulated(), Arc::default());
    let link = Box::new(Listener(clock.clone(), Arc::clone(&heard)));
    let mut player = Player::new(link, clock, CancelToken::default(), appendix_a::default_product().protocol());
    (player.only, player.speed) = (only.map(String::from), speed);
    import(Source::from_bytes("file", file), Options::default(), &mut player).unwrap();
    player.finish().unwrap();
    heard.lock().unwrap().clone()
}

fn at(millis: f64, sent: &Sent) -> Timed {
    sent.bytes.iter().map(|&byte| (millis.round() as u64, byte)).collect()
}

#[test]
fn frames_go_at_their_original_times_or_a_multiple() {
    for speed in [1.0, 4.0] {
        let expected: Timed = exchange().iter().flat_map(|sent| at(sent.seconds * 1e3 / speed, sent)).collect();
        assert_eq!(replay(&capture("recording-v1.pcapng"), None, speed), expected);
    }
}

#[test]
fn one_channel_goes_alone_and_starts_at_once() {
    let exchange = exchange();
    let answers = exchange.iter().filter(|sent| sent.channel == "tx");
    let expected: Timed = answers.flat_map(|sent| at(sent.seconds * 1e3 - 20.0, sent)).collect();
    assert_eq!(replay(&capture("xcom.txt"), Some("TX"), 1.0), expected);
}

#[test]
fn without_times_a_whole_frame_goes_each_period() {
    let paced: Timed =
        exchange().iter().zip(0..).flat_map(|(sent, index)| at(f64::from(index) * 200.0, sent)).collect();
    assert_eq!(replay(&capture("hexdump.txt"), None, 1.0), paced);
    let after_a_stray_byte = [vec![0xFF], capture("raw.bin")].concat();
    assert_eq!(replay(&after_a_stray_byte, None, 1.0), [vec![(0, 0xFF)], paced].concat());
}

#[test]
fn the_command_counts_what_it_sent_and_names_the_channels() {
    run("replay @/captures/xcom.txt sim:charger --channel rx --speed 1000").exits(0).says("sent 108 bytes");
    run("replay @/captures/xcom.txt sim:charger --channel pack").exits(2).says("no channel `pack`").says("rx, tx");
}
