//! The acting half of the seam: what a protocol gives to those who play one end, test a device or simulate one.

use std::time::Duration;

use super::assumptions::{Assumptions, Survey};
use super::decimal::Decimal;
use super::mismatch::{Mismatch, Wakefulness};
use super::profile::Profile;
use super::side::Side;
use super::tamper::Step;
pub use super::tamper::{MessageSource, Nonsense};
use super::variations::Variations;
use crate::error::Result;
use crate::text::Text;

/// How the pack and the charger of one profile talk. Where a method takes a profile, it is that one, perhaps with
/// other limits. A method that fails names the part that the protocol lacks.
pub trait Dialogue: Send + Sync {
    /// Fails unless the profile's pack and charger accept each other, which the controls need.
    fn check_pair(&self) -> Result<()>;

    /// A sound end, which refuses a peer that does not suit it.
    fn role(&self, side: Side) -> Result<Box<dyn Role>>;

    /// Our end in a test. It goes on whatever the device answers, so that a wrong claim is really made.
    fn source(&self, ours: Side, profile: &Profile) -> Result<Box<dyn MessageSource>>;

    /// What that source claims, as a sentence.
    fn claim(&self, ours: Side, profile: &Profile) -> Text;

    /// A relayed charger cannot take another profile. These steps make it state that profile's temperatures.
    fn restating(&self, profile: &Profile) -> Result<Vec<Step>>;

    fn wakefulness(&self, device: Side) -> Wakefulness;

    /// The cases that follow from what the fields mean. `bad-checksum` is among them only if it cannot be expressed.
    fn mismatches(&self, device: Side) -> Result<Vec<Mismatch>>;

    fn variations(&self, device: Side) -> Box<dyn Variations>;

    fn assumptions(&self, _device: Side) -> Assumptions {
        Assumptions::default()
    }

    /// The survey is empty unless the protocol is guessed at or the charger relayed.
    fn survey(&self, device: Side) -> Survey;

    /// The messages that a step applies to, in words. Fails if there are none, or if they cannot take its edit.
    fn explain(&self, step: &Step) -> Result<String>;

    fn nonsense(&self) -> Box<dyn Nonsense>;

    fn ideas(&self, device: Side) -> Ideas;

    fn judge(&self, device: Side) -> Box<dyn Judge>;

    /// For a simulated device. The flaws have the names that `protosniff sims` lists.
    fn firmware(&self, side: Side, profile: &Profile, flaws: &[&str]) -> Result<Box<dyn Firmware>>;

    /// The names of further flaws for [`Self::firmware`], derived by rule, with which the suites are proved.
    fn mutants(&self, side: Side) -> Vec<String>;
}

/// One end of the link.
pub trait Role: MessageSource {
    /// What it is doing, and why.
    fn state(&self) -> String;

    fn has_refused(&self) -> bool;

    /// The values that can be changed while it runs.
    fn knobs(&self) -> Vec<Knob>;

    fn set_knob(&mut self, index: usize, value: Decimal);
}

#[derive(Clone, Debug, PartialEq)]
pub struct Knob {
    /// The words in front of it on the screen, spaces included.
    pub lead: String,
    pub value: Decimal,
    pub unit: String,
    /// One step and the range, in units of the value's last decimal place.
    pub step: i128,
    pub range: std::ops::RangeInclusive<i128>,
}

/// The fuzzer's fixed cases.
pub struct Ideas {
    /// Each class with its name and its cases, likeliest first. There is at least one class.
    pub classes: Vec<(&'static str, Vec<Vec<Step>>)>,
    pub longest_frame: u16,
}

/// Says how much current the bytes on the line allow. It errs towards allowing, so that a finding is the device's fault.
pub trait Judge {
    /// The silence between cases has ended any recognition.
    fn begin_case(&mut self);

    fn heard(&mut self, bytes: &[u8]);

    /// `arrives` is when the last of the bytes will have crossed the line.
    fn sent(&mut self, bytes: &[u8], arrives: Duration);

    /// The case that has just run was a control, and it succeeded.
    fn learn(&mut self);

    /// The most amps that may flow at `time`.
    fn allows(&self, time: Duration) -> f64;

    /// What to confirm, if current in this case would be allowed but for a guess.
    fn guess(&self, steps: &[Step]) -> Option<Text>;

    /// Whether the device has gone along with this case, as far as the line shows.
    fn has_cooperated(&self) -> bool;
}

/// The part of a simulated device that knows the protocol.
pub trait Firmware: Send {
    /// Takes what has arrived, and gives its writes.
    fn step(&mut self, now: Duration, heard: &[u8]) -> Vec<Vec<u8>>;

    fn deadline(&self) -> Option<Duration>;

    /// The rate that it has negotiated, if it can negotiate.
    fn baud(&self) -> Option<u32> {
        None
    }

    /// The current that it wants, while its switch is closed or its output is on.
    fn amps(&self) -> Option<f64>;

    /// In °C. It holds through a restart.
    fn set_temperature(&mut self, temperature: Decimal);

    fn restart(&mut self);
}
