//! Whether a claim suits the end that hears it. Sound roles, flawed firmware and the fuzzer's judge all ask here.

use model::message::Value;
use model::side::Side;
use model::text::{Text, text};

use super::Pair;
use super::memory::{Memory, Seen};
use super::script::{Binding, Claim, Term};
use crate::Strictness;
use crate::field::Field;
use crate::meaning::{Meaning, Topic, USUAL_TOLERANCE};

/// What an end lets pass that a sound one would not.
#[derive(Clone, Debug, Default)]
pub struct Leniency {
    pub overlooks: Vec<Topic>,
    /// It checks only that the charger's voltage is high enough, or that the pack's is not too high.
    pub is_one_sided: bool,
    /// In percent, on voltages.
    pub more_tolerance: f64,
    /// In °C, for a pack whose temperature may drift.
    pub drift: f64,
}

impl Field {
    /// In percent.
    pub fn voltage_tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(if self.means == Some(Meaning::ChargerVoltage) { USUAL_TOLERANCE } else { 0.0 })
    }

    /// The value of one step on the wire.
    pub fn step(&self) -> f64 {
        self.number().map_or(0.0, |number| (number.scaled(1).to_f64() - number.scaled(0).to_f64()).abs())
    }

    fn is_same(&self, one: &Value, other: &Value) -> bool {
        let [one, other] = [one, other].map(|value| self.raw(value, Strictness::Nearest).ok());
        one.is_some() && one == other
    }
}

impl Pair {
    /// Why a claim in `seen` does not suit, if it does not. `memory` already holds `seen`.
    pub(super) fn objection(&self, claim: Claim, seen: &Seen, memory: &Memory, leniency: &Leniency) -> Option<Text> {
        let field = &self.description.fields[claim.field];
        let value = seen
            .get(&self.description, claim.field)
            .filter(|_| !leniency.overlooks.contains(&claim.meaning.topic()))?;
        let (name, message) = (&field.label.name, &self.description.messages[claim.message].name);
        let suits = match claim.meaning {
            Meaning::Identity => field.raw(value, Strictness::Nearest).ok() == field.usual,
            Meaning::Proof => {
                let right = self.proof(claim).map(|term| memory.work_out(term, self));
                if right.is_none_or(|right| right.is_ok_and(|right| field.is_same(&right, value))) {
                    return None;
                }
                return Some(text!(
                    "`{name}` in `{message}` is not the right answer under this key",
                    "“{message}”中的“{name}”不是该密钥下的正确应答"
                ));
            }
            Meaning::BatteryChemistry => {
                self.profile.charger.chemistries.iter().any(|known| field.is_same(&Value::Text(known.clone()), value))
            }
            meaning => matches!(value, Value::Number(number) if self.suits(meaning, field, number.to_f64(), leniency)),
        };
        let (value, unit) = (model::phrases::excerpt(&value.to_string()), &field.label.unit);
        let value = format!("{value} {unit}").trim_end().to_owned();
        (!suits).then(|| {
            text!(
                "`{name}` in `{message}` is {value}, which does not suit",
                "“{message}”中的“{name}”为 {value}，不匹配"
            )
        })
    }

    pub(super) fn suits(&self, meaning: Meaning, field: &Field, number: f64, leniency: &Leniency) -> bool {
        let (mut low, mut high) = meaning.accepted(&self.profile);
        if meaning.topic() == Topic::Voltage {
            let share = (field.voltage_tolerance() + leniency.more_tolerance) / 100.0;
            (low, high) = (low * (1.0 - share), high * (1.0 + share));
            match meaning {
                Meaning::BatteryVoltage if leniency.is_one_sided => low = f64::NEG_INFINITY,
                _ if leniency.is_one_sided => high = f64::INFINITY,
                _ => {}
            }
        }
        // The profile's own number may lie between two that the wire carries.
        let slack = field.step() * 0.500_001 + if meaning.topic() == Topic::Temperature { leniency.drift } else { 0.0 };
        (low - slack..=high + slack).contains(&number)
    }

    /// The expression by which the sender works out a proof, if the other end can work it out too.
    pub(super) fn proof(&self, claim: Claim) -> Option<&Term> {
        let rules = [Side::Charger, Side::Battery].into_iter().flat_map(|side| &self.script(side).rules);
        let sendings = rules.flat_map(|rule| &rule.sends).filter(|sending| sending.message == claim.message);
        let (_, term) = sendings.flat_map(|sending| &sending.values).find(|(field, _)| *field == claim.field)?;
        Some(term).filter(|term| !term.uses(|source| matches!(source, Binding::Variable(_) | Binding::Charging)))
    }
}
