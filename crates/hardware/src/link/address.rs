//! How users name ports, and opening each kind.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use model::error::{Error, Result};
use model::habits::LinkSettings;
use model::medium::Medium;
use model::notice::Notifier;

use super::{Clock, Link, can, serial, tcp, wire};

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

    /// The habits that concern time are left to [`super::paced()`].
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
            Self::CanAdapter(firmware, port, baud) if settings.medium == Medium::Can => {
                let baud = baud.unwrap_or(firmware.usual_baud());
                let own = LinkSettings { baud, medium: Medium::Serial, ..settings.clone() };
                let (open_port, name) = (|| port.open(&own, notifier), format!("the CAN adapter on {port}"));
                let adapter = firmware.open(open_port, name, settings, notifier)?;
                Ok(can::bus(adapter, format!("{self} at {settings}"), settings, notifier))
            }
            Self::Can(interface) if settings.medium == Medium::Can => {
                Ok(can::bus(can::open_socket(interface)?, self.to_string(), settings, notifier))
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
            Self::Pty(link) => Ok(Box::new(super::pty::Pty::create(link.as_deref(), notifier)?)),
            #[cfg(not(unix))]
            Self::Pty(_) => Err(Error::new("Windows has no pseudo-terminals", "use a com0com pair, tcp:// or sim:")),
        }
    }
}
