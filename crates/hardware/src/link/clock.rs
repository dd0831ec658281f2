//! Time since a run began, real or simulated.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

#[derive(Clone, Debug)]
pub enum Clock {
    Real(Instant),
    /// Nanoseconds, which pass only when somebody waits.
    Simulated(Arc<AtomicU64>),
}

impl Clock {
    pub fn real() -> Self {
        Self::Real(Instant::now())
    }

    pub fn simulated() -> Self {
        Self::Simulated(Arc::default())
    }

    pub fn now(&self) -> Duration {
        match self {
            Self::Real(start) => start.elapsed(),
            Self::Simulated(nanos) => Duration::from_nanos(nanos.load(Ordering::Relaxed)),
        }
    }

    pub fn sleep(&self, time: Duration) {
        match self {
            Self::Real(_) => std::thread::sleep(time),
            Self::Simulated(nanos) => _ = nanos.fetch_add(time.as_nanos() as u64, Ordering::Relaxed),
        }
    }
}
