//! The examples that `protosniff demo` uses. This folder is a crate because a package cannot include files from outside it.

/// A generated capture of a pack that speaks [`BIRCH`].
pub const UNKNOWN_LOG: &str = include_str!("unknown.log");
pub const BIRCH: &str = include_str!("birch.toml");
