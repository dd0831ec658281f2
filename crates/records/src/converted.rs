//! Records written as a capture again: raw bytes, hex text, or pcapng with one record a packet.

use std::io::{BufWriter, Write};

use capture::pcapng::Recorder;
use capture::{Mark, Sink, Time, reads_as_note};
use model::error::{Error, Result};
use model::phrases::spaced_hex;
use model::stream::{Consumer, Entry};

use super::buffered;

/// Channels are merged record by record, so no frame is torn.
pub struct Bytes {
    out: BufWriter<Box<dyn Write>>,
    /// One record a line, ready to paste into a serial terminal.
    is_hex: bool,
}

impl Bytes {
    pub fn new(out: Box<dyn Write>, is_hex: bool) -> Self {
        Self { out: buffered(out), is_hex }
    }
}

impl Consumer for Bytes {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        if !self.is_hex && entry.medium.delimits_frames() {
            let cause = "plain bytes would lose the identifiers of CAN frames";
            return Err(Error::new(cause, "write .txt, .csv or .pcapng"));
        } else if entry.is_joined() {
            // Its segments are written.
        } else if !self.is_hex {
            self.out.write_all(entry.raw)?;
        } else if let Some(frame) = entry.can_frame() {
            writeln!(self.out, "{frame}")?;
        } else if entry.meaning().is_none() && reads_as_note(entry.raw) {
            // A lone `12` would read back as a count.
            writeln!(self.out, "0x{}", spaced_hex(entry.raw).replace(' ', " 0x"))?;
        } else {
            writeln!(self.out, "{}", spaced_hex(entry.raw))?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        Ok(self.out.flush()?)
    }
}

pub struct Packets(pub Recorder);

impl Consumer for Packets {
    fn start(&mut self, at: jiff::Timestamp) {
        self.0.start(at);
    }

    fn entry(&mut self, entry: &Entry) -> Result<()> {
        if entry.is_joined() { Ok(()) } else { self.0.bytes(entry.channel, entry.time, entry.raw) }
    }

    fn mark(&mut self, time: Time, _offset: u64, mark: &Mark) -> Result<()> {
        self.0.mark(time, mark.clone())
    }

    fn finish(&mut self) -> Result<()> {
        self.0.finish()
    }
}
