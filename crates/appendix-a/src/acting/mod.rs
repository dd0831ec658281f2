//! Appendix A's dialogue: its two roles, what the test policy needs to know of them, and its own cases and flaws.

mod draft;
mod firmware;
mod flaws;
mod ideas;
mod monitor;
mod nonsense;
mod outline;
mod questions;
mod receiver;
mod relay;
mod role;

use std::sync::Arc;

use model::assumptions::Survey;
use model::dialogue::{Dialogue, Firmware, Ideas, Judge, MessageSource, Nonsense, Role};
use model::error::{Error, Result};
use model::mismatch::{Mismatch, Wakefulness};
use model::profile::Profile;
use model::protocol::Protocol;
use model::relay::RelayedCharger;
use model::side::Side;
use model::tamper::Step;
use model::text::Text;
use model::variations::Variations;
use protosniff_protocol::{Basic, Checksum, Extended, Flag, Frame, Handshake, Opcode, Temperature, Window};

use super::negotiation::offered;
use super::{AppendixA, settings};

/// The pack and the charger of one profile.
#[derive(Clone)]
pub struct Pair {
    protocol: Arc<AppendixA>,
    profile: Arc<Profile>,
    /// What the pack reports.
    temperature: Temperature,
    /// A real charger is the source of the charger's messages.
    is_relayed: bool,
}

impl Pair {
    pub fn new(protocol: &AppendixA, profile: &Profile) -> Self {
        let temperature = settings::celsius(profile.temperature);
        Self {
            protocol: Arc::new(protocol.with_devices(profile)),
            profile: Arc::new(profile.clone()),
            temperature,
            is_relayed: false,
        }
    }

    /// What the pack asks of its own charger.
    fn request(&self) -> Basic {
        let AppendixA { battery, charger, .. } = &*self.protocol;
        let current = battery.max_charge_current.min(charger.limits.current.max);
        Basic::new(battery.chemistry, battery.charge_voltage, current, self.temperature)
    }

    /// What the pack's own charger would answer.
    fn good_answer(&self, asked: Extended) -> Extended {
        match self.protocol.charger.limits.word(asked.flag) {
            Some(word) if asked.opcode == Opcode::QUERY => Extended::new(Opcode::RESPONSE, asked.flag, word),
            _ => Extended::new(Opcode::DONE, asked.flag, asked.data),
        }
    }

    /// The checksum that the link may negotiate, and its first one.
    fn checksums(&self) -> Vec<Checksum> {
        let link = &self.protocol.link;
        let mut both = vec![offered(link).checksum, link.dialect.checksum()];
        both.dedup();
        both
    }
}

impl Dialogue for Pair {
    fn check_pair(&self) -> Result<()> {
        let AppendixA { battery, charger, .. } = &*self.protocol;
        let by_pack = battery.check(&charger.limits, self.temperature).err().map(|refusal| ("pack", refusal));
        let by_charger = charger.check(self.request()).err().map(|refusal| ("charger", refusal));
        by_pack.or(by_charger).map_or(Ok(()), |(side, refusal)| {
            let origin = &self.profile.origin;
            let cause = format!("the pack and the charger in {origin} do not match; the {side} says: {refusal}");
            Err(Error::new(cause, "make them match, or leave one table out to have it derived"))
        })
    }

    fn role(&self, side: Side) -> Result<Box<dyn Role>> {
        Ok(Box::new(role::End::new(side, self)))
    }

    fn source(&self, ours: Side, profile: &Profile) -> Result<Box<dyn MessageSource>> {
        if self.is_relayed && ours == Side::Charger {
            return Ok(Box::new(RelayedCharger::new(self.interceptor(), self.protocol.pace(), false)));
        }
        let mut pair = Self::new(&self.protocol, profile);
        if ours == Side::Battery {
            // Our pack answers itself as a charger of its own voltage would.
            let AppendixA { battery, charger, .. } = Arc::make_mut(&mut pair.protocol);
            charger.limits.voltage = Window::new(battery.charge_voltage, battery.charge_voltage);
        }
        Ok(Box::new(role::End::new(ours, &pair).answering_itself()))
    }

    fn claim(&self, ours: Side, profile: &Profile) -> Text {
        match ours {
            Side::Charger if self.is_relayed => RelayedCharger::claim(),
            _ => self.outline(ours).introduction("Appendix A", profile),
        }
    }

    fn restating(&self, profile: &Profile) -> Result<Vec<Step>> {
        Ok(if self.is_relayed { self.outline(Side::Charger).restating(profile) } else { Vec::new() })
    }

    fn wakefulness(&self, device: Side) -> Wakefulness {
        let query = Frame::from(Extended::new(Opcode::QUERY, Flag::MAX_CURRENT, 0));
        match device {
            Side::Battery => Wakefulness::Calls,
            Side::Charger if self.protocol.battery.handshake == Handshake::Announce => Wakefulness::Unknown,
            Side::Charger => Wakefulness::Answers(query.encode(self.protocol.link.dialect.checksum()).into()),
        }
    }

    fn mismatches(&self, device: Side) -> Result<Vec<Mismatch>> {
        self.cases(device)
    }

    fn variations(&self, device: Side) -> Box<dyn Variations> {
        Box::new(self.outline(device.other()))
    }

    fn survey(&self, device: Side) -> Survey {
        if self.is_relayed && device == Side::Battery { self.limits_survey() } else { Survey::default() }
    }

    fn explain(&self, step: &Step) -> Result<String> {
        draft::explain(step, self)
    }

    fn nonsense(&self) -> Box<dyn Nonsense> {
        Box::new(nonsense::Scrubber { checksums: self.checksums(), tail: Vec::new() })
    }

    fn ideas(&self, device: Side) -> Ideas {
        ideas::ideas(device, self)
    }

    fn judge(&self, device: Side) -> Box<dyn Judge> {
        self.outline(device.other()).judge(Box::new(monitor::LinkMonitor::new(device, self)))
    }

    fn firmware(&self, side: Side, profile: &Profile, flaws: &[&str]) -> Result<Box<dyn Firmware>> {
        let flaws = flaws::Flaws::new(flaws, &self.outline(side.other()))?;
        Ok(Box::new(firmware::SimulatedFirmware::new(side, Self::new(&self.protocol, profile), flaws)))
    }

    fn mutants(&self, side: Side) -> Vec<String> {
        flaws::mutants(&self.outline(side.other())).into_iter().map(|mutant| mutant.name).collect()
    }
}
