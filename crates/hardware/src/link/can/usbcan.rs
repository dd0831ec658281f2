//! Seeed's USB-CAN Analyzer and its copies, which take and give binary packets, and confirm nothing.

use std::time::{Duration, Instant};

use bytes::BytesMut;
use model::can::{CLASSIC_LENGTH, Frame, Id};
use model::error::{Error, Result};
use model::habits::LinkSettings;

use super::adapter::{Adapter, Event, OVERFLOW, STATUS_PERIOD, unknown_bitrate};
use crate::link::Link;

pub const USUAL_BAUD: u32 = 2_000_000;
/// By their code in the set-up, from 1.
const BITRATES: [u32; 12] =
    [1_000_000, 800_000, 500_000, 400_000, 250_000, 200_000, 125_000, 100_000, 50_000, 20_000, 10_000, 5_000];
const START: u8 = 0xAA;
const END: u8 = 0x55;
/// The second byte of a command or of its reply, which has `COMMAND_LENGTH` bytes in all.
const COMMAND: u8 = 0x55;
const COMMAND_LENGTH: usize = 20;
const SET_UP: u8 = 0x12;
const STATUS: u8 = 0x04;
/// The bits in the second byte of a frame, above its length.
const FRAME: u8 = 0xC0;
const EXTENDED: u8 = 0x20;
const REMOTE: u8 = 0x10;
/// A CAN controller is error-passive from this count of errors.
const PASSIVE: u8 = 128;

#[derive(Debug, PartialEq, Eq)]
pub enum Packet {
    Frame(Vec<u8>),
    /// The counts of errors in receiving and in sending.
    Status([u8; 2]),
    /// A run of bytes that are no packet.
    Garbled,
    Other,
}

/// Cuts what an adapter says into packets, however it is chunked.
#[derive(Default)]
pub struct Packets {
    bytes: Vec<u8>,
    /// The last bytes were a packet. The port may have been opened in the middle of one, which is no loss.
    is_in_step: bool,
}

impl Packets {
    pub fn take(&mut self, bytes: &[u8]) -> Vec<Packet> {
        self.bytes.extend_from_slice(bytes);
        let (mut packets, mut used) = (Vec::new(), 0);
        while let Some((length, packet)) = first_packet(&self.bytes[used..]) {
            let was_in_step = std::mem::replace(&mut self.is_in_step, packet != Packet::Garbled);
            packets.extend((was_in_step || self.is_in_step).then_some(packet));
            used += length;
        }
        self.bytes.drain(..used);
        packets
    }
}

/// The packet at the front and its length, or `None` if more bytes must come.
fn first_packet(bytes: &[u8]) -> Option<(usize, Packet)> {
    let found = match *bytes {
        [] | [START] => return None,
        [START, COMMAND, ..] => match bytes.get(2..COMMAND_LENGTH)? {
            [body @ .., check] if sum(body) != *check => None,
            &[STATUS, receiving, sending, ..] => Some((COMMAND_LENGTH, Packet::Status([receiving, sending]))),
            _ => Some((COMMAND_LENGTH, Packet::Other)),
        },
        [START, kind, ..] if kind >= FRAME && usize::from(kind & 15) <= CLASSIC_LENGTH => {
            let (is_extended, is_remote, length) = (kind & EXTENDED != 0, kind & REMOTE != 0, usize::from(kind & 15));
            let head = if is_extended { 6 } else { 4 };
            // A remote frame may come with as many idle bytes as it asks for, or with none.
            let end = if is_remote && *bytes.get(head)? == END { head } else { head + length };
            let is_closed = *bytes.get(end)? == END;
            let number = bytes[2..head].iter().rev().fold(0, |number, &byte| number << 8 | u32::from(byte));
            let id = Id::new(number, is_extended).filter(|id| is_closed && id.is_extended() == is_extended);
            let frame = |id| if is_remote { Frame::remote(id, length) } else { Frame::new(id, &bytes[head..end]) };
            id.map(|id| (end + 1, Packet::Frame(frame(id).record())))
        }
        _ => None,
    };
    found.or(Some((1, Packet::Garbled)))
}

fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

fn command(body: &[u8]) -> Vec<u8> {
    let mut packet = [&[START, COMMAND], body].concat();
    packet.resize(COMMAND_LENGTH - 1, 0);
    packet.push(sum(body));
    packet
}

/// The packet that sends a frame. `None` for CAN FD, which the adapter lacks.
pub fn packet(frame: Frame) -> Option<Vec<u8>> {
    let (is_extended, length) = (frame.id.is_extended(), frame.data.len() as u8 + frame.asks);
    let kind = FRAME | (EXTENDED * u8::from(is_extended)) | (REMOTE * u8::from(frame.id.is_remote())) | length;
    let id = &frame.id.number().to_le_bytes()[..if is_extended { 4 } else { 2 }];
    (!frame.is_fd()).then(|| [&[START, kind], id, frame.data, &[END]].concat())
}

pub struct UsbCan {
    port: Box<dyn Link>,
    name: String,
    packets: Packets,
    next_status: Instant,
}

impl UsbCan {
    pub fn open(
        open_port: impl FnOnce() -> Result<Box<dyn Link>>,
        name: String,
        settings: &LinkSettings,
    ) -> Result<Self> {
        let place = BITRATES.iter().position(|&rate| rate == settings.baud);
        let rate = 1 + place.ok_or_else(|| unknown_bitrate(settings, BITRATES.into_iter().rev()))? as u8;
        // The filter is for standard frames, and its mask of zeros lets every frame through.
        let (filter, mode) = ([1, 0, 0, 0, 0, 0, 0, 0, 0], if settings.only_listens { 2 } else { 0 });
        let mut port = open_port()?;
        port.write(&command(&[&[SET_UP, rate][..], &filter, &[mode, 1]].concat()))?;
        Ok(Self { port, name, packets: Packets::default(), next_status: Instant::now() + STATUS_PERIOD })
    }
}

impl Adapter for UsbCan {
    fn receive(&mut self, wait: Duration, events: &mut Vec<Event>) -> Result<()> {
        if self.next_status <= Instant::now() {
            self.next_status = Instant::now() + STATUS_PERIOD;
            self.port.write(&command(&[STATUS]))?;
        }
        let mut bytes = BytesMut::new();
        self.port.read(wait, &mut bytes)?;
        for packet in self.packets.take(&bytes) {
            match packet {
                Packet::Frame(record) => events.push(Event::Frame(record)),
                Packet::Garbled => events.push(Event::Frame(OVERFLOW.record())),
                Packet::Status(counts) => {
                    let is_passive = counts.iter().any(|&count| count >= PASSIVE);
                    events.extend(is_passive.then(|| Event::Frame(Frame::BUS_ERROR.record())));
                    events.push(Event::Errors(is_passive));
                }
                Packet::Other => {}
            }
        }
        Ok(())
    }

    fn send(&mut self, frame: Frame) -> Result<()> {
        let lacks_fd = || Error::new(format!("{} cannot send CAN FD", self.name), "use an adapter for CAN FD");
        let packet = packet(frame).ok_or_else(lacks_fd)?;
        self.port.write(&packet)
    }
}
