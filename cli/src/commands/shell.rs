use std::io::Write;
use std::path::PathBuf;

use capture::files;
use clap::CommandFactory;
use model::error::{Error, Result};

use super::{Cli, Status};

/// Print a completion script for your shell
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff completions bash > ~/.local/share/bash-completion/completions/protosniff
  protosniff completions powershell >> $PROFILE")]
pub struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self) -> Result<Status> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "protosniff", &mut script);
        std::io::stdout().write_all(&script)?;
        Ok(Status::Done)
    }
}

/// Print the man page, or write one for every command
#[derive(clap::Args)]
#[command(after_help = "Example:\n  protosniff man ~/.local/share/man/man1")]
pub struct Man {
    /// The folder to write the pages to
    folder: Option<PathBuf>,
}

impl Man {
    pub fn run(self) -> Result<Status> {
        match &self.folder {
            Some(folder) => {
                files::create_folder(folder)?;
                clap_mangen::generate_to(Cli::command(), folder)
                    .map_err(|error| Error::file("write to", folder, &error))?;
            }
            None => clap_mangen::Man::new(Cli::command()).render(&mut std::io::stdout())?,
        }
        Ok(Status::Done)
    }
}
