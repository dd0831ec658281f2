//! The bench that the user has named, and the rig that is made of it.

use hardware::instruments::{Choice, Instrument, Instruments, Program};
use hardware::link::{Clock, NoLine};
use live::unechoed::unechoed;
use model::error::{Error, Result};
use model::product::Product;
use model::side::Side;
use model::text::{Text, text};

use super::{Context, Series};
use crate::rig::{Rig, RunLog};
use crate::sim::{self, Port};
use crate::standards::clauses;
use crate::suite::{Duty, Method, Suite};

#[derive(Default)]
pub struct BenchSpec {
    pub port: Option<Port>,
    pub through: Option<Through>,
    /// What simulated devices speak, if not the protocol that they are tested with.
    pub devices: Option<Product>,
    pub meter: Option<Choice>,
    pub supply: Option<Choice>,
    /// Starts the guard of a supply that we switch. Without it, a killed run leaves the supply on.
    pub guard: Option<Program>,
    /// The safety notice is accepted unasked, and nobody is asked what can go unanswered.
    pub is_unattended: bool,
    /// Spares a screen the bench checks that an earlier sample on this fixture has had.
    pub series: Series,
    /// Somebody watches the readings and the traffic as they come.
    pub live: Option<LiveView>,
}

/// How fast a simulated device goes while it is watched.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LiveView {
    /// On the simulated clock, so that a whole suite takes under half a minute.
    Brisk,
    RealTime,
}

/// The pack's own charger, on a second line.
pub struct Through {
    pub port: Port,
    /// The charger's protocol is not known, and is learned first.
    pub learns: bool,
}

impl BenchSpec {
    pub fn is_simulated(&self) -> bool {
        matches!(self.port, Some(Port::Sim(_)))
    }

    pub(super) fn learns(&self) -> bool {
        self.through.as_ref().is_some_and(|through| through.learns)
    }

    /// Refuses a bench that `suite` cannot be run on. Nothing is connected.
    pub fn check(&self, suite: Suite, method: Method) -> Result<()> {
        if self.port.is_none() && method == Method::B {
            return Err(Error::new(
                "a PORT is needed",
                "name one from `protosniff ports`, or try one from `protosniff sims`",
            ));
        }
        if self.through.is_some() && (suite.duty() != Duty::Charging || method == Method::A) {
            return Err(Error::new("--through is for the runs in which we play a pack's charger", "leave it out"));
        }
        let is_watched = self.supply.is_some() && self.meter.as_ref().is_some_and(|meter| *meter != Choice::Ask);
        if clauses::has(suite) && !is_watched && !self.is_simulated() {
            let hint = "give --meter, one that we can read, and --supply, which may be `ask`";
            return Err(Error::new("a pack is never driven beyond its limits unwatched", hint));
        }
        self.check_for(suite.device())
    }

    fn check_for(&self, device: Side) -> Result<()> {
        self.through.iter().try_for_each(|through| self.check_through(&through.port))?;
        match (&self.port, sim::device_name(device)) {
            (Some(Port::Sim(_)), _) if self.meter.is_some() || self.supply.is_some() => {
                Err(Error::new("a sim: device has its own meter and supply", "leave out --meter and --supply"))
            }
            (Some(Port::Sim(spec)), name) if spec.side != device => {
                Err(Error::new(format!("this run is for a {name}"), format!("use sim:{name}")))
            }
            _ => Ok(()),
        }
    }

    /// Refuses a bench on which the source of the current cannot be told.
    fn check_through(&self, charger: &Port) -> Result<()> {
        self.port.iter().try_for_each(|pack| pack.check_apart(charger))?;
        let is_simulated_charger = matches!(charger, Port::Sim(spec) if spec.side == Side::Charger);
        if (self.is_simulated() || matches!(charger, Port::Sim(_))) && !is_simulated_charger {
            return Err(Error::new(format!("{charger} cannot be the charger here"), "use --through sim:charger"));
        }
        if self.supply.is_none() && !self.is_simulated() {
            let hint = "feed the pack from a bench supply and name it, or give --supply ask; see docs/wiring.md";
            return Err(Error::new("--through needs --supply, since the current must not be the charger's", hint));
        }
        Ok(())
    }

    /// An instrument or a port that cannot be opened is an error. For a screen it halts the rig instead, so that a
    /// production line hears of it as trouble on the bench.
    pub(super) fn connect(
        &self,
        product: &Product,
        device: Side,
        duty: Duty,
        is_screen: bool,
        context: Context,
    ) -> Result<Rig> {
        // The loop that watches the current must not be the first to need the catalogue.
        model::chinese::prepare();
        let mut trouble = None;
        let mut go_without = |error| if is_screen { Ok(_ = trouble.get_or_insert(error)) } else { Err(error) };
        self.check_for(device)?;
        let log = RunLog::new(context.events, self.is_simulated()).watched_live(self.live.is_some());
        let devices = self.devices.as_ref().unwrap_or(product);
        let mut rig = if let Some(Port::Sim(spec)) = &self.port {
            let clock = if self.live == Some(LiveView::RealTime) { Clock::real() } else { Clock::simulated() };
            let bench = sim::Bench::new(spec.clone(), devices, clock)?;
            if duty == Duty::Load { bench.with_load()? } else { bench }.rig_logging_to(log, product)
        } else {
            let (clock, Self { meter, supply, guard, .. }) = (Clock::real(), self);
            // The instruments come first, so that the supply goes off even if the port will not open.
            let instruments = Instruments::connect(
                meter.as_ref(),
                supply.as_ref(),
                guard.as_ref(),
                &product.profile,
                &clock,
                &log.notifier,
            );
            let absent = Instruments { meter: Instrument::Absent, supply: Instrument::Absent };
            let instruments = instruments.or_else(|error| go_without(error).map(|()| absent))?;
            let link = self.port.as_ref().map(|port| port.open(product, &clock, &log.notifier)).transpose();
            let link = link.or_else(|error| go_without(error).map(|()| None))?;
            let link = link.unwrap_or_else(|| Box::new(NoLine(clock.clone())));
            let mut rig = Rig::new(link, clock, instruments, context.operator, product);
            (rig.log, rig.is_attended) = (log, !self.is_unattended);
            rig
        };
        rig.stop_on(context.cancel);
        if let Some(Through { port, .. }) = &self.through {
            let clock = rig.lines.clock.clone();
            let charger =
                port.open(if matches!(port, Port::Sim(_)) { devices } else { product }, &clock, &rig.log.notifier);
            let charger = charger.or_else(|error| go_without(error).map(|()| Box::new(NoLine(clock.clone())) as _))?;
            rig.lines.add(unechoed(charger, Side::Charger, false, product, &clock));
            rig.lines.wrap_device(|pack| unechoed(pack, Side::Battery, false, product, &clock));
            rig.relayed = Some(product.dialogue()?.wakefulness(Side::Battery));
        }
        rig.halted = trouble
            .map(|error| error.text())
            .map(|Text { en, zh }| text!("The bench cannot be used: {en}.", "试验台无法使用：{zh}。"));
        Ok(rig)
    }
}
