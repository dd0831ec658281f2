//! What a command works with: a profile says what the devices are, and a protocol how they talk.

use std::sync::Arc;

use super::chunks::RecordedProtocol;
use super::dialogue::Dialogue;
use super::habits::LinkSettings;
use super::profile::Profile;
use super::protocol::{Pace, Protocol};
use crate::error::Result;

#[derive(Clone)]
pub struct Product {
    pub profile: Profile,
    protocol: Arc<dyn Protocol>,
    /// A lack of dialogue is an error only for the commands that need one.
    dialogue: Result<Arc<dyn Dialogue>>,
}

impl Product {
    /// `protocol` already has the profile's `[link]` applied.
    pub fn new(profile: Profile, protocol: Arc<dyn Protocol>) -> Self {
        Self { dialogue: protocol.dialogue(&profile), profile, protocol }
    }

    /// This product, with the pack's own charger doing our talking.
    pub fn relayed(self) -> Self {
        Self { dialogue: self.protocol.relayed_dialogue(&self.profile), ..self }
    }

    pub fn protocol(&self) -> Arc<dyn Protocol> {
        self.protocol.clone()
    }

    pub fn dialogue(&self) -> Result<Arc<dyn Dialogue>> {
        self.dialogue.clone()
    }

    pub fn recorded(&self) -> RecordedProtocol<'_> {
        self.protocol.recorded()
    }

    pub fn pace(&self) -> Pace {
        self.protocol.pace()
    }

    /// How a port is opened and written to. The profile's habits override the description's.
    pub fn link_settings(&self) -> LinkSettings {
        let Pace { baud, timeout, .. } = self.pace();
        let settings = self.profile.link.habits.settle(&self.protocol.habits(), baud, timeout);
        match self.protocol.pulses() {
            None => LinkSettings { medium: self.protocol.medium(), ..settings },
            // The other habits concern characters, and would break a frame of pulses.
            pulses => LinkSettings { pulses, reply_delay: settings.reply_delay, timeout, ..LinkSettings::plain(baud) },
        }
    }
}
