//! Polls a meter on a thread of its own, so that a slow reading never delays a reply on the line.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::thread::JoinHandle;
use std::time::Duration;

use super::{Meter, Reading};
use crate::error::Result;
use crate::interrupt::Interrupt;
use crate::link::Clock;

const INTERVAL: Duration = Duration::from_millis(10);
/// Leaves a shared connection free for the supply between two readings.
const PAUSE: Duration = Duration::from_millis(2);

pub struct Polling {
    readings: Receiver<Reading>,
    is_wanted: Arc<AtomicBool>,
    stop: Interrupt,
    thread: Option<JoinHandle<()>>,
}

impl Polling {
    pub fn new(clock: Clock, scale: f64, mut ask: impl FnMut() -> Result<String> + Send + 'static) -> Self {
        let ((sender, readings), is_wanted, stop) =
            (mpsc::channel(), Arc::new(AtomicBool::new(false)), Interrupt::default());
        let (wanted, stopped) = (is_wanted.clone(), stop.clone());
        let thread = std::thread::spawn(move || {
            while !stopped.is_raised() {
                let asked = clock.now();
                if wanted.load(Ordering::Relaxed) {
                    let reply = ask();
                    // It measured at some time between the question and the answer.
                    let _ = sender.send(Reading::from_reply((asked + clock.now()) / 2, reply, scale));
                }
                clock.sleep((asked + INTERVAL).saturating_sub(clock.now()).max(PAUSE));
            }
        });
        Self { readings, is_wanted, stop, thread: Some(thread) }
    }
}

impl Meter for Polling {
    fn set_polling(&mut self, on: bool) {
        self.is_wanted.store(on, Ordering::Relaxed);
    }

    fn take(&mut self) -> Vec<Reading> {
        self.readings.try_iter().collect()
    }
}

impl Drop for Polling {
    fn drop(&mut self) {
        self.stop.raise();
        self.thread.take().into_iter().for_each(|thread| _ = thread.join());
    }
}
