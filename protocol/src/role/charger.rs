//! The charger: it answers whatever is asked, and gives output only while a pack keeps asking for it.

use core::fmt;

use super::arrivals::Arrivals;
use crate::codes::ChemistrySet;
use crate::{
    Basic, Chemistry, Current, Extended, FRAME_LEN, Frame, Framer, Limits, LinkConfig, LinkSettings, Opcode, Refusal,
    Voltage,
};

/// What a charger supports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ChargerConfig {
    /// The limits that it reports and keeps to.
    pub limits: Limits,
    chemistries: ChemistrySet,
}

impl ChargerConfig {
    /// A charger for the given chemistries.
    pub fn new(chemistries: impl IntoIterator<Item = Chemistry>, limits: Limits) -> Self {
        let mut set = ChemistrySet::EMPTY;
        chemistries.into_iter().for_each(|chemistry| set.insert(chemistry));
        Self { limits, chemistries: set }
    }

    /// The chemistries that it charges.
    pub fn chemistries(&self) -> impl Iterator<Item = Chemistry> + use<> {
        let set = self.chemistries;
        (0..=u8::MAX).filter_map(Chemistry::from_code).filter(move |&chemistry| set.contains(chemistry))
    }

    /// Whether it would serve this request.
    pub fn check(&self, request: Basic) -> Result<(), Refusal> {
        let limits = self.limits;
        if !self.chemistries.contains(request.chemistry) {
            Err(Refusal::Chemistry(request.chemistry))
        } else if !limits.voltage.contains(request.voltage) {
            Err(Refusal::RequestedVoltage(request.voltage, limits.voltage))
        } else if request.current > Current::MAX {
            Err(Refusal::RequestedCurrent(request.current, limits.current))
        } else if !limits.temperature.contains(request.temperature) {
            Err(Refusal::Temperature(request.temperature, limits.temperature))
        } else {
            Ok(())
        }
    }
}

/// What a charger is doing, and why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChargerState {
    /// No pack has spoken yet.
    Waiting,
    /// A pack is asking questions.
    Answering,
    /// The output is on, at this voltage and up to this current.
    Output(Voltage, Current),
    /// The pack asked for something that this charger does not give.
    Refused(Refusal),
    /// The pack stopped asking.
    TimedOut,
}

impl fmt::Display for ChargerState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Waiting => f.write_str("waiting for a pack"),
            Self::Answering => f.write_str("answering a pack, output off"),
            Self::Output(voltage, current) => write!(f, "output on: {voltage}, {current}"),
            Self::Refused(refusal) => write!(f, "refused: {refusal}"),
            Self::TimedOut => f.write_str("output off: the pack stopped asking"),
        }
    }
}

/// The charger's end of the link. Times are milliseconds on any clock that never goes back.
///
/// It reacts only to frames that it never sends, so a line that echoes cannot mislead it.
#[derive(Clone, Debug)]
pub struct Charger {
    config: ChargerConfig,
    link: LinkConfig,
    settings: LinkSettings,
    framer: Framer,
    arrivals: Arrivals,
    state: ChargerState,
    heard_ms: Option<u64>,
    requested_ms: u64,
}

impl Charger {
    /// A charger with its output off.
    pub const fn new(config: ChargerConfig, link: LinkConfig) -> Self {
        Self {
            config,
            link,
            settings: link.initial(),
            framer: Framer::new(link.dialect),
            arrivals: Arrivals::NONE,
            state: ChargerState::Waiting,
            heard_ms: None,
            requested_ms: 0,
        }
    }

