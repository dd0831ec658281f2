//! Messages for the person at the terminal. They go to stderr, and a failure to write them is ignored.

use std::fmt::Display;
use std::io::Write;

use anstyle::{AnsiColor, Style};

use crate::error::{Error, Result};
use crate::phrases::printable;

pub const GOOD: Style = AnsiColor::Green.on_default();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const ODD: Style = AnsiColor::Yellow.on_default();
pub const DIM: Style = Style::new().dimmed();
pub const STRONG: Style = Style::new().bold();

pub fn say(style: Style, label: &str, message: impl Display) {
    let message = message.to_string();
    let lines: Vec<_> = message.lines().map(printable).collect();
    let _ = writeln!(anstream::stderr(), "{style}{label}{style:#} {}", lines.join("\n"));
}

pub fn note(message: impl Display) {
    say(DIM, "note:", message);
}

pub fn warn(message: impl Display) {
    say(ODD, "warning:", message);
}

pub fn error(error: &Error) {
    say(BAD, "error:", error.cause());
    if let Some(hint) = error.hint() {
        say(STRONG, " next:", hint);
    }
}

/// A reader that leaves early, as `head` does, must not turn the exit status into a success.
pub fn print_keeping_status(text: &str) -> Result<()> {
    let written = anstream::stdout().write_all(text.as_bytes()).map_err(Error::from);
    written.or_else(|error| if error.is_closed_pipe() { Ok(()) } else { Err(error) })
}
