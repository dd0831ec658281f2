//! A CAN bus as a link. What is read and written are records of [`model::can`].

pub mod slcan;
#[cfg(target_os = "linux")]
mod socket;
pub mod usbcan;

use std::time::{Duration, Instant};

use bytes::BytesMut;
use model::can::{Frame, Id};
use model::error::{Error, Result};
use model::habits::LinkSettings;
use model::medium::Medium;
use model::notice::Notifier;
use model::phrases::spaced_hex;

use super::{Address, Link};

/// A device that is starting up acknowledges nothing for a moment, so errors must last this long to count.
const PATIENCE: Duration = Duration::from_secs(1);
const CHECK_THE_BUS: &str = "check the bit rate, CAN-H and CAN-L, the 120 Ω at each end, and that the device has power";

const STATUS_PERIOD: Duration = Duration::from_millis(250);
/// The error frame by which SocketCAN tells that frames were lost.
const OVERFLOW: Frame = Frame { id: Id(Id::ERROR | 4), flags: 0, asks: 0, data: &[0, 1, 0, 0, 0, 0, 0, 0] };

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
}

/// What an adapter tells.
enum Event {
    /// A frame's record.
    Frame(Vec<u8>),
    /// Its controller is counting errors, or has stopped doing so.
    Errors(bool),
    #[cfg_attr(not(target_os = "linux"), expect(dead_code, reason = "only SocketCAN tells it"))]
    BusOff,
}

trait Adapter: Send {
    /// Waits up to `wait` for something to tell.
    fn receive(&mut self, wait: Duration, events: &mut Vec<Event>) -> Result<()>;

    fn send(&mut self, frame: Frame) -> Result<()>;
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

pub fn open(address: &Address, settings: &LinkSettings, notifier: &Notifier) -> Result<Box<dyn Link>> {
    let (adapter, name): (Box<dyn Adapter>, _) = match address {
        Address::CanAdapter(firmware, port, baud) => {
            let usual_baud = if *firmware == Firmware::Slcan { slcan::USUAL_BAUD } else { usbcan::USUAL_BAUD };
            let own = LinkSettings { baud: baud.unwrap_or(usual_baud), medium: Medium::Serial, ..settings.clone() };
            let (open_port, name) = (|| port.open(&own, notifier), format!("the CAN adapter on {port}"));
            let adapter: Box<dyn Adapter> = match firmware {
                Firmware::Slcan => Box::new(slcan::Slcan::open(open_port, name, settings, notifier)?),
                Firmware::UsbCan => Box::new(usbcan::UsbCan::open(open_port, name, settings)?),
            };
            (adapter, format!("{address} at {settings}"))
        }
        #[cfg(target_os = "linux")]
        Address::Can(interface) => (Box::new(socket::Socket::open(interface)?), address.to_string()),
        _ => {
            return Err(Error::new(
                "only Linux has SocketCAN",
                "use a serial-line adapter, as slcan:COM3 or usbcan:COM3",
            ));
        }
    };
    let only_listens = settings.only_listens;
    let (errors_since, has_warned, has_heard, has_sent) = Default::default();
    Ok(Box::new(Bus {
        adapter,
        name,
        only_listens,
        errors_since,
        has_warned,
        has_heard,
        has_sent,
        notifier: notifier.clone(),
    }))
}

fn unknown_bitrate(settings: &LinkSettings, known: impl Iterator<Item = u32>) -> Error {
    let known: Vec<_> = known.map(|rate| rate.to_string()).collect();
    Error::new(format!("a serial-line adapter cannot run at {settings}"), format!("use {}", known.join(", ")))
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
