//! The bench that the user has named, and the rig that is made of it.

use std::path::PathBuf;

use hardware::instruments::{Choice, Instruments};
use hardware::link::{Clock, NoLine};
use lab::operator::Terminal;
use lab::rig::{Duty, Progress, Rig};
use lab::sim::{self, Port};
use model::error::{Error, Result};
use model::product::Product;
use model::side::Side;
use model::text::Lang;

use super::through::Through;

pub struct Setup {
    pub port: Option<Port>,
    pub through: Option<Through>,
    /// What simulated devices speak, if not the protocol that they are tested with.
    pub devices: Option<Product>,
    pub meter: Option<Choice>,
    pub supply: Option<Choice>,
    pub report: Option<PathBuf>,
    pub force: bool,
    pub yes: bool,
    pub lang: Lang,
    pub sample: Option<String>,
    pub operator: Option<String>,
    /// Print the verdict only, not each case.
    pub is_brief: bool,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            port: None,
            through: None,
            devices: None,
            meter: None,
            supply: None,
            report: None,
            force: false,
            yes: false,
            lang: Lang::En,
            sample: None,
            operator: None,
            is_brief: false,
        }
    }
}

impl Setup {
    pub fn is_simulated(&self) -> bool {
        matches!(self.port, Some(Port::Sim(_)))
    }

    pub fn learns(&self) -> bool {
        self.through.as_ref().is_some_and(|through| through.learns)
    }

    pub fn rig(&self, product: &Product, device: Side, duty: Duty) -> Result<Rig> {
        if let Some(Port::Sim(spec)) = &self.port {
            if self.meter.is_some() || self.supply.is_some() {
                return Err(Error::new("a sim: device has its own meter and supply", "leave out --meter and --supply"));
            }
            if spec.side != device {
                return Err(Error::new(
                    format!("this run is for a {}", sim::device_name(device)),
                    format!("use sim:{}", sim::device_name(device)),
                ));
            }
            let bench = sim::Bench::new(spec.clone(), self.devices.as_ref().unwrap_or(product), Clock::simulated())?;
            return Ok(if duty == Duty::Load { bench.with_load()? } else { bench }.rig(product));
        }
        self.supply.iter().try_for_each(|_| crate::signals::catch_suspension())?;
        let clock = Clock::real();
        // The instruments come first, so that the supply goes off even if the port will not open.
        let instruments = Instruments::connect(
            self.meter.as_ref(),
            self.supply.as_ref(),
            &product.profile,
            &clock,
            &crate::console::notifier(),
        )?;
        let link = self.port.as_ref().map_or_else(
            || Ok(Box::new(NoLine(clock.clone())) as _),
            |port| port.open(product, &clock, &crate::console::notifier()),
        )?;
        let mut rig = Rig::new(link, clock, instruments, Box::new(Terminal::new(self.lang)), product);
        (rig.progress, rig.is_attended) = (Progress::new(true), !self.yes);
        Ok(rig)
    }
}
