//! What every importer needs to read its input, and what to tell the user whose log cannot be read.

use std::io::{self, Read};

use model::encoding;
use model::error::Error;

/// How much of a file is looked at to recognise it.
pub const HEAD: usize = 256 * 1024;

pub const SAVE_AS_HEX: &str =
    "capture again with hex display switched on (HEX显示, 16进制显示), or record with `protosniff sniff --record`";

pub const GIVE_A_PATTERN: &str = "say where the bytes are, as in --pattern \"{time} {side}: {data}\"";

pub fn unreadable(error: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot read it: {error}"), "check the disk or the pipe, and try again")
}

pub fn read_some<'b>(input: &mut impl Read, buffer: &'b mut [u8]) -> io::Result<&'b [u8]> {
    loop {
        match input.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result.map(|count| &buffer[..count]),
        }
    }
}

/// The head as 8-bit text.
pub fn narrowed(head: &[u8]) -> Vec<u8> {
    let mut text = Vec::new();
    // Reading from memory cannot fail.
    let _ = encoding::narrow(head, head).read_to_end(&mut text);
    text
}