    /// Takes one byte from the line, and gives the reply to send at once, if any.
    /// Send it at the old baud rate before acting on a change in [`Self::settings`].
    pub fn handle_byte(&mut self, now_ms: u64, byte: u8) -> Option<[u8; FRAME_LEN]> {
        self.poll(now_ms);
        self.arrivals.push(now_ms);
        let mut input = &[byte][..];
        let mut reply = None;
        while let Some(record) = self.framer.read(&mut input) {
            let arrived_ms = self.arrivals.of(&record);
            match record.frame().filter(|_| now_ms < self.expiry_ms(arrived_ms)) {
                Some(Frame::Basic(request)) => self.serve(arrived_ms, request),
                Some(Frame::Extended(request)) => reply = self.answer(arrived_ms, request).or(reply),
                None => {}
            }
        }
        reply
    }

    /// Lets time pass. Call it by [`Self::next_deadline_ms`], or on every turn of the main loop.
    pub fn poll(&mut self, now_ms: u64) {
        if self.output().is_some() && now_ms >= self.expiry_ms(self.requested_ms) {
            self.state = ChargerState::TimedOut;
        }
        if self.heard_ms.is_some_and(|heard_ms| now_ms >= self.expiry_ms(heard_ms)) {
            self.heard_ms = None;
            self.state = ChargerState::TimedOut;
            self.settings = self.link.initial();
            self.framer = Framer::new(self.link.dialect);
            self.arrivals = Arrivals::NONE;
        }
    }

    /// When [`Self::poll`] next has something to do.
    pub fn next_deadline_ms(&self) -> Option<u64> {
        let since_ms = if self.output().is_some() { Some(self.requested_ms) } else { self.heard_ms };
        since_ms.map(|since_ms| self.expiry_ms(since_ms))
    }

    /// The voltage and the current limit to put out, or `None` for off.
    pub const fn output(&self) -> Option<(Voltage, Current)> {
        match self.state {
            ChargerState::Output(voltage, current) => Some((voltage, current)),
            _ => None,
        }
    }

    /// What it is doing, and why.
    pub const fn state(&self) -> ChargerState {
        self.state
    }

    /// The link settings in force.
    pub const fn settings(&self) -> LinkSettings {
        self.settings
    }

    /// Changes the limits. The output stays off until the next request that suits them.
    pub const fn set_config(&mut self, config: ChargerConfig) {
        self.config = config;
        if self.heard_ms.is_some() {
            self.state = ChargerState::Answering;
        }
    }

    fn expiry_ms(&self, since_ms: u64) -> u64 {
        since_ms.saturating_add(self.link.timeout_ms.into())
    }

    fn serve(&mut self, arrived_ms: u64, request: Basic) {
        self.heard_ms = Some(arrived_ms);
        self.requested_ms = arrived_ms;
        self.state = match self.config.check(request) {
            Ok(()) => ChargerState::Output(request.voltage, request.current.min(self.config.limits.current.max)),
            Err(refusal) => ChargerState::Refused(refusal),
        };
    }

    fn answer(&mut self, arrived_ms: u64, request: Extended) -> Option<[u8; FRAME_LEN]> {
        if !matches!(request.opcode, Opcode::QUERY | Opcode::SET) {
            return None;
        }
        if self.heard_ms.replace(arrived_ms).is_none() {
            self.state = ChargerState::Answering;
        }
        let checksum = self.settings.checksum;
        let (flag, limits) = (request.flag, self.config.limits);
        let reply = if request.opcode == Opcode::QUERY {
            Extended::new(Opcode::RESPONSE, flag, limits.word(flag)?)
        } else {
            self.accept(request).then_some(Extended::new(Opcode::DONE, flag, request.data))?
        };
        Some(Frame::from(reply).encode(checksum))
    }

    fn accept(&mut self, set: Extended) -> bool {
        if let Some(change) = self.link.change_for(set) {
            self.settings.apply(change);
            self.framer.set_checksum(self.settings.checksum);
            return true;
        }
        let allowed = self.config.limits.allows(set.flag, set.data);
        if !allowed && self.output().is_none() {
            let refusal = Refusal::of_set(&self.config.limits, set.flag, set.data);
            self.state = refusal.map_or(self.state, ChargerState::Refused);
        }
        allowed
    }
}
