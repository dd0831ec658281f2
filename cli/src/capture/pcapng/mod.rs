//! Recordings: pcapng with one interface a channel and link type USER0.
//!
//! The section's comment holds the format version and the time zero. A mark is an empty packet with a comment.

mod read;
mod write;

pub(super) use read::{has_magic, import};
pub use write::Recorder;

const VERSION: u32 = 1;
const COMMENT: &str = "protosniff recording";
const UNTIMED: &str = "untimed";
const START: &str = "start_ns=";
const GAP: &str = "gap: ";
const NOTE: &str = "note: ";
