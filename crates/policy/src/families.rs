//! The families of variations: each byte of a claim, each weakening of a check, each claim left out, each short cut.

use model::mismatch::{Attempt, Kind};
use model::side::Side;
use model::tamper::tape::{Bypass, Tape};
use model::tamper::{Edit, Step, Target};
use model::text::{Text, text};
use model::variations::{Departure, Family, Variations, VoltageScale};

use crate::cases::required_family;
use crate::meaning::{Meaning, Topic};
use crate::outline::{Check, Field, Form, Message, Outline};

impl Variations for Outline {
    fn families(&self, tape: Option<&Tape>) -> Vec<Family> {
        let of_claims = || {
            let bytes = self.decisive_claims().into_iter().filter_map(|twins| self.bytes(&twins, tape));
            self.voltages().into_iter().chain(bytes)
        };
        let mut families: Vec<_> = of_claims().collect();
        for (family, again) in families.iter_mut().zip(of_claims()) {
            family.variations.extend(again.variations.into_iter().filter_map(|attempt| self.unmended(attempt)));
        }
        for family in self.guessed_checks().filter_map(|check| self.bytes(&[check], tape)) {
            let variations = family.variations.into_iter().filter_map(|attempt| self.unmended(attempt)).collect();
            families.push(Family { variations, ..family });
        }
        families.extend(self.chemistries());
        families.extend(self.checks().into_iter().filter_map(|check| self.weakenings(check)));
        families.extend(self.omissions());
        families.extend(self.short_cuts(tape));
        let names: Vec<_> = families.iter().map(|family| family.name.clone()).collect();
        for (at, family) in families.iter_mut().enumerate() {
            if let earlier @ 1.. = names[..at].iter().filter(|name| **name == family.name).count() {
                family.name = format!("{}-{}", family.name, earlier + 1);
            }
        }
        families
    }

    fn voltage_scale(&self) -> Option<VoltageScale> {
        self.scale()
    }

    fn at_voltage(&self, volts: f64) -> Option<Attempt> {
        self.edge(volts)
    }

    fn missing_step(&self, tape: &Tape) -> Option<String> {
        let is_unsent = |message: &&Message| tape.first(&message.target).is_none();
        let mut claims = self.decisive_claims().into_iter().map(|twins| self.carriers(&twins));
        let unclaimed = claims.find(|carriers| carriers.iter().all(is_unsent)).and_then(|it| it.first().copied());
        // A device that has heard our proof and asks for nothing new has not accepted it.
        let newest = self.messages.iter().max_by_key(|message| tape.first(&message.target))?;
        let ends_at_proof = self.about(Topic::Proof).iter().any(|proof| proof.message == newest.target);
        let after_proof = self.messages.iter().find(is_unsent).filter(|_| ends_at_proof);
        unclaimed.or(after_proof).map(|message| message.name.clone())
    }
}

fn names(messages: &[&Message]) -> Vec<String> {
    messages.iter().map(|message| message.name.clone()).collect()
}

fn targets<'a>(messages: impl IntoIterator<Item = &'a &'a Message>) -> Vec<Target> {
    messages.into_iter().map(|message| message.target.clone()).collect()
}

fn holds(messages: &[&Message], target: &Target) -> bool {
    messages.iter().any(|message| message.target == *target)
}

impl Outline {
    /// The claims that the clause is about. To a pack, a charger's currents and temperatures are only advisory.
    fn decisive_claims(&self) -> Vec<Vec<&Field>> {
        let mut claims = self.distinct_claims();
        let topic = |twins: &Vec<&Field>| twins[0].meaning.map(Meaning::topic);
        let is_advisory = |twins: &Vec<&Field>| matches!(topic(twins), Some(Topic::Current | Topic::Temperature));
        claims.retain(|twins| self.sender == Side::Battery || !is_advisory(twins));
        claims
    }

    /// Every message that states the claim.
    fn carriers(&self, twins: &[&Field]) -> Vec<&Message> {
        let carries = |message: &&Message| {
            twins.iter().any(|field| field.message == message.target || field.consents.contains(&message.target))
        };
        self.messages.iter().filter(carries).collect()
    }

