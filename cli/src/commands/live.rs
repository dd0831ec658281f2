//! What `sniff`, `send`, `emulate` and `relay` share.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use analysis::diagnose::Doctor;
use capture::files;
use capture::pcapng::Recorder;
use hardware::link::Clock;
use lab::sim::Port;
use live::Tap;
use live::tampering::Tampering;
use model::cancel::CancelToken;
use model::error::Result;
use model::product::Product;
use model::protocol::Protocol;
use model::stream::{Consumer, Evidence};
use model::tamper::faults::Setting;
use records::Output;

use super::arguments::{ProfileArgs, choice, duration, to_stdout};
use crate::console;
use crate::tui::{self, Controls, View};

/// How soon Ctrl-C is noticed.
pub const TURN: Duration = Duration::from_millis(200);

type LiveTap = Tap<Box<dyn Consumer>>;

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
    #[arg(long, short, default_value = "text", ignore_case = true, value_parser = choice::<Output>())]
    pub output: Output,
    /// Show a live view of the link. In `emulate`, keys change our values and switch faults on and off
    #[arg(long, conflicts_with = "output")]
    pub tui: bool,
    #[command(flatten)]
    pub profile: ProfileArgs,
}

#[derive(clap::Args)]
pub struct TamperArgs {
    /// Give a field this value, and mend the frame's lengths and checks
    #[arg(long, value_name = "MESSAGE.FIELD=VALUE")]
    set: Vec<String>,
    /// silence, bad-checksum, drop, delay, split, truncate, junk or wrong-value; NAME=30% strikes that share of the frames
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
}

impl TamperArgs {
    pub fn tampering(&self) -> Tampering {
        let Self { set, fault, seed, fault_after, delay } = self;
        Tampering { sets: set.clone(), faults: fault.clone(), seed: *seed, delay: *delay, faults_from: *fault_after }
    }
}

/// A simulated device is built from a profile, which a real one does not need.
pub fn product_on(ports: &[&Port], profile: &ProfileArgs) -> Result<Product> {
    let is_simulated = ports.iter().any(|port| matches!(port, Port::Sim(_)));
    if is_simulated { profile.load_device() } else { profile.load_for(ports[0].medium()) }
}

/// What is shown and saved.
pub struct Show<'a> {
    pub title: String,
    pub product: &'a Product,
    pub channels: &'a [&'a str],
    pub controls: Option<Controls>,
}

impl LiveArgs {
    /// Call it before a port is opened.
    pub fn check(&self) -> Result<()> {
        self.record.iter().try_for_each(|path| files::check_not_input(path, self.profile.inputs()))?;
        if self.tui { tui::require_terminal() } else { Ok(()) }
    }

    /// Starts the recording, and the live view or else stdout. Call it once the ports are open, so that a mistyped one
    /// leaves no file behind.
    pub fn open(&self, show: Show, clock: &Clock, cancel: &CancelToken) -> Result<(Session, LiveTap)> {
        let Show { title, product, channels, controls } = show;
        let record = |path| Recorder::live(files::create(path, self.force)?, product.recorded(), channels, clock.now());
        let recorder = self.record.as_deref().map(record).transpose()?;
        let view = self.tui.then(|| View::open(title, product.protocol(), controls, clock, cancel)).transpose()?;
        let consumer = view.as_ref().map_or_else(|| to_stdout(self.output, product.protocol()), View::consumer);
        let session = Session {
            view,
            doctor: Doctor::default(),
            protocol: product.protocol(),
            clock: clock.clone(),
            end: self.duration.unwrap_or(Duration::MAX),
            cancel: cancel.clone(),
        };
        Ok((session, Tap::new(product.protocol(), consumer, recorder)))
    }
}

/// What goes on beside the traffic: the view, the diagnosis of a line that does not decode, and the time limit.
pub struct Session {
    pub view: Option<View>,
    doctor: Doctor,
    protocol: Arc<dyn Protocol>,
    clock: Clock,
    end: Duration,
    cancel: CancelToken,
}

impl Session {
    /// `None` once the time is up or the user has stopped it.
    pub fn time_left(&self) -> Option<Duration> {
        self.end.checked_sub(self.clock.now()).filter(|left| !left.is_zero() && !self.cancel.is_cancelled())
    }

    /// Warns of channels that do not decode: in the live view if there is one, and otherwise on stderr.
    pub fn diagnose<'a>(&mut self, channels: impl Iterator<Item = (&'a str, &'a Evidence)>) {
        let warnings = self.doctor.check(self.clock.now(), channels, &*self.protocol);
        match &mut self.view {
            Some(view) => warnings.into_iter().for_each(|warning| view.warn(warning)),
            None => warnings.iter().for_each(console::warn),
        }
    }

    pub fn close_view(&mut self) -> Result<()> {
        self.view.take().map_or(Ok(()), View::close)
    }

    /// Gives the warnings that were not yet due.
    pub fn conclude<'a>(mut self, channels: impl Iterator<Item = (&'a str, &'a Evidence)>) {
        self.doctor.conclude(channels, &*self.protocol).iter().for_each(console::warn);
    }
}
