//! Records written as a capture again: raw bytes, hex text, or pcapng with one record a packet.

use std::io::{BufWriter, Write};

use capture::pcapng::Recorder;
use capture::{Mark, Sink, Time, reads_as_note};
use model::error::{Error, Result};
use model::phrases::spaced_hex;
use model::stream::{Consumer, Entry};

use super::buffered;

/// Channels are merged record by record, so no frame is torn.
pub struct Bytes(BufWriter<Box<dyn Write>>);

impl Bytes {
    pub fn new(out: Box<dyn Write>) -> Self {
        Self(buffered(out))
    }
}

impl Consumer for Bytes {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        if entry.medium.delimits_frames() {
            return Err(Error::new(
                "plain bytes would lose the identifiers of CAN frames",
                "write .txt, .csv or .pcapng",
            ));
        }
        Ok(self.0.write_all(entry.raw)?)
    }

    fn flush(&mut self) -> Result<()> {
        Ok(self.0.flush()?)
    }
}

/// One record a line, ready to paste into a serial terminal.
pub struct HexLines(BufWriter<Box<dyn Write>>);

impl HexLines {
    pub fn new(out: Box<dyn Write>) -> Self {
        Self(buffered(out))
    }
}

impl Consumer for HexLines {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        if let Some(frame) = entry.can_frame() {
            writeln!(self.0, "{frame}")?;
        } else if entry.meaning().is_none() && reads_as_note(entry.raw) {
            // A lone `12` would read back as a count.
            writeln!(self.0, "0x{}", spaced_hex(entry.raw).replace(' ', " 0x"))?;
        } else {
            writeln!(self.0, "{}", spaced_hex(entry.raw))?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        Ok(self.0.flush()?)
    }
}

pub struct Packets(pub Recorder);

impl Consumer for Packets {
    fn start(&mut self, at: jiff::Timestamp) {
        self.0.start(at);
    }

    fn entry(&mut self, entry: &Entry) -> Result<()> {
        self.0.bytes(entry.channel, entry.time, entry.raw)
    }

    fn mark(&mut self, time: Time, _offset: u64, mark: &Mark) -> Result<()> {
        self.0.mark(time, mark.clone())
    }

    fn finish(&mut self) -> Result<()> {
        self.0.finish()
    }
}
