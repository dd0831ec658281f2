//! What is only a guess in a description, and what it leaves untested.

use model::assumptions::{Assumptions, Guess};
use model::counting::Order;
use model::mismatch::{Attempt, Mismatch};
use model::tamper::{Edit, Step, Target};
use model::text::{Text, text};

use super::Pair;
use super::script::{Binding, Claim, Term};
use super::tester::Tester;
use crate::field::FieldId;
use crate::meaning::{Meaning, Topic};
use crate::number::Kind;

impl Pair {
    pub(super) fn is_guess(&self, field: FieldId) -> bool {
        self.description.fields[field].guess.is_some()
    }

    /// Names the lines of those among these fields that are guesses.
    pub(super) fn to_confirm(&self, fields: impl IntoIterator<Item = FieldId>) -> Option<Text> {
        let guessed = fields.into_iter().filter(|&id| self.is_guess(id)).map(|id| &self.description.fields[id]);
        let mut lines: Vec<_> = guessed.map(|field| (field.line, &field.label.name)).collect();
        lines.order_by(Ord::cmp);
        lines.dedup();
        let en = lines.iter().map(|(line, name)| format!("line {line} (`{name}`)")).collect::<Vec<_>>().join(", ");
        let zh = lines.iter().map(|(line, name)| format!("第 {line} 行（{name}）")).collect::<Vec<_>>().join("、");
        let origin = &self.description.origin;
        (!lines.is_empty()).then(|| {
            text!(
                "Confirm {en} of {origin} from the manual, and delete its `guess`; or delete its `means` too.",
                "请依据说明书确认 {origin} 的{zh}，然后删除其 guess；若猜测有误，请连同 means 一并删除。"
            )
        })
    }
}

