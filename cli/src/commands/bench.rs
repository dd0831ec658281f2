//! The arguments that `test` and `fuzz` share.

use hardware::instruments::Choice;
use lab::sim::Port;
use lab::verdict::Verdict;
use model::error::{Error, Result};
use model::product::Product;
use report::folder::Folder;

use super::Status;
use super::arguments::{PORT_HELP, ProfileArgs, ReportArgs};
use super::setup::Setup;
use super::through::Through;

pub const METER_HELP: &str = "The ammeter: tcp://HOST:PORT or a serial port (SCPI), cmd:PROGRAM ARGS, or ask";
pub const SUPPLY_HELP: &str =
    "The switch of the power: tcp://HOST:PORT or a serial port (SCPI), cmd:PROGRAM ARGS, or ask";

#[derive(clap::Args)]
pub struct BenchArgs {
    #[arg(help = PORT_HELP)]
    port: Option<Port>,
    #[command(flatten)]
    profile: ProfileArgs,
    /// Let the pack's own charger, on this port, do the talking. Without --protocol, its protocol is learned first
    #[arg(long, value_name = "CHARGER_PORT")]
    pub through: Option<Port>,
    #[arg(long, value_name = "M", help = METER_HELP)]
    meter: Option<Choice>,
    #[arg(long, value_name = "S", help = SUPPLY_HELP)]
    supply: Option<Choice>,
    #[command(flatten)]
    reporting: ReportArgs,
    /// The sample's identity, for the report
    #[arg(long, value_name = "TEXT")]
    sample: Option<String>,
    /// Who runs the test, for the report
    #[arg(long, value_name = "NAME")]
    operator: Option<String>,
    /// Accept the safety notice, for an unattended run
    #[arg(long, short)]
    yes: bool,
}

impl BenchArgs {
    /// A real device is never tested against a default profile.
    pub fn into_setup(self, needs_port: bool) -> Result<(Setup, Product)> {
        let product = self.product();
        let Self {
            port,
            profile,
            through,
            meter,
            supply,
            reporting: ReportArgs { report, force, lang },
            sample,
            operator,
            yes,
        } = self;
        let through = through.map(|port| Through { port, learns: profile.protocol.is_none() });
        let setup =
            Setup { port, through, meter, supply, report, force, yes, lang, sample, operator, ..Setup::default() };
        if needs_port && setup.port.is_none() {
            return Err(Error::new(
                "a PORT is needed",
                "name one from `protosniff ports`, or try one from `protosniff sims`",
            ));
        }
        if profile.profile.is_none() && !setup.is_simulated() {
            return Err(Error::new(
                "a real device needs --profile",
                "start from one that `protosniff profile` lists, and put in the maker's limits",
            ));
        }
        setup.through.iter().try_for_each(|through| through.check(&setup))?;
        if let Some(folder) = &setup.report {
            profile.protocol.iter().try_for_each(|description| Folder::spare(folder, description))?;
        }
        Ok((setup, product?))
    }

    fn product(&self) -> Result<Product> {
        self.profile.load_device().map(|product| if self.through.is_some() { product.relayed() } else { product })
    }

    /// For listing the cases.
    pub fn known_product(&self) -> Result<Product> {
        if self.through.is_some() && self.profile.protocol.is_none() {
            return Err(Error::new(
                "the cases follow from a protocol that is still to be learned",
                "name one with --protocol",
            ));
        }
        self.product()
    }

    /// Refuses --through unless we would play the charger.
    pub fn check_through(&self, plays_charger: bool) -> Result<()> {
        if self.through.is_some() && !plays_charger {
            return Err(Error::new("--through is for the runs in which we play a pack's charger", "leave it out"));
        }
        Ok(())
    }
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Done,
            Verdict::Fail => Self::Failed,
            Verdict::Inconclusive => Self::Inconclusive,
        }
    }
}
