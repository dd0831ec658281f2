//! Writing to a disk from a loop that must never wait for one.

use std::io::{self, Write};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Half an hour of a run's readings, or more.
const MOST_WAITING: usize = 4 << 20;
/// So much can be lost if the run is killed.
const INTERVAL: Duration = Duration::from_millis(100);

/// Queues each write for a thread of its own. Only `flush` waits.
pub struct Spool {
    shared: Arc<(Mutex<Queue>, Condvar)>,
    may_wait: bool,
}

#[derive(Default)]
struct Queue {
    waiting: Vec<u8>,
    is_writing: bool,
    is_closed: bool,
    failure: Option<io::Error>,
}

fn lock(queue: &Mutex<Queue>) -> MutexGuard<'_, Queue> {
    queue.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Queue {
    fn check(&self) -> io::Result<()> {
        self.failure.as_ref().map_or(Ok(()), |error| Err(io::Error::new(error.kind(), error.to_string())))
    }
}

impl Spool {
    /// A write fails once the disk has fallen far behind, unless it `may_wait`, as a simulation may.
    pub fn new(mut out: impl Write + Send + 'static, may_wait: bool) -> Self {
        let shared = Arc::<(Mutex<Queue>, Condvar)>::default();
        let own = shared.clone();
        std::thread::spawn(move || {
            let (queue, changed) = &*own;
            let mut locked = lock(queue);
            while !locked.is_closed && locked.failure.is_none() {
                locked = changed.wait_timeout(locked, INTERVAL).unwrap_or_else(PoisonError::into_inner).0;
                let bytes = std::mem::take(&mut locked.waiting);
                locked.is_writing = true;
                drop(locked);
                let written = out.write_all(&bytes);
                locked = lock(queue);
                (locked.is_writing, locked.failure) = (false, written.err());
                changed.notify_all();
            }
        });
        Self { shared, may_wait }
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.may_wait && lock(&self.shared.0).waiting.len() > MOST_WAITING / 16 {
            self.flush()?;
        }
        let mut queue = lock(&self.shared.0);
        queue.check()?;
        if queue.waiting.len() > MOST_WAITING {
            return Err(io::Error::other("the disk does not keep up"));
        }
        queue.waiting.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let (queue, changed) = &*self.shared;
        changed.notify_all();
        let is_busy = |queue: &mut Queue| queue.failure.is_none() && (queue.is_writing || !queue.waiting.is_empty());
        changed.wait_while(lock(queue), is_busy).unwrap_or_else(PoisonError::into_inner).check()
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        // A panic drops this on its way to switching the supply off.
        if !std::thread::panicking() {
            let _ = self.flush();
        }
        lock(&self.shared.0).is_closed = true;
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    #[test]
    fn a_stalled_disk_is_an_error_and_never_a_wait_and_what_was_taken_is_written() {
        let (mut disk, stalled) = io::pipe().unwrap();
        let mut spool = Spool::new(stalled, false);
        let taken = (0..).take_while(|_| spool.write_all(&[7; 1024]).is_ok()).count() * 1024;
        assert!(taken > MOST_WAITING && taken < 3 * MOST_WAITING);
        let reader = std::thread::spawn(move || disk.read_to_end(&mut Vec::new()).unwrap());
        drop(spool);
        assert_eq!(reader.join().unwrap(), taken);
    }

    #[test]
    fn a_failed_write_comes_back_to_the_caller() {
        let mut spool = Spool::new(io::pipe().unwrap().1, false);
        let failures = [spool.write_all(b"x").and_then(|()| spool.flush()), spool.write_all(b"x")];
        assert_eq!(failures.map(|failure| failure.unwrap_err().kind()), [io::ErrorKind::BrokenPipe; 2]);
    }
}
