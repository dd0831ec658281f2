//! Wireshark: a Lua dissector, an extcap interface for live capture, and their installation.

pub mod folders;
pub mod install;
