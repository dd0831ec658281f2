//! What one fixture remembers of its bench from one screened sample to the next.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::bench_check::BenchCheck;
use crate::gauge::Gauge;

/// A shared handle: its clones hold the same checks. Only a screen uses them, and any run but a go forgets them.
#[derive(Clone, Default)]
pub struct Series(Arc<Mutex<Option<Checked>>>);

/// What the checks at rest found of a bench, on which a screen then gave a go.
#[expect(dead_code, reason = "no run keeps its checks yet")]
pub struct Checked {
    pub checks: Vec<BenchCheck>,
    pub gauge: Gauge,
}

impl Series {
    /// A run takes the checks out as it starts, so they are forgotten however it ends, unless it puts them back.
    pub(crate) fn take(&self) -> Option<Checked> {
        self.0.lock().take()
    }
}
