//! The pack: it sends one frame a period, and closes its switch only for a charger that suits it.

mod config;
mod state;

pub use config::{BatteryConfig, Handshake};
pub use state::BatteryState;

use super::limits::Answers;
use crate::{
    Basic, Current, Extended, FRAME_LEN, Flag, Frame, Framer, Limits, LinkConfig, LinkSettings, Opcode, Temperature,
};

const KEEP_ALIVE_SLOTS: u32 = 5;

#[derive(Clone, Copy, Debug)]
enum Stage {
    Querying,
    Setting { current: Current, confirmed: usize },
    Charging { current: Current, slot: u32, keep_alives: usize },
}

/// The pack's end of the link. Times are milliseconds on any clock that never goes back.
///
/// It reacts only to the answer to its last question, so neither its own echo nor an unasked reply can mislead it.
#[derive(Clone, Debug)]
pub struct Battery {
    config: BatteryConfig,
    temperature: Temperature,
    link: LinkConfig,
    settings: LinkSettings,
    framer: Framer,
    stage: Stage,
    state: BatteryState,
    answers: Answers,
    asked: Option<Extended>,
    heard_ms: Option<u64>,
    next_slot_ms: Option<u64>,
    /// The last charger ignored an offer, so the next handshake keeps the first settings.
    skip_offers: bool,
}

impl Battery {
    /// A pack with its switch open. It sends its first frame at the first [`Self::poll`].
    pub fn new(config: BatteryConfig, link: LinkConfig, temperature: Temperature) -> Self {
        Self {
            config,
            temperature,
            link,
            settings: link.initial(),
            framer: Framer::new(link.dialect),
            stage: Stage::Querying,
            state: first_state(&config),
            answers: Answers::default(),
            asked: None,
            heard_ms: None,
            next_slot_ms: None,
            skip_offers: false,
        }
    }

    /// Takes one byte from the line.
    pub fn handle_byte(&mut self, now_ms: u64, byte: u8) {
        if let Some(slot_ms) = self.due_slot_ms(now_ms) {
            self.expire(slot_ms);
        }
        let mut input = &[byte][..];
        while let Some(record) = self.framer.read(&mut input) {
            if let Some(Frame::Extended(reply)) = record.frame()
                && self.asked.is_some_and(|asked| answers(asked, reply))
            {
                self.asked = None;
                self.heard_ms = Some(now_ms);
                self.advance(reply);
            }
        }
    }

    /// Lets time pass, and gives the frame to send if a slot is due. Slots keep to a fixed grid,
    /// so a late call causes no drift and no burst.
    pub fn poll(&mut self, now_ms: u64) -> Option<[u8; FRAME_LEN]> {
        self.next_slot_ms.get_or_insert(now_ms);
        let slot_ms = self.due_slot_ms(now_ms)?;
        self.expire(slot_ms);
        self.next_slot_ms = Some(slot_ms.saturating_add(self.period_ms().into()));
        let frame = self.next_frame()?;
        if let Frame::Extended(question) = frame {
            self.asked = Some(question);
        }
        Some(frame.encode(self.settings.checksum))
    }

    /// When [`Self::poll`] next has something to do.
    pub fn next_deadline_ms(&self) -> u64 {
        self.next_slot_ms.unwrap_or(0)
    }

    /// Whether the charge switch may be closed.
    pub const fn switch_closed(&self) -> bool {
        matches!(self.stage, Stage::Charging { .. })
    }

    /// What it is doing, and why.
    pub const fn state(&self) -> BatteryState {
        self.state
    }

    /// The link settings in force.
    pub const fn settings(&self) -> LinkSettings {
        self.settings
    }

    /// The charger's limits, once it has reported all six.
    pub fn charger_limits(&self) -> Option<Limits> {
        self.answers.complete()
    }

    /// Takes a new temperature reading. Outside either window, the switch opens at once.
    pub fn set_temperature(&mut self, temperature: Temperature) {
        self.temperature = temperature;
        if let Some(Err(refusal)) = self.charger_limits().map(|limits| self.config.check(&limits, temperature)) {
            self.start_over(BatteryState::Refused(refusal));
        }
    }

    /// Changes the pack's limits, which opens the switch and starts the handshake over.
    pub fn set_config(&mut self, config: BatteryConfig) {
        self.config = config;
        self.start_over(first_state(&config));
    }

    fn period_ms(&self) -> u32 {
        self.settings.period_ms.max(1)
    }

    /// The latest slot that has begun and has not been used.
    fn due_slot_ms(&self, now_ms: u64) -> Option<u64> {
        let late_ms = now_ms.checked_sub(self.next_slot_ms?)?;
        // A division in 64 bits is dear in firmware, so the grid starts afresh after 49 days without a poll.
        Some(now_ms - u64::from(u32::try_from(late_ms).map_or(0, |late_ms| late_ms % self.period_ms())))
    }

