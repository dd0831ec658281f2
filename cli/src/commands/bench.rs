//! The arguments that `test` and `fuzz` share.

use super::Status;
use super::arguments::{PORT_HELP, ProfileArgs, ReportArgs};
use super::session::Setup;
use crate::engine::product::Product;
use crate::error::{Error, Result};
use crate::instruments::Choice;
use crate::lab::verdict::Verdict;
use crate::sim::Port;

pub const METER_HELP: &str = "The ammeter: tcp://HOST:PORT or a serial port (SCPI), cmd:PROGRAM ARGS, or ask";
pub const SUPPLY_HELP: &str =
    "The switch of the power: tcp://HOST:PORT or a serial port (SCPI), cmd:PROGRAM ARGS, or ask";

#[derive(clap::Args)]
pub struct BenchArgs {
    #[arg(help = PORT_HELP)]
    port: Option<Port>,
    #[command(flatten)]
    pub profile: ProfileArgs,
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
        let Self { port, profile, meter, supply, reporting: ReportArgs { report, force, lang }, sample, operator, yes } =
            self;
        let setup = Setup { port, meter, supply, report, force, yes, lang, sample, operator, is_brief: false };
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
        Ok((setup, profile.load_device()?))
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
