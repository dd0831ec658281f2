//! A CAN frame as a run of bytes, so that it travels through the same chunks and framers as serial traffic.
//!
//! A record is laid out much as SocketCAN's: the identifier with its flags in four big-endian bytes, the length of
//! the data, the flags of CAN FD, a zero, the length that a remote frame asks for, and then the data.
//!
//! A message above a transport is a joined record. The zero is then a one, and the two bytes before it are its length.

use std::fmt;

use crate::error::{Error, Result};
use crate::hex_text::{pair, split_at_byte, unsigned};
use crate::phrases::excerpt;

/// The bytes in front of the data.
pub const HEAD: usize = 8;
pub const CLASSIC_LENGTH: usize = 8;
/// The length of the data of a CAN FD frame, by its length code.
pub const LENGTHS: [usize; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64];
pub const MAX_LENGTH: usize = 64;
/// The bit rate of a protocol that states none.
pub const USUAL_BITRATE: u32 = 250_000;

const BIT_RATE_SWITCH: u8 = 1;
const ERROR_STATE: u8 = 2;
pub const FD: u8 = 4;
/// No bus has this flag: the data is a whole message, which a transport carries in frames of its own.
const JOINED: u8 = 0x80;
/// The byte of a record that says whether it is joined.
pub const JOINED_AT: usize = 6;

/// An identifier, with the kind of its frame in the top three bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(pub u32);

impl Id {
    pub const EXTENDED: u32 = 1 << 31;
    pub const REMOTE: u32 = 1 << 30;
    pub const ERROR: u32 = 1 << 29;
    pub const HIGHEST_STANDARD: u32 = 0x7FF;
    pub const HIGHEST: u32 = Self::ERROR - 1;

    /// A number that does not fit 11 bits is extended in any case. `None` if it does not fit 29.
    pub fn new(number: u32, is_extended: bool) -> Option<Self> {
        let is_extended = is_extended || number > Self::HIGHEST_STANDARD;
        (number <= Self::HIGHEST).then_some(Self(number | if is_extended { Self::EXTENDED } else { 0 }))
    }

    /// As candump writes it: up to three digits are a standard identifier, and bit 29 marks an error frame.
    #[inline]
    pub fn parse(digits: &str) -> Option<Self> {
        match unsigned(digits, 16).filter(|_| digits.len() <= 8)? {
            number if number & !Self::HIGHEST == Self::ERROR => Some(Self(number)),
            number => Self::new(number, digits.len() > 3),
        }
    }

    pub fn number(self) -> u32 {
        self.0 & Self::HIGHEST
    }

    pub fn is_extended(self) -> bool {
        self.0 & Self::EXTENDED != 0
    }

    pub fn is_remote(self) -> bool {
        self.0 & Self::REMOTE != 0
    }

    pub fn is_error(self) -> bool {
        self.0 & Self::ERROR != 0
    }

    /// In hex, as candump writes it.
    pub fn digits(self) -> impl Iterator<Item = u8> {
        let number = self.0 & (Self::HIGHEST | Self::ERROR);
        let least = if self.is_extended() || self.is_error() { 8 } else { 3 };
        let places = 0..(8 - number.leading_zeros() / 4).max(least);
        places.rev().map(move |place| b"0123456789ABCDEF"[(number >> (4 * place) & 15) as usize])
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.digits().try_for_each(|digit| fmt::Write::write_char(f, digit.into()))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Frame<'a> {
    pub id: Id,
    /// The flags of CAN FD.
    pub flags: u8,
    /// The length that a remote frame asks for.
    pub asks: u8,
    pub data: &'a [u8],
}

impl<'a> Frame<'a> {
    /// What a log's error frame becomes, where the log does not give SocketCAN's details.
    pub const BUS_ERROR: Frame<'static> = Frame { id: Id(Id::ERROR | 0x80), flags: 0, asks: 0, data: &[0; 8] };

    /// More than eight bytes make it a CAN FD frame.
    pub fn new(id: Id, data: &'a [u8]) -> Self {
        Self { id, flags: if data.len() > CLASSIC_LENGTH { FD } else { 0 }, asks: 0, data }
    }

    pub fn fd(id: Id, data: &'a [u8], switches_rate: bool, has_error_state: bool) -> Self {
        let flags = FD | (BIT_RATE_SWITCH * u8::from(switches_rate)) | (ERROR_STATE * u8::from(has_error_state));
        Self { id, flags, asks: 0, data }
    }

    pub fn joined(id: Id, data: &'a [u8]) -> Self {
        Self { id, flags: JOINED, asks: 0, data }
    }

