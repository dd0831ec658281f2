//! What one fixture remembers of its bench from one screened sample to the next.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::gauge::Gauge;

/// A shared handle: its clones hold the same baseline. Only a screen uses it, and any run but a go forgets it.
#[derive(Clone, Default)]
pub struct Series(Arc<Mutex<Option<Baseline>>>);

/// What was measured of a meter at rest. The other checks of the bench take no time, and are made for every sample.
#[derive(Clone)]
pub struct Baseline {
    pub gauge: Gauge,
    /// The start of the run that measured it, as the lab's clock showed it.
    pub measured: String,
}

impl Series {
    /// A run takes the baseline out as it starts, so it is forgotten however the run ends, unless a go puts it back.
    pub(crate) fn take(&self) -> Option<Baseline> {
        self.0.lock().take()
    }

    pub(crate) fn keep(&self, baseline: Baseline) {
        *self.0.lock() = Some(baseline);
    }
}
