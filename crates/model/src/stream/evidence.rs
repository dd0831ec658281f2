//! What one channel has held, for saying why it does not decode.

use crate::pulses::Pulses;

const SAMPLE: usize = 4096;

#[derive(Default)]
pub struct Evidence {
    pub bytes: u64,
    pub frames: u64,
    /// The bytes in those frames.
    pub frame_bytes: u64,
    /// The first bytes.
    pub sample: Vec<u8>,
    /// What was measured, if the line is pulse-coded.
    pub pulses: Option<Pulses>,
}

impl Evidence {
    pub fn add(&mut self, bytes: &[u8]) {
        self.bytes += bytes.len() as u64;
        self.sample.extend(&bytes[..bytes.len().min(SAMPLE - self.sample.len())]);
    }
}
