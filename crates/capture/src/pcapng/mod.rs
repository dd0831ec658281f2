//! Recordings: pcapng with one interface a channel and link type USER0, or SocketCAN for a CAN bus.
//!
//! The section's comment holds the format version and the time zero. Further comments hold the protocol's
//! description, in pieces. A mark is an empty packet with a comment, on an interface of type USER0.

mod read;
mod write;

pub(super) use read::{description, has_magic, header_length, import, medium};
pub use write::Recorder;

const VERSION: u32 = 1;
const COMMENT: &str = "protosniff recording";
const DESCRIPTION: &str = "protosniff description: ";
const UNTIMED: &str = "untimed";
const START: &str = "start_ns=";
const GAP: &str = "gap: ";
const NOTE: &str = "note: ";
