//! Seeded faults between a role and the wire.

use std::str::FromStr;
use std::time::Duration;

use protosniff_protocol::{Current, FRAME_LEN, Frame, Temperature, Voltage};

use super::{Outbox, Sealed};
use crate::console::suggest;
use crate::error::{Error, Result};

/// Longer than a USB adapter's batching, so that the pieces really arrive apart.
const SPLIT_GAP: Duration = Duration::from_millis(20);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Silence,
    BadChecksum,
    Drop,
    Delay,
    Split,
    Truncate,
    Junk,
    WrongValue,
}

impl Fault {
    pub const ALL: [Self; 8] = [
        Self::Silence,
        Self::BadChecksum,
        Self::Drop,
        Self::Delay,
        Self::Split,
        Self::Truncate,
        Self::Junk,
        Self::WrongValue,
    ];

    /// Its name, then other spellings.
    fn names(self) -> &'static [&'static str] {
        match self {
            Self::Silence => &["silence", "silent"],
            Self::BadChecksum => &["bad-checksum", "bad-crc"],
            Self::Drop => &["drop", "dropped"],
            Self::Delay => &["delay", "delayed"],
            Self::Split => &["split"],
            Self::Truncate => &["truncate", "truncated"],
            Self::Junk => &["junk"],
            Self::WrongValue => &["wrong-value", "wrong-values"],
        }
    }

    pub fn name(self) -> &'static str {
        self.names()[0]
    }

    /// Dropping every frame would be silence.
    fn default_share(self) -> f64 {
        if self == Self::Drop { 0.5 } else { 1.0 }
    }
}

/// `NAME` or `NAME=30%`.
#[derive(Clone, Copy, Debug)]
pub struct Setting(Fault, f64);

impl FromStr for Setting {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, share) = text.split_once(['=', ':']).map_or((text, None), |(name, share)| (name, Some(share)));
        let fault = Fault::ALL.into_iter().find(|fault| fault.names().contains(&&*name.to_lowercase()));
        let fault = fault
            .ok_or_else(|| Error::new(format!("unknown fault `{name}`"), suggest(name, Fault::ALL.map(Fault::name))))?;
        let Some(share) = share else { return Ok(Self(fault, fault.default_share())) };
        let number = share
            .strip_suffix('%')
            .map_or_else(|| share.parse(), |percent| percent.parse().map(|percent: f64| percent / 100.0));
        let share_error =
            || Error::new(format!("`{share}` is not a share of the frames"), format!("write {name}=30% or {name}=0.3"));
        number.ok().filter(|share| (0.0..=1.0).contains(share)).map(|share| Self(fault, share)).ok_or_else(share_error)
    }
}

pub struct Faults {
    shares: [f64; Fault::ALL.len()],
    delay: Duration,
    /// Nothing goes wrong before this time.
    onset: Duration,
    rng: fastrand::Rng,
    /// Frames keep their order: none starts before the last piece of the one before.
    free_at: Duration,
}

impl Faults {
    pub fn new(settings: &[Setting], seed: u64, delay: Duration, onset: Duration) -> Self {
        let mut shares = [0.0; Fault::ALL.len()];
        settings.iter().for_each(|&Setting(fault, share)| shares[fault as usize] = share);
        Self { shares, delay, onset, rng: fastrand::Rng::with_seed(seed), free_at: Duration::ZERO }
    }

    pub fn none() -> Self {
        Self::new(&[], 0, Duration::ZERO, Duration::ZERO)
    }

    pub fn is_on(&self, fault: Fault) -> bool {
        self.shares[fault as usize] > 0.0
    }

    pub fn toggle(&mut self, fault: Fault) {
        self.shares[fault as usize] = if self.is_on(fault) { 0.0 } else { fault.default_share() };
    }

    pub fn send(&mut self, now: Duration, mut sealed: Sealed, outbox: &mut Outbox) {
        let strikes = self.shares.map(|share| now >= self.onset && self.rng.f64() < share);
        let strikes = |fault: Fault| strikes[fault as usize];
        if strikes(Fault::Silence) || strikes(Fault::Drop) {
            return;
        }
        if strikes(Fault::WrongValue) {
            sealed.frame = self.wrong_value(sealed.frame);
        }
        let mut bytes = sealed.bytes().to_vec();
        if strikes(Fault::BadChecksum) {
            bytes[FRAME_LEN - 1] ^= self.rng.u8(1..);
        }
        if strikes(Fault::Truncate) {
            bytes.truncate(self.rng.usize(1..FRAME_LEN));
        }
        if strikes(Fault::Junk) {
            let junk: Vec<_> = (0..self.rng.usize(1..=6)).map(|_| self.rng.u8(..)).collect();
            bytes.splice(..0, junk);
        }
        self.free_at = self.free_at.max(if strikes(Fault::Delay) { now + self.delay } else { now });
        if strikes(Fault::Split) && bytes.len() > 1 {
            let rest = bytes.split_off(self.rng.usize(1..bytes.len()));
            outbox.send_at(self.free_at, std::mem::replace(&mut bytes, rest));
            self.free_at += SPLIT_GAP.min(self.delay / 3);
        }
        outbox.send_at(self.free_at, bytes);
    }

    /// Another value under a valid checksum.
    fn wrong_value(&mut self, frame: Frame) -> Frame {
        let field = self.rng.u8(..3);
        let mut other = |word: u16, count: u16| (word % count + self.rng.u16(1..count)) % count;
        match frame {
            Frame::Basic(mut basic) => {
                match field {
                    0 => basic.voltage = Voltage::from_hundredths(other(basic.voltage.hundredths(), 30_000)),
                    1 => basic.current = Current::from_hundredths(other(basic.current.hundredths(), 10_000)),
                    _ => basic.temperature = Temperature::from_raw(other(basic.temperature.raw().into(), 201) as u8),
                }
                basic.into()
            }
            Frame::Extended(mut extended) => {
                extended.data = other(extended.data, if matches!(extended.flag.code(), 5 | 6) { 201 } else { 10_000 });
                extended.into()
            }
            other => other,
        }
    }
}
