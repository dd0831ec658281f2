//! What every kind of port does.

use std::fmt;
use std::io::{self, Read};
use std::time::Duration;

use bytes::BytesMut;
use model::error::{Error, Result};

use super::Clock;

/// A two-way stream of bytes. An error means that the port is lost.
pub trait Link: Send {
    /// Waits up to `wait` for bytes, and appends what has come.
    fn read(&mut self, wait: Duration, into: &mut BytesMut) -> Result<()>;

    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    /// Changes the rate once everything written has left.
    fn set_baud(&mut self, baud: u32) -> Result<()>;

    /// A second handle, on which one thread can wait for bytes while another writes to this one.
    fn listener(&self) -> Option<Box<dyn Link>> {
        None
    }

    /// Only a serial port has these signals.
    fn control(&mut self, _control: Control, _is_on: bool) -> Result<()> {
        Ok(())
    }

    /// Whether some of what was written is held back, to leave during later reads.
    fn is_sending(&self) -> bool {
        false
    }

    /// The writes that have really left since the last call. It is `None` where each leaves at once.
    fn take_sent(&mut self) -> Option<Vec<Vec<u8>>> {
        None
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Control {
    Break,
    Rts,
}

pub fn lost(name: &str, cause: impl fmt::Display) -> Error {
    Error::new(format!("lost {name}: {cause}"), "check the cable, the adapter and the far end")
}

/// One read with a timeout, in which silence is no error and the end of the stream is one.
pub fn read_once(port: &mut impl Read, name: &str, into: &mut BytesMut) -> Result<()> {
    let mut buffer = [0; 1024];
    match port.read(&mut buffer) {
        Ok(0) => return Err(lost(name, "the far end closed it")),
        Ok(count) => into.extend_from_slice(&buffer[..count]),
        Err(error) if is_timeout(&error) || error.kind() == io::ErrorKind::Interrupted => {}
        Err(error) => return Err(lost(name, error)),
    }
    Ok(())
}

pub fn is_timeout(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::TimedOut | io::ErrorKind::WouldBlock)
}

/// Stands in where there is no port, or no longer one: time passes and nothing is heard.
pub struct NoLine(pub Clock);

impl Link for NoLine {
    fn read(&mut self, wait: Duration, _into: &mut BytesMut) -> Result<()> {
        self.0.sleep(wait);
        Ok(())
    }

    fn write(&mut self, _bytes: &[u8]) -> Result<()> {
        Err(Error::new("there is no port to send on", "check the cable and the adapter"))
    }

    fn set_baud(&mut self, _baud: u32) -> Result<()> {
        Ok(())
    }
}
