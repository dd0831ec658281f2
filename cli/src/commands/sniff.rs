use std::time::Duration;

use super::Status;
use super::arguments::{LiveArgs, PORT_HELP, ProfileArgs};
use crate::analysis::diagnose::Doctor;
use crate::console;
use crate::error::Result;
use crate::interrupt::Interrupt;
use crate::link::Address;
use crate::link::watcher::Watcher;
use crate::stream::Tap;

/// How soon Ctrl-C is noticed.
pub const TURN: Duration = Duration::from_millis(200);

/// Listen to a line, or to two merged in time order. Nothing is ever sent
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff sniff COM3 --record charge.pcapng
  protosniff sniff /dev/ttyUSB0 /dev/ttyUSB1
  protosniff sniff sim:pack --duration 3")]
pub struct Args {
    #[arg(help = PORT_HELP)]
    port: Address,
    /// A second port, for a tap on the other wire
    port2: Option<Address>,
    #[command(flatten)]
    live: LiveArgs,
    #[command(flatten)]
    profile: ProfileArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let (profile, interrupt) = (self.profile.load()?, Interrupt::catch_signals()?);
        let ports: Vec<_> = [self.port].into_iter().chain(self.port2).collect();
        let mut watcher = Watcher::open(&ports, &profile)?;
        let recorder = self.live.recorder(watcher.channels())?;
        for (port, channel) in ports.iter().zip(watcher.channels()) {
            console::note(format_args!("channel {channel}: listening to {port} at {} baud", profile.link.baud));
        }
        let mut tap = Tap::new(profile.link, self.live.output.to_stdout(&profile.words), recorder);
        let mut doctor = Doctor::default();
        while let Some(left) = self.live.end().checked_sub(watcher.clock.now()).filter(|_| !interrupt.is_raised()) {
            watcher.turn(&mut tap, left.min(TURN))?;
            doctor.check(watcher.clock.now(), tap.decoder.evidence(), &profile).iter().for_each(console::warn);
        }
        watcher.finish(&mut tap)?;
        doctor.conclude(tap.decoder.evidence(), &profile).iter().for_each(console::warn);
        Ok(Status::Done)
    }
}
