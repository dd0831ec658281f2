//! Where each field lies in a frame's nine bytes, and which frames ask and answer.

use std::ops::Range;

use protosniff_protocol::{Extended, Frame, Opcode};

/// In a basic frame. An extended one has `FF` in place of the chemistry.
pub const CHEMISTRY: Range<usize> = 1..2;
pub const VOLTAGE: Range<usize> = 2..4;
pub const CURRENT: Range<usize> = 4..6;
pub const TEMPERATURE: Range<usize> = 6..7;

/// In an extended frame.
pub const OPCODE: Range<usize> = 2..4;
pub const FLAG: Range<usize> = 4..6;
pub const DATA: Range<usize> = 6..8;

pub const CHECKSUM: Range<usize> = 8..9;

/// The frame, if it is a query or a set.
#[inline]
pub fn question(frame: Frame) -> Option<Extended> {
    match frame {
        Frame::Extended(frame) if matches!(frame.opcode, Opcode::QUERY | Opcode::SET) => Some(frame),
        _ => None,
    }
}

/// The frame, if it is a response or a done.
#[inline]
pub fn reply(frame: Frame) -> Option<Extended> {
    match frame {
        Frame::Extended(frame) if matches!(frame.opcode, Opcode::RESPONSE | Opcode::DONE) => Some(frame),
        _ => None,
    }
}
