//! When a simulated device listens, and when it refuses everyone: the habits that have nothing to do with its protocol.

use std::sync::Arc;
use std::time::Duration;

use model::chunks::{RECEIVED, Sink};
use model::decoder::Decoder;
use model::error::Result;
use model::product::Product;
use model::protocol::{Pace, Protocol};
use model::stream::{Consumer, Entry, Sort};

use super::spec::{Quirk, Spec};

/// A board that overflows hangs on a burst of more bytes than this.
const BUFFER: usize = 128;
/// A charger that is not recognised within so many periods is a stranger.
const PATIENCE: u32 = 14;

pub struct Manners {
    protocol: Arc<dyn Protocol>,
    pace: Pace,
    hold: Duration,
    spec: Spec,
    /// How many bytes came at the time of the last.
    burst: usize,
    is_hung: bool,
    /// When the supply was switched on, while it is.
    on_since: Option<Duration>,
    /// The last bytes that it was awake for, since the power came.
    last_heard: Option<Duration>,
    /// Since when it has been hearing a charger that it does not recognise.
    stranger_since: Option<Duration>,
    locked_until: Duration,
    is_locked_until_unplugged: bool,
    /// The device neither hears nor speaks until then, while it scans its cells or backs off.
    busy_until: Duration,
    has_scanned: bool,
    /// When its present try at a recognition began, and for how long it may back off if that fails.
    round_began: Duration,
    longest_back_off: Duration,
    rng: fastrand::Rng,
}

impl Manners {
    pub fn new(spec: &Spec, product: &Product) -> Self {
        let hold = product.profile.test.hold;
        Self {
            protocol: product.protocol(),
            pace: product.pace(),
            hold,
            spec: spec.clone(),
            burst: 0,
            is_hung: false,
            on_since: Some(Duration::ZERO),
            last_heard: None,
            stranger_since: None,
            locked_until: Duration::ZERO,
            is_locked_until_unplugged: false,
            busy_until: Duration::ZERO,
            has_scanned: false,
            round_began: Duration::ZERO,
            longest_back_off: hold / 6,
            rng: fastrand::Rng::with_seed(0),
        }
    }

    pub fn switch(&mut self, on: bool, now: Duration) {
        (self.on_since, self.last_heard, self.stranger_since) = (on.then_some(now), None, None);
        (self.is_locked_until_unplugged, self.busy_until, self.has_scanned) = (false, now, false);
        self.longest_back_off = self.hold / 6;
    }

    pub fn restart(&mut self) {
        (self.is_hung, self.is_locked_until_unplugged) = (false, false);
    }

    /// Whether it is awake, given that so many bytes have just arrived.
    pub fn is_awake(&mut self, now: Duration, heard: usize, is_active: bool) -> bool {
        let boot = self.spec.has(Quirk::SlowBoot).then(|| self.hold * 9 / 20);
        let age = self.on_since.and_then(|since| now.checked_sub(since + boot.unwrap_or_default()));
        let is_in_touch = is_active || self.last_heard.is_some_and(|heard| now < heard + self.pace.timeout);
        if self.spec.has(Quirk::BacksOff) {
            let is_trying = !is_active && (is_in_touch || !self.spec.has(Quirk::WakesOnBytes));
            self.back_off(now, age.filter(|_| is_trying).unwrap_or_default());
        }
        let (hears, has) = (heard > 0, |quirk| self.spec.has(quirk));
        let is_awake = match age {
            _ if now < self.busy_until => false,
            None if boot.is_some() || has(Quirk::CallsBriefly) => false,
            _ if has(Quirk::WakesOnBytes) => hears || is_in_touch,
            Some(age) if has(Quirk::CallsBriefly) => age < self.hold * 2 / 5 || is_in_touch,
            _ => true,
        };
        if is_awake && hears {
            self.burst = heard + if self.last_heard.replace(now) == Some(now) { self.burst } else { 0 };
            self.is_hung |= has(Quirk::Overflows) && self.burst > BUFFER;
            let is_stranger = is_in_touch && !is_active && !self.is_locked(now);
            self.stranger_since = is_stranger.then(|| self.stranger_since.unwrap_or(now));
            if self.stranger_since.is_some_and(|since| now > since + PATIENCE * self.pace.period) {
                self.is_locked_until_unplugged = has(Quirk::LocksUntilUnplugged);
                if has(Quirk::LocksOut) {
                    self.locked_until = now + 4 * self.hold;
                }
            }
        }
        is_awake && !self.is_hung
    }

    /// A round fails after a timeout of silence, or once the charger has turned out to be a stranger.
    fn back_off(&mut self, now: Duration, trying_for: Duration) {
        self.round_began = self.round_began.max(now - trying_for);
        loop {
            let began = self.round_began.max(self.busy_until);
            let silence_ends = self.last_heard.unwrap_or_default().max(began) + self.pace.timeout;
            let fails = silence_ends.min(began + self.pace.timeout.max(PATIENCE * self.pace.period));
            if now < fails {
                return;
            }
            self.busy_until = fails + self.longest_back_off.mul_f64(self.rng.f64());
            self.longest_back_off = (2 * self.longest_back_off).min(self.hold * 4 / 3);
        }
    }

    /// Call it once the firmware has acted on `heard`, so that the frame which sets off a scan is still answered.
    pub fn after_hearing(&mut self, now: Duration, heard: &[u8], is_active: bool) {
        if self.spec.has(Quirk::Scans) && !self.has_scanned && !is_active && !heard.is_empty() {
            let mut decoder = Decoder::new(self.protocol.clone(), HasFrame(false), false);
            if decoder.bytes(RECEIVED, Some(now), heard).and_then(|()| decoder.finish()).is_ok() && decoder.consumer.0 {
                (self.has_scanned, self.busy_until) = (true, now + self.hold * 11 / 10);
                // The charger is not to blame for that pause.
                (self.last_heard, self.stranger_since) = (Some(self.busy_until), None);
            }
        }
    }

    pub fn is_locked(&self, now: Duration) -> bool {
        self.is_hung || self.is_locked_until_unplugged || now < self.locked_until
    }
}

/// Notes whether a stream holds a valid frame.
struct HasFrame(bool);

impl Consumer for HasFrame {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        self.0 |= matches!(entry.sort(), Sort::Frame(_));
        Ok(())
    }
}
