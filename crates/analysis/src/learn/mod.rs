//! Learns a description from traffic alone. The built-in descriptions play no part.
//!
//! ```text
//! Sample → framing → Traffic → messages, exchange, fields, guesses, dialogue → Draft → text → proof
//! ```
//!
//! A link that comes already in frames can build a `Traffic` itself and go straight to a [`Draft`].

mod bits;
mod can;
mod captures;
mod columns;
mod counter;
mod dialogue;
mod draft;
mod exchange;
mod fields;
mod frame;
mod framing;
mod identity;
mod inner_check;
mod messages;
mod proof;
mod pulses;
mod ratings;
mod sample;
mod secrets;
mod serial;
mod sorting;
mod traffic;

pub use captures::Captures;
pub use draft::{Draft, Options};
pub use exchange::Pack;
pub use fields::{Field, Role};
pub use frame::Frame;
pub use messages::Message;
pub use proof::{Learned, Score};
pub use sample::Sample;
pub use serial::{NOTHING_FOUND, learn};
pub(crate) use serial::{Outline, outline};