    /// A claim that the device does not get without `lost`, and a sure one if there is any. Only the `sent` count.
    fn claim_in(&self, lost: &[&Message], sent: impl Fn(&Message) -> bool) -> Option<Vec<&Field>> {
        let is_lost = |twins: &Vec<&Field>| {
            let carriers = self.carriers(twins);
            carriers.iter().any(|it| holds(lost, &it.target))
                && carriers.iter().all(|it| holds(lost, &it.target) || !sent(it))
        };
        let lost = self.decisive_claims().into_iter().filter(is_lost);
        lost.min_by_key(|twins| twins.iter().all(|field| field.guessed_at.is_some()))
    }

    /// A check that was found by coincidence may really be the end of an identity, so it is varied as one.
    fn guessed_checks(&self) -> impl Iterator<Item = &Field> {
        let claims = self.claims();
        let is_on_claim = move |field: &&Field| claims.iter().any(|claim| claim.message == field.message);
        self.fields.iter().filter(|field| field.is_check && field.guessed_at.is_some()).filter(is_on_claim)
    }

    /// Mending such a check would change that identity, and be refused for it. So a change is also sent unmended.
    fn unmended(&self, mut attempt: Attempt) -> Option<Attempt> {
        let checks = self.guessed_checks().filter(|check| attempt.steps.iter().any(|step| step.on == check.message));
        let kept: Vec<_> = checks.map(|check| check.step(|_| Edit::KeepGuessedChecks)).collect();
        let has_any = !kept.is_empty();
        attempt.steps.splice(..0, kept);
        // The frame no longer decodes, so only the steps show that it went out.
        has_any.then_some(Attempt { reached: Vec::new(), ..attempt })
    }

    fn bytes(&self, twins: &[&Field], tape: Option<&Tape>) -> Option<Family> {
        let meaning = if twins[0].is_check { Meaning::Identity } else { twins[0].meaning? };
        let meaning = Some(meaning).filter(|it| matches!(it, Meaning::Identity | Meaning::Proof))?;
        let size = |field: &Field| {
            let sent = tape.and_then(|tape| tape.0[tape.first(&field.message)?].draft.size_of(&field.name));
            sent.filter(|_| !matches!(field.form, Form::Number { .. })).unwrap_or(field.size)
        };
        // A device may stop comparing where a text ends.
        let own_size = |field: &&Field| match field.form {
            Form::Text if let Some(last) = field.expected.iter().rposition(|byte| !b"\0 \xFF".contains(byte)) => {
                last + 1
            }
            _ => size(field),
        };
        let (field, count) = (&twins[0].name, twins.iter().map(own_size).min()?);
        let variation = |index| {
            let departure = Departure::Byte { field: field.clone(), index };
            let bits = |field: &Field| (0..size(field)).map(|at| u8::from(at == index)).collect();
            Attempt { departure: Some(departure), ..self.flipping(Text::default(), twins, bits) }
        };
        // An erased memory holds these, and firmware may take them for "any".
        let blank = |byte: u8| {
            let attempt = if twins.iter().all(|field| meaning == Meaning::Identity && !field.expected.is_empty()) {
                let differs = |field: &&Field| field.bits_to_fill(byte).iter().any(|&bits| bits != 0);
                twins.iter().all(differs).then(|| self.flipping(Text::default(), twins, |it| it.bits_to_fill(byte)))?
            } else {
                let fill = |it: &&Field| it.step(|field| Edit::SetWrong { field, value: it.filled(byte, size(it)) });
                self.attempt(Text::default(), twins, twins.iter().map(fill))
            };
            Some(Attempt { departure: Some(Departure::filled(field, byte, count)), ..attempt })
        };
        let blanks = [0x00, 0xFF].into_iter().filter(|_| !twins[0].is_check).filter_map(blank);
        let sent = match twins[0].is_check {
            true => text!("Each byte of `{field}` wrong by itself.", "“{field}”的各字节逐一出错。"),
            false => text!(
                "Each byte of `{field}` wrong by itself, and then all 00 and all FF.",
                "“{field}”的各字节逐一出错，再依次为全 00 和全 FF。"
            ),
        };
        Some(required_family(
            &format!("{}-bytes", meaning.name()),
            sent,
            (0..count).map(variation).chain(blanks).collect(),
        ))
    }

