//! The one seam between the program and whatever is spoken on the line.

use std::sync::Arc;
use std::time::Duration;

use super::audit::Audit;
use super::clues::{DialectSearch, NearMiss};
use super::dashboard::{Dashboard, Latest};
use super::dialogue::Dialogue;
use super::message::Message;
use super::profile::Profile;
use super::pulses::Pulses;
use super::relay::Interceptor;
use super::schema::Schema;
use super::stream::{Reader, Tally};
use crate::chunks::RecordedProtocol;
use crate::error::Result;
use crate::habits::Habits;
use crate::medium::Medium;
pub use crate::pace::Pace;
use crate::transport::Transport;

/// The text from which a protocol was compiled.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct DescriptionFile {
    /// The built-in name or the path.
    pub origin: String,
    pub name: String,
    pub text: String,
}

pub struct Encoded {
    pub bytes: Vec<u8>,
    /// What is odd about the frame, in sentences.
    pub warnings: Vec<String>,
}

/// A protocol, with a profile's settings already applied. It is shared as `Arc<dyn Protocol>`.
pub trait Protocol: Send + Sync {
    /// As `--protocol` takes it.
    fn name(&self) -> &str;

    fn pace(&self) -> Pace;
    fn schema(&self) -> Schema;

    /// For one stream, with any number of channels.
    fn reader(self: Arc<Self>) -> Box<dyn Reader>;

    /// The silence after which a line is taken to have paused between frames.
    fn idle(&self) -> Duration;

    /// Some frames do not tell their length, so a broken one may seem to go on for long.
    fn has_untold_lengths(&self) -> bool {
        false
    }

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

    /// Lua for Wireshark. `profile` is the name that it shows for its settings.
    fn dissector(&self, profile: &str) -> Result<String>;

    /// The file that it was read from. A protocol that is written in Rust has none.
    fn description(&self) -> Option<&DescriptionFile> {
        None
    }

    fn medium(&self) -> Medium {
        Medium::Serial
    }

    /// How its messages travel, if some need several frames.
    fn transport(&self) -> Option<&Arc<dyn Transport>> {
        None
    }

    /// What a recording keeps of it.
    fn recorded(&self) -> RecordedProtocol<'_> {
        RecordedProtocol { description: "", medium: self.medium() }
    }

    /// Its timings, if it is spoken on the single wire.
    fn pulses(&self) -> Option<Pulses> {
        None
    }

    /// How its ports are usually opened and written to.
    fn habits(&self) -> Habits {
        Habits::default()
    }

    /// How the devices of `profile` talk to each other, for the commands that play one of them.
    fn dialogue(&self, profile: &Profile) -> Result<Arc<dyn Dialogue>>;

    /// As [`Self::dialogue`], but the pack's own charger is the source of our messages, so no key is needed.
    fn relayed_dialogue(&self, profile: &Profile) -> Result<Arc<dyn Dialogue>>;

    fn interceptor(&self) -> Box<dyn Interceptor>;

    /// What a report says of it, after the baud rate.
    fn settings(&self) -> String {
        self.name().into()
    }
}