    pub fn remote(id: Id, asks: usize) -> Self {
        Self { id: Id(id.0 | Id::REMOTE), flags: 0, asks: asks.min(CLASSIC_LENGTH) as u8, data: &[] }
    }

    /// The record at the front of `bytes`, if all of it is there.
    #[inline]
    pub fn at(bytes: &'a [u8]) -> Option<Self> {
        let (&[a, b, c, d, length, flags, is_joined, asks], rest) = bytes.split_first_chunk()?;
        let id = Id(u32::from_be_bytes([a, b, c, d]));
        if is_joined == 1 {
            return Some(Self::joined(id, rest.get(..u16::from_le_bytes([length, flags]).into())?));
        }
        let data = rest.get(..length.into()).filter(|data| data.len() <= MAX_LENGTH)?;
        Some(Self { id, flags: flags & !JOINED, asks, data })
    }

    /// The whole records at the front of `bytes`.
    pub fn all(mut bytes: &'a [u8]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || Self::at(bytes).inspect(|frame| bytes = &bytes[frame.size()..]))
    }

    /// The bytes in its record.
    pub fn size(self) -> usize {
        HEAD + self.data.len()
    }

    pub fn is_fd(self) -> bool {
        self.flags & FD != 0
    }

    pub fn is_joined(self) -> bool {
        self.flags == JOINED
    }

    /// Whether a bus could have carried it.
    pub fn is_sound(self) -> bool {
        let Self { id, flags, asks, data } = self;
        let fits = match (id.is_remote(), self.is_fd()) {
            (true, _) => data.is_empty() && flags == 0 && usize::from(asks) <= CLASSIC_LENGTH && !id.is_error(),
            (_, true) => LENGTHS.contains(&data.len()) && flags < 2 * FD && asks == 0,
            _ => data.len() <= CLASSIC_LENGTH && flags == 0 && asks == 0,
        };
        fits && if id.is_error() { !id.is_extended() } else { id.is_extended() || id.number() <= Id::HIGHEST_STANDARD }
    }

    #[inline]
    pub fn record(self) -> Vec<u8> {
        let [a, b, c, d] = self.id.0.to_be_bytes();
        let mut record = Vec::with_capacity(self.size());
        let flags = if self.is_joined() { (self.data.len() >> 8) as u8 } else { self.flags };
        record.extend_from_slice(&[a, b, c, d, self.data.len() as u8, flags, self.is_joined().into(), self.asks]);
        record.extend_from_slice(self.data);
        record
    }

    /// Its record, unless no bus could have carried it.
    #[inline]
    pub fn checked(self) -> Option<Vec<u8>> {
        self.is_sound().then(|| self.record())
    }

    /// Whether nothing is special about it.
    pub fn is_plain(self) -> bool {
        self.flags & (FD | BIT_RATE_SWITCH | ERROR_STATE | JOINED) == 0 && !self.id.is_error() && !self.id.is_remote()
    }

    /// Stable names for what is special about it.
    pub fn flag_names(self) -> impl Iterator<Item = &'static str> {
        let [fd, brs, esi] = [FD, BIT_RATE_SWITCH, ERROR_STATE].map(|flag| self.flags & flag != 0);
        let all =
            [("error", self.id.is_error()), ("remote", self.id.is_remote()), ("fd", fd), ("brs", brs), ("esi", esi)];
        all.into_iter().chain([("joined", self.is_joined())]).filter_map(|(name, is_set)| is_set.then_some(name))
    }

    /// Undoes [`Self::flag_names`].
    pub fn with_flags(id: Id, has: impl Fn(&str) -> bool, asks: usize, data: &'a [u8]) -> Self {
        match (has("remote"), has("fd")) {
            (true, _) => Self { data, ..Self::remote(id, asks) },
            (_, true) => Self::fd(id, data, has("brs"), has("esi")),
            _ => Self::new(id, data),
        }
    }

    /// As SocketCAN and its captures lay it out, with a big-endian identifier.
    pub fn packet(self) -> Vec<u8> {
        let mut packet = Self { asks: 0, ..self }.record();
        packet[4] += self.asks;
        packet.resize(HEAD + if self.is_fd() { MAX_LENGTH } else { CLASSIC_LENGTH }, 0);
        packet
    }

    /// Older kernels mark a CAN FD frame by its size alone.
    pub fn from_packet(packet: &'a [u8]) -> Option<Self> {
        let (&[a, b, c, d, length, flags, ..], rest) = packet.split_first_chunk::<HEAD>()?;
        let (id, length) = (Id(u32::from_be_bytes([a, b, c, d])), usize::from(length));
        let frame = match rest.len() == MAX_LENGTH || flags & FD != 0 {
            _ if id.is_remote() => Self::remote(id, length),
            true => Self::fd(id, rest.get(..length)?, flags & BIT_RATE_SWITCH != 0, flags & ERROR_STATE != 0),
            false => Self::new(id, rest.get(..length)?),
        };
        frame.is_sound().then_some(frame)
    }
}

