use std::path::PathBuf;

use hardware::link::Clock;
use lab::sim::Port;
use live::replay::Player;
use model::error::{Error, Result};
use model::phrases::{count, suggest};

use super::Status;
use super::arguments::PORT_HELP;
use super::reading::ReadArgs;
use crate::console;

/// Send a capture to a port with its original timing, or one frame a period if it has no times
#[derive(clap::Args)]
#[command(after_help = "Example:\n  protosniff replay charge.pcapng COM3 --channel rx")]
pub struct Args {
    /// The capture, or - for standard input
    file: PathBuf,
    #[arg(help = PORT_HELP)]
    port: Port,
    /// Send only this channel, as `decode` labels it
    #[arg(long, value_name = "LABEL")]
    channel: Option<String>,
    /// Run this many times as fast
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = speed)]
    speed: f64,
    #[command(flatten)]
    read: ReadArgs,
}

fn speed(text: &str) -> Result<f64> {
    text.parse()
        .ok()
        .filter(|speed| (0.001..=1e6).contains(speed))
        .ok_or_else(|| Error::bare("give a factor from 0.001 to 1000000"))
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let ((source, product), clock) = (self.read.open(&self.file, true)?, Clock::real());
        let link = self.port.open(&product, &clock, &crate::console::notifier())?;
        let unit = product.protocol().medium().unit_name();
        let mut player = Player::new(link, clock, crate::signals::catch()?, product.protocol());
        (player.only, player.speed) = (self.channel.clone(), self.speed);
        self.read.import(source, &product, &mut player)?;
        player.finish()?;
        if player.channels.is_empty() {
            return Err(Error::new(
                format!("{} holds no bytes", self.file.display()),
                "capture again, or name another file",
            ));
        }
        if let Some(channel) = self.channel.filter(|_| player.sent == 0) {
            return Err(Error::new(
                format!("the capture has no channel `{channel}`"),
                suggest(&channel, player.channels.iter().map(|name| &**name)),
            ));
        }
        console::note(format_args!("sent {} to {}", count(player.sent, unit), self.port));
        Ok(Status::Done)
    }
}
