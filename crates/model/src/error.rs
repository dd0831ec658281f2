//! The one error type: a cause, and what to do next. Every error gives exit status 2.

use std::path::Path;
use std::{fmt, io};

use crate::chinese::translate;
use crate::text::Text;

pub type Result<T> = std::result::Result<T, Error>;

/// Boxed, so that `Result<()>` is one word on the decoder's hot path.
#[derive(Debug, Clone)]
pub struct Error(Box<Detail>);

#[derive(Debug, Clone)]
struct Detail {
    cause: String,
    hint: Option<String>,
    closed_pipe: bool,
}

impl Error {
    #[cold]
    #[inline(never)]
    pub fn new(cause: impl Into<String>, hint: impl Into<String>) -> Self {
        Self::bare(cause).with_hint(hint)
    }

    /// For a cause that already says what to do, or that a caller will add a hint to.
    pub fn bare(cause: impl Into<String>) -> Self {
        Self(Box::new(Detail { cause: cause.into(), hint: None, closed_pipe: false }))
    }

    pub fn file(verb: &str, path: &Path, error: &io::Error) -> Self {
        let hint = match error.kind() {
            io::ErrorKind::NotFound => "check the path and its spelling",
            io::ErrorKind::AlreadyExists => "choose another name, or pass --force to replace it",
            io::ErrorKind::IsADirectory => "name a file, not a folder",
            io::ErrorKind::StorageFull => "free some disk space",
            _ => "check its permissions, and that no other program has it open",
        };
        Self::new(format!("cannot {verb} {}: {error}", path.display()), hint)
    }

    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Puts the place in front of the cause.
    pub fn at(mut self, place: impl fmt::Display) -> Self {
        self.0.cause = format!("{place}: {}", self.0.cause);
        self
    }

    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// The cause and the hint, as it is displayed, in both languages.
    pub fn text(&self) -> Text {
        let zh: Vec<_> = [self.cause()].into_iter().chain(self.hint()).map(translate).collect();
        Text { en: self.to_string(), zh: zh.join("；") }
    }

    /// Whoever read our output has had enough, as `head` does.
    pub fn is_closed_pipe(&self) -> bool {
        self.0.closed_pipe
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.cause())?;
        self.hint().map_or(Ok(()), |hint| write!(f, "; {hint}"))
    }
}

impl std::error::Error for Error {}

/// `?` on an I/O result is for writing output. Reads name their file with [`Error::file`].
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let mut ours =
            Self::new(format!("cannot write the output: {error}"), "check the disk space and the destination");
        ours.0.closed_pipe = error.kind() == io::ErrorKind::BrokenPipe;
        ours
    }
}
