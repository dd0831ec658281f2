//! Captures that are compressed with gzip.

use std::cell::Cell;
use std::io::{self, ErrorKind, Read};
use std::rc::Rc;

use flate2::read::MultiGzDecoder;

pub const MAGIC: &[u8] = b"\x1F\x8B\x08";

/// Ends where the compressed data breaks off, so that a cut file gives what it holds.
pub struct Unpacker<R> {
    decoder: MultiGzDecoder<R>,
    is_broken: Rc<Cell<bool>>,
}

impl<R: Read> Unpacker<R> {
    pub fn new(packed: R, is_broken: Rc<Cell<bool>>) -> Self {
        Self { decoder: MultiGzDecoder::new(packed), is_broken }
    }
}

impl<R: Read> Read for Unpacker<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.is_broken.get() {
            return Ok(0);
        }
        self.decoder.read(buffer).or_else(|error| {
            self.is_broken.set(matches!(error.kind(), ErrorKind::UnexpectedEof | ErrorKind::InvalidInput));
            if self.is_broken.get() { Ok(0) } else { Err(error) }
        })
    }
}
