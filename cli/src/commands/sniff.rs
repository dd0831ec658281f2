use lab::sim::Port;
use model::error::Result;

use super::Status;
use super::arguments::PORT_HELP;
use super::live::{LiveArgs, Show, TURN};
use crate::console;

/// Listen to a line, or to two merged in time order. Nothing is ever sent
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff sniff COM3 --record charge.pcapng
  protosniff sniff /dev/ttyUSB0 /dev/ttyUSB1 --tui
  protosniff sniff sim:pack --duration 3")]
pub struct Args {
    #[arg(help = PORT_HELP)]
    port: Port,
    /// A second port, for a tap on the other wire
    port2: Option<Port>,
    #[command(flatten)]
    live: LiveArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        self.live.check()?;
        let (product, cancel) = (self.live.profile.load_for(self.port.medium())?, crate::signals::catch()?);
        let ports: Vec<_> = [self.port].into_iter().chain(self.port2).collect();
        let mut watcher = Port::watch(&ports, &product, &crate::console::notifier())?;
        watcher.notifies_of_unplugs = !self.live.tui;
        for (port, channel) in ports.iter().zip(watcher.channels()) {
            console::note(format_args!("channel {channel}: listening to {port} at {}", product.link_settings()));
        }
        let title = format!("Listening to {}", ports.iter().map(Port::to_string).collect::<Vec<_>>().join(" and "));
        let show = Show { title, product: &product, channels: watcher.channels(), controls: None };
        let (mut session, mut tap) = self.live.open(show, &watcher.clock, &cancel)?;
        while let Some(left) = session.time_left() {
            watcher.turn(&mut tap, left.min(TURN))?;
            session.diagnose(tap.decoder.evidence());
        }
        watcher.finish(&mut tap)?;
        session.close_view()?;
        session.conclude(tap.decoder.evidence());
        Ok(Status::Done)
    }
}
