//! What was said on the line and read on the meter, kept as a case's evidence.

use std::time::Duration;

use protosniff_protocol::Frame;

use crate::capture::SENT;
use crate::engine::stream::{Consumer, Entry};
use crate::error::Result;

#[derive(Clone, Debug)]
pub struct Traffic {
    pub at: Duration,
    pub is_ours: bool,
    pub raw: Vec<u8>,
    pub frame: Option<Frame>,
}

#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// Echoes are left out.
    pub traffic: Vec<Traffic>,
    pub readings: Vec<(Duration, f64)>,
}

impl Consumer for Trace {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        if !entry.echo {
            let at = entry.time.unwrap_or_default();
            self.traffic.push(Traffic {
                at,
                is_ours: entry.channel == SENT,
                raw: entry.raw.into(),
                frame: crate::engine::appendix_a::frame_of(entry),
            });
        }
        Ok(())
    }
}
