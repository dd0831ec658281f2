//! What is only a guess in a description, and what it leaves untested.

use std::time::Duration;

use model::assumptions::{Assumptions, Guess};
use model::pace::Pace;
use model::side::Side;
use model::text::{Text, text};

use super::Pair;
use super::script::{Binding, Claim, Term};
use crate::field::FieldId;
use crate::meaning::{Meaning, Topic};
use crate::number::Kind;

impl Pair {
    fn claims_about(&self, ours: Side, topics: &[Topic]) -> impl Iterator<Item = Claim> {
        self.claims_of(ours).into_iter().filter(|claim| topics.contains(&claim.meaning.topic()))
    }

    pub(super) fn assumptions_of(&self, ours: Side) -> Assumptions {
        let description = &self.description;
        let of = |message: usize| {
            description.fields_of(message).filter_map(move |id| {
                let field = &description.fields[id];
                Some(Guess {
                    line: field.line,
                    message: description.messages[message].name.clone(),
                    field: field.label.name.clone(),
                    means: field.means.map_or(if field.check.is_some() { "check" } else { "counter" }, Meaning::name),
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
            gap: self
                .unconfirmed_lack_of_check()
                .or_else(|| self.unfound(ours))
                .or_else(|| self.unnamed_proof(ours))
                .or_else(|| self.claim_under_proof(ours)),
            timeout: (description.is_learned && self.profile.link.timeout.is_none()).then_some(timeout),
            stricter_pace: self.disagreement().map(|words| (self.stricter_pace(), words)),
        }
    }

    /// The period and the timeout that the description states. Those of a learned one are only guesses.
    fn stated_times(&self) -> [Option<Duration>; 2] {
        let link = &self.description.link;
        let stated = |ms: Option<u32>| ms.filter(|_| !self.description.is_learned);
        [link.period_ms, link.timeout_ms].map(|ms| stated(ms).map(|ms| Duration::from_millis(ms.into())))
    }

    /// The pace that a device is held to, whichever we play at.
    pub(super) fn stricter_pace(&self) -> Pace {
        let [period, timeout] = self.stated_times().map(|time| time.unwrap_or(Duration::MAX));
        Pace { period: period.min(self.pace.period), timeout: timeout.min(self.pace.timeout), ..self.pace }
    }

    fn disagreement(&self) -> Option<Text> {
        let times = ["period_ms", "timeout_ms"].into_iter().zip([self.pace.period, self.pace.timeout]);
        let words = times.zip(self.stated_times()).filter_map(|((key, ours), theirs)| {
            let (ours, theirs) = (ours.as_millis(), theirs.filter(|&theirs| theirs != ours)?.as_millis());
            let stricter = ours.min(theirs);
            Some(text!(
                "The profile gives {key} = {ours} and the description {theirs}, so the device was judged by {stricter}.",
                "配置文件中 {key} 为 {ours}，协议描述中为 {theirs}，判定时采用较严的 {stricter}。"
            ))
        });
        words.reduce(|all, next| all.then(&next))
    }

    /// A check that `learn` does not know looks like data. A device would then refuse each changed frame for its check,
    /// and seem to have compared the changed field.
    fn unconfirmed_lack_of_check(&self) -> Option<Text> {
        let (description, origin) = (&self.description, &self.description.origin);
        let is_unchecked =
            !description.medium.is_bus() && description.layouts.iter().any(|layout| layout.checks.is_empty());
        (description.is_learned && is_unchecked && !description.is_confirmed_unchecked).then(|| text!(
            "It is only a guess that the frames of {origin} have no check. If they have one, the device would refuse any change, whatever it compares. Describe the check, or if the manual confirms that there is none, add \"check\" to confirmed_none.",
            "{origin} 的帧没有校验只是猜测。若实际有校验，无论被测设备比较什么，都会拒绝任何改动。请描述该校验；若说明书确认没有校验，请在 confirmed_none 中加入 \"check\"。"
        ))
    }

    /// A forgotten meaning looks just like a protocol without that field, so the user must say which it is.
    fn unfound(&self, ours: Side) -> Option<Text> {
        let (description, outline) = (&self.description, self.outline(ours));
        let is_unsure = description.is_learned || outline.claims().iter().any(|claim| claim.guessed_at.is_some());
        let cases = outline.cases();
        let is_tested = |prefix| cases.iter().any(|case| case.name.starts_with(prefix) && case.attempt.is_ok());
        // Where only the charger has an identity, the manual has been read for one.
        let is_one_way = ours == Side::Battery
            && !is_unsure
            && self.claims_about(Side::Charger, &[Topic::Identity]).next().is_some();
        let needs = [
            (Topic::Voltage, is_tested("voltage-"), "voltage", "电压"),
            (Topic::Identity, is_tested("wrong-identity") || is_one_way, "identity", "身份"),
        ];
        let missing = needs.iter().filter(|(topic, is_met, ..)| !is_met && !description.confirmed_none.contains(topic));
        let (words, zh): (Vec<_>, Vec<_>) = missing.map(|(.., word, zh)| (*word, *zh)).unzip();
        let (what, list, zh, origin) = (words.join(" or "), words.join("\", \""), zh.join("或"), &description.origin);
        (!words.is_empty()).then(|| {
            text!(
                "No field of {origin} is known to carry the {ours}'s {what}, so a wrong one was never tried. Give that field its `means`. If the manual confirms that there is none, add \"{list}\" to confirmed_none.",
                "{origin} 中没有已知表示{zh}的字段，因此未能试验其不匹配的情形。请为该字段加上 means；若说明书确认没有此字段，请在 confirmed_none 中加入 \"{list}\"。"
            )
        })
    }

    /// A value that has the key in it only through a variable may be a proof or a mere status, so the user must say.
    fn unnamed_proof(&self, ours: Side) -> Option<Text> {
        let (description, script) = (&self.description, self.script(ours));
        let is_keyed = script.resting_on(|source| source == Binding::Key);
        let mut keyed = script.values().filter(|(_, term)| is_keyed(term)).map(|(id, _)| &description.fields[*id]);
        let field = keyed
            .find(|field| field.means.is_none() && field.number().is_none_or(|number| number.kind != Kind::Bool))?;
        let (name, line, origin) = (&field.label.name, field.line, &description.origin);
        self.claims_about(ours, &[Topic::Proof]).next().is_none().then(|| text!(
            "`{name}` in line {line} of {origin} depends on the key, and a wrong one was never tried. Give it means = \"proof\".",
            "{origin} 第 {line} 行的“{name}”取决于密钥，但未试验其错误的情形。请为该字段加上 means = \"proof\"。"
        ))
    }

    /// Through a relay, a change to a message that the proof covers spoils the proof, and any pack would refuse it.
    fn claim_under_proof(&self, ours: Side) -> Option<Text> {
        let mut stated = self.claims_about(ours, &[Topic::Voltage, Topic::Identity]);
        let is_keyed = self.script(ours).resting_on(|source| source == Binding::Key);
        let is_proof =
            |(id, term): &(FieldId, Term)| self.description.fields[*id].means == Some(Meaning::Proof) || is_keyed(term);
        let claim = stated.find(|&claim| self.is_relayed(ours) && self.derived_from(ours, claim).any(is_proof))?;
        let name = self.outlined(ours, claim.message, claim.field).full_name();
        Some(text!(
            "The charger's proof may cover `{name}`, so a pack would refuse any change to it. Test with --key, and without --through.",
            "充电器的应答可能涵盖“{name}”，任何改动都会被拒绝。请改用 --key 试验，不要使用 --through。"
        ))
    }
}
