//! When a simulated device listens, and when it refuses everyone: the habits that have nothing to do with its protocol.

use std::time::Duration;

use model::protocol::Pace;

use super::spec::{Quirk, Spec};

/// A board that overflows hangs on a burst of more bytes than this.
const BUFFER: usize = 128;

pub struct Manners {
    pace: Pace,
    hold: Duration,
    spec: Spec,
    /// How many bytes came at the time of the last.
    burst: usize,
    pub is_hung: bool,
    /// When the supply was switched on, while it is.
    on_since: Option<Duration>,
    /// The last bytes that it was awake for, since the power came.
    last_heard: Option<Duration>,
    /// Since when it has been hearing a charger that it does not recognise.
    stranger_since: Option<Duration>,
    locked_until: Duration,
}

impl Manners {
    pub fn new(spec: &Spec, pace: Pace, hold: Duration) -> Self {
        Self {
            pace,
            hold,
            spec: spec.clone(),
            burst: 0,
            is_hung: false,
            on_since: Some(Duration::ZERO),
            last_heard: None,
            stranger_since: None,
            locked_until: Duration::ZERO,
        }
    }

    pub fn switch(&mut self, on: bool, now: Duration) {
        (self.on_since, self.last_heard, self.stranger_since) = (on.then_some(now), None, None);
    }

    /// Whether it is awake, given that so many bytes have just arrived.
    pub fn is_awake(&mut self, now: Duration, heard: usize, is_active: bool) -> bool {
        let (hears, has) = (heard > 0, |quirk| self.spec.has(quirk));
        let boot = has(Quirk::SlowBoot).then(|| self.hold * 9 / 20);
        let age = self.on_since.and_then(|since| now.checked_sub(since + boot.unwrap_or_default()));
        let is_in_touch = self.last_heard.is_some_and(|heard| now < heard + self.pace.timeout);
        let is_awake = match age {
            None if boot.is_some() || has(Quirk::CallsBriefly) => false,
            _ if has(Quirk::WakesOnBytes) => hears || is_in_touch,
            Some(age) if has(Quirk::CallsBriefly) => age < self.hold * 2 / 5 || is_in_touch,
            _ => true,
        };
        if is_awake && hears {
            self.burst = heard + if self.last_heard.replace(now) == Some(now) { self.burst } else { 0 };
            self.is_hung |= has(Quirk::Overflows) && self.burst > BUFFER;
            let is_stranger = has(Quirk::LocksOut) && is_in_touch && !is_active && !self.is_locked(now);
            self.stranger_since = is_stranger.then(|| self.stranger_since.unwrap_or(now));
            if self.stranger_since.is_some_and(|since| now > since + 14 * self.pace.period) {
                self.locked_until = now + 4 * self.hold;
            }
        }
        is_awake && !self.is_hung
    }

    pub fn is_locked(&self, now: Duration) -> bool {
        self.is_hung || now < self.locked_until
    }
}
