//! The simulated pack's habits and unlock frames do what their names say, seen from its port and its true current.

use std::time::Duration;

use bytes::BytesMut;
use hardware::instruments::Supply;
use hardware::link::{Clock, Link};
use model::hex_text::parse_hex;

use super::{FAST, described, product};
use crate::sim::Bench;

/// Birch's offer, the same from another maker, and its read.
const OFFER: &str = "01 10 01 00 00 03 06 0B 1C 16 D0 AA 55 89 EB";
const STRANGER: &str = "01 10 01 00 00 03 06 0B 1D 16 D0 AA 55 B4 2B";
const READ: &str = "01 03 00 00 00 04 44 09";

struct Pack(Bench, Clock);

impl Pack {
    fn birch(habit: &str) -> Self {
        let clock = Clock::simulated();
        Self(Bench::new(format!("pack-{habit}").parse().unwrap(), &described("birch"), clock.clone()).unwrap(), clock)
    }

    /// Sends one frame in each of so many periods, in turn, and says which were answered. A hold is 25 periods.
    fn send(&mut self, frames: &[&str], periods: usize) -> Vec<bool> {
        let is_answered = |frame: &&str| {
            let mut heard = BytesMut::new();
            self.0.write(&parse_hex(frame).unwrap()).unwrap();
            self.1.sleep(Duration::from_millis(20));
            self.0.read(Duration::ZERO, &mut heard).unwrap();
            !heard.is_empty()
        };
        frames.iter().cycle().take(periods).map(is_answered).collect()
    }

    fn has_current_after(&mut self, frames: &[&str], periods: usize) -> bool {
        self.send(frames, periods);
        self.0.true_current().last().is_some_and(|(_, amps)| *amps > 0.0)
    }

    fn cycle_power(&mut self) {
        [false, true].into_iter().for_each(|on| self.0.switch(on).unwrap());
    }
}

#[test]
fn a_pack_that_closes_late_answers_meanwhile() {
    let mut pack = Pack::birch("closes-late");
    assert_eq!(pack.send(&[OFFER], 35), [true; 35]);
    assert_eq!([1, 3].map(|periods| pack.has_current_after(&[OFFER], periods)), [false, true]);
}

#[test]
fn a_pack_scans_once_for_each_plug_in() {
    let mut pack = Pack::birch("scans");
    for _ in 0..2 {
        pack.send(&["01 02 03"], 3);
        assert_eq!(pack.send(&[READ], 60), [&[true][..], &[false; 27], &[true; 32]].concat());
        pack.cycle_power();
    }
}

#[test]
fn a_pack_backs_off_for_longer_and_longer_until_power_is_cycled() {
    let mut pack = Pack::birch("backs-off");
    let answers = pack.send(&[STRANGER], 400);
    let pauses: Vec<_> = answers.split(|&is_answered| is_answered).map(<[_]>::len).filter(|&it| it > 0).collect();
    assert!(pauses[0] <= 5 && (25..=34).contains(pauses.iter().max().unwrap()), "{pauses:?}");
    pack.cycle_power();
    assert_eq!(pack.send(&[OFFER], 100), [true; 100]);
}

#[test]
fn a_lock_after_a_stranger_lasts_until_power_is_cycled() {
    let mut pack = Pack::birch("locks-until-unplugged");
    pack.send(&[STRANGER], 20);
    assert!(!pack.has_current_after(&[OFFER], 300));
    pack.cycle_power();
    assert!(pack.has_current_after(&[OFFER], 2));
}

#[test]
fn only_a_flawed_pack_discharges_on_part_of_its_unlock_frames() {
    let product = product(&format!("{FAST}[discharge]\nunlock = ['01 02', '03 04 05 06']"));
    let sent = [&["01 02", "03 04 05 06"][..], &["03 04 05 06"], &["01 02", "00 00 05 06"], &["01 02", "03 04 05 00"]];
    for (device, taken) in [("pack", 1), ("pack-skips-unlock-step", 2), ("pack-short-unlock", 3)] {
        let clock = Clock::simulated();
        let bench = Bench::new(device.parse().unwrap(), &product, clock.clone()).unwrap();
        let mut pack = Pack(bench.with_load().unwrap(), clock);
        assert_eq!(
            sent.map(|frames| pack.has_current_after(frames, 20)),
            [0, 1, 2, 3].map(|at| at < taken),
            "{device}"
        );
    }
}
