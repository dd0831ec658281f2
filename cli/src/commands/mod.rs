//! The command line: one file a subcommand, with arguments in and calls out.

mod arguments;
mod audit;
mod bench;
mod check_bench;
mod convert;
mod decode;
mod demo;
mod emulate;
mod encode;
mod fuzz;
mod guard;
mod help;
mod identify;
mod job;
mod learn;
mod live;
mod ports;
mod profile;

mod protocol;
mod reading;
mod relay;
mod replay;
mod report;
mod results;
mod run;
mod send;
mod serve;
mod shell;
mod sims;
mod sniff;
mod test;
mod verify;
mod wireshark;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use model::error::Result;

use crate::console;

/// The exit status of a command that ran. An error is status 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Done = 0,
    Failed = 1,
    Inconclusive = 3,
}

/// Decode, sniff, emulate, test and fuzz the link on which a battery pack and its charger recognise each other
#[derive(Parser)]
#[command(name = "protosniff", version, max_term_width = 110)]
#[command(after_help = "Examples:
  protosniff demo
  protosniff decode --hex \"46 02 12 C0 00 C8 49 FF 55\"

Exit status: 0 done or pass; 1 fail or finding; 2 usage, input or I/O error; 3 inconclusive.")]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    Serve(serve::Args),
    Ports(ports::Args),
    Sims(sims::Args),
    Profile(profile::Args),
    Protocol(protocol::Args),
    Encode(encode::Args),
    Send(send::Args),
    Decode(decode::Args),
    Sniff(sniff::Args),
    Emulate(emulate::Args),
    Relay(relay::Args),
    CheckBench(check_bench::Args),
    Test(test::Args),
    Fuzz(fuzz::Args),
    Job(job::Args),
    Run(run::Args),
    Results(results::Args),
    Report(report::Args),
    Verify(verify::Args),
    Replay(replay::Args),
    Convert(convert::Args),
    Wireshark(wireshark::Args),
    Audit(audit::Args),
    Identify(identify::Args),
    Learn(learn::Args),
    Completions(shell::Completions),
    Man(shell::Man),
}

impl Command {
    fn run(self) -> Result<Status> {
        match self {
            Self::Demo(args) => args.run(),
            Self::Serve(args) => args.run(),
            Self::Ports(args) => args.run(),
            Self::Sims(args) => args.run(),
            Self::Profile(args) => args.run(),
            Self::Protocol(args) => args.run(),
            Self::Encode(args) => args.run(),
            Self::Send(args) => args.run(),
            Self::Decode(args) => args.run(),
            Self::Sniff(args) => args.run(),
            Self::Emulate(args) => args.run(),
            Self::Relay(args) => args.run(),
            Self::CheckBench(args) => args.run(),
            Self::Test(args) => args.run(),
            Self::Fuzz(args) => args.run(),
            Self::Job(args) => args.run(),
            Self::Run(args) => args.run(),
            Self::Results(args) => args.run(),
            Self::Report(args) => args.run(),
            Self::Verify(args) => args.run(),
            Self::Replay(args) => args.run(),
            Self::Convert(args) => args.run(),
            Self::Wireshark(args) => args.run(),
            Self::Audit(args) => args.run(),
            Self::Identify(args) => args.run(),
            Self::Learn(args) => args.run(),
            Self::Completions(args) => args.run(),
            Self::Man(args) => args.run(),
        }
    }
}

pub fn main() -> ExitCode {
    if let Some(status) = guard::serve_if_asked().or_else(serve::after_double_click) {
        return status;
    }
    let matches = help::grouped(Cli::command()).get_matches_from(wireshark::command_line());
    console::speak(matches.subcommand().and_then(|(_, given)| given.try_get_one("lang").ok()?.copied()));
    let command = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()).command;
    // A reader may leave early, as `head` does. A command that has a verdict prints it with `print_keeping_status`.
    let ending = command.run().or_else(|error| if error.is_closed_pipe() { Ok(Status::Done) } else { Err(error) });
    let unusual = crate::signals::unusual_ending().filter(|_| matches!(ending, Ok(Status::Done)));
    match unusual.map_or(ending, Err) {
        Ok(status) => ExitCode::from(status as u8),
        Err(error) => {
            console::error(&error);
            ExitCode::from(2)
        }
    }
}