impl Tester<'_> {
    /// One claim that is known to be wrong makes the whole attempt a sure mismatch.
    pub fn guess_behind(&self, claims: &[Claim]) -> Option<Text> {
        let fields = || claims.iter().map(|claim| claim.field);
        self.pair.to_confirm(fields()).filter(|_| fields().all(|id| self.pair.is_guess(id)))
    }

    /// A guessed voltage may really be part of an identity. Its refusal would then hide another field that goes
    /// unchecked, so each field of a wrong voltage is also changed alone.
    pub fn each_alone(&self, together: &Mismatch) -> Vec<Mismatch> {
        let claims = self.about(Topic::Voltage);
        let guess = self.pair.to_confirm(claims.iter().map(|claim| claim.field));
        let Some(attempt) = together.attempt.as_ref().ok().filter(|it| guess.is_some() && it.reached.len() > 1) else {
            return Vec::new();
        };
        let alone = |claim: Claim| {
            let step = attempt.steps.iter().find(|step| self.is_mismatch_of(claim, step))?.clone();
            let name = self.full_name(claim);
            let sent = text!("The right messages, but `{name}` alone is wrong.", "报文正确，仅“{name}”错误。");
            let attempt = Attempt { guess: guess.clone(), ..self.attempt(sent, &[claim], vec![step]) };
            Some(Mismatch { name: format!("{}-{name}", together.name), kind: together.kind, attempt: Ok(attempt) })
        };
        claims.iter().copied().filter_map(alone).collect()
    }

    /// Whether the step gives this very field a number that does not suit.
    fn is_mismatch_of(&self, claim: Claim, step: &Step) -> bool {
        let (field, message) =
            (&self.pair.description.fields[claim.field], &self.pair.description.messages[claim.message]);
        match &step.edit {
            Edit::Set { field: name, value }
                if *name == field.label.name && step.on == Target::Named(message.name.clone()) =>
            {
                value.parse().is_ok_and(|value| !self.pair.suits(claim.meaning, field, value, &Default::default()))
            }
            _ => false,
        }
    }

    pub fn assumptions(&self) -> Assumptions {
        let description = &self.pair.description;
        let of = |message: usize| {
            description.fields_of(message).filter_map(move |id| {
                let field = &description.fields[id];
                Some(Guess {
                    line: field.line,
                    message: description.messages[message].name.clone(),
                    field: field.label.name.clone(),
                    means: field.means.map_or("counter", |meaning| meaning.name()),
                    evidence: field.guess.clone()?,
                })
            })
        };
        let timeout = text!(
            "The timeout of a learned protocol is a guess. Put the manual's in the profile's [link], as timeout_ms.",
            "学习所得协议的超时时间只是猜测。请将说明书中的数值写入配置文件 [link] 的 timeout_ms。"
        );
        Assumptions {
            learned: description.is_learned.then(|| description.text.clone()),
            guesses: (0..description.messages.len()).flat_map(of).collect(),
            gap: self.unfound().or_else(|| self.unnamed_proof()).or_else(|| self.claim_under_proof()),
            timeout: (description.is_learned && self.pair.profile.link.timeout.is_none()).then_some(timeout),
        }
    }

    /// A description from a manual may state only one of the voltage and an identity. A guessed one may have missed the other.
    fn unfound(&self) -> Option<Text> {
        let (description, claims) = (&self.pair.description, self.claims());
        let is_unsure = description.is_learned || claims.iter().any(|claim| self.pair.is_guess(claim.field));
        let cases = self.cases();
        let is_tested = |prefix| cases.iter().any(|case| case.name.starts_with(prefix) && case.attempt.is_ok());
        if !is_unsure && ["voltage-", "wrong-identity", "wrong-proof"].into_iter().any(is_tested) {
            return None;
        }
        let needs =
            [(Topic::Voltage, "voltage-", "voltage", "电压"), (Topic::Identity, "wrong-identity", "identity", "身份")];
        let missing = needs
            .iter()
            .filter(|(topic, prefix, ..)| !is_tested(prefix) && !description.confirmed_none.contains(topic));
        let (words, zh): (Vec<_>, Vec<_>) = missing.map(|(.., word, zh)| (*word, *zh)).unzip();
        let (what, list, zh, origin, ours) =
            (words.join(" or "), words.join("\", \""), zh.join("或"), &description.origin, self.ours);
        (!words.is_empty()).then(|| {
            text!(
                "No field of {origin} is known to carry the {ours}'s {what}, so a wrong one was never tried. Give that field its `means`. If the manual confirms that there is none, add \"{list}\" to confirmed_none.",
                "{origin} 中没有已知表示{zh}的字段，因此未能试验其不匹配的情形。请为该字段加上 means；若说明书确认没有此字段，请在 confirmed_none 中加入 \"{list}\"。"
            )
        })
    }

    /// A value that has the key in it only through a variable may be a proof or a mere status, so the user must say.
    fn unnamed_proof(&self) -> Option<Text> {
        let (description, script) = (&self.pair.description, self.pair.script(self.ours));
        let is_keyed = script.resting_on(|source| source == Binding::Key);
        let mut keyed = script.values().filter(|(_, term)| is_keyed(term)).map(|(id, _)| &description.fields[*id]);
        let field = keyed
            .find(|field| field.means.is_none() && field.number().is_none_or(|number| number.kind != Kind::Bool))?;
        let (name, line, origin) = (&field.label.name, field.line, &description.origin);
        self.about(Topic::Proof).is_empty().then(|| text!(
"`{name}` in line {line} of {origin} depends on the key, and a wrong one was never tried. Give it means = \"proof\".",
"{origin} 第 {line} 行的“{name}”取决于密钥，但未试验其错误的情形。请为该字段加上 means = \"proof\"。"
))
    }

    /// Through a relay, a change to a message that the proof covers spoils the proof, and any pack would refuse it.
    fn claim_under_proof(&self) -> Option<Text> {
        let stated = [self.about(Topic::Voltage), self.about(Topic::Identity)].concat();
        let is_keyed = self.pair.script(self.ours).resting_on(|source| source == Binding::Key);
        let is_proof = |(id, term): &(FieldId, Term)| {
            self.pair.description.fields[*id].means == Some(Meaning::Proof) || is_keyed(term)
        };
        let claim =
            stated.iter().find(|&&claim| self.pair.is_relayed(self.ours) && self.derived_from(claim).any(is_proof))?;
        let name = self.full_name(*claim);
        Some(text!(
            "The charger's proof may cover `{name}`, so a pack would refuse any change to it. Test with --key, and without --through.",
            "充电器的应答可能涵盖“{name}”，任何改动都会被拒绝。请改用 --key 试验，不要使用 --through。"
        ))
    }
}
