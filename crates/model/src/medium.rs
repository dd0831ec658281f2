//! What a frame is on each kind of line: how it is cut out, shown, typed, recorded and written.
//!
//! All traffic travels as bytes. The single wire carries bytes as a serial line does, so [`crate::pulses`] lies below this.

use std::borrow::Cow;

use crate::can::{self, Frame};
use crate::error::Result;
use crate::hex_text::parse_hex;
use crate::phrases::spaced_hex;

/// An enum and no trait, since the decoder asks it about every record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Medium {
    /// A stream of bytes, in which only a protocol can tell where a frame starts.
    #[default]
    Serial,
    /// Whole frames, each a record of [`can`].
    Can,
}

impl Medium {
    /// The medium that typed words are written for.
    pub fn of_typed(words: &[String]) -> Self {
        if words.iter().any(|word| can::from_text(word).is_some()) { Self::Can } else { Self::Serial }
    }

    /// Whether the medium itself shows where each frame starts and ends.
    #[inline]
    pub fn delimits_frames(self) -> bool {
        self == Self::Can
    }

    /// Whether other devices share it, so that a frame of no known message says nothing about the two that we follow.
    #[inline]
    pub fn is_bus(self) -> bool {
        self == Self::Can
    }

    /// Whether a port may hear its own writes. A CAN adapter does not give them back.
    #[inline]
    pub fn may_echo(self) -> bool {
        self == Self::Serial
    }

    /// The bytes in front of each frame's data that stand for the medium's own fields.
    pub fn header_length(self) -> usize {
        match self {
            Self::Serial => 0,
            Self::Can => can::HEAD,
        }
    }

    /// The length of the first unit in `bytes`, if it is whole. A unit is the least that can be sent: a byte or a CAN frame.
    #[inline]
    pub fn unit_length(self, bytes: &[u8]) -> Option<usize> {
        match self {
            Self::Serial => bytes.first().map(|_| 1),
            Self::Can => Frame::at(bytes).map(Frame::size),
        }
    }

    /// The whole units at the front of `bytes`.
    pub fn units(self, mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
        std::iter::from_fn(move || bytes.split_off(..self.unit_length(bytes)?))
    }

    pub fn unit_name(self) -> &'static str {
        match self {
            Self::Serial => "byte",
            Self::Can => "frame",
        }
    }

    pub fn rate_unit(self) -> &'static str {
        match self {
            Self::Serial => "baud",
            Self::Can => "bit/s",
        }
    }

    #[inline]
    pub fn can_frame(self, raw: &[u8]) -> Option<Frame<'_>> {
        if self == Self::Can { Frame::at(raw) } else { None }
    }

    /// A frame without its header.
    pub fn data(self, raw: &[u8]) -> &[u8] {
        self.can_frame(raw).map_or(raw, |frame| frame.data)
    }

    /// A frame with at most `kept` bytes of its data. A bus carries no half frames, so there it becomes a shorter whole one.
    pub fn truncate(self, raw: &[u8], kept: usize) -> Vec<u8> {
        let kept = kept.min(self.data(raw).len());
        let Some(frame) = self.can_frame(raw) else { return raw[..kept].into() };
        let length = can::LENGTHS.into_iter().rfind(|&length| length <= kept).unwrap_or(0);
        Frame { data: &frame.data[..if frame.is_joined() { kept } else { length }], ..frame }.record()
    }

    /// The writes that send captured bytes again, `longest` bytes at a time. Only a controller makes an error frame.
    pub fn writes(self, bytes: &[u8], longest: usize) -> Vec<&[u8]> {
        match self {
            Self::Serial => bytes.chunks(longest).collect(),
            Self::Can => self.units(bytes).filter(|raw| Frame::at(raw).is_some_and(|it| !it.id.is_error())).collect(),
        }
    }

    /// For people: `46 02 12`, or `123#1122`.
    pub fn show(self, raw: &[u8]) -> String {
        self.can_frame(raw).map_or_else(|| spaced_hex(raw), |frame| frame.to_string())
    }

    /// For JSON: `460212`, or `123#1122`.
    pub fn show_compact(self, raw: &[u8]) -> String {
        self.can_frame(raw).map_or_else(|| hex::encode(raw), |frame| frame.to_string())
    }

    /// Reads what a user typed, in the form of [`Self::show`].
    pub fn parse(self, words: &[String]) -> Result<Vec<u8>> {
        match self {
            Self::Serial => {
                parse_hex(&words.join(" ")).map_err(|error| error.with_hint("write two hex digits a byte, as 46 02 12"))
            }
            Self::Can => Ok(words.iter().map(|word| can::parse(word)).collect::<Result<Vec<_>>>()?.concat()),
        }
    }

    /// The link type of its packets in a pcap file: USER0, or SocketCAN.
    pub fn link_type(self) -> u32 {
        match self {
            Self::Serial => 147,
            Self::Can => 227,
        }
    }

    pub fn of_link_type(link_type: u32) -> Option<Self> {
        match link_type {
            147..=162 => Some(Self::Serial),
            227 => Some(Self::Can),
            _ => None,
        }
    }

    /// Takes a recording's next packet off `bytes`. The start of a frame stays there.
    pub fn take_packet<'a>(self, bytes: &mut &'a [u8]) -> Option<Cow<'a, [u8]>> {
        let unit = self.unit_length(bytes)?;
        match self {
            Self::Serial => Some(std::mem::take(bytes).into()),
            Self::Can => Some(Frame::at(bytes.split_off(..unit)?)?.packet().into()),
        }
    }

    /// The bytes that a recording's packet stands for, and whether they are whole. `length` is what it had when captured.
    pub fn unpack(self, packet: &[u8], length: usize) -> (Cow<'_, [u8]>, bool) {
        match self {
            Self::Serial => (packet.into(), packet.len() >= length),
            Self::Can => Frame::from_packet(packet).map_or((Cow::default(), false), |it| (it.record().into(), true)),
        }
    }
}
