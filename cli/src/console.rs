//! Messages for the person at the terminal. They go to stderr, and a failure to write them is ignored.

use std::fmt::Display;
use std::io::Write;
use std::path::Path;
use std::sync::OnceLock;

use anstyle::Style;
use model::error::{Error, Result};
use model::notice::{Notice, Notifier, Severity};
use model::phrases::printable;
use model::text::{Lang, Text};
pub use records::styles::{BAD, DIM, GOOD, ODD, STRONG};

static LANG: OnceLock<Lang> = OnceLock::new();

/// Sets the terminal's language. The first that is given stays, so `--lang` wins over a job's.
pub fn speak(lang: Option<Lang>) {
    lang.into_iter().for_each(|lang| _ = LANG.set(lang));
}

/// Takes the language of the job, if one of `sources` is a job.
pub fn speak_as_job(sources: &[impl AsRef<Path>]) {
    speak(sources.iter().find_map(|source| station::job::language(source.as_ref())));
}

pub fn lang() -> Lang {
    LANG.get().copied().unwrap_or(Lang::En)
}

pub fn say(style: Style, label: &str, message: impl Display) {
    let message = message.to_string();
    let lines: Vec<_> = message.lines().map(printable).collect();
    // A full-width colon brings its own space.
    let space = if label.ends_with('：') { "" } else { " " };
    let _ = writeln!(anstream::stderr(), "{style}{label}{style:#}{space}{}", lines.join("\n"));
}

pub fn note(english: impl Display) {
    tell(Severity::Note, Text::untranslated(lang().words(english)));
}

pub fn warn(english: impl Display) {
    tell(Severity::Warning, Text::untranslated(lang().words(english)));
}

pub fn tell(severity: Severity, text: Text) {
    show(&Notice { severity, text }, lang());
}

pub fn error(error: &Error) {
    let lang = lang();
    say(BAD, lang.pick("error:", "错误："), lang.words(error.cause()));
    if let Some(hint) = error.hint() {
        say(STRONG, lang.pick(" next:", "建议："), lang.words(hint));
    }
}

/// A reader that leaves early, as `head` does, must not turn the exit status into a success.
pub fn print_keeping_status(text: &str) -> Result<()> {
    let written = anstream::stdout().write_all(text.as_bytes()).map_err(Error::from);
    written.or_else(|error| if error.is_closed_pipe() { Ok(()) } else { Err(error) })
}

pub fn show(Notice { severity, text }: &Notice, lang: Lang) {
    match severity {
        Severity::Note => say(DIM, lang.pick("note:", "提示："), text.get(lang)),
        Severity::Warning => say(ODD, lang.pick("warning:", "警告："), text.get(lang)),
        Severity::Safety => say(ODD, lang.pick("safety:", "安全须知："), text.get(lang)),
        // Whoever is nearest must be able to read it.
        Severity::Danger => say(BAD, lang.pick("DANGER:", "危险 DANGER:"), format_args!("{}\n{}", text.en, text.zh)),
    }
}

/// Shows each notice at once, so it may block. A run on a bench queues its notices instead.
pub fn notifier() -> Notifier {
    Notifier::new(|notice| show(&notice, lang()))
}
