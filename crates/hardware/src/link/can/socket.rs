//! Linux's SocketCAN. The interface's bit rate and its listen-only mode are set with `ip link`, not here.

use std::io::{self, Read, Write};
use std::time::Duration;

use model::can::{Frame, HEAD, MAX_LENGTH};
use model::error::{Error, Result};
use socketcan::{CanFdSocket, Socket as _, SocketOptions};

use super::adapter::{Adapter, CHECK_THE_BUS, Event};
use crate::link::port::{is_timeout, lost};

/// The classes of error frames: a problem in the controller, and bus-off.
const CONTROLLER: u32 = 0x04;
const BUS_OFF: u32 = 0x40;
/// In the second byte of a controller's problem.
const PASSIVE: u8 = 0x10 | 0x20;
/// A zero timeout would mean none.
const SHORTEST_WAIT: Duration = Duration::from_micros(1);

pub struct Socket {
    socket: CanFdSocket,
    name: String,
    /// The controller has said that it is error-passive, and no frame has come since.
    is_passive: bool,
}

/// Between the kernel's byte order for the identifier and that of a capture.
fn reorder(packet: &mut [u8]) {
    if let Some(id) = packet.first_chunk_mut() {
        *id = u32::from_ne_bytes(*id).to_be_bytes();
    }
}

impl Socket {
    pub fn open(interface: &str) -> Result<Self> {
        let fail = |error: io::Error| {
            let hint = format!("bring it up with `ip link set {interface} up type can bitrate 250000`");
            Error::new(format!("cannot open can:{interface}: {error}"), hint)
        };
        let socket = CanFdSocket::open(interface).map_err(fail)?;
        socket.set_error_filter_accept_all().map_err(fail)?;
        socket.set_write_timeout(Duration::from_millis(500)).map_err(fail)?;
        Ok(Self { socket, name: format!("can:{interface}"), is_passive: false })
    }
}

impl Adapter for Socket {
    fn receive(&mut self, wait: Duration, events: &mut Vec<Event>) -> Result<()> {
        let mut packet = [0; HEAD + MAX_LENGTH];
        let timed = self.socket.set_read_timeout(wait.max(SHORTEST_WAIT));
        // A socket's timeout is as coarse as the kernel's tick, so it is not used where nothing may be waited for.
        let timed = timed.and_then(|()| self.socket.set_nonblocking(wait.is_zero()));
        let length = match timed.and_then(|()| self.socket.as_raw_socket().read(&mut packet)) {
            Err(error) if is_timeout(&error) || error.kind() == io::ErrorKind::Interrupted => 0,
            result => result.map_err(|error| lost(&self.name, error))?,
        };
        reorder(&mut packet);
        if let Some(frame) = Frame::from_packet(&packet[..length]) {
            let is = |class| frame.id.is_error() && frame.id.number() & class != 0;
            if is(CONTROLLER) || !frame.id.is_error() {
                self.is_passive = is(CONTROLLER) && frame.data.get(1).is_some_and(|state| state & PASSIVE != 0);
            }
            events.push(Event::Frame(frame.record()));
            events.extend(is(BUS_OFF).then_some(Event::BusOff));
        }
        events.push(Event::Errors(self.is_passive));
        Ok(())
    }

    fn send(&mut self, frame: Frame) -> Result<()> {
        let mut packet = frame.packet();
        reorder(&mut packet);
        let written = self.socket.as_raw_socket().write_all(&packet);
        written.map_err(|error| Error::new(format!("{} took no frame: {error}", self.name), CHECK_THE_BUS))
    }
}