    /// The foreign chemistries after the first, which has a case of its own.
    fn chemistries(&self) -> Option<Family> {
        let field = *self.about(Topic::Chemistry).first()?;
        let variation = |at: usize| {
            let departure = Departure::Value { field: field.name.clone(), value: field.foreign.get(at).cloned() };
            Some(Attempt { sent: Text::default(), departure: Some(departure), ..self.foreign_chemistry(at).ok()? })
        };
        let others = field.foreign.get(1..).filter(|others| !others.is_empty())?;
        let Text { en, zh } = Text::list(others.iter().map(Text::untranslated));
        let sent = text!("A pack with each of these chemistries: {en}.", "电池组的化学体系依次为 {zh}。");
        Some(required_family("other-chemistries", sent, (1..field.foreign.len()).filter_map(variation).collect()))
    }

    fn checks(&self) -> Vec<&Check> {
        let mut checks = Vec::new();
        for check in self.messages.iter().flat_map(|message| &message.checks) {
            checks.extend((!checks.contains(&check)).then_some(check));
        }
        checks
    }

    /// A check counts if recognition cannot do without the messages that have it.
    fn weakenings(&self, check: &Check) -> Option<Family> {
        let covered: Vec<_> = self.messages.iter().filter(|message| message.checks.contains(check)).collect();
        let is_everywhere = covered.len() == self.messages.len();
        let claim = self.claim_in(&covered, |_| true);
        let claim = if is_everywhere { claim.unwrap_or_default() } else { claim? };
        let is_outermost = covered.iter().all(|message| message.checks.last() == Some(check));
        let variation = |departure, change: Option<(u64, u64)>| {
            let step = |on: &Target, message: &Message| {
                let index = message.checks.iter().position(|other| other == check).unwrap_or_default();
                Step::new(
                    on.clone(),
                    change.map_or(Edit::OmitCheck, |(keep, flip)| Edit::WrongCheck { index, keep, flip }),
                )
            };
            // A frame that the outline does not list, such as an offer of another baud rate, has the check too.
            let is_only_check = self.messages.iter().all(|message| message.checks == [check.clone()]);
            let unlisted = is_only_check.then(|| step(&Target::Any, covered[0]));
            let steps = covered.iter().map(|message| step(&message.target, message)).chain(unlisted).collect();
            let attempt = self.spoiling_claim(Text::default(), &claim, steps);
            let guess = attempt.guess.filter(|_| !is_everywhere);
            Attempt { departure: Some(departure), is_scrubbed: is_outermost, guess, ..attempt }
        };
        let (field, size) = (&check.name, check.bits.div_ceil(8) as usize);
        let bytes = (0..size).map(|index| {
            variation(Departure::Byte { field: field.clone(), index }, Some((u64::MAX, 1 << (8 * (size - 1 - index)))))
        });
        let blanks = [(0x00, 0), (0xFF, u64::MAX)]
            .map(|(byte, flip)| variation(Departure::filled(field, byte, size), Some((0, flip))));
        let missing = is_outermost.then(|| variation(Departure::Value { field: field.clone(), value: None }, None));
        let sent = match is_outermost {
            true => text!(
                "Each byte of `{field}` wrong by itself, and then all 00, all FF, and missing.",
                "“{field}”的各字节逐一出错，再依次为全 00、全 FF 和缺失。"
            ),
            false => text!(
                "Each byte of `{field}` wrong by itself, and then all 00 and all FF, in a valid frame.",
                "在有效帧内，“{field}”的各字节逐一出错，再依次为全 00 和全 FF。"
            ),
        };
        Some(required_family("weak-check", sent, bytes.chain(blanks).chain(missing).collect()))
    }

