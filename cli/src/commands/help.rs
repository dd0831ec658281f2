//! Groups `--help` by task, which clap cannot do for subcommands by itself.

use std::fmt::Write;

use clap::builder::StyledStr;
use clap::{Arg, Command};

/// A command that is in no group is listed last.
const TASKS: [(&str, &[&str]); 6] = [
    ("Start", &["serve", "demo", "ports", "sims", "profile", "protocol"]),
    ("Read traffic", &["sniff", "decode", "convert", "audit", "wireshark"]),
    ("Work out an unknown protocol", &["identify", "learn"]),
    ("Talk to a device", &["encode", "send", "emulate", "replay", "relay"]),
    ("Test a device", &["check-bench", "test", "fuzz"]),
    ("Run a lab or a line", &["job", "run", "results", "report", "verify"]),
];

/// The flags that several commands share.
const SHARED: [(&str, &[&str]); 3] = [
    ("Protocol and profile", &["protocol", "key", "profile", "baud", "char-format", "checksum"]),
    ("Bench", &["meter", "supply", "through", "yes"]),
    ("Report", &["report", "lang", "sample", "operator"]),
];

pub fn grouped(program: Command) -> Command {
    let (header, literal) = (*program.get_styles().get_header(), *program.get_styles().get_literal());
    let task_of = |command: &Command| TASKS.iter().position(|(_, names)| names.contains(&command.get_name()));
    let mut page = StyledStr::from("{about-with-newline}\n{usage-heading} {usage}\n");
    for (task, heading) in
        TASKS.iter().enumerate().map(|(at, (heading, _))| (Some(at), *heading)).chain([(None, "Shell")])
    {
        let _ = writeln!(page, "\n{header}{heading}:{header:#}");
        for command in program.get_subcommands().filter(|command| task_of(command) == task) {
            let about = command.get_about().map(ToString::to_string).unwrap_or_default();
            let _ = writeln!(page, "  {literal}{:<12}{literal:#} {about}", command.get_name());
        }
    }
    let _ = write!(page, "\n{header}Options:{header:#}\n{{options}}{{after-help}}");
    with_headings(program.help_template(page))
}

fn with_headings(command: Command) -> Command {
    let under_heading =
        |arg: Arg| match SHARED.iter().find(|(_, flags)| arg.get_long().is_some_and(|flag| flags.contains(&flag))) {
            Some((heading, _)) if arg.get_help_heading().is_none() => arg.help_heading(*heading),
            _ => arg,
        };
    command.mut_args(under_heading).mut_subcommands(with_headings)
}
