//! Link settings, and the changes to them that a handshake may agree on (A.1.7 to A.1.9).

use crate::{Checksum, Dialect, DialectFull, Extended, Flag};

/// The settings in force at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LinkSettings {
    /// Bits a second, at 8N1.
    pub baud: u32,
    /// The time between two frames from the pack.
    pub period_ms: u32,
    /// The checksum of every frame.
    pub checksum: Checksum,
}

impl LinkSettings {
    /// Makes one agreed change.
    pub const fn apply(&mut self, change: Change) {
        match change {
            Change::Baud(baud) => self.baud = baud,
            Change::PeriodMs(period_ms) => self.period_ms = period_ms,
            Change::Checksum(checksum) => self.checksum = checksum,
        }
    }
}

/// A new value for one setting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// Another baud rate.
    Baud(u32),
    /// Another period.
    PeriodMs(u32),
    /// Another checksum.
    Checksum(Checksum),
}

/// A change, and the vendor flag and data word that stand for it in a set and its done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Offer {
    /// The vendor's flag.
    pub flag: Flag,
    /// The data word.
    pub data: u16,
    /// What both ends do after the done.
    pub change: Change,
}

impl Offer {
    /// An offer of `change`, made by setting `flag` to `data`.
    pub const fn new(flag: Flag, data: u16, change: Change) -> Self {
        Self { flag, data, change }
    }
}

/// How a link starts, and what it may change to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LinkConfig {
    /// The first baud rate. 9600 by default.
    pub baud: u32,
    /// The first period. 200 by default.
    pub period_ms: u32,
    /// How long either end waits for the other before it stops. 1000 by default; keep it to three periods or more.
    pub timeout_ms: u32,
    /// The first checksum and the vendor's codes.
    pub dialect: Dialect,
    offers: [Option<Offer>; 3],
}

impl Default for LinkConfig {
    fn default() -> Self {
        Self { baud: 9600, period_ms: 200, timeout_ms: 1000, dialect: Dialect::default(), offers: [None; 3] }
    }
}

impl LinkConfig {
    /// The settings before any change, to which both ends fall back on a timeout.
    pub const fn initial(&self) -> LinkSettings {
        LinkSettings { baud: self.baud, period_ms: self.period_ms, checksum: self.dialect.checksum() }
    }

    /// Adds an offer, which a pack makes and a charger accepts, and declares its flag.
    /// It replaces an earlier offer for the same setting.
    pub fn add_offer(&mut self, offer: Offer) -> Result<(), DialectFull> {
        self.dialect.add_flag(offer.flag)?;
        let [baud, period, checksum] = &mut self.offers;
        let slot = match offer.change {
            Change::Baud(_) => baud,
            Change::PeriodMs(_) => period,
            Change::Checksum(_) => checksum,
        };
        *slot = Some(offer);
        Ok(())
    }

    /// The offers, in the order in which a pack makes them.
    pub fn offers(&self) -> impl Iterator<Item = Offer> + use<> {
        self.offers.into_iter().flatten()
    }

    /// The change that a set or done with this frame's flag and data stands for.
    pub fn change_for(&self, frame: Extended) -> Option<Change> {
        let is_meant = |offer: &&Offer| (offer.flag, offer.data) == (frame.flag, frame.data);
        self.borrowed_offers().find(is_meant).map(|offer| offer.change)
    }

    /// Takes far less of a firmware's flash than [`Self::offers`].
    pub(super) fn borrowed_offers(&self) -> impl Iterator<Item = &Offer> {
        self.offers.iter().filter_map(Option::as_ref)
    }
}
