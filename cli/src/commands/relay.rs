use analysis::diagnose::Doctor;
use hardware::link::Clock;
use lab::sim::Port;
use live::emulator::Faults;
use live::relay;
use live::unechoed::unechoed;
use model::error::{Error, Result};
use model::phrases::excerpt;
use model::product::Product;
use model::relay::Relay;
use model::side::Side;

use super::Status;
use super::arguments::{PORT_HELP, ProfileArgs, choice};
use super::live::{FaultArgs, LiveArgs, Show, warn};
use crate::console;
use crate::tui::View;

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
    /// Give a field this value, and mend the frame's lengths and checks
    #[arg(long, value_name = "MESSAGE.FIELD=VALUE")]
    set: Vec<String>,
    #[command(flatten)]
    faults: FaultArgs,
    /// Let the faults strike only what this end sends [default: both]
    #[arg(long, value_name = "END", requires = "fault", value_parser = choice::<Side>())]
    fault_on: Option<Side>,
    /// Both ports hear their own bytes, as on a shared wire [default: found out from the first frames]
    #[arg(long)]
    echo: bool,
    #[command(flatten)]
    live: LiveArgs,
    #[command(flatten)]
    profile: ProfileArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        self.live.check(&self.profile)?;
        let ports = [&self.pack_port, &self.charger_port];
        ports[0].check_apart(ports[1])?;
        let is_simulated = ports.iter().any(|port| matches!(port, Port::Sim(_)));
        let product =
            if is_simulated { self.profile.load_device()? } else { self.profile.load_for(ports[0].medium())? };
        let faults = self.faults.faults();
        let (relay, protocol, clock) = (self.relay(&product, &faults)?, product.protocol(), Clock::real());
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
        let ((mut view, mut tap), mut doctor) = (self.live.open(show, &clock, &cancel)?, Doctor::default());
        let relayed = relay::run(relay, links, &clock, &product, &mut tap, |tap| {
            // Frames that we spoil on purpose need no diagnosis.
            if faults.settings.is_empty() {
                warn(&mut view, doctor.check(clock.now(), tap.decoder.evidence(), &*protocol));
            }
            clock.now() < self.live.end() && !cancel.is_cancelled()
        });
        relayed.and(tap.finish()).and(view.map_or(Ok(()), View::close)).map(|()| Status::Done)
    }

    fn relay(&self, product: &Product, faults: &Faults) -> Result<Relay> {
        let (protocol, interceptor) = (product.protocol(), product.protocol().interceptor());
        let striking = faults.steps(product).into_iter().filter(|step| step.share != Some(0.0));
        let mut all: Vec<_> = striking.map(|step| (step, self.fault_on)).collect();
        for typed in &self.set {
            let parts = typed.split_once(['=', '＝']).and_then(|(name, value)| Some((name.split_once('.')?, value)));
            let ((message, field), value) = parts.ok_or_else(|| {
                Error::new(format!("`{}` is not MESSAGE.FIELD=VALUE", excerpt(typed)), "write it as basic.voltage=54.6")
            })?;
            all.push(interceptor.setting(message.trim(), field.trim(), value).map_err(|error| error.at("--set"))?);
        }
        let steps = [Side::Battery, Side::Charger].map(|side| {
            all.iter().filter(|(_, from)| from.is_none_or(|from| from == side)).map(|(step, _)| step.clone()).collect()
        });
        Ok(Relay::new(interceptor, steps, faults.seed, protocol.idle()))
    }
}
