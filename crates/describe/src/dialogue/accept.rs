//! Whether a claim suits the end that hears it.

use model::decimal::Decimal;
use model::message::Value;
use model::side::Side;
use model::text::{Text, text};
use policy::{Leniency, Precision};

use super::Pair;
use super::memory::{Memory, Seen};
use super::script::{Binding, Claim, Term};
use crate::Strictness;
use crate::field::{Field, Raw};
use crate::meaning::{Meaning, USUAL_TOLERANCE};

impl Field {
    pub(super) fn precision(&self) -> Precision {
        let step = self.number().map_or(0.0, |number| (number.scaled(1).to_f64() - number.scaled(0).to_f64()).abs());
        let usual = if self.means == Some(Meaning::ChargerVoltage) { USUAL_TOLERANCE } else { 0.0 };
        Precision { step, tolerance: self.tolerance.unwrap_or(usual) }
    }

    /// From what the field states to what it means, or back.
    pub(super) fn signed(&self, number: Decimal) -> Decimal {
        if self.is_negative { Decimal::new(-number.units, number.decimals) } else { number }
    }

    /// The bytes that firmware compares, with those of a number from the most significant.
    pub(super) fn compared(&self, raw: Raw) -> Vec<u8> {
        match raw {
            Raw::Number(raw) => {
                let size = self.number().map_or(8, |number| usize::from(number.width.bits).div_ceil(8));
                raw.to_be_bytes()[8 - size..].into()
            }
            Raw::Bytes(bytes) => bytes,
        }
    }

    pub(super) fn code(&self, value: &Value) -> Option<Vec<u8>> {
        self.raw(value, Strictness::Nearest).ok().map(|raw| self.compared(raw))
    }
}

impl Pair {
    /// Why a claim in `seen` does not suit, if it does not. `memory` already holds `seen`.
    pub(super) fn objection(&self, claim: Claim, seen: &Seen, memory: &Memory, leniency: &Leniency) -> Option<Text> {
        let field = &self.description.fields[claim.field];
        let value = seen
            .get(&self.description, claim.field)
            .filter(|_| !leniency.ignores(claim.meaning.topic(), memory.is_charging))?;
        let (name, message) = (&field.label.name, &self.description.messages[claim.message].name);
        let is_taken_for = |right: Option<Vec<u8>>| {
            field.code(value).zip(right).is_some_and(|(heard, right)| leniency.takes_code(claim.field, &heard, &right))
        };
        let suits = match claim.meaning {
            Meaning::Identity => is_taken_for(field.usual.clone().map(|raw| field.compared(raw))),
            Meaning::Proof => {
                let right = self.proof(claim).map(|term| memory.work_out(term, self));
                if right.is_none_or(|right| right.is_ok_and(|right| is_taken_for(field.code(&right)))) {
                    return None;
                }
                return Some(text!(
                    "`{name}` in `{message}` is not the right answer under this key",
                    "“{message}”中的“{name}”不是该密钥下的正确应答"
                ));
            }
            Meaning::BatteryChemistry => self
                .profile
                .charger
                .chemistries
                .iter()
                .any(|known| is_taken_for(field.code(&Value::Text(known.clone())))),
            meaning => matches!(value, Value::Number(number)
                if leniency.accepts(meaning, field.precision(), field.signed(*number).to_f64(), &self.profile)),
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

    /// The expression by which the sender works out a proof, if the other end can work it out too.
    pub(super) fn proof(&self, claim: Claim) -> Option<&Term> {
        let sendings = [Side::Charger, Side::Battery].into_iter().flat_map(|side| self.script(side).sendings());
        let sendings = sendings.filter(|sending| sending.message == claim.message);
        let (_, term) = sendings.flat_map(|sending| &sending.values).find(|(field, _)| *field == claim.field)?;
        Some(term).filter(|term| !term.uses(|source| matches!(source, Binding::Variable(_) | Binding::Charging)))
    }
}
