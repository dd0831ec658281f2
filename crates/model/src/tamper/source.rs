//! What a protocol gives the tamperer.

use std::time::Duration;

use super::Target;
use crate::actor::{Heard, Outbox};
use crate::can::Id;
use crate::error::{Error, Result};
use crate::text::Text;
use crate::transport::Endpoints;

/// Gives messages for the device, prompted or not. It has no I/O and no clock.
pub trait MessageSource: Send {
    /// Takes what has arrived, and gives the messages that are now due. Whatever it puts in `outbox` goes out as it is.
    fn step(&mut self, now: Duration, heard: Heard, outbox: &mut Outbox) -> Vec<Box<dyn Draft>>;

    /// When it next wants to step unprompted.
    fn deadline(&self) -> Option<Duration>;

    /// The rate that it has negotiated, if it can negotiate.
    fn baud(&self) -> Option<u32> {
        None
    }

    /// What carries its messages on each line. The tamperer puts them below itself.
    fn endpoints(&self) -> Endpoints {
        Endpoints::default()
    }

    /// How far the dialogue got, for a control that fails.
    fn progress(&self) -> Text;

    /// Why a lack of current shows nothing, if the source itself has let the case down.
    fn doubt(&self) -> Option<Text> {
        None
    }
}

/// A message on its way out, before its checks are computed.
pub trait Draft: Send + Sync {
    /// Whether `target` means this message. It is never asked about [`Target::Any`], and never after an edit.
    fn is(&self, target: &Target) -> bool;

    /// Gives a field a value as a user would type it. Nothing changes if it fails.
    fn set(&mut self, field: &str, value: &str) -> Result<()>;

    /// Inverts these bits of a field, counted from its last byte.
    fn flip(&mut self, field: &str, _bits: &[u8]) -> Result<()> {
        Err(Error::new(format!("`{field}` cannot be changed bit by bit"), "give it a value"))
    }

    /// Gives a proof the value that it had in an earlier session.
    fn replay(&mut self, field: &str) -> Result<()> {
        Err(Error::new(format!("`{field}` is no proof"), "give it a value"))
    }

    /// Gives some field another value that it can carry.
    fn set_wrong_value(&mut self, rng: &mut fastrand::Rng);

    /// The frame before any escapes or hex text. What is written over a check is lost.
    fn plain(&mut self) -> &mut [u8];

    /// On a CAN bus, the identifier of the frames that carry junk.
    fn junk_id(&self) -> Option<Id> {
        None
    }

    /// The bytes that a field has in this message.
    fn size_of(&self, _field: &str) -> Option<usize> {
        None
    }

    /// The name and the value of a counter that a reply repeats from its request.
    fn repeated_counter(&self) -> Option<(String, String)> {
        None
    }

    /// From now on, a check that is only a guess is a field like any other.
    fn keep_guessed_checks(&mut self) {}

    /// The bits in each of its checks, from 1 to 64. A check that is only a guess is left out, and is sent right.
    fn check_widths(&self) -> Vec<u32>;

    /// The bytes for the wire. `check` is given each check's index and right value, and says what to send.
    fn seal_with(&self, check: &dyn Fn(usize, u64) -> u64) -> Vec<u8>;

    /// The bytes for the wire, less those of its last check.
    fn seal_unchecked(&self) -> Vec<u8> {
        let mut bytes = self.seal();
        let size = self.check_widths().last().map_or(0, |bits| bits.div_ceil(8));
        bytes.truncate(bytes.len().saturating_sub(size as usize));
        bytes
    }

    fn duplicate(&self) -> Box<dyn Draft>;

    fn seal(&self) -> Vec<u8> {
        self.seal_with(&|_, right| right)
    }
}

/// Bytes that no sound device takes for this protocol. One of these serves one stream of writes.
pub trait Nonsense: Send {
    /// One write of random bytes, rich in whatever starts a frame.
    fn noise(&self, rng: &mut fastrand::Rng) -> Vec<u8>;

    /// Messages of some other protocol, and what they are.
    fn foreign(&self) -> (Vec<Vec<u8>>, Text);

    /// Alters any byte that would complete a valid frame by chance, counting the earlier writes too.
    fn scrub(&mut self, bytes: &mut [u8]);
}
