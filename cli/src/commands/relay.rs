use hardware::link::Clock;
use lab::sim::Port;
use live::relay;
use live::unechoed::unechoed;
use model::error::Result;
use model::side::Side;

use super::Status;
use super::arguments::{PORT_HELP, choice};
use super::live::{LiveArgs, Show, TamperArgs, product_on};
use crate::console;

/// Stand between a pack and its charger, pass their bytes on, and change some on the way
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff relay COM3 COM4 --protocol pack.toml --set offer.voltage=84 --record changed.pcapng
  protosniff relay sim:pack sim:charger --set max-voltage.data=54.6 --duration 2
  protosniff relay sim:pack sim:charger --fault drop=20% --duration 1")]
pub struct Args {
    #[arg(help = PORT_HELP)]
    pack_port: Port,
    /// The port that leads to the charger
    charger_port: Port,
    #[command(flatten)]
    tamper: TamperArgs,
    /// Let the faults strike only what this end sends [default: both]
    #[arg(long, value_name = "END", requires = "fault", value_parser = choice::<Side>())]
    fault_on: Option<Side>,
    /// Both ports hear their own bytes, as on a shared wire [default: found out from the first frames]
    #[arg(long)]
    echo: bool,
    #[command(flatten)]
    live: LiveArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        self.live.check()?;
        let ports = [&self.pack_port, &self.charger_port];
        ports[0].check_apart(ports[1])?;
        let (product, tampering) = (product_on(&ports, &self.live.profile)?, self.tamper.tampering());
        let (relay, clock) = (tampering.relay(&product, self.fault_on)?, Clock::real());
        let cancel = crate::signals::catch()?;
        let open = |port: &Port, peer| {
            port.open(&product, &clock, &crate::console::notifier())
                .map(|it| unechoed(it, peer, self.echo, &product, &clock))
        };
        let links = [open(ports[0], Side::Battery)?, open(ports[1], Side::Charger)?];
        let between = format!("between the pack on {} and the charger on {}", ports[0], ports[1]);
        console::note(format_args!("relaying {between}"));
        let show = Show {
            title: format!("Relaying {between}"),
            product: &product,
            channels: &relay::CHANNELS,
            controls: None,
        };
        let (mut session, mut tap) = self.live.open(show, &clock, &cancel)?;
        let relayed = relay::run(relay, links, &clock, &product, &mut tap, |tap| {
            // Frames that we spoil on purpose need no diagnosis.
            if tampering.faults.is_empty() {
                session.diagnose(tap.decoder.evidence());
            }
            session.time_left().is_some()
        });
        relayed.and(tap.finish()).and(session.close_view()).map(|()| Status::Done)
    }
}
