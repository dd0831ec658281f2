//! The one seam between the program and whatever is spoken on the line.

use std::sync::Arc;
use std::time::Duration;

use super::appendix_a::AppendixA;
use super::audit::Audit;
use super::clues::{DialectSearch, NearMiss};
use super::dashboard::{Dashboard, Latest};
use super::message::Message;
use super::schema::Schema;
use super::stream::{Reader, Tally};
use crate::error::Result;

/// How fast a line runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pace {
    pub baud: u32,
    /// The time from one regular message to the next.
    pub period: Duration,
    /// The silence after which an end gives its peer up.
    pub timeout: Duration,
}

pub struct Encoded {
    pub bytes: Vec<u8>,
    /// What is odd about the frame, in sentences.
    pub warnings: Vec<String>,
}

/// The half of a protocol that turns bytes into messages and back, and judges what it reads.
pub trait Readable {
    fn schema(&self) -> Schema;

    /// For one stream, with any number of channels.
    fn reader(self: Arc<Self>) -> Box<dyn Reader>;

    /// The silence after which a line is taken to have paused between frames.
    fn idle(&self) -> Duration;

    fn encode(&self, message: &Message) -> Result<Encoded>;

    fn tally(self: Arc<Self>) -> Box<dyn Tally>;

    fn audit(&self) -> Box<dyn Audit + '_>;

    fn dashboard(self: Arc<Self>) -> Box<dyn Dashboard> {
        Box::new(Latest::default())
    }

    fn shortest_frame(&self) -> usize;

    /// What to say of `bytes` if they are laid out as frames are, whatever their checks.
    fn near_miss(&self, bytes: &[u8]) -> Option<NearMiss>;

    /// A frame such as devices send, for recognising frames read at a wrong baud rate.
    fn typical_frame(&self, random: &mut fastrand::Rng) -> Option<Vec<u8>>;

    /// `None` unless a profile can change how frames are checked.
    fn dialect_search(&self) -> Option<Box<dyn DialectSearch + '_>> {
        None
    }

    /// Lua for Wireshark, if the protocol brings its own. `profile` is the name that it shows for its settings.
    fn dissector(&self, _profile: &str) -> Option<String> {
        None
    }
}

/// A protocol, with a profile's settings already applied. It is shared as `Arc<dyn Protocol>`.
pub trait Protocol: Readable + Send + Sync {
    /// As `--protocol` takes it.
    fn name(&self) -> &str;

    fn pace(&self) -> Pace;

    fn appendix_a(&self) -> Option<&AppendixA> {
        None
    }
}
