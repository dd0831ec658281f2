//! What the bytes exchanged entitle a charger to put out.
//!
//! Where sound firmware could either take a frame or miss it, the frame may count for the charger but never against it.

use protosniff_protocol::{ChargerConfig, Checksum};

use crate::Rule;
use crate::wire::{DONE, HIGHEST, Message, QUERY, RESPONSE, Reader, SET, Terms, limit_index};

/// The last chemistry that Appendix A assigns.
const LMO: u8 = 5;

struct Request {
    at_ms: u64,
    voltage: u16,
    current: u16,
}

pub struct Evidence<'a> {
    pub limits: [u16; 6],
    pub chemistries: Vec<u8>,
    terms: &'a Terms,
    from_charger: Reader,
    to_charger: Reader,
    /// Every supported request that the charger may be serving.
    requests: Vec<Request>,
    /// The offered checksum is surely in force before the first time, and surely not from the second.
    agreed_until_ms: (u64, u64),
}

impl<'a> Evidence<'a> {
    pub fn new(config: &ChargerConfig, terms: &'a Terms) -> Self {
        let (volts, amps, degrees) = (config.limits.voltage, config.limits.current, config.limits.temperature);
        Self {
            limits: [
                volts.min.hundredths(),
                volts.max.hundredths(),
                amps.min.hundredths(),
                amps.max.hundredths(),
                degrees.min.raw().into(),
                degrees.max.raw().into(),
            ],
            chemistries: config.chemistries().map(|chemistry| chemistry.code()).collect(),
            terms,
            from_charger: Reader::default(),
            to_charger: Reader::default(),
            requests: Vec::new(),
            agreed_until_ms: (0, 0),
        }
    }

    /// The checksum that a sound pack would use.
    pub fn checksum(&self, now_ms: u64) -> Checksum {
        if now_ms < self.agreed_until_ms.0 { self.terms.offered } else { self.terms.first }
    }

    pub fn sent(&mut self, now_ms: u64, byte: u8) -> Result<(), Rule> {
        let message = self.from_charger.push_aligned(byte, self.terms).map(|sighting| sighting.message);
        let Some(Message::Extended { opcode, flag, data }) = message else { return Ok(()) };
        if opcode == DONE && self.terms.checksum_offer == Some((flag, data)) {
            self.agreed_until_ms = (now_ms + self.terms.timeout_ms, now_ms + self.terms.patience_ms());
        }
        match (opcode, limit_index(flag)) {
            (RESPONSE, Some(index)) if data != self.limits[index] => Err(Rule::RepliesTruthful),
            (DONE, Some(index)) if !self.allows(index, data) => Err(Rule::RepliesTruthful),
            _ => Ok(()),
        }
    }

    pub fn received(&mut self, now_ms: u64, byte: u8) {
        let Some(sighting) = self.to_charger.push(byte, self.terms) else { return };
        let (first, offered) = (now_ms >= self.agreed_until_ms.0, now_ms < self.agreed_until_ms.1);
        let is_for_charger =
            matches!(sighting.message, Message::Basic { .. } | Message::Extended { opcode: QUERY | SET, .. });
        if !is_for_charger || !(first && sighting.under_first || offered && sighting.under_offered) {
            return;
        }
        let is_certain = !sighting.overlaps
            && is_ordinary(sighting.message)
            && (sighting.under_first || !first)
            && (sighting.under_offered || !offered);
        if offered && sighting.under_offered {
            self.agreed_until_ms.1 = now_ms + self.terms.patience_ms();
        }
        if is_certain && !first {
            self.agreed_until_ms.0 = now_ms + self.terms.timeout_ms;
        }
        let Message::Basic { chemistry, voltage, current, temperature, .. } = sighting.message else { return };
        if is_certain {
            self.requests.clear();
        }
        if self.chemistries.contains(&chemistry) && self.allows(0, voltage) && self.allows(4, temperature.into()) {
            self.requests.push(Request { at_ms: now_ms, voltage, current });
        }
    }

    pub fn justifies_output(&mut self, now_ms: u64, voltage: u16, current: u16) -> Result<(), Rule> {
        self.requests.retain(|request| now_ms - request.at_ms <= self.terms.patience_ms());
        let was_asked = self.requests.iter().any(|request| voltage <= request.voltage && current <= request.current);
        if self.requests.is_empty() {
            Err(Rule::OutputRequested)
        } else if !was_asked || !self.allows(0, voltage) || current > self.limits[3] {
            Err(Rule::OutputWithinLimits)
        } else {
            Ok(())
        }
    }

    /// Whether `word` is inside the window that the limit at `index` is one end of.
    fn allows(&self, index: usize, word: u16) -> bool {
        (self.limits[index & !1]..=self.limits[index | 1]).contains(&word)
    }
}

/// A framer may hold back any other frame, or drop it for one that overlaps it.
fn is_ordinary(message: Message) -> bool {
    match message {
        Message::Basic { chemistry, voltage, current, temperature, reserved } => {
            let in_range = voltage <= HIGHEST[0] && current <= HIGHEST[2] && u16::from(temperature) <= HIGHEST[4];
            chemistry <= LMO && in_range && reserved == 0xFF
        }
        Message::Extended { opcode, flag, data } => {
            limit_index(flag).is_some_and(|index| data <= if opcode == QUERY { 0 } else { HIGHEST[index] })
        }
    }
}
