//! Pauses of a device that has cause to speak. It may have slept through the case, or this may be how it refuses.

use std::ops::Range;
use std::time::Duration;

use super::rig::Rig;

#[derive(Clone, Copy)]
pub struct Naps {
    /// A longer pause is a nap.
    pub longest_pause: Duration,
    period: Duration,
}

impl Naps {
    pub fn on(rig: &Rig) -> Self {
        Self { longest_pause: rig.pace.timeout.max(rig.test.hold / 4), period: rig.pace.period }
    }

    /// How far into `watched` a device that was `heard` at these times began to nap.
    pub fn find(self, heard: &[Duration], watched: Range<Duration>) -> Option<Duration> {
        let times = [&[watched.start], heard, &[watched.end]].concat();
        let pauses = || times.windows(2).map(|pair| (pair[0] - watched.start, pair[1].saturating_sub(pair[0])));
        // A device that calls seldom has many pauses of about one length, and chance must not choose among them.
        let least = self.longest_pause.max(pauses().map(|(_, length)| length).max()? / 2);
        pauses().find(|&(_, length)| length > least).map(|(start, _)| start)
    }

    /// Whether the naps of two tries began at the same point, which an accident would not.
    pub fn are_alike(self, one: Option<Duration>, other: Option<Duration>) -> bool {
        one.zip(other).is_some_and(|(one, other)| one.abs_diff(other) <= one.max(other) / 4 + 2 * self.period)
    }
}
