use std::time::Duration;

use capture::RECEIVED;
use hardware::link::Clock;
use lab::sim::Port;
use live::emulator::Emulator;
use live::lines::{DEVICE_CHANNELS, Lines};
use model::error::Result;
use model::side::Side;
use records::Output;

use super::Status;
use super::arguments::{PORT_HELP, choice};
use super::live::{LiveArgs, Show, TURN, TamperArgs};
use crate::console;
use crate::tui::{Controls, View};

/// How soon a key reaches the emulator.
const TURN_WITH_KEYS: Duration = Duration::from_millis(50);

/// Stand in for the charger or for the pack
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff emulate charger COM3 --profile nmc-48v
  protosniff emulate battery sim:charger --tui
  protosniff emulate charger sim:pack --set max-voltage.data=54.6 --duration 1
  protosniff emulate battery sim:charger --fault drop=20% --duration 5")]
pub struct Args {
    /// The role that we play
    #[arg(value_parser = choice::<Side>())]
    role: Side,
    #[arg(help = PORT_HELP)]
    port: Port,
    #[command(flatten)]
    tamper: TamperArgs,
    #[command(flatten)]
    live: LiveArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        self.live.check()?;
        let (product, cancel, clock) = (self.live.profile.load_device()?, crate::signals::catch()?, Clock::real());
        let mut emulator = Emulator::new(self.role, &product, &self.tamper.tampering())?;
        let link = self.port.open(&product, &clock, &crate::console::notifier())?;
        let part = format!("the {} of {} on {}", self.role, product.profile.origin, self.port);
        console::note(format_args!("playing {part}"));
        let (title, controls) = (format!("Playing {part}"), Some(Controls::new(&emulator)));
        let show = Show { title, product: &product, channels: &DEVICE_CHANNELS, controls };
        let (mut session, tap) = self.live.open(show, &clock, &cancel)?;
        let mut line = Lines::new(link, clock.clone(), product.pace().baud, tap);

        let (mut played, turn) = (Ok(()), if self.live.tui { TURN_WITH_KEYS } else { TURN });
        while played.is_ok()
            && let Some(left) = session.time_left()
        {
            session.view.iter().flat_map(View::orders).for_each(|order| emulator.obey(order));
            played = emulator.turn(&mut line, clock.now() + left.min(turn)).map(|state| {
                // Text and the live view show it beside the traffic.
                state.filter(|_| self.live.output != Output::Text).into_iter().for_each(console::note);
            });
            session.diagnose(line.tap.decoder.evidence().filter(|(channel, _)| *channel == RECEIVED));
        }
        played.and(line.tap.finish()).and(session.close_view()).map(|()| Status::Done)
    }
}
