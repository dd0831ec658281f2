//! What `sniff`, `emulate` and `relay` share.

use std::path::PathBuf;
use std::time::Duration;

use super::arguments::duration;
use crate::capture::pcapng::Recorder;
use crate::engine::product::Product;
use crate::engine::stream::Consumer;
use crate::error::Result;
use crate::link::Clock;
use crate::report::records::Output;
use crate::tui::{self, View};
use crate::{console, files};

/// How soon Ctrl-C is noticed.
pub const TURN: Duration = Duration::from_millis(200);

#[derive(clap::Args)]
pub struct LiveArgs {
    /// Save the traffic as pcapng, as it arrives
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Replace the recording if it exists
    #[arg(long, requires = "record")]
    force: bool,
    /// Stop after this long; otherwise run until Ctrl-C
    #[arg(long, value_name = "SECONDS", value_parser = duration)]
    duration: Option<Duration>,
    /// How to show the records
    #[arg(long, short, default_value = "text", ignore_case = true)]
    pub output: Output,
    /// Show a live view of the link. In `emulate`, keys change our values and switch faults on and off
    #[arg(long, conflicts_with = "output")]
    pub tui: bool,
}

impl LiveArgs {
    pub fn check_terminal(&self) -> Result<()> {
        if self.tui { tui::require_terminal() } else { Ok(()) }
    }

    /// The live view if there is one, and otherwise stdout.
    pub fn consumer(&self, view: Option<&View>, product: &Product) -> Box<dyn Consumer> {
        view.map_or_else(|| self.output.to_stdout(product.protocol()), View::consumer)
    }

    /// Call it once the port is open, so that a mistyped port leaves no file behind.
    pub fn recorder(&self, product: &Product, channels: &[&str], clock: &Clock) -> Result<Option<Recorder>> {
        self.record
            .as_ref()
            .map(|path| Recorder::live(files::create(path, self.force)?, product.spoken(), channels, clock.now()))
            .transpose()
    }

    pub fn end(&self) -> Duration {
        self.duration.unwrap_or(Duration::MAX)
    }
}

/// In the live view if there is one, and otherwise on stderr.
pub fn warn(view: &mut Option<View>, messages: Vec<String>) {
    match view {
        Some(view) => messages.into_iter().for_each(|message| view.warn(message)),
        None => messages.iter().for_each(console::warn),
    }
}
