//! Recordings: pcapng with one interface a channel and link type USER0, or SocketCAN for a CAN bus.
//!
//! The section's comment holds the format version and the time zero. Further comments hold the protocol's
//! description, in pieces. A mark is an empty packet with a comment, on an interface of type USER0.

mod comments;
mod read;
mod write;

pub(super) use read::{description, has_magic, header_length, import, medium};
pub use write::Recorder;
