//! Wireshark: a Lua dissector, an extcap interface for live capture, and their installation.

pub mod dissector;
pub mod extcap;
pub mod folders;
pub mod install;
