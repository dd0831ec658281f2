//! Bytes from ports: serial, TCP or pseudo-terminal.

pub mod can;
mod clock;
mod paced;
#[cfg(unix)]
mod pty;
pub mod serial;
mod tcp;
pub mod wire;

use std::fmt;
use std::io::{self, Read};
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use bytes::BytesMut;
pub use clock::Clock;
use model::error::{Error, Result};
use model::habits::LinkSettings;
use model::medium::Medium;
use model::notice::Notifier;
pub use paced::paced;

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

/// A real port as the user names it.
#[derive(Clone, Debug, PartialEq)]
pub enum Address {
    Serial(String),
    Tcp(String),
    /// Make a pseudo-terminal, and perhaps a link to it.
    Pty(Option<PathBuf>),
    /// A CAN adapter behind another port, perhaps with the baud rate of that port.
    CanAdapter(can::Firmware, Box<Self>, Option<u32>),
    /// A SocketCAN interface.
    Can(String),
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if let Some(host) = text.strip_prefix("tcp://") {
            return tcp::check_address(host).map(Self::Tcp);
        }
        match text.split_once(':') {
            None if text == "pty" => Ok(Self::Pty(None)),
            Some(("slcan" | "usbcan" | "can", "")) => {
                Err(Error::new(format!("`{text}` names no port"), "write slcan:COM3, usbcan:COM3 or can:can0"))
            }
            Some(("can", interface)) => Ok(Self::Can(interface.into())),
            Some((scheme @ ("slcan" | "usbcan"), port)) => {
                let firmware = if scheme == "slcan" { can::Firmware::Slcan } else { can::Firmware::UsbCan };
                let with_baud = port.rsplit_once('@').and_then(|(port, baud)| Some((port, Some(baud.parse().ok()?))));
                let (port, baud) = with_baud.unwrap_or((port, None));
                Ok(Self::CanAdapter(firmware, Box::new(port.parse()?), baud))
            }
            Some(("pty", link)) => Ok(Self::Pty(Some(link.into()))),
            Some((_, rest)) if rest.starts_with("//") || rest.parse::<u16>().is_ok() => {
                Err(Error::new(format!("`{text}` is not a port"), "write a network address as tcp://HOST:PORT"))
            }
            _ => Ok(Self::Serial(text.into())),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial(path) => f.write_str(path),
            Self::Tcp(host) => write!(f, "tcp://{host}"),
            Self::Pty(None) => f.write_str("pty"),
            Self::Pty(Some(link)) => write!(f, "pty:{}", link.display()),
            Self::CanAdapter(firmware, port, None) => write!(f, "{}:{port}", firmware.scheme()),
            Self::CanAdapter(firmware, port, Some(baud)) => write!(f, "{}:{port}@{baud}", firmware.scheme()),
            Self::Can(interface) => write!(f, "can:{interface}"),
        }
    }
}

impl Address {
    pub fn medium(&self) -> Medium {
        if matches!(self, Self::CanAdapter(..) | Self::Can(_)) { Medium::Can } else { Medium::Serial }
    }

    /// The habits that concern time are left to [`paced`].
    pub fn open(&self, settings: &LinkSettings, notifier: &Notifier) -> Result<Box<dyn Link>> {
        let port = self.open_port(settings, notifier)?;
        let Some(pulses) = settings.pulses else { return Ok(port) };
        Ok(Box::new(wire::Wire::new(port, pulses, settings.baud, Clock::real())))
    }

    fn open_port(&self, settings: &LinkSettings, notifier: &Notifier) -> Result<Box<dyn Link>> {
        if !matches!(self, Self::Serial(_)) && !settings.wake_break.is_zero() {
            notifier.warn(format_args!("{self} cannot carry a break, so the peer may stay asleep"));
        }
        match self {
            Self::CanAdapter(..) | Self::Can(_) if settings.medium == Medium::Can => {
                can::open(self, settings, notifier)
            }
            Self::CanAdapter(..) | Self::Can(_) => {
                Err(Error::new(format!("{self} is a CAN port"), "name a protocol for CAN with --protocol"))
            }
            _ if settings.medium == Medium::Can => Err(Error::new(
                format!("the protocol is for CAN, and {self} is a serial port"),
                format!("write slcan:{self} or usbcan:{self}"),
            )),
            Self::Serial(path) => Ok(Box::new(serial::Serial::open(path, settings, notifier)?)),
            Self::Tcp(host) => Ok(Box::new(tcp::Tcp::connect(host, notifier)?)),
            #[cfg(unix)]
            Self::Pty(link) => Ok(Box::new(pty::Pty::create(link.as_deref(), notifier)?)),
            #[cfg(not(unix))]
            Self::Pty(_) => Err(Error::new("Windows has no pseudo-terminals", "use a com0com pair, tcp:// or sim:")),
        }
    }
}

fn lost(name: &str, cause: impl fmt::Display) -> Error {
    Error::new(format!("lost {name}: {cause}"), "check the cable, the adapter and the far end")
}

/// One read with a timeout, in which silence is no error and the end of the stream is one.
fn read_once(port: &mut impl Read, name: &str, into: &mut BytesMut) -> Result<()> {
    let mut buffer = [0; 1024];
    match port.read(&mut buffer) {
        Ok(0) => return Err(lost(name, "the far end closed it")),
        Ok(count) => into.extend_from_slice(&buffer[..count]),
        Err(error) if is_timeout(&error) || error.kind() == io::ErrorKind::Interrupted => {}
        Err(error) => return Err(lost(name, error)),
    }
    Ok(())
}

fn is_timeout(error: &io::Error) -> bool {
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
