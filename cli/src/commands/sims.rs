use std::io::Write;

use lab::sim::{Class, QUIRKS, device_name};
use model::error::Result;
use model::side::Side;

use super::Status;

/// List the simulated packs and chargers that can stand in for a port
#[derive(clap::Args)]
#[command(after_help = "Quirks combine with +. Examples:
  protosniff sims
  protosniff test charge sim:pack-ignores-checksum+echo   # exit 1")]
pub struct Args {}

impl Args {
    pub fn run(self) -> Result<Status> {
        let mut out = std::io::stdout();
        for (side, suite) in [(Side::Battery, "charge"), (Side::Charger, "charger")] {
            let device = device_name(side);
            writeln!(out, "{:<33}{:<21}matches the profile", format!("sim:{device}"), "passes")?;
            for about in QUIRKS.iter().filter(|about| about.suits(side)) {
                let outcome = match about.class {
                    Class::Habit => "passes".into(),
                    Class::Recognition => format!("fails {suite}"),
                    Class::Flaw(suite) => format!("fails {suite}"),

                    Class::Weakness => "fails --strict".into(),
                    Class::Hidden => "fails fuzz".into(),
                    Class::Inconclusive => "inconclusive".into(),
                };
                writeln!(out, "{:<33}{outcome:<20} {}", format!("sim:{device}-{}", about.name), about.text)?;
            }
        }
        Ok(Status::Done)
    }
}
