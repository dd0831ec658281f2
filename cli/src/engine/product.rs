//! What a command works with: a profile says what the devices are, and a protocol how they talk.

use std::sync::Arc;

use super::appendix_a::AppendixA;
use super::chunks::Spoken;
use super::described::builtin::ANY_CAN;
use super::described::{Described, Description};
use super::dialogue::Dialogue;
use super::habits::{Habits, LinkSettings};
use super::profile::{Profile, USUAL_HOLD};
use super::protocol::{Pace, Protocol};
use crate::error::Result;

/// The usual hold spans so many of the usual periods. On the single wire, it is stretched to span as many.
const PERIODS_IN_A_HOLD: u32 = 50;

#[derive(Clone)]
pub struct Product {
    pub profile: Profile,
    protocol: Arc<dyn Protocol>,
    /// Its absence is an error only for the commands that need it.
    pub dialogue: Result<Arc<dyn Dialogue>>,
}

impl Default for Product {
    /// Appendix A as we read it, with no device described.
    fn default() -> Self {
        Self::of(Profile::default()).expect("the defaults suit Appendix A")
    }
}

impl Product {
    /// `protocol` already has the profile's `[link]` applied.
    pub fn new(profile: Profile, protocol: Arc<dyn Protocol>) -> Self {
        Self { dialogue: protocol.dialogue(&profile), profile, protocol }
    }

    /// The profile's devices, speaking Appendix A.
    pub fn of(profile: Profile) -> Result<Self> {
        let protocol = Arc::new(AppendixA::new(&profile)?);
        Ok(Self::new(profile, protocol))
    }

    /// The profile's devices, speaking as `description` says, or Appendix A without one.
    pub fn speaking(mut profile: Profile, description: Option<Arc<Description>>) -> Result<Self> {
        let Some(description) = description else { return Self::of(profile) };
        let protocol = Arc::new(Described::new(description, &profile)?);
        if protocol.pulses().is_some() && profile.test.hold == USUAL_HOLD {
            profile.test.hold = USUAL_HOLD.max(PERIODS_IN_A_HOLD * protocol.pace().period);
            profile.test.silence = profile.test.silence.max(profile.test.hold);
        }
        Ok(Self::new(profile, protocol))
    }

    /// The same, with the pack's own charger doing our talking.
    pub fn relayed(self) -> Self {
        Self { dialogue: self.protocol.relayed_dialogue(&self.profile), ..self }
    }

    pub fn protocol(&self) -> Arc<dyn Protocol> {
        self.protocol.clone()
    }

    pub fn dialogue(&self) -> Result<Arc<dyn Dialogue>> {
        self.dialogue.clone()
    }

    /// Appendix A has no description to keep, and a bare CAN bus needs none.
    pub fn spoken(&self) -> Spoken<'_> {
        let text = self.protocol.description().map(|description| &*description.text);
        Spoken {
            description: text.filter(|&text| text != ANY_CAN.1).unwrap_or_default(),
            is_can: self.protocol.is_can(),
        }
    }

    pub fn pace(&self) -> Pace {
        self.protocol.pace()
    }

    /// How a port is opened and written to. The profile's habits override the description's.
    pub fn link_settings(&self) -> LinkSettings {
        let (Pace { baud, timeout, .. }, none) = (self.pace(), Habits::default());
        let usual = self.protocol.description().map_or(&none, |description| &description.link.habits);
        let settings = self.profile.link.habits.settle(usual, baud, timeout);
        match self.protocol.pulses() {
            None => LinkSettings { is_can: self.protocol.is_can(), ..settings },
            // The other habits concern characters, and would break a frame of pulses.
            pulses => LinkSettings { pulses, reply_delay: settings.reply_delay, timeout, ..LinkSettings::plain(baud) },
        }
    }
}
