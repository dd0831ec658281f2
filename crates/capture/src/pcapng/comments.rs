//! The words of a recording's comments. They are part of the stored format.

pub const VERSION: u32 = 1;
pub const COMMENT: &str = "protosniff recording";
pub const DESCRIPTION: &str = "protosniff description: ";
pub const UNTIMED: &str = "untimed";
pub const START: &str = "start_ns=";
pub const GAP: &str = "gap: ";
pub const NOTE: &str = "note: ";
