//! The test cases that follow from what the fields mean.

use super::Ends;
use super::accept::Leniency;
use super::script::Claim;
use crate::engine::decimal::Decimal;
use crate::engine::described::Strictness;
use crate::engine::described::field::{Counter, Raw};
use crate::engine::described::meaning::{Meaning, Topic};
use crate::engine::message::{Item, Message, Value};
use crate::engine::mismatch::{Attempt, CURRENT_TOLERANCE, Expect, Kind, Mismatch};
use crate::engine::profile::{Profile, Span};
use crate::engine::side::Side;
use crate::engine::tamper::{Edit, Step, Target};
use crate::engine::traffic::Sign;
use crate::text::{Text, text};

/// A wrong voltage is this far off: nearer than the 7 % between 48 V NMC and LFP packs.
const VOLTAGE_OFF: f64 = 0.05;
const DEGREES_OFF: f64 = 5.0;

type Expressed = Result<Attempt, Text>;

/// Our end, facing a device.
pub struct Tester<'a> {
    pub ends: &'a Ends,
    pub ours: Side,
}

fn decimal(number: f64) -> Decimal {
    Decimal::from_f64((number * 1e6).round() / 1e6).unwrap_or_default()
}

impl Tester<'_> {
    pub fn cases(&self) -> Vec<Mismatch> {
        let case = |name: &str, kind, attempt| Mismatch { name: name.into(), kind, attempt };
        let (profile, is_pack) = (&self.ends.profile, self.ours == Side::Charger);
        let (lowest, highest) =
            if is_pack { Meaning::ChargerVoltage } else { Meaning::BatteryVoltage }.accepted(profile);
        let too_high = || self.other_number(Topic::Voltage, highest * (1.0 + VOLTAGE_OFF), true);
        let mut cases = vec![
            case("voltage-high", Kind::Required, too_high()),
            case("voltage-low", Kind::Required, self.other_number(Topic::Voltage, lowest * (1.0 - VOLTAGE_OFF), false)),
        ];
        let alone: Vec<_> = cases.iter().flat_map(|case| self.each_alone(case)).collect();
        cases.extend(alone);
        cases.extend(self.wrong_identities().into_iter().map(|(name, attempt)| case(&name, Kind::Required, attempt)));
        cases.push(case("wrong-proof", Kind::Required, self.wrong_proof()));
        if is_pack {
            let warmest = profile.battery.charge_temperature.max.max(profile.temperature).to_f64();
            let amps = 1.5 * profile.battery.max_charge_current.to_f64();
            cases.push(case("current-mismatch", Kind::Advisory, self.other_number(Topic::Current, amps, true)));
            cases.push(case(
                "temperature-mismatch",
                Kind::Advisory,
                self.other_number(Topic::Temperature, warmest + DEGREES_OFF, true),
            ));
            let coldest = profile.battery.charge_temperature.min.min(profile.temperature).to_f64();
            let too_cold = self.other_number(Topic::Temperature, coldest - DEGREES_OFF, false);
            cases.push(case("temperature-low", Kind::Advisory, too_cold));
        } else {
            let (coldest, warmest) = Meaning::BatteryTemperature.accepted(profile);
            cases.extend([
                case("chemistry-mismatch", Kind::Required, self.wrong_chemistry()),
                case(
                    "temperature-high",
                    Kind::Required,
                    self.other_number(Topic::Temperature, warmest + DEGREES_OFF, true),
                ),
                case(
                    "temperature-low",
                    Kind::Required,
                    self.other_number(Topic::Temperature, coldest - DEGREES_OFF, false),
                ),
                case("half-current", Kind::Required, self.half_current()),
                case("request-changes", Kind::Advisory, too_high().and_then(|attempt| self.later(attempt))),
            ]);
        }
        cases.push(case("stale-counter", Kind::Advisory, self.stale_counter()));
        cases.push(case("replay", Kind::Advisory, self.replay()));
        cases.extend(self.has_no_check().map(|reason| case("bad-checksum", Kind::Required, Err(reason))));
        cases
    }

    pub fn claims(&self) -> Vec<Claim> {
        self.ends.description.claims(self.ours, &self.ends.script(self.ours).sent())
    }

    pub fn about(&self, topic: Topic) -> Vec<Claim> {
        self.claims().into_iter().filter(|claim| claim.meaning.topic() == topic).collect()
    }

    pub fn step(&self, claim: Claim, edit: impl FnOnce(String) -> Edit) -> Step {
        let description = &self.ends.description;
        Step::new(
            Target::Named(description.messages[claim.message].name.clone()),
            edit(description.fields[claim.field].label.name.clone()),
        )
    }

    fn name(&self, claim: Claim) -> &str {
        &self.ends.description.fields[claim.field].label.name
    }

    /// It has reached the device once one of the messages that carry `claims` has gone out.
    pub fn attempt(&self, sent: Text, claims: &[Claim], steps: Vec<Step>) -> Attempt {
        let name = |claim: &Claim| self.ends.description.messages[claim.message].name.clone();
        let sign = |claim| Sign { is_ours: true, message: Message { name: name(claim), fields: Vec::new() } };
        Attempt {
            reached: claims.iter().map(sign).collect(),
            guess: self.guess_behind(claims),
            ..Attempt::new(sent, steps)
        }
    }

    fn lacks(&self, meaning: Meaning) -> Text {
        let (meaning, ours) = (meaning.name(), self.ours);
        let zh = if ours == Side::Battery { "电池组" } else { "充电器" };
        text!(
            "No field that the {ours} sends has means = \"{meaning}\".",
            "{zh}发送的报文中没有 means = \"{meaning}\" 的字段。"
        )
    }

    /// The nearest number that a field carries at or beyond `wanted`, or its last one.
    pub fn carried(&self, claim: Claim, wanted: f64, is_upward: bool) -> Option<Decimal> {
        let field = &self.ends.description.fields[claim.field];
        let nearest = |wanted| {
            let (number, Ok(Raw::Number(raw))) =
                (field.number()?, field.raw(&Value::Number(decimal(wanted)), Strictness::Nearest))
            else {
                return None;
            };
            let whole = match &number.conversion {
                Some((read, _)) => read.whole(|_| 0, Some(number.whole(raw) as i64), &[]).ok()?.into(),
                None => number.whole(raw),
            };
            if let Item::Number(value) = number.item(raw, whole) { Some(value) } else { None }
        };
        let sign = if is_upward { 1.0 } else { -1.0 };
        let is_far_enough = |value: &Decimal| sign * (value.to_f64() - wanted) > -1e-6;
        nearest(wanted)
            .filter(is_far_enough)
            .or_else(|| nearest(wanted + sign * field.step()))
            .or_else(|| nearest(wanted - sign * field.step()))
    }

    /// States `wanted` in every field that carries this topic.
    pub fn other_number(&self, topic: Topic, wanted: f64, is_upward: bool) -> Expressed {
        let claims = self.about(topic);
        let mut values: Vec<_> =
            claims.iter().filter_map(|&claim| Some((claim, self.carried(claim, wanted, is_upward)?))).collect();
        let is_refused = |(claim, value): &(Claim, Decimal)| {
            !self.ends.suits(
                claim.meaning,
                &self.ends.description.fields[claim.field],
                value.to_f64(),
                &Leniency::default(),
            )
        };
        let refused: Vec<_> = values.iter().copied().filter(is_refused).collect();
        let Some(&(first, value)) = refused.first() else {
            return Err(match (topic, self.ours) {
                _ if !claims.is_empty() => text!(
                    "No field can state a value on that side which would be wrong.",
                    "没有字段能表示该方向上不匹配的数值。"
                ),
                (Topic::Voltage, Side::Charger) => self.lacks(Meaning::ChargerVoltage),
                (Topic::Voltage, Side::Battery) => self.lacks(Meaning::BatteryVoltage),
                (Topic::Current, _) => self.lacks(Meaning::ChargerMinCurrent),
                (_, Side::Charger) => self.lacks(Meaning::ChargerMinTemperature),
                (_, Side::Battery) => self.lacks(Meaning::BatteryTemperature),
            });
        };
        values.retain(|(claim, _)| self.ends.description.fields[claim.field].number().is_some());
        let steps = values
            .iter()
            .map(|&(claim, value)| self.step(claim, |field| Edit::Set { field, value: value.to_string() }));
        let (name, unit) = (self.name(first), unit_of(topic));
        let sent =
            text!("The right messages, but `{name}` is {value} {unit}.", "报文正确，但“{name}”为 {value} {unit}。");
        let refused: Vec<_> = refused.iter().map(|(claim, _)| *claim).collect();
        Ok(Attempt { profile: Some(self.stating(topic, value)), ..self.attempt(sent, &refused, steps.collect()) })
    }

    /// The profile of an end that really has this value, so that expressions and proofs agree with it.
    fn stating(&self, topic: Topic, value: Decimal) -> Profile {
        let (mut profile, only) = (Profile::clone(&self.ends.profile), Span { min: value, max: value });
        match (topic, self.ours) {
            (Topic::Voltage, Side::Charger) => profile.charger.voltage = only,
            (Topic::Voltage, Side::Battery) => profile.battery.charge_voltage = value,
            (Topic::Current, Side::Charger) => profile.charger.current = only,
            (Topic::Current, Side::Battery) => profile.battery.max_charge_current = value,
            (_, Side::Charger) => profile.charger.temperature = only,
            (_, Side::Battery) => (profile.temperature, profile.battery.charge_temperature) = (value, only),
        }
        profile
    }

    /// One case for each name, since a pack may check its maker and not its model. Guesses may share a name by chance.
    fn wrong_identities(&self) -> Vec<(String, Expressed)> {
        let (all, fields, mut cases) = (self.about(Topic::Identity), &self.ends.description.fields, Vec::new());
        let is_twin = |one: Claim, other: Claim| {
            let is_guess = self.ends.is_guess(one.field) || self.ends.is_guess(other.field);
            self.name(one) == self.name(other) && (!is_guess || fields[one.field].usual == fields[other.field].usual)
        };
        for (at, &claim) in all.iter().enumerate() {
            if all[..at].iter().any(|&other| is_twin(claim, other)) {
                continue;
            }
            let is_name_taken = all[..at].iter().any(|&other| self.name(other) == self.name(claim));
            let name = if is_name_taken { self.full_name(claim) } else { self.name(claim).into() };
            let claims: Vec<_> = all.iter().copied().filter(|&other| is_twin(claim, other)).collect();
            let sent = text!("The right messages, but with another `{name}`.", "报文正确，但“{name}”不同。");
            let attempt = self.attempt(sent, &claims, claims.iter().map(|&claim| self.spoilt(claim)).collect());
            cases.push((if at == 0 { "wrong-identity".into() } else { format!("wrong-identity-{name}") }, Ok(attempt)));
        }
        if cases.is_empty() {
            cases.push(("wrong-identity".into(), Err(self.lacks(Meaning::Identity))));
        }
        cases
    }

    pub fn size_of(&self, claim: Claim) -> usize {
        let all = &self.ends.description.fields;
        all[claim.field].member_bits(all).map_or(1, |bits| bits.div_ceil(8))
    }

    /// One bit is wrong in each byte, which a device that compares only some of them must see too.
    fn spoilt(&self, claim: Claim) -> Step {
        self.step(claim, |field| Edit::Flip { field, bits: vec![1; self.size_of(claim)] })
    }

    fn wrong_proof(&self) -> Expressed {
        let claims = Some(self.about(Topic::Proof))
            .filter(|claims| !claims.is_empty())
            .ok_or_else(|| self.lacks(Meaning::Proof))?;
        let sent = text!("The right messages, but a wrong answer to the challenge.", "报文正确，但对挑战的应答错误。");
        Ok(self.attempt(sent, &claims, claims.iter().map(|&claim| self.spoilt(claim)).collect()))
    }

    fn replay(&self) -> Expressed {
        let no_challenge = text!(
            "With no challenge, an earlier session is the same as a new one.",
            "没有挑战应答时，重放的会话与新会话无异。"
        );
        let claims = Some(self.about(Topic::Proof)).filter(|claims| !claims.is_empty()).ok_or(no_challenge)?;
        let sent = text!("The answers of an earlier good session, played back.", "重放此前一次正常会话中的应答。");
        Ok(self.attempt(sent, &claims, claims.iter().map(|&claim| self.step(claim, Edit::Replay)).collect()))
    }

    fn wrong_chemistry(&self) -> Expressed {
        let (claims, fields) = (self.about(Topic::Chemistry), &self.ends.description.fields);
        let other = |claim: &Claim| {
            let (field, known) = (&fields[claim.field], &self.ends.profile.charger.chemistries);
            let is_foreign = |raw: &u64| {
                known.iter().all(|name| {
                    field.raw(&Value::Text(name.clone()), Strictness::Exact).ok() != Some(Raw::Number(*raw))
                })
            };
            let number = field.number()?;
            let raw = number.names.iter().map(|(raw, _)| *raw).chain(0..=number.width.mask()).find(is_foreign)?;
            Some(number.name_of(raw).map_or(format!("{raw:#x}"), String::from))
        };
        let value = claims.first().and_then(other).ok_or_else(|| self.lacks(Meaning::BatteryChemistry))?;
        let steps = claims
            .iter()
            .filter_map(|claim| other(claim).map(|value| self.step(*claim, |field| Edit::Set { field, value })));
        Ok(self.attempt(
            text!("A pack whose chemistry is {value}.", "电池组的化学体系为 {value}。"),
            &claims,
            steps.collect(),
        ))
    }

    fn half_current(&self) -> Expressed {
        let (description, profile) = (&self.ends.description, &self.ends.profile);
        let all = self.ends.script(self.ours).sent().into_iter().flat_map(|message| description.meanings_in(message));
        let claims: Vec<_> = all.filter(|claim| claim.meaning == Meaning::BatteryCurrent).collect();
        let half = (profile.charge_current().to_f64() / 2.0).max(profile.charger.current.min.to_f64());
        let values: Vec<_> =
            claims.iter().filter_map(|&claim| Some((claim, self.carried(claim, half, true)?))).collect();
        let amps = values.iter().map(|(_, amps)| *amps).max().ok_or_else(|| self.lacks(Meaning::BatteryCurrent))?;
        let steps =
            values.iter().map(|&(claim, amps)| self.step(claim, |field| Edit::Set { field, value: amps.to_string() }));
        let attempt =
            self.attempt(text!("A pack that asks for {amps} A.", "电池组请求 {amps} A。"), &claims, steps.collect());
        Ok(Attempt {
            profile: Some(self.stating(Topic::Current, amps)),
            expect: Expect::AtMost(amps.to_f64() * CURRENT_TOLERANCE),
            ..attempt
        })
    }

    /// The same steps once current flows. They must be in a message that keeps coming.
    fn later(&self, attempt: Attempt) -> Expressed {
        let (description, script) = (&self.ends.description, self.ends.script(self.ours));
        let last_state = script.rules.iter().rev().find_map(|rule| rule.next_state).unwrap_or(0);
        let lasting = script.rules.iter().filter(|rule| rule.states.is_empty() || rule.states.contains(&last_state));
        let mut names = lasting
            .flat_map(|rule| &rule.sends)
            .map(|sending| Target::Named(description.messages[sending.message].name.clone()));
        if !names.any(|name| attempt.steps.iter().any(|step| step.on == name)) {
            return Err(text!("That field is not sent once current flows.", "出现电流后不再发送该字段。"));
        }
        Ok(attempt.once_current_flows(self.ends.pace.release_time()))
    }

    fn stale_counter(&self) -> Expressed {
        let description = &self.ends.description;
        let (mut steps, mut is_in_replies) = (Vec::new(), false);
        for message in self.ends.script(self.ours).sent() {
            for id in description.fields_of(message) {
                let (field, claim) =
                    (&description.fields[id], Claim { message, field: id, meaning: Meaning::Identity });
                match (field.counter, field.counter_range()) {
                    (Some(Counter::Rising), Some((lowest, _))) => {
                        steps.push(self.step(claim, |field| Edit::Set { field, value: lowest.to_string() }))
                    }
                    // One fixed value would be right again each time that the device's counter comes round.
                    (Some(Counter::RepeatedInReply), Some((_, highest))) if self.ends.is_reply(message) => {
                        is_in_replies = true;
                        steps.push(self.step(claim, |field| Edit::Flip {
                            field,
                            bits: (1_u64 << highest.max(1).ilog2()).to_be_bytes().into(),
                        }));
                    }
                    _ => {}
                }
            }
        }
        if steps.is_empty() {
            return Err(text!(
                "We send no counter that the device could check.",
                "我方报文中没有可供被测设备检查的计数器。"
            ));
        }
        let sent = match is_in_replies {
            true => text!("Replies with the counter of a request long past.", "应答中的计数值属于很早以前的请求。"),
            false => text!("The counter stays at one value.", "计数值保持不变。"),
        };
        let fields = self.ends.script(self.ours).sent().into_iter().flat_map(|message| description.fields_of(message));
        let guess = self.ends.to_confirm(fields.filter(|&id| description.fields[id].counter.is_some()));
        self.later(Attempt { guess, ..Attempt::new(sent, steps) })
    }

    /// Whether recognition can go on without any message that has a check.
    fn has_no_check(&self) -> Option<Text> {
        let description = &self.ends.description;
        let has_check = |message| description.fields_of(message).any(|id| description.fields[id].check.is_some());
        let claims = self.claims();
        let is_checked = match claims.is_empty() {
            true => self.ends.script(self.ours).sent().into_iter().all(has_check),
            false => claims.iter().any(|claim| has_check(claim.message)),
        };
        (!is_checked)
            .then(|| text!("The messages that we send for recognition have no check.", "我方用于互认的报文没有校验。"))
    }
}

pub fn unit_of(topic: Topic) -> &'static str {
    match topic {
        Topic::Voltage => "V",
        Topic::Current => "A",
        _ => "°C",
    }
}
