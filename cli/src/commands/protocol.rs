use std::io::Write;
use std::path::{Path, PathBuf};

use describe::{builtin, keys};
use model::error::Result;
use model::phrases::{count, printable};

use super::Status;
use crate::console;

/// List the built-in protocol descriptions, print one to edit, or check a file and its examples
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff protocol
  protosniff protocol jbd > my-protocol.toml
  protosniff protocol my-protocol.toml
  protosniff protocol --schema > description.schema.json")]
pub struct Args {
    /// A built-in description to print, or a file of yours to check
    #[arg(value_name = "NAME|FILE")]
    name: Option<PathBuf>,
    /// Print the JSON Schema of descriptions, for an editor
    #[arg(long, conflicts_with = "name")]
    schema: bool,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let mut out = std::io::stdout();
        match &self.name {
            None if self.schema => out.write_all(keys::json_schema().as_bytes())?,
            None => list(&mut out)?,
            Some(name) => match name.to_str().and_then(builtin::text) {
                Some(text) => out.write_all(text.as_bytes())?,
                None => check(name, &mut out)?,
            },
        }
        Ok(Status::Done)
    }
}

fn list(out: &mut impl Write) -> Result<()> {
    writeln!(out, "{:<17}{:<40}Confirmed by real frames", "Name", "Spoken by")?;
    for (name, _) in builtin::ALL {
        let description = catalog::description(Path::new(name))?;
        writeln!(out, "{name:<17}{:<40}{}", description.title, description.confirmed)?;
    }
    Ok(())
}

fn check(file: &Path, out: &mut impl Write) -> Result<()> {
    let description = catalog::description(file)?;
    description.check_sizes()?;
    description.check_rules()?;
    let examples = description.check_examples()?;
    let messages = count(description.messages.len() as u64, "message");
    let checked = count(examples as u64, "example");
    writeln!(out, "{}: {} has {messages}; {checked} checked", printable(&description.origin), description.name)?;
    if examples == 0 {
        console::note("only an example shows that the description fits the device; add a real frame to a message");
    }
    description.dbc_warnings.iter().chain(&description.key_warnings).for_each(console::warn);
    description.untested_warning().iter().for_each(console::warn);
    Ok(())
}