/// As `cansend` takes it: `123#1122`, `123#R2` for a remote frame, and `123##1` and the data for CAN FD.
impl fmt::Display for Frame<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (id, data) = (self.id, hex::encode_upper(self.data));
        match self.asks {
            0 if id.is_remote() => write!(f, "{id}#R"),
            asks if id.is_remote() => write!(f, "{id}#R{asks}"),
            _ if self.is_fd() => write!(f, "{id}##{:X}{data}", self.flags & !FD),
            _ => write!(f, "{id}#{data}"),
        }
    }
}

/// The record of a frame that is written as [`Frame`] shows it.
#[inline]
pub fn from_text(text: &str) -> Option<Vec<u8>> {
    let (id, rest) = split_at_byte(text, |byte| byte == b'#')?;
    let (id, rest) = (Id::parse(id.trim_ascii())?, rest.trim_ascii());
    let mut data = [0; MAX_LENGTH];
    match rest.split_at_checked(1) {
        Some(("R" | "r", "")) => Frame::remote(id, 0).checked(),
        Some(("R" | "r", asks)) => Frame::remote(id, unsigned(asks.split('_').next()?, 16)? as usize).checked(),
        Some(("#", rest)) => {
            let (flags, digits) = rest.split_at_checked(1)?;
            Frame { flags: unsigned(flags, 16)? as u8 | FD, ..Frame::new(id, data_of(digits, &mut data)?) }.checked()
        }
        _ => Frame::new(id, data_of(rest, &mut data)?).checked(),
    }
}

/// Hex digits, which dots or spaces may part. What follows `_` is a length code above 8, which still means 8 bytes.
#[inline]
fn data_of<'a>(text: &str, room: &'a mut [u8; MAX_LENGTH]) -> Option<&'a [u8]> {
    let pairs = text.as_bytes().as_chunks().0.iter().map_while(|&[high, low]| pair(high, low));
    let mut length = room.iter_mut().zip(pairs).map(|(place, byte)| *place = byte).count();
    let rest = text.bytes().skip(2 * length).take_while(|&byte| byte != b'_');
    let mut digits = rest.filter(|byte| !matches!(byte, b'.' | b' '));
    while let Some(high) = digits.next() {
        *room.get_mut(length)? = pair(high, digits.next()?)?;
        length += 1;
    }
    Some(&room[..length])
}

/// As [`from_text`], for what a user typed.
pub fn parse(text: &str) -> Result<Vec<u8>> {
    let hint = "write its identifier, # and up to 8 bytes, as 1806E5F4#0248001E01000000; a longer message needs a description with a transport";
    from_text(text).ok_or_else(|| Error::new(format!("`{}` is not a CAN frame", excerpt(text)), hint))
}

/// The shortest length of data that a frame can have and that holds so many bytes.
pub fn length_for(bytes: usize) -> usize {
    LENGTHS.into_iter().find(|&length| length >= bytes).unwrap_or(bytes)
}

/// A record whose header was changed at will, as a frame of the kind that `head` gives. Not every adapter sends other kinds.
pub fn with_kind_of(record: &[u8], head: [u8; HEAD]) -> Vec<u8> {
    let id = |bytes: &[u8]| Id(bytes.first_chunk().copied().map_or(0, u32::from_be_bytes));
    let free = if id(&head).is_extended() { Id::HIGHEST } else { Id::HIGHEST_STANDARD };
    let id = id(&head).0 & !free | id(record).0 & free;
    [&id.to_be_bytes(), &head[4..], record.get(HEAD..).unwrap_or_default()].concat()
}

/// Any bytes as records. Unless they are plain frames or joined messages already, they become the data of frames with the identifier `junk_id`.
pub fn as_frames(bytes: &[u8], junk_id: Id) -> Vec<Vec<u8>> {
    let plain = |frame: Frame| {
        let id = Id::new(frame.id.number(), frame.id.is_extended())?;
        if frame.is_joined() {
            Some(Frame::joined(id, frame.data).record())
        } else {
            Frame::new(id, frame.data).checked()
        }
    };
    let frames: Vec<_> = Frame::all(bytes).map_while(plain).collect();
    if frames.concat() == bytes {
        return frames;
    }
    bytes.chunks(CLASSIC_LENGTH).map(|data| Frame::new(junk_id, data).record()).collect()
}
