//! Ports joined to the record stream: listening to them, playing on them and replaying to them.

pub mod watcher;
