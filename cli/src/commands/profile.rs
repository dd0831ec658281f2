use std::io::Write;
use std::path::{Path, PathBuf};

use model::error::{Error, Result};
use model::profile::{Profile, builtin};

use super::Status;
use crate::console;

/// List the built-in profiles, or print one, commented, to edit
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff profile
  protosniff profile lfp-48v > my-pack.toml")]
pub struct Args {
    /// A built-in profile, or a file of yours to check
    name: Option<PathBuf>,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let mut out = std::io::stdout();
        if let Some(name) = &self.name {
            let profile = catalog::profile(name)?;
            match appendix_a::product(profile.clone()) {
                Err(error) if appendix_a::is_exceeded_by(&profile) => console::warn(format_args!(
                    "Appendix A cannot carry this profile, so it serves only with another --protocol: {}",
                    error.cause()
                )),
                product => drop(product?),
            }
            let text = profile.text;
            if text.lines().map(str::trim).all(|line| line.is_empty() || line.starts_with('#')) {
                let cause = format!("{} is empty: it sets no key", name.display());
                return Err(Error::new(cause, "start from `protosniff profile lfp-48v`, which prints an example"));
            }
            text.lines()
                .try_for_each(|line| writeln!(out, "{}", model::phrases::printable(&line.replace('\t', " "))))?;
            return Ok(Status::Done);
        }
        for (name, _) in builtin::ALL {
            let Profile { name: title, battery, .. } = catalog::profile(Path::new(name))?;
            writeln!(
                out,
                "{name:<16}{} V, {} A  {}",
                battery.charge_voltage,
                battery.max_charge_current,
                title.unwrap_or_default()
            )?;
        }
        Ok(Status::Done)
    }
}
