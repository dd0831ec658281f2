//! Vector's BLF logs: objects, packed into containers that are mostly compressed. An object may span two of them.

use std::io::{self, BufReader, Read};
use std::time::Duration;

use flate2::read::ZlibDecoder;
use model::can::{CLASSIC_LENGTH, Frame, Id};
use model::error::{Error, Result};

use super::frames::{Found, Frames, Logged, numbered};
use crate::input::unreadable;
use crate::{Remarks, Sink};

pub const MAGIC: &[u8] = b"LOGG";
const OBJECT: &[u8] = b"LOBJ";
/// The part of a header that every object has: the mark, the header's size and version, the size and the type.
const BASE: usize = 16;
/// For an object, and for a container once it is unpacked. Vector's own containers hold 128 KiB.
const MAX_OBJECT: usize = 16 << 20;
const MAX_PADDING: usize = 7;
const CONTAINER: u32 = 10;

fn number<const N: usize>(bytes: &[u8], at: usize) -> Option<u64> {
    Some(bytes.get(at..)?.first_chunk::<N>()?.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)))
}

fn word(bytes: &[u8], at: usize) -> Option<u32> {
    number::<4>(bytes, at).map(|number| number as u32)
}

pub fn import(input: impl Read, sink: &mut dyn Sink, remarks: &mut Remarks) -> Result<()> {
    let (mut input, mut header) = (BufReader::new(input), [0; 8]);
    if input.read_exact(&mut header).is_err() || !header.starts_with(MAGIC) {
        return Err(Error::new("it does not start as a BLF file does", "copy the file again, or leave out --format"));
    }
    let rest = u64::from(word(&header, 4).unwrap_or(0)).saturating_sub(8);
    let has_header = io::copy(&mut input.by_ref().take(rest), &mut io::sink()).map_err(unreadable)? == rest;
    let mut objects = Objects { outer: input, unpacked: io::Cursor::default() };
    let (mut frames, mut object, mut count) = (Frames::new(sink, remarks), Vec::new(), 0);
    let is_whole = loop {
        match next_object(&mut objects, &mut object) {
            Ok(true) => count += 1,
            Ok(false) => break has_header,
            Err(error) if error.kind() == io::ErrorKind::FileTooLarge => {
                return Err(Error::new("it holds an object of over 16 MiB", "check the file, or save it as ASC"));
            }
            Err(_) => break false,
        }
        frames.take(read(&object), ("object", count), false)?;
    };
    frames.finish();
    if !is_whole {
        remarks.cut_off(format_args!("after object {count}"));
    }
    Ok(())
}

/// Reads one whole object, and says whether there was one.
fn next_object(input: &mut impl Read, object: &mut Vec<u8>) -> io::Result<bool> {
    object.clear();
    while !object.ends_with(OBJECT) {
        if input.take(1).read_to_end(object)? == 0 {
            return if object.contains(&OBJECT[0]) { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(false) };
        } else if object.len() > MAX_PADDING + OBJECT.len() {
            return Err(io::ErrorKind::InvalidData.into());
        }
    }
    object.drain(..object.len() - OBJECT.len());
    object.resize(BASE, 0);
    input.read_exact(&mut object[OBJECT.len()..])?;
    match word(object, 8).unwrap_or(0) as usize {
        ..BASE => Err(io::ErrorKind::InvalidData.into()),
        size if size > MAX_OBJECT => Err(io::ErrorKind::FileTooLarge.into()),
        size if input.take((size - BASE) as u64).read_to_end(object)? == size - BASE => Ok(true),
        _ => Err(io::ErrorKind::UnexpectedEof.into()),
    }
}

/// The file's objects as one stream, with each container replaced by what it holds.
struct Objects<R> {
    outer: R,
    unpacked: io::Cursor<Vec<u8>>,
}

impl<R: Read> Read for Objects<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unpacked.position() == self.unpacked.get_ref().len() as u64 {
            let mut object = Vec::new();
            if !next_object(&mut self.outer, &mut object)? {
                return Ok(0);
            }
            self.unpacked =
                io::Cursor::new(if word(&object, 12) == Some(CONTAINER) { unpack(&object)? } else { object });
        }
        self.unpacked.read(buffer)
    }
}

fn unpack(container: &[u8]) -> io::Result<Vec<u8>> {
    let (packed, mut plain) = (container.get(2 * BASE..).ok_or(io::ErrorKind::InvalidData)?, Vec::new());
    if number::<2>(container, BASE) == Some(0) {
        return Ok(packed.into());
    }
    match ZlibDecoder::new(packed).take(MAX_OBJECT as u64 + 1).read_to_end(&mut plain)? {
        ..=MAX_OBJECT => Ok(plain),
        _ => Err(io::ErrorKind::FileTooLarge.into()),
    }
}

fn read(object: &[u8]) -> Found<'static> {
    let body = number::<2>(object, 4).and_then(|size| object.get(size as usize..)).unwrap_or_default();
    let (channel, record) = match word(object, 12) {
        Some(1 | 86) => (number::<2>(body, 0), message(body, 8, 0)),
        Some(100) => (number::<2>(body, 0), body.get(13).and_then(|&flags| message(body, 20, flags))),
        Some(101) => (number::<1>(body, 0), message_64(body, object.len() - body.len())),
        Some(2 | 73) => (number::<2>(body, 0), Frame::BUS_ERROR.checked()),
        Some(104) => (number::<1>(body, 0), Frame::BUS_ERROR.checked()),
        _ => return Found::Other,
    };
    let is_coarse = word(object, BASE) == Some(1);
    let time = number::<8>(object, 24).map(|ticks| Duration::from_nanos(ticks) * if is_coarse { 10_000 } else { 1 });
    channel.zip(record).map(|(channel, record)| Logged { channel: numbered(channel), time, record }).into()
}

fn identifier(body: &[u8]) -> Option<Id> {
    word(body, 4).map(Id).and_then(|id| Id::new(id.number(), id.is_extended()))
}

/// A classic message, or the older kind for CAN FD, which has `fd_flags` and its data further on.
fn message(body: &[u8], data_at: usize, fd_flags: u8) -> Option<Vec<u8>> {
    let (id, code, data) = (identifier(body)?, usize::from(body[3]), body.get(data_at..)?);
    match fd_flags & 1 == 1 {
        true => Frame::fd(id, data.get(..body[14].into())?, fd_flags & 2 != 0, fd_flags & 4 != 0),
        false if body[2] & 0x80 != 0 => Frame::remote(id, code),
        false => Frame::new(id, data.get(..code.min(CLASSIC_LENGTH))?),
    }
    .checked()
}

fn message_64(body: &[u8], header_size: usize) -> Option<Vec<u8>> {
    let (id, flags, stored) = (identifier(body)?, word(body, 12)?, body.get(40..)?);
    // An object may end, or its attributes begin, before its data does. Vector's programs show zeros there.
    let attributes = usize::from(body[35]).checked_sub(header_size + 40).unwrap_or(usize::MAX);
    let mut data = stored[..stored.len().min(attributes)].to_vec();
    data.resize(body[2].into(), 0);
    match flags & 0x1000 != 0 {
        true => Frame::fd(id, &data, flags & 0x2000 != 0, flags & 0x4000 != 0),
        false if flags & 0x10 != 0 => Frame::remote(id, body[1].into()),
        false => Frame::new(id, &data),
    }
    .checked()
}
