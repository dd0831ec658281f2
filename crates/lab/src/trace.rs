//! What was said on the device's line and read on the meter, kept as a case's evidence.

use std::time::Duration;

use live::lines::DEVICE_CHANNELS;
use model::error::Result;
use model::stream::{Consumer, Entry, Record};

use crate::thinned::Thinned;

#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// Echoes are left out.
    pub traffic: Vec<Record>,
    /// For the plot. Verdicts rest on flows, which see every reading.
    pub readings: Thinned,
}

impl Trace {
    /// How many valid frames and how many bytes were heard from `from` on.
    pub fn heard_since(&self, from: Duration) -> (usize, usize) {
        let theirs = || self.traffic.iter().filter(|record| !record.is_ours() && record.time >= from);
        (theirs().filter(|record| record.message.is_some()).count(), theirs().map(|record| record.raw.len()).sum())
    }
}

impl Consumer for Trace {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        if !entry.echo && DEVICE_CHANNELS.contains(&entry.channel) {
            self.traffic.push(entry.to_record());
        }
        Ok(())
    }
}
