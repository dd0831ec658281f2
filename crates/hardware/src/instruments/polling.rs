//! Polls an instrument on a thread of its own, so that a slow reading never delays a reply on the line.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use model::cancel::CancelToken;
use parking_lot::Mutex;

const INTERVAL: Duration = Duration::from_millis(10);
/// Lets a slow instrument, or the computer, breathe between two readings.
const PAUSE: Duration = Duration::from_millis(2);

/// Calls a function about every 10 ms with what is wanted of it now, and keeps what it gives.
pub struct Polling<Wanted, Reading> {
    readings: Receiver<Reading>,
    wanted: Arc<Mutex<Wanted>>,
    stop: CancelToken,
    thread: Option<JoinHandle<()>>,
}

impl<Wanted: Copy + Default + Send + 'static, Reading: Send + 'static> Polling<Wanted, Reading> {
    pub fn new(mut read: impl FnMut(Wanted) -> Option<Reading> + Send + 'static) -> Self {
        let ((sender, readings), wanted, stop) =
            (mpsc::channel(), Arc::<Mutex<Wanted>>::default(), CancelToken::default());
        let (asked, stopped) = (wanted.clone(), stop.clone());
        let thread = std::thread::spawn(move || {
            while !stopped.is_cancelled() {
                let (began, wanted) = (Instant::now(), *asked.lock());
                read(wanted).into_iter().for_each(|reading| _ = sender.send(reading));
                std::thread::sleep(INTERVAL.saturating_sub(began.elapsed()).max(PAUSE));
            }
        });
        Self { readings, wanted, stop, thread: Some(thread) }
    }

    pub fn want(&self, wanted: Wanted) {
        *self.wanted.lock() = wanted;
    }

    pub fn take(&self) -> Vec<Reading> {
        self.readings.try_iter().collect()
    }
}

impl<Wanted, Reading> Drop for Polling<Wanted, Reading> {
    fn drop(&mut self) {
        self.stop.cancel();
        self.thread.take().into_iter().for_each(|thread| _ = thread.join());
    }
}
