//! Either of the protocol crate's roles behind one face.

use std::fmt;
use std::time::Duration;

use protosniff_protocol::{Battery, Charger, Checksum, Extended, FRAME_LEN, Frame, LinkSettings, Opcode};

use super::{Actor, Outbox, Side};
use crate::engine::appendix_a::checksums;
use crate::engine::profile::Profile;

/// A frame with the checksum in force for it, so that it can be altered and sealed again.
#[derive(Clone, Copy, Debug)]
pub struct Sealed {
    pub frame: Frame,
    pub checksum: Checksum,
}

impl Sealed {
    pub fn bytes(self) -> [u8; FRAME_LEN] {
        self.frame.encode(self.checksum)
    }
}

/// What the profile's own charger would answer.
pub fn good_answer(asked: Extended, profile: &Profile) -> Extended {
    match profile.charger.limits.word(asked.flag) {
        Some(word) if asked.opcode == Opcode::QUERY => Extended::new(Opcode::RESPONSE, asked.flag, word),
        _ => Extended::new(Opcode::DONE, asked.flag, asked.data),
    }
}

#[derive(Clone)]
pub struct Role {
    pub machine: Machine,
    initial: LinkSettings,
}

#[derive(Clone)]
pub enum Machine {
    Battery(Box<Battery>),
    Charger(Box<Charger>),
}

impl Role {
    pub fn new(side: Side, profile: &Profile) -> Self {
        let machine = match side {
            Side::Battery => {
                Machine::Battery(Box::new(Battery::new(profile.battery, profile.link, profile.temperature)))
            }
            Side::Charger => Machine::Charger(Box::new(Charger::new(profile.charger, profile.link))),
        };
        Self { machine, initial: profile.link.initial() }
    }

    pub fn side(&self) -> Side {
        if matches!(self.machine, Machine::Battery(_)) { Side::Battery } else { Side::Charger }
    }

    pub fn settings(&self) -> LinkSettings {
        match &self.machine {
            Machine::Battery(battery) => battery.settings(),
            Machine::Charger(charger) => charger.settings(),
        }
    }

    /// Takes what has arrived, and calls `send` with each frame that is now due.
    pub fn step(&mut self, now: Duration, heard: &[u8], mut send: impl FnMut(Sealed)) {
        let now_ms = now.as_millis() as u64;
        let mut emit = |bytes: Option<[u8; FRAME_LEN]>, checksum| {
            bytes
                .and_then(|bytes| Frame::parse(&bytes, checksum).ok())
                .into_iter()
                .for_each(|frame| send(Sealed { frame, checksum }));
        };
        match &mut self.machine {
            Machine::Battery(battery) => {
                heard.iter().for_each(|&byte| battery.handle_byte(now_ms, byte));
                emit(battery.poll(now_ms), battery.settings().checksum);
            }
            Machine::Charger(charger) => {
                charger.poll(now_ms);
                for &byte in heard {
                    // A done goes out under the checksum that it replaces.
                    let checksum = charger.settings().checksum;
                    emit(charger.handle_byte(now_ms, byte), checksum);
                }
            }
        }
    }
}

impl Actor for Role {
    fn act(&mut self, now: Duration, heard: &[u8], outbox: &mut Outbox) {
        self.step(now, heard, |frame| outbox.send_at(now, frame.bytes()));
    }

    fn deadline(&self) -> Option<Duration> {
        match &self.machine {
            Machine::Battery(battery) => Some(battery.next_deadline_ms()),
            Machine::Charger(charger) => charger.next_deadline_ms(),
        }
        .map(Duration::from_millis)
    }

    fn baud(&self) -> Option<u32> {
        Some(self.settings().baud)
    }
}

/// The state with its reason, and the link settings if they were negotiated.
impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.machine {
            Machine::Battery(battery) => battery.state().fmt(f)?,
            Machine::Charger(charger) => charger.state().fmt(f)?,
        }
        match self.settings() {
            settings if settings == self.initial => Ok(()),
            LinkSettings { baud, period_ms, checksum, .. } => {
                write!(f, " (agreed: {baud} baud, {period_ms} ms, {})", checksums::describe(checksum))
            }
        }
    }
}
