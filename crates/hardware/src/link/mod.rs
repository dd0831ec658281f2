//! Bytes from ports: serial, TCP, pseudo-terminal or CAN.

mod address;
pub mod can;
mod clock;
mod paced;
mod port;
#[cfg(unix)]
mod pty;
pub mod serial;
mod tcp;
pub mod wire;

pub use address::Address;
pub use clock::Clock;
pub use paced::paced;
pub use port::{Control, Link, NoLine};
