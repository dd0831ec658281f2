//! A CAN bus as a link. What is read and written are records of [`model::can`].

mod adapter;
pub mod slcan;
#[cfg(target_os = "linux")]
mod socket;
pub mod usbcan;

use std::time::{Duration, Instant};

use adapter::{Adapter, CHECK_THE_BUS, Event};
use bytes::BytesMut;
use model::can::Frame;
use model::error::{Error, Result};
use model::habits::LinkSettings;
use model::notice::Notifier;
use model::phrases::spaced_hex;

use super::Link;

/// A device that is starting up acknowledges nothing for a moment, so errors must last this long to count.
const PATIENCE: Duration = Duration::from_secs(1);

/// What an adapter speaks on its serial port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Firmware {
    Slcan,
    UsbCan,
}

impl Firmware {
    /// The word in front of its port's name.
    pub fn scheme(self) -> &'static str {
        if self == Self::Slcan { "slcan" } else { "usbcan" }
    }

    /// The baud rate of its serial port, unless the user gives another.
    pub(super) fn usual_baud(self) -> u32 {
        if self == Self::Slcan { slcan::USUAL_BAUD } else { usbcan::USUAL_BAUD }
    }

    /// The port is opened only once the bit rate is known to suit the adapter.
    pub(super) fn open(
        self,
        open_port: impl FnOnce() -> Result<Box<dyn Link>>,
        name: String,
        settings: &LinkSettings,
        notifier: &Notifier,
    ) -> Result<Box<dyn Adapter>> {
        Ok(match self {
            Self::Slcan => Box::new(slcan::Slcan::open(open_port, name, settings, notifier)?),
            Self::UsbCan => Box::new(usbcan::UsbCan::open(open_port, name, settings)?),
        })
    }
}

#[cfg(target_os = "linux")]
pub(super) fn open_socket(interface: &str) -> Result<Box<dyn Adapter>> {
    Ok(Box::new(socket::Socket::open(interface)?))
}

#[cfg(not(target_os = "linux"))]
pub(super) fn open_socket(_interface: &str) -> Result<Box<dyn Adapter>> {
    Err(Error::new("only Linux has SocketCAN", "use a serial-line adapter, as slcan:COM3 or usbcan:COM3"))
}

struct Bus {
    adapter: Box<dyn Adapter>,
    /// The port and the bit rate, for messages.
    name: String,
    only_listens: bool,
    errors_since: Option<Instant>,
    has_warned: bool,
    has_heard: bool,
    has_sent: bool,
    notifier: Notifier,
}

pub(super) fn bus(
    adapter: Box<dyn Adapter>,
    name: String,
    settings: &LinkSettings,
    notifier: &Notifier,
) -> Box<dyn Link> {
    let (only_listens, notifier) = (settings.only_listens, notifier.clone());
    let (errors_since, has_warned, has_heard, has_sent) = Default::default();
    Box::new(Bus { adapter, name, only_listens, errors_since, has_warned, has_heard, has_sent, notifier })
}

impl Bus {
    /// What we send may not arrive, so a test must stop. One who only listens is told, once.
    fn fail(&mut self, what: &str) -> Result<()> {
        let error = Error::new(format!("{} {what}", self.name), CHECK_THE_BUS);
        if !self.only_listens {
            self.has_warned = true;
            return Err(error);
        }
        if !std::mem::replace(&mut self.has_warned, true) {
            self.notifier.warn(error);
        }
        Ok(())
    }
}

impl Link for Bus {
    fn read(&mut self, wait: Duration, into: &mut BytesMut) -> Result<()> {
        let mut events = Vec::new();
        self.adapter.receive(wait, &mut events)?;
        for event in events {
            match event {
                Event::Frame(record) => {
                    self.has_heard |= Frame::at(&record).is_some_and(|frame| !frame.id.is_error());
                    into.extend_from_slice(&record);
                }
                Event::Errors(false) => self.errors_since = None,
                Event::Errors(true) if self.errors_since.get_or_insert_with(Instant::now).elapsed() < PATIENCE => {}
                Event::Errors(true) => self.fail("keeps reporting bus errors, or is off the bus")?,
                Event::BusOff => self.fail("is off the bus, after too many errors")?,
            }
        }
        Ok(())
    }

    /// Error frames are passed over, since only a controller makes them.
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if Frame::all(bytes).filter(|frame| frame.is_sound()).map(Frame::size).sum::<usize>() != bytes.len() {
            let cause = format!("{} cannot send {}", self.name, spaced_hex(&bytes[..bytes.len().min(16)]));
            return Err(Error::new(cause, "a CAN bus carries only whole frames, each with an identifier"));
        }
        self.has_sent = true;
        Frame::all(bytes).filter(|frame| !frame.id.is_error()).try_for_each(|frame| self.adapter.send(frame))
    }

    fn set_baud(&mut self, _baud: u32) -> Result<()> {
        Err(Error::new(format!("{} cannot change its bit rate", self.name), "keep to one rate on a CAN bus"))
    }
}

/// Many adapters show a wrong bit rate by silence alone.
impl Drop for Bus {
    fn drop(&mut self) {
        if self.has_sent && !self.has_heard && !self.has_warned {
            self.notifier.warn(format_args!("no frame came from {}; {CHECK_THE_BUS}", self.name));
        }
    }
}
