//! The guard: a process of its own that makes the supply safe if the run is killed or freezes.
//!
//! Most instruments take one client at a time, and a frozen run would keep that place. So the guard holds the
//! connection from the start, and the run talks to its supply through it, over the guard's standard input and output.

mod client;
mod messages;
pub mod server;

pub use client::Guard;
pub use messages::Target;
