//! The program on a bench of mocks, with a pack whose switch decides the current.

use std::io::{Read, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use model::side::Side;
use serialport::SerialPort;

use super::mock::{Mock, POLL};
use super::{model, profile};
use crate::support::live::{Running, pty_pair};
use crate::support::{Run, Scratch};

const PROFILE: &str = "[battery]\nchemistry = 'lfp'\ncharge_voltage = 58.4\nmax_charge_current = 3
[link]\nperiod_ms = 20\ntimeout_ms = 1000\n[test]\nmax_gap_ms = 5000\nhold_ms = 6000\n[meter]\ntimeout_ms = 10000\n";

pub struct Bench<'a> {
    pub supply: &'a Mock,
    /// It measures the current that the supply lets through.
    pub meter: &'a Mock,
    /// The profile's `[supply]`.
    pub keys: &'a str,
    pub flaws: &'a [&'a str],
}

/// Ends the pack's thread, even if the test panics.
struct Unplug<'a>(&'a AtomicBool);

impl Drop for Unplug<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl Bench<'_> {
    /// Starts `command` on the bench, and lets `end` see it to its end.
    pub fn run(&self, scratch: &Scratch, command: &str, end: impl FnOnce(Running) -> Run) -> Run {
        let text = format!("{PROFILE}[supply]\n{}", self.keys);
        let product = appendix_a::product(profile(&text).unwrap()).unwrap();
        let mut pack = product.dialogue().unwrap().firmware(Side::Battery, &product.profile, self.flaws).unwrap();
        let ((mut near, far), is_unplugged, began) = (pty_pair(POLL), AtomicBool::new(false), Instant::now());
        let [supply, meter] = [self.supply, self.meter].map(|mock| &mock.address);
        let line =
            format!("{command} {} --profile p.toml --yes --meter {meter} --supply {supply}", far.name().unwrap());
        scratch.write("p.toml", text);
        self.meter.state().load = Some(0.0);
        std::thread::scope(|scope| {
            let _unplug = Unplug(&is_unplugged);
            scope.spawn(|| {
                while !is_unplugged.load(Ordering::Relaxed) {
                    let mut heard = [0; 256];
                    let count = near.read(&mut heard).unwrap_or(0);
                    pack.step(began.elapsed(), &heard[..count]).iter().for_each(|bytes| _ = near.write_all(bytes));
                    self.meter.state().load = Some(pack.amps().unwrap_or(0.0));
                    if supply != meter {
                        let is_on = self.supply.state().is_on;
                        self.meter.state().is_on = is_on;
                    }
                }
            });
            end(Running::start(scratch, &line))
        })
    }
}

#[test]
fn a_cheap_supply_that_is_its_own_meter_passes_the_check_of_the_bench() {
    std::thread::scope(|scope| {
        for preset in ["owon-spe", "riden-dps5005", "riden-dps5015"] {
            scope.spawn(move || {
                let (mock, keys) = (Mock::start(model(preset)), format!("preset = '{preset}'\ntimeout_ms = 10000"));
                let bench = Bench { supply: &mock, meter: &mock, keys: &keys, flaws: &[] };
                let run = bench.run(&Scratch::new(), "check-bench", Running::finish);
                run.exits(0).prints("The current stops when it is switched off").prints("3.00 A");
                let state = mock.state();
                assert_eq!((state.is_on, state.hurried), (false, 0));
            });
        }
    });
}
