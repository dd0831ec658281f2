//! What every kind of CAN adapter does.

use std::time::Duration;

use model::can::{Frame, Id};
use model::error::{Error, Result};
use model::habits::LinkSettings;

pub const CHECK_THE_BUS: &str =
    "check the bit rate, CAN-H and CAN-L, the 120 Ω at each end, and that the device has power";

pub const STATUS_PERIOD: Duration = Duration::from_millis(250);
/// The error frame by which SocketCAN tells that frames were lost.
pub const OVERFLOW: Frame = Frame { id: Id(Id::ERROR | 4), flags: 0, asks: 0, data: &[0, 1, 0, 0, 0, 0, 0, 0] };

/// What an adapter tells.
pub enum Event {
    /// A frame's record.
    Frame(Vec<u8>),
    /// Its controller is counting errors, or has stopped doing so.
    Errors(bool),
    #[cfg_attr(not(target_os = "linux"), expect(dead_code, reason = "only SocketCAN tells it"))]
    BusOff,
}

pub trait Adapter: Send {
    /// Waits up to `wait` for something to tell.
    fn receive(&mut self, wait: Duration, events: &mut Vec<Event>) -> Result<()>;

    fn send(&mut self, frame: Frame) -> Result<()>;
}

pub fn unknown_bitrate(settings: &LinkSettings, known: impl Iterator<Item = u32>) -> Error {
    let known: Vec<_> = known.map(|rate| rate.to_string()).collect();
    Error::new(format!("a serial-line adapter cannot run at {settings}"), format!("use {}", known.join(", ")))
}
