use std::time::Duration;

use super::Status;
use super::arguments::{PORT_HELP, ProfileArgs, duration};
use super::live::{LiveArgs, TURN, warn};
use crate::analysis::diagnose::Doctor;
use crate::capture::RECEIVED;
use crate::console;
use crate::engine::side::Side;
use crate::engine::tamper::faults::Setting;
use crate::error::Result;
use crate::interrupt::Interrupt;
use crate::link::Clock;
use crate::live::Tap;
use crate::live::emulator::{Emulator, Faults};
use crate::live::lines::{DEVICE_CHANNELS, Lines};
use crate::report::records::Output;
use crate::sim::Port;
use crate::tui::{Controls, View};

/// How soon a key reaches the emulator.
const TURN_WITH_KEYS: Duration = Duration::from_millis(50);

/// Stand in for the charger or for the pack
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff emulate charger COM3 --profile nmc-48v
  protosniff emulate battery sim:charger --tui
  protosniff emulate battery sim:charger --fault drop=20% --duration 5")]
pub struct Args {
    /// The role that we play
    role: Side,
    #[arg(help = PORT_HELP)]
    port: Port,
    /// silence, bad-checksum, drop, delay, split, truncate, junk or wrong-value; NAME=30% strikes that share of our frames
    #[arg(long, value_name = "F")]
    fault: Vec<Setting>,
    /// The same seed gives the same faults
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Behave for this long before the faults begin
    #[arg(long, value_name = "SECONDS", value_parser = duration, default_value = "0")]
    fault_after: Duration,
    /// How late a delayed frame is [default: one and a half periods]
    #[arg(long, value_name = "SECONDS", value_parser = duration)]
    delay: Option<Duration>,
    #[command(flatten)]
    live: LiveArgs,
    #[command(flatten)]
    profile: ProfileArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        self.live.check_terminal()?;
        let (product, interrupt, clock) = (self.profile.load_device()?, Interrupt::catch_signals()?, Clock::real());
        let (protocol, profile) = (product.protocol(), &product.profile);
        let faults = Faults { settings: self.fault, seed: self.seed, delay: self.delay, from: self.fault_after };
        let mut emulator = Emulator::new(self.role, &product, &faults)?;
        let link = self.port.open(&product, &clock)?;
        let recorder = self.live.recorder(&product, &DEVICE_CHANNELS, &clock)?;
        console::note(format_args!("playing the {} of {} on {}", self.role, profile.origin, self.port));
        let title = format!("Playing the {} of {} on {}", self.role, profile.origin, self.port);
        let open_view = || View::open(title, protocol.clone(), Some(Controls::new(&emulator)), &clock, &interrupt);
        let mut view = self.live.tui.then(open_view).transpose()?;
        let consumer = self.live.consumer(view.as_ref(), &product);
        let tap = Tap::new(product.protocol(), consumer, recorder);
        let (mut line, mut doctor) = (Lines::new(link, clock.clone(), product.pace().baud, tap), Doctor::default());

        let (mut played, turn) = (Ok(()), if self.live.tui { TURN_WITH_KEYS } else { TURN });
        while played.is_ok() && clock.now() < self.live.end() && !interrupt.is_raised() {
            view.iter().flat_map(View::orders).for_each(|order| emulator.obey(order));
            played = emulator.turn(&mut line, self.live.end().min(clock.now() + turn)).map(|state| {
                // Text and the live view show it beside the traffic.
                state.filter(|_| self.live.output != Output::Text).into_iter().for_each(console::note);
            });
            let heard = line.tap.decoder.evidence().filter(|(channel, _)| *channel == RECEIVED);
            warn(&mut view, doctor.check(clock.now(), heard, &*protocol));
        }
        line.tap.finish()?;
        played.and(view.map_or(Ok(()), View::close)).map(|()| Status::Done)
    }
}
