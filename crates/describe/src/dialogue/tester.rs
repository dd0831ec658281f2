//! Our claims, and the steps that change them. Test cases, surveys and the fuzzer's ideas are built from these.

use model::message::Message;
use model::mismatch::Attempt;
use model::side::Side;
use model::tamper::{Edit, Step, Target};
use model::text::{Text, text};
use model::traffic::Matcher;

use super::Pair;
use super::script::{Binding, Claim, Term};
use crate::field::FieldId;
use crate::meaning::{Meaning, Topic};

/// An attempt, or why the protocol cannot express it.
pub type Possible = Result<Attempt, Text>;

/// Our end, facing a device.
pub struct Tester<'a> {
    pub pair: &'a Pair,
    pub ours: Side,
}

impl Tester<'_> {
    pub fn claims(&self) -> Vec<Claim> {
        self.pair.description.claims(self.ours, &self.pair.script(self.ours).sent())
    }

    pub fn about(&self, topic: Topic) -> Vec<Claim> {
        self.claims().into_iter().filter(|claim| claim.meaning.topic() == topic).collect()
    }

    /// The values that our rules may work out from the claim. A change on the way out would not reach them.
    pub fn derived_from(&self, claim: Claim) -> impl Iterator<Item = &(FieldId, Term)> {
        let script = self.pair.script(self.ours);
        // A rule may take the voltage from the profile, where a relayed charger has the one that it states.
        let is_voltage = claim.meaning.topic() == Topic::Voltage;
        let uses_it = script.resting_on(move |source| {
            source == Binding::Message(claim.message) || is_voltage && source == Binding::Charger
        });
        script.values().filter(move |(_, term)| uses_it(term))
    }

    /// Whether our end must itself be the other device, and can. If only its claims were changed, a device would refuse
    /// what is derived from them, such as a proof, whether or not it looks at the claims.
    pub fn must_play_other(&self, claims: &[Claim]) -> bool {
        // The profile cannot change what a rule gives, but a false identity is made from the real one.
        let is_fixed = |claim: &Claim| {
            claim.meaning != Meaning::Identity && self.pair.script(self.ours).values().any(|(id, _)| *id == claim.field)
        };
        let can_play = !self.pair.is_relayed(self.ours) && !claims.iter().any(is_fixed);
        can_play && claims.iter().any(|&claim| self.derived_from(claim).next().is_some())
    }

    pub fn step(&self, claim: Claim, edit: impl FnOnce(String) -> Edit) -> Step {
        let description = &self.pair.description;
        Step::new(
            Target::Named(description.messages[claim.message].name.clone()),
            edit(description.fields[claim.field].label.name.clone()),
        )
    }

    pub fn name(&self, claim: Claim) -> &str {
        &self.pair.description.fields[claim.field].label.name
    }

    pub fn size_of(&self, claim: Claim) -> usize {
        let all = &self.pair.description.fields;
        all[claim.field].member_bits(all).map_or(1, |bits| bits.div_ceil(8))
    }

    /// It has reached the device once one of the messages that carry `claims` has gone out.
    pub fn attempt(&self, sent: Text, claims: &[Claim], steps: Vec<Step>) -> Attempt {
        let name = |claim: &Claim| self.pair.description.messages[claim.message].name.clone();
        let sign = |claim| Matcher { is_ours: true, message: Message { name: name(claim), fields: Vec::new() } };
        Attempt {
            reached: claims.iter().map(sign).collect(),
            guess: self.guess_behind(claims),
            ..Attempt::new(sent, steps)
        }
    }

    pub fn lacks(&self, meaning: Meaning) -> Text {
        let (meaning, ours) = (meaning.name(), self.ours);
        let zh = if ours == Side::Battery { "电池组" } else { "充电器" };
        text!(
            "No field that the {ours} sends has means = \"{meaning}\".",
            "{zh}发送的报文中没有 means = \"{meaning}\" 的字段。"
        )
    }

    pub fn full_name(&self, claim: Claim) -> String {
        let description = &self.pair.description;
        format!("{}.{}", description.messages[claim.message].name, description.fields[claim.field].label.name)
    }
}
