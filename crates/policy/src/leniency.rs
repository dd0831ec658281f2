//! How an end compares what it hears. Sound roles, flawed firmware and the fuzzer's judge all ask here.

use model::error::{Error, Result};
use model::profile::Profile;

use crate::meaning::{Meaning, Topic};
use crate::mutation::{Comparison, Mutant, Mutation};
use crate::outline::{Outline, Precision};

/// What an end lets pass. By default it is sound.
#[derive(Clone, Debug, Default)]
pub struct Leniency {
    pub mutations: Vec<Mutation>,
    pub overlooks: Vec<Topic>,
    /// The end compares voltages only until current flows.
    pub checks_once: bool,
    /// In percent, on voltages.
    pub more_tolerance: f64,
    /// In °C, for a pack whose temperature may drift.
    pub drift: f64,
}

impl Leniency {
    /// For firmware that hears `peer` and has these flaws, as `protosniff sims` or `mutants` names them. A flaw that
    /// the protocol gives no way to show is refused, since the device would be a sound one under a flawed name.
    pub fn of_flaws<'a>(
        flaws: impl IntoIterator<Item = &'a str>,
        peer: &Outline,
        mutants: impl Fn() -> Vec<Mutant>,
    ) -> Result<Self> {
        let (mut leniency, has) = (Self::default(), |topic| !peer.about(topic).is_empty());
        for flaw in flaws {
            if let Some(mutant) = flaw.contains(':').then(&mutants).into_iter().flatten().find(|it| it.name == flaw) {
                leniency.mutations.push(mutant.mutation);
                continue;
            }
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
                "ignores-checksum" => leniency.mutations.push(Mutation::Check(None, Comparison::Dropped)),
                "zero-checksum" => leniency.mutations.push(Mutation::Check(None, Comparison::TakesZero)),
                "checks-one-side" => {
                    let side = peer.pick(Comparison::TakesLower, Comparison::TakesHigher);
                    leniency.mutations.push(Mutation::Number(Topic::Voltage, side));
                }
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
        }
        // The profile's own number may lie between two that the wire holds.
        let slack = precision.step * 0.500_001 + if meaning.topic() == Topic::Temperature { self.drift } else { 0.0 };
        let (window, step) = (low - slack..=high + slack, precision.step);
        let [own, steps] = [Self::own_value(meaning.topic(), profile), number].map(|it| (it / step).round() as i64);
        let suits = |steps: i64| window.contains(&(steps as f64 * step));
        window.contains(&number)
            || self.comparisons_of(meaning.topic()).any(|comparison| match comparison {
                Comparison::TakesHigher => number > high,
                Comparison::TakesLower => number < low,
                Comparison::TakesZero => number == 0.0,
                Comparison::WrapsDifference => suits(own + i64::from(steps.wrapping_sub(own) as i8)),
                Comparison::WrapsValues => suits(own & !0xFF | steps & 0xFF),
                Comparison::Signed(bits) => suits(steps << (64 - bits) >> (64 - bits)),
                other => other == Comparison::Dropped,
            })
    }

    /// The pack's voltage or temperature, from which firmware takes a difference.
    pub(crate) fn own_value(topic: Topic, profile: &Profile) -> f64 {
        (if topic == Topic::Voltage { profile.battery.charge_voltage } else { profile.temperature }).to_f64()
    }

    /// The flaws in how the end compares the numbers of a topic.
    pub fn comparisons_of(&self, topic: Topic) -> impl Iterator<Item = Comparison> {
        self.mutations.iter().filter_map(move |mutation| match mutation {
            Mutation::Number(flawed, comparison) if *flawed == topic => Some(*comparison),
            _ => None,
        })
    }

    /// Whether the end takes `heard` for `right` in an identity, a proof or a chemistry.
    pub fn takes_code(&self, id: usize, heard: &[u8], right: &[u8]) -> bool {
        let excuses = |it: &_| matches!(it, Mutation::Code(ids, how) if ids.contains(&id) && how.takes(heard, right));
        heard == right || self.mutations.iter().any(excuses)
    }

    pub fn takes_check(&self, id: usize, heard: &[u8], right: &[u8]) -> bool {
        let excuses = |it: &_| matches!(it, Mutation::Check(only, how) if only.is_none_or(|it| it == id) && how.takes(heard, right));
        heard == right || self.mutations.iter().any(excuses)
    }

    /// The check that the end lets a frame go without.
    pub fn optional_check(&self) -> Option<usize> {
        self.mutations.iter().find_map(|it| if let Mutation::MissingCheck(id) = it { Some(*id) } else { None })
    }
}
