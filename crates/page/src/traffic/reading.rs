//! Reads a capture for work that may be superseded.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::time::Duration;

use capture::Source;
use model::cancel::CancelToken;
use model::error::{Error, Result};

use super::folder;
use crate::reply::{Reply, blocking};
use crate::served::Served;

/// How soon a recording's new bytes are noticed.
const POLL: Duration = Duration::from_millis(40);

#[derive(Clone)]
pub struct Reading {
    name: String,
    path: PathBuf,
    pub cancel: CancelToken,
    percent: Arc<AtomicU8>,
}

struct Watched {
    file: File,
    size: u64,
    reading: Reading,
    /// Until it is cancelled, the file is still being written.
    growing: Option<CancelToken>,
}

impl Reading {
    pub fn new(served: &Served, name: &str, cancel: CancelToken) -> Reply<Self> {
        Ok(Self { name: name.into(), path: folder::capture(served, name)?, cancel, percent: Arc::default() })
    }

    pub fn percent(&self) -> u8 {
        self.percent.load(Ordering::Relaxed)
    }

    /// The file as it is now.
    pub fn source(&self) -> Result<Source<'static>> {
        let watched = |file, size| Box::new(Watched { file, size, reading: self.clone(), growing: None }) as _;
        let mut source = Source::open(&self.path, watched)?;
        source.name.clone_from(&self.name);
        Ok(source)
    }

    /// A recording, with all that is added to it until it has `ended`.
    pub fn following(&self, ended: CancelToken) -> Result<Source<'static>> {
        let file = File::open(&self.path).map_err(|error| Error::file("read", &self.path, &error))?;
        Ok(Source::from_pipe(&self.name, Watched { file, size: u64::MAX, reading: self.clone(), growing: Some(ended) }))
    }
}

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.reading.cancel.is_cancelled() {
            let is_whole = self.growing.as_ref().is_none_or(CancelToken::is_cancelled);
            let count = self.file.read(buffer)?;
            if count > 0 || is_whole || buffer.is_empty() {
                let percent = self.file.stream_position()? * 100 / self.size.max(1);
                self.reading.percent.store(percent.min(100) as u8, Ordering::Relaxed);
                return Ok(count);
            }
            std::thread::sleep(POLL);
        }
        Err(io::ErrorKind::ConnectionAborted.into())
    }
}

impl Seek for Watched {
    fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
        self.file.seek(place)
    }
}

/// As [`blocking`], with a token that is cancelled when the page gives the request up.
pub async fn while_wanted<T: Send + 'static>(work: impl FnOnce(CancelToken) -> Reply<T> + Send + 'static) -> Reply<T> {
    struct Wanted(CancelToken);
    impl Drop for Wanted {
        fn drop(&mut self) {
            self.0.cancel();
        }
    }
    let wanted = Wanted(CancelToken::default());
    let cancel = wanted.0.clone();
    blocking(move || work(cancel)).await
}
