//! A PORT on the command line: a real one, or a simulated device in its place.

use std::fmt;
use std::str::FromStr;

use hardware::link::{Address, Clock, Link, paced};
use live::watcher::Watcher;
use model::error::{Error, Result};
use model::medium::Medium;
use model::notice::Notifier;
use model::product::Product;

use super::{Bench, Spec};

#[derive(Clone, Debug, PartialEq)]
pub enum Port {
    Real(Address),
    Sim(Spec),
}

impl FromStr for Port {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text.strip_prefix("sim:").map_or_else(|| text.parse().map(Self::Real), |name| name.parse().map(Self::Sim))
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Real(address) => address.fmt(f),
            Self::Sim(spec) => write!(f, "sim:{spec}"),
        }
    }
}

impl Port {
    /// `None` for a simulated device.
    pub fn address(&self) -> Option<&Address> {
        if let Self::Real(address) = self { Some(address) } else { None }
    }

    pub fn medium(&self) -> Medium {
        self.address().map_or(Medium::Serial, Address::medium)
    }

    /// Refuses one port for both ends.
    pub fn check_apart(&self, charger: &Self) -> Result<()> {
        if self != charger || *self == Self::Real(Address::Pty(None)) {
            return Ok(());
        }
        let cause = format!("{self} is named for both the pack and the charger");
        Err(Error::new(cause, "cut the link, and give each end its own port"))
    }

    /// Opens the port at the first baud rate, with the link's habits. A simulated device keeps to `clock`.
    pub fn open(&self, product: &Product, clock: &Clock, notifier: &Notifier) -> Result<Box<dyn Link>> {
        let settings = product.link_settings();
        let link = match self {
            Self::Real(address) => address.open(&settings, notifier)?,
            Self::Sim(spec) => Bench::new(spec.clone(), product, clock.clone())?.link(),
        };
        Ok(paced(link, settings, clock))
    }

    /// Listens to the ports. A simulated device is given its sound counterpart, so that there is a conversation to hear.
    pub fn watch(ports: &[Self], product: &Product, notifier: &Notifier) -> Result<Watcher> {
        let mut watcher = Watcher::new(product, notifier);
        for port in ports {
            let link = match port {
                Self::Real(address) => watcher.open(address)?,
                Self::Sim(spec) => Bench::new(spec.clone(), product, watcher.clock.clone())?.with_counterpart()?.link(),
            };
            watcher.add(port.to_string(), link, port.address().cloned());
        }
        Ok(watcher)
    }
}
