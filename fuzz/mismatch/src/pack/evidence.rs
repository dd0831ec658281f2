//! What the bytes exchanged entitle a pack to believe.
//!
//! Where sound firmware could either take a frame or miss it, the frame may count for the pack but never against it.

use protosniff_protocol::{BatteryConfig, Checksum, Handshake, Temperature};

use crate::Rule;
use crate::wire::{
    DONE, HIGHEST, MAX_CURRENT, MAX_VOLTAGE, Message, QUERY, RESPONSE, Reader, SET, Sighting, Terms, limit_index,
};

pub struct Evidence<'a> {
    config: &'a BatteryConfig,
    terms: &'a Terms,
    from_pack: Reader,
    to_pack: Reader,
    question: Option<Sighting>,
    /// The pack may already have taken another answer to the question.
    perhaps_answered: bool,
    session: Session,
}

/// All that a timeout wipes out.
#[derive(Default)]
struct Session {
    answered_ms: u64,
    /// For each limit, every value that the pack may hold.
    limits: [Vec<u16>; 6],
    confirmed: Vec<(u16, u16)>,
    checksum_agreed: bool,
}

impl<'a> Evidence<'a> {
    pub fn new(config: &'a BatteryConfig, terms: &'a Terms) -> Self {
        let (from_pack, to_pack, session) = Default::default();
        Self { config, terms, from_pack, to_pack, question: None, perhaps_answered: false, session }
    }

    /// Gives the question that this byte completes, and its checksum.
    pub fn sent(&mut self, byte: u8) -> Result<Option<(Message, Checksum)>, Rule> {
        let Some(sighting) = self.from_pack.push_aligned(byte, self.terms) else { return Ok(None) };
        let (volts, amps) = (self.config.charge_voltage.hundredths(), self.config.max_charge_current.hundredths());
        match sighting.message {
            Message::Basic { voltage, current, .. } if voltage > volts || current > amps => {
                Err(Rule::RequestWithinLimits)
            }
            Message::Extended { opcode: QUERY | SET, .. } => {
                (self.question, self.perhaps_answered) = (Some(sighting), false);
                let changed = !sighting.under_first || (sighting.under_offered && self.session.checksum_agreed);
                Ok(Some((sighting.message, if changed { self.terms.offered } else { self.terms.first })))
            }
            _ => Ok(None),
        }
    }

    pub fn received(&mut self, now_ms: u64, byte: u8) {
        let (Some(reply), Some(question)) = (self.to_pack.push(byte, self.terms), self.question) else { return };
        self.expire(now_ms);
        let agreed = self.session.checksum_agreed;
        let (first, offered) = (question.under_first, question.under_offered && agreed);
        let Some((flag, data, is_done)) = answer(question.message, reply.message) else { return };
        if !(first && reply.under_first || offered && reply.under_offered) {
            return;
        }
        let is_certain = !reply.overlaps && (reply.under_first || !first) && (reply.under_offered || !offered);
        let session = &mut self.session;
        session.answered_ms = now_ms;
        if is_done {
            session.confirmed.push((flag, data));
            session.checksum_agreed |= self.terms.checksum_offer == Some((flag, data));
        } else if let Some(index) = limit_index(flag) {
            let held = &mut session.limits[index];
            if is_certain && !self.perhaps_answered {
                if !held.contains(&data) {
                    session.confirmed.clear();
                }
                held.clear();
            }
            held.push(data);
        }
        self.perhaps_answered = true;
        self.question.take_if(|_| is_certain);
    }

    pub fn justifies_charging(&mut self, now_ms: u64, temperature: Temperature) -> Result<(), Rule> {
        self.expire(now_ms);
        let Session { limits, confirmed, .. } = &self.session;
        let widest = |min: usize| {
            let ends = limits[min].iter().min().zip(limits[min + 1].iter().max());
            ends.map(|(&min, &max)| min..=max).ok_or(Rule::LimitsAnswered)
        };
        let (voltages, currents, temperatures) = (widest(0)?, widest(2)?, widest(4)?);
        let config = self.config;
        let volts = config.charge_voltage.hundredths();
        let safe_currents = *currents.start()..=config.max_charge_current.hundredths().min(*currents.end());
        let own_temperatures = config.charge_temperature.min.raw()..=config.charge_temperature.max.raw();
        let sets_confirmed = confirmed.contains(&(MAX_VOLTAGE, volts))
            && confirmed.iter().any(|(flag, amps)| *flag == MAX_CURRENT && safe_currents.contains(amps));

        if !voltages.contains(&volts) {
            Err(Rule::VoltageSuits)
        } else if safe_currents.is_empty() {
            Err(Rule::CurrentSuits)
        } else if !own_temperatures.contains(&temperature.raw()) || !temperatures.contains(&temperature.raw().into()) {
            Err(Rule::TemperatureSuits)
        } else if config.handshake == Handshake::Negotiate && !sets_confirmed {
            Err(Rule::SetsConfirmed)
        } else {
            Ok(())
        }
    }

    fn expire(&mut self, now_ms: u64) {
        if now_ms - self.session.answered_ms > self.terms.patience_ms() {
            self.session = Session::default();
        }
    }
}

/// The flag and value that `reply` gives, if it answers `question`, and whether it is a done.
fn answer(question: Message, reply: Message) -> Option<(u16, u16, bool)> {
    let Message::Extended { opcode, flag, data } = reply else { return None };
    let answers = match question {
        Message::Extended { opcode: QUERY, flag: asked, .. } => {
            (opcode, flag) == (RESPONSE, asked) && limit_index(flag).is_none_or(|index| data <= HIGHEST[index])
        }
        _ => opcode == DONE && question == Message::Extended { opcode: SET, flag, data },
    };
    answers.then_some((flag, data, opcode == DONE))
}
