//! How an end compares what it hears. Sound roles, flawed firmware and the fuzzer's judge all ask here.

use model::error::{Error, Result};
use model::profile::Profile;

use crate::meaning::{Meaning, Topic};
use crate::outline::{Outline, Precision};

/// How a receiver treats a check that does not hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Checking {
    #[default]
    Sound,
    TakesZero,
    Never,
}

impl Checking {
    pub fn excuses(self, is_zero: bool) -> bool {
        self == Self::Never || self == Self::TakesZero && is_zero
    }
}

/// What an end lets pass. By default it is sound.
#[derive(Clone, Debug, Default)]
pub struct Leniency {
    pub checking: Checking,
    pub overlooks: Vec<Topic>,
    /// The end checks only that the charger's voltage is high enough, or that the pack's is not too high.
    pub is_one_sided: bool,
    /// The end compares voltages only until current flows.
    pub checks_once: bool,
    /// In percent, on voltages.
    pub more_tolerance: f64,
    /// In °C, for a pack whose temperature may drift.
    pub drift: f64,
}

impl Leniency {
    /// For firmware that hears `peer` and has these flaws, as `protosniff sims` names them. A flaw that the protocol
    /// gives no way to show is refused, since the device would be a sound one under a flawed name.
    pub fn of_flaws<'a>(flaws: impl IntoIterator<Item = &'a str>, peer: &Outline) -> Result<Self> {
        let (mut leniency, has) = (Self::default(), |topic| !peer.about(topic).is_empty());
        for flaw in flaws {
            let overlooked = match flaw {
                "ignores-voltage" => Some(Topic::Voltage),
                "ignores-identity" => Some(Topic::Identity),
                "ignores-proof" => Some(Topic::Proof),
                "ignores-counter" => Some(Topic::Counter),
                "ignores-chemistry" => Some(Topic::Chemistry),
                "ignores-temperature" | "skips-temperature" => Some(Topic::Temperature),
                "ignores-current" | "skips-current" => Some(Topic::Current),
                _ => None,
            };
            leniency.overlooks.extend(overlooked);
            match flaw {
                "ignores-checksum" => leniency.checking = Checking::Never,
                "zero-checksum" if leniency.checking == Checking::Sound => leniency.checking = Checking::TakesZero,
                "checks-one-side" => leniency.is_one_sided = true,
                "checks-once" => leniency.checks_once = true,
                "voltage-tolerance" => leniency.more_tolerance = 2.0,
                _ => {}
            }
            let can_show = match flaw {
                "ignores-checksum" | "zero-checksum" => peer.messages.iter().any(|it| !it.checks.is_empty()),
                "checks-one-side" | "voltage-tolerance" => has(Topic::Voltage),
                "checks-once" => peer.request_changes().is_ok(),
                "ignores-counter" => peer.stale_counter().is_ok(),
                "ignores-current" => peer.half_current().is_ok(),
                _ => overlooked.is_some_and(has),
            };
            if !can_show {
                let cause = format!("a device that speaks {} cannot have `{flaw}`", peer.origin);
                return Err(Error::new(cause, "leave it out; this protocol has nothing that would show it"));
            }
        }
        Ok(leniency)
    }

    /// Whether the end does not look at a topic, given whether its current is flowing.
    pub fn ignores(&self, topic: Topic, is_on: bool) -> bool {
        self.overlooks.contains(&topic) || self.checks_once && is_on && topic == Topic::Voltage
    }

    /// Whether an end of `profile` that looks at a quantity takes this one.
    pub fn accepts(&self, meaning: Meaning, precision: Precision, number: f64, profile: &Profile) -> bool {
        let (mut low, mut high) = meaning.accepted(profile);
        if meaning.topic() == Topic::Voltage {
            let share = (precision.tolerance + self.more_tolerance) / 100.0;
            (low, high) = (low * (1.0 - share), high * (1.0 + share));
            match meaning {
                Meaning::BatteryVoltage if self.is_one_sided => low = f64::NEG_INFINITY,
                _ if self.is_one_sided => high = f64::INFINITY,
                _ => {}
            }
        }
        // The profile's own number may lie between two that the wire holds.
        let slack = precision.step * 0.500_001 + if meaning.topic() == Topic::Temperature { self.drift } else { 0.0 };
        (low - slack..=high + slack).contains(&number)
    }
}