    /// Judged at the slot's nominal time: by default the keep-alives are exactly one timeout
    /// apart, so any lateness of the caller would otherwise drop a healthy link.
    fn expire(&mut self, slot_ms: u64) {
        if self.heard_ms.is_some_and(|heard_ms| slot_ms.saturating_sub(heard_ms) > self.link.timeout_ms.into()) {
            match self.stage {
                Stage::Setting { .. } => {
                    self.skip_offers = self.asked.is_some_and(|set| self.link.change_for(set).is_some());
                }
                Stage::Charging { .. } => self.skip_offers = false,
                Stage::Querying => {}
            }
            self.start_over(BatteryState::TimedOut);
        }
    }

    fn start_over(&mut self, state: BatteryState) {
        self.state = state;
        self.stage = Stage::Querying;
        self.answers = Answers::default();
        self.asked = None;
        self.heard_ms = None;
        self.settings = self.link.initial();
        self.framer.set_checksum(self.settings.checksum);
    }

    /// The set that follows the `confirmed` ones: first the voltage and the current, and then the offers.
    fn next_set(&self, current: Current, confirmed: usize) -> Option<Extended> {
        let limits = if self.config.handshake == Handshake::Negotiate { 2 } else { 0 };
        let (flag, data) = match confirmed.checked_sub(limits) {
            None if confirmed == 0 => (Flag::MAX_VOLTAGE, self.config.charge_voltage.hundredths()),
            None => (Flag::MAX_CURRENT, current.hundredths()),
            Some(_) if self.skip_offers => return None,
            Some(index) => self.link.borrowed_offers().nth(index).map(|offer| (offer.flag, offer.data))?,
        };
        Some(Extended::new(Opcode::SET, flag, data))
    }

    fn next_frame(&mut self) -> Option<Frame> {
        let BatteryConfig { chemistry, charge_voltage, .. } = self.config;
        let temperature = self.temperature;
        let request = |current| Some(Basic::new(chemistry, charge_voltage, current, temperature).into());
        let query = |flag: &Flag| Extended::new(Opcode::QUERY, *flag, 0).into();
        let every = (self.link.timeout_ms / self.period_ms()).clamp(2, KEEP_ALIVE_SLOTS);
        match &mut self.stage {
            Stage::Querying if self.config.handshake == Handshake::Announce => {
                let safe = self.config.charge_temperature.contains(temperature);
                request(if safe { self.config.max_charge_current } else { Current::default() })
            }
            Stage::Querying => (self.config.query_order.iter().chain(&Flag::LIMITS))
                .find(|flag| Flag::LIMITS.contains(flag) && self.answers.get(**flag).is_none())
                .map(query),
            &mut Stage::Setting { current, confirmed } => self.next_set(current, confirmed).map(Frame::from),
            Stage::Charging { current, slot, keep_alives } => {
                *slot = (*slot + 1) % every;
                if *slot != 0 {
                    return request(*current);
                }
                // Going round the six limits notices a charger that was swapped or has changed.
                *keep_alives = (*keep_alives + 1) % Flag::LIMITS.len();
                Flag::LIMITS.get(*keep_alives).map(query)
            }
        }
    }

    fn advance(&mut self, reply: Extended) {
        match self.stage {
            Stage::Querying => {
                self.answers.insert(reply.flag, reply.data);
                match self.charger_limits().map(|limits| self.config.check(&limits, self.temperature)) {
                    Some(Ok(current)) => self.confirm(current, 0),
                    Some(Err(refusal)) => self.start_over(BatteryState::Refused(refusal)),
                    None => {}
                }
            }
            Stage::Setting { current, confirmed } => {
                if let Some(change) = self.link.change_for(reply) {
                    self.settings.apply(change);
                    self.framer.set_checksum(self.settings.checksum);
                }
                self.confirm(current, confirmed + 1);
            }
            Stage::Charging { .. } if self.answers.get(reply.flag) != Some(reply.data) => {
                self.start_over(BatteryState::Querying);
            }
            Stage::Charging { .. } => {}
        }
    }

    fn confirm(&mut self, current: Current, confirmed: usize) {
        (self.stage, self.state) = if self.next_set(current, confirmed).is_some() {
            (Stage::Setting { current, confirmed }, BatteryState::Setting)
        } else {
            let state = BatteryState::Charging(self.config.charge_voltage, current);
            (Stage::Charging { current, slot: 0, keep_alives: 0 }, state)
        };
    }
}

fn first_state(config: &BatteryConfig) -> BatteryState {
    match config.handshake {
        Handshake::Announce => BatteryState::Announcing,
        Handshake::Negotiate | Handshake::Query => BatteryState::Querying,
    }
}

fn answers(asked: Extended, reply: Extended) -> bool {
    reply.flag == asked.flag
        && match (asked.opcode, reply.opcode) {
            (Opcode::QUERY, Opcode::RESPONSE) => Answers::is_valid(reply.flag, reply.data),
            (Opcode::SET, Opcode::DONE) => reply.data == asked.data,
            _ => false,
        }
}
