//! Real serial ports, in raw mode so that all 256 byte values pass untouched.

mod listing;
mod trouble;

use std::io::Write;
use std::time::Duration;

use bytes::BytesMut;
pub use listing::{about, list};
use model::error::Result;
use model::habits::{LinkSettings, Parity};
use model::notice::Notifier;
use serialport::{ClearBuffer, DataBits, SerialPort, StopBits};

use super::port::{Control, Link, is_timeout, lost, read_once};

const WRITE_TIMEOUT: Duration = Duration::from_millis(500);
/// Windows takes a zero timeout to mean no timeout, and only Linux waits more finely than a millisecond.
const SHORTEST_WAIT: Duration = Duration::from_millis(if cfg!(target_os = "linux") { 0 } else { 1 });
/// A USB adapter reports its buffer as sent while the last frame is still in the chip.
const BITS_IN_FLIGHT: u32 = 120;

pub struct Serial {
    name: String,
    port: Box<dyn SerialPort>,
    baud: u32,
    has_written: bool,
    /// The level that RTS was last set to.
    rts: Option<bool>,
}

impl Serial {
    pub fn open(path: &str, settings: &LinkSettings, notifier: &Notifier) -> Result<Self> {
        let (baud, format) = (settings.baud, settings.format);
        let builder = serialport::new(path, baud)
            .data_bits(if format.data_bits == 7 { DataBits::Seven } else { DataBits::Eight })
            .stop_bits(if format.stop_bits == 2 { StopBits::Two } else { StopBits::One })
            .parity(match format.parity {
                Parity::None => serialport::Parity::None,
                Parity::Even => serialport::Parity::Even,
                Parity::Odd => serialport::Parity::Odd,
            });
        // Opening asserts DTR on Linux but not on Windows; isolated adapters draw their power from it.
        let mut port = builder.dtr_on_open(true).open().map_err(|error| trouble::explain(path, &error))?;
        // Bytes from before we came would be taken for the present.
        port.clear(ClearBuffer::Input).map_err(|error| lost(path, error))?;
        // Opening may have switched the transceiver to sending, which would jam the bus.
        let mut rts = settings.rts_to_send.map(|level| !level);
        if let Some(Err(error)) = rts.map(|level| port.write_request_to_send(level)) {
            notifier.warn(format_args!("cannot set RTS on {path} ({error}), so it will not turn the line around"));
            rts = None;
        }
        Ok(Self { rts, ..Self::from_port(path.into(), port, baud) })
    }

    pub(super) fn from_port(name: String, port: Box<dyn SerialPort>, baud: u32) -> Self {
        Self { name, port, baud, has_written: false, rts: None }
    }

    fn set_timeout(&mut self, timeout: Duration) -> Result<()> {
        self.port.set_timeout(timeout.max(SHORTEST_WAIT)).map_err(|error| lost(&self.name, error))
    }
}

impl Link for Serial {
    /// On Windows, a read that waits would hold up a write on the same port.
    fn listener(&self) -> Option<Box<dyn Link>> {
        let port = self.port.try_clone().ok().filter(|_| cfg!(unix))?;
        Some(Box::new(Self::from_port(self.name.clone(), port, self.baud)))
    }

    fn read(&mut self, wait: Duration, into: &mut BytesMut) -> Result<()> {
        self.set_timeout(wait)?;
        read_once(&mut self.port, &self.name, into)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.has_written = true;
        self.set_timeout(WRITE_TIMEOUT)?;
        let fail = |error| {
            if is_timeout(&error) { lost(&self.name, "nothing is taking our bytes") } else { lost(&self.name, error) }
        };
        self.port.write_all(bytes).map_err(fail)
    }

    fn set_baud(&mut self, baud: u32) -> Result<()> {
        if self.has_written {
            self.port.flush().map_err(|error| lost(&self.name, error))?;
            std::thread::sleep(Duration::from_secs(BITS_IN_FLIGHT.into()) / self.baud);
        }
        self.baud = baud;
        self.port.set_baud_rate(baud).map_err(|error| lost(&self.name, error))?;
        // On Windows a new rate resets DTR and RTS. A port that has no such lines is none the worse.
        let _ = self.port.write_data_terminal_ready(true);
        let _ = self.rts.map(|level| self.port.write_request_to_send(level));
        Ok(())
    }

    fn control(&mut self, control: Control, is_on: bool) -> Result<()> {
        // Neither signal may cut a byte short. By now there is seldom one left to wait for.
        self.port.flush().map_err(|error| lost(&self.name, error))?;
        let done = match (control, &mut self.rts) {
            (Control::Break, _) if is_on => self.port.set_break(),
            (Control::Break, _) => self.port.clear_break(),
            (Control::Rts, None) => Ok(()),
            (Control::Rts, Some(level)) => {
                *level = is_on;
                self.port.write_request_to_send(is_on)
            }
        };
        done.map_err(|error| lost(&self.name, error))
    }
}
