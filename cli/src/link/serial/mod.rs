//! Real serial ports, in raw 8N1 so that all 256 byte values pass untouched.

mod trouble;

use std::io::Write;
use std::time::Duration;

use bytes::BytesMut;
use serialport::{ClearBuffer, SerialPort, SerialPortInfo};

use super::{Link, is_timeout, lost, read_once};
use crate::error::{Error, Result};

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
}

impl Serial {
    pub fn open(path: &str, baud: u32) -> Result<Self> {
        // Opening asserts DTR on Linux but not on Windows; isolated adapters draw their power from it.
        let port =
            serialport::new(path, baud).dtr_on_open(true).open().map_err(|error| trouble::explain(path, &error))?;
        // Bytes from before we came would be taken for the present.
        port.clear(ClearBuffer::Input).map_err(|error| lost(path, error))?;
        Ok(Self::from_port(path.into(), port, baud))
    }

    pub(super) fn from_port(name: String, port: Box<dyn SerialPort>, baud: u32) -> Self {
        Self { name, port, baud, has_written: false }
    }

    fn set_timeout(&mut self, timeout: Duration) -> Result<()> {
        self.port.set_timeout(timeout.max(SHORTEST_WAIT)).map_err(|error| lost(&self.name, error))
    }
}

impl Link for Serial {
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
        self.port.set_baud_rate(baud).map_err(|error| lost(&self.name, error))
    }
}

pub fn list() -> Result<Vec<SerialPortInfo>> {
    // serialport panics where this folder is missing, as it is in some containers.
    if cfg!(target_os = "linux") && !std::path::Path::new("/sys/class/tty").exists() {
        return Ok(Vec::new());
    }
    let mut ports = serialport::available_ports().map_err(|error| {
        Error::new(format!("cannot list the serial ports: {error}"), "name the port directly; it need not be listed")
    })?;
    ports.sort_by(|a, b| a.port_name.cmp(&b.port_name));
    Ok(ports)
}

/// The bridge chips found in common USB-UART adapters.
pub fn chip(vendor: u16, product: u16) -> Option<&'static str> {
    match (vendor, product) {
        (0x1A86, 0x7523 | 0x7522 | 0x5523) => Some("CH340/CH341"),
        (0x1A86, 0x55D3 | 0x55D4) => Some("CH343/CH9102"),
        (0x10C4, 0xEA60 | 0xEA70) => Some("CP210x"),
        (0x0403, 0x6001 | 0x6010 | 0x6011 | 0x6014 | 0x6015) => Some("FTDI"),
        (0x067B, 0x2303 | 0x23A3) => Some("PL2303"),
        _ => None,
    }
}
