//! Messages for the person at the terminal. They go to stderr, and a failure to write them is ignored.

use std::fmt::Display;
use std::io::Write;

use anstyle::Style;
use model::error::{Error, Result};
use model::notice::{Notice, Notifier, Severity};
use model::phrases::printable;
use model::text::Lang;
pub use records::styles::{BAD, DIM, GOOD, ODD, STRONG};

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

pub fn show(Notice { severity, text }: &Notice, lang: Lang) {
    match severity {
        Severity::Note => note(text.get(lang)),
        Severity::Warning => warn(text.get(lang)),
        Severity::Safety => say(ODD, lang.pick("safety:", "安全须知："), text.get(lang)),
        // Whoever is nearest must be able to read it.
        Severity::Danger => say(BAD, "DANGER:", format_args!("{}\n{}", text.en, text.zh)),
    }
}

/// Shows each notice at once, so it may block. A run on a bench queues its notices instead.
pub fn notifier() -> Notifier {
    Notifier::new(|notice| show(&notice, Lang::En))
}