    fn unasked(&self, left_out: &[&Message]) -> Bypass {
        let others = self.messages.iter().map(|message| message.target.clone()).filter(|it| !holds(left_out, it));
        Bypass::Unasked { left_out: targets(left_out), others: others.collect() }
    }

    fn leaving_out(&self, messages: &[&Message], claim: &[&Field], bypass: Bypass) -> Attempt {
        let steps = targets(messages).into_iter().map(|message| Step::new(message, Edit::Drop)).collect();
        let departure = Some(Departure::Without(names(messages)));
        Attempt { bypass: Some(bypass), departure, ..self.spoiling_claim(Text::default(), claim, steps) }
    }

    /// Claims that share their messages share a family.
    fn omissions(&self) -> Vec<Family> {
        let (mut families, mut done) = (Vec::new(), Vec::new());
        for twins in self.decisive_claims() {
            let carriers = self.carriers(&twins);
            if done.contains(&targets(&carriers)) {
                continue;
            }
            done.push(targets(&carriers));
            let claim = self.claim_in(&carriers, |_| true).unwrap_or_default();
            let mut bypasses = vec![Bypass::Answered(targets(carriers.iter().filter(|it| !it.is_reply)))];
            if self.messages.iter().any(|it| !it.is_unasked && !holds(&carriers, &it.target)) {
                bypasses.push(self.unasked(&carriers));
            }
            let variations = bypasses.into_iter().map(|bypass| self.leaving_out(&carriers, &claim, bypass));
            let sent =
                text!("The right messages, with", "报文正确，但").then(&Departure::Without(names(&carriers)).text());
            let sent = Text { en: sent.en + ".", zh: sent.zh + "。" };
            let what = twins[0].meaning.map_or("", Meaning::short_name);
            families.push(required_family(&format!("without-{what}"), sent, variations.collect()));
        }
        families
    }

    /// From each step of the good session on, which leaves out the messages that came only before it.
    fn short_cuts(&self, tape: Option<&Tape>) -> Vec<Family> {
        let sent = text!(
            "The rest of the good session from each step on, sent unasked, so that a claim is never made.",
            "从正常会话的各步起，不等询问即发送其余报文，从而缺少某项互认信息。"
        );
        let mut short_cuts = required_family("short-cuts", sent, Vec::new());
        let sent = text!(
            "The rest of the good session from each step on, sent unasked, with every claim still made.",
            "从正常会话的各步起，不等询问即发送其余报文，互认信息仍然齐全。"
        );
        let mut skips = Family { kind: Kind::Advisory, ..required_family("skipped-steps", sent, Vec::new()) };
        // What a pack asks of a charger serves the pack's own check, so no charger need insist on it.
        let is_owed = |it: &Message| !it.is_optional && (self.sender == Side::Charger || it.is_reply);
        let Some(tape) = tape else {
            let has_steps = self.messages.len() > 1 && self.messages.iter().any(|message| !message.is_unasked);
            let may_skip = self.messages.iter().any(is_owed);
            return [short_cuts].into_iter().chain(may_skip.then_some(skips)).filter(|_| has_steps).collect();
        };
        let mut starts: Vec<_> = self.messages.iter().filter_map(|message| tape.first(&message.target)).collect();
        starts.sort_unstable();
        let mut count = 0;
        for start in starts {
            let is_over =
                |message: &&Message| !message.is_unasked && tape.last(&message.target).is_some_and(|last| last < start);
            let skipped: Vec<_> = self.messages.iter().filter(is_over).collect();
            if std::mem::replace(&mut count, skipped.len()) == skipped.len() {
                continue;
            }
            let claim = self.claim_in(&skipped, |message| tape.first(&message.target).is_some());
            let family = match claim {
                Some(_) => &mut short_cuts,
                None if skipped.iter().copied().any(is_owed) => &mut skips,
                None => continue,
            };
            family.variations.push(self.leaving_out(&skipped, &claim.unwrap_or_default(), self.unasked(&skipped)));
        }
        vec![short_cuts, skips]
    }
}
