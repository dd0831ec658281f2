//! The test cases that follow from what the fields mean.

use model::message::Value;
use model::mismatch::{Attempt, Kind, Mismatch};
use model::profile::Profile;
use model::side::Side;
use model::tamper::{Edit, Step, Target};
use model::text::{Text, text};

use super::script::Claim;
use super::tester::{Possible, Tester};
use crate::Strictness;
use crate::field::{Counter, Raw};
use crate::meaning::{Meaning, Topic};

/// A wrong voltage is this far off: nearer than the 7 % between 48 V NMC and LFP packs.
const VOLTAGE_OFF: f64 = 0.05;
const DEGREES_OFF: f64 = 5.0;

impl Tester<'_> {
    pub fn cases(&self) -> Vec<Mismatch> {
        let case = |name: &str, kind, attempt| Mismatch { name: name.into(), kind, attempt };
        let (profile, is_pack) = (&self.pair.profile, self.ours == Side::Charger);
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

    /// One case for each name, since a pack may check its maker and not its model. Guesses may share a name by chance.
    fn wrong_identities(&self) -> Vec<(String, Possible)> {
        let (all, fields, mut cases) = (self.about(Topic::Identity), &self.pair.description.fields, Vec::new());
        let is_twin = |one: Claim, other: Claim| {
            let is_guess = self.pair.is_guess(one.field) || self.pair.is_guess(other.field);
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
            let attempt = self.other_identity(sent, &claims);
            cases.push((if at == 0 { "wrong-identity".into() } else { format!("wrong-identity-{name}") }, Ok(attempt)));
        }
        if cases.is_empty() {
            cases.push(("wrong-identity".into(), Err(self.lacks(Meaning::Identity))));
        }
        cases
    }

    fn other_identity(&self, sent: Text, claims: &[Claim]) -> Attempt {
        if !self.must_play_other(claims) {
            return self.attempt(sent, claims, claims.iter().map(|&claim| self.spoilt(claim)).collect());
        }
        let false_identities = claims.iter().map(|claim| claim.field).collect();
        let profile = Profile { false_identities, ..Profile::clone(&self.pair.profile) };
        Attempt { profile: Some(profile), ..self.attempt(sent, claims, Vec::new()) }
    }

    /// One bit is wrong in each byte, which a device that compares only some of them must see too.
    fn spoilt(&self, claim: Claim) -> Step {
        self.step(claim, |field| Edit::Flip { field, bits: vec![1; self.size_of(claim)] })
    }

    fn wrong_proof(&self) -> Possible {
        let claims = Some(self.about(Topic::Proof))
            .filter(|claims| !claims.is_empty())
            .ok_or_else(|| self.lacks(Meaning::Proof))?;
        let sent = text!("The right messages, but a wrong answer to the challenge.", "报文正确，但对挑战的应答错误。");
        Ok(self.attempt(sent, &claims, claims.iter().map(|&claim| self.spoilt(claim)).collect()))
    }

    fn replay(&self) -> Possible {
        let no_challenge = text!(
            "With no challenge, an earlier session is the same as a new one.",
            "没有挑战应答时，重放的会话与新会话无异。"
        );
        let claims = Some(self.about(Topic::Proof)).filter(|claims| !claims.is_empty()).ok_or(no_challenge)?;
        let sent = text!("The answers of an earlier good session, played back.", "重放此前一次正常会话中的应答。");
        Ok(self.attempt(sent, &claims, claims.iter().map(|&claim| self.step(claim, Edit::Replay)).collect()))
    }

    fn wrong_chemistry(&self) -> Possible {
        let (claims, fields) = (self.about(Topic::Chemistry), &self.pair.description.fields);
        let other = |claim: &Claim| {
            let (field, known) = (&fields[claim.field], &self.pair.profile.charger.chemistries);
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
        let sent = text!("A pack whose chemistry is {value}.", "电池组的化学体系为 {value}。");
        let mut profile = Profile::clone(&self.pair.profile);
        profile.battery.chemistry = value;
        Ok(Attempt {
            profile: self.must_play_other(&claims).then_some(profile),
            ..self.attempt(sent, &claims, steps.collect())
        })
    }

    /// The same steps once current flows. They must be in a message that keeps coming.
    fn later(&self, attempt: Attempt) -> Possible {
        let (description, script) = (&self.pair.description, self.pair.script(self.ours));
        let last_state = script.rules.iter().rev().find_map(|rule| rule.next_state).unwrap_or(0);
        let lasting = script.rules.iter().filter(|rule| rule.states.is_empty() || rule.states.contains(&last_state));
        let mut names = lasting
            .flat_map(|rule| &rule.sends)
            .map(|sending| Target::Named(description.messages[sending.message].name.clone()));
        if !names.any(|name| attempt.steps.iter().any(|step| step.on == name)) {
            return Err(text!("That field is not sent once current flows.", "出现电流后不再发送该字段。"));
        }
        Ok(attempt.once_current_flows(self.pair.pace.release_time()))
    }

    fn stale_counter(&self) -> Possible {
        let description = &self.pair.description;
        let (mut steps, mut is_in_replies) = (Vec::new(), false);
        for message in self.pair.script(self.ours).sent() {
            for id in description.fields_of(message) {
                let (field, claim) =
                    (&description.fields[id], Claim { message, field: id, meaning: Meaning::Identity });
                match (field.counter, field.counter_range()) {
                    (Some(Counter::Rising), Some((lowest, _))) => {
                        steps.push(self.step(claim, |field| Edit::Set { field, value: lowest.to_string() }))
                    }
                    // One fixed value would be right again each time that the device's counter comes round.
                    (Some(Counter::RepeatedInReply), Some((_, highest))) if self.pair.is_reply(message) => {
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
        let fields = self.pair.script(self.ours).sent().into_iter().flat_map(|message| description.fields_of(message));
        let guess = self.pair.to_confirm(fields.filter(|&id| description.fields[id].counter.is_some()));
        self.later(Attempt { guess, ..Attempt::new(sent, steps) })
    }

    /// Whether recognition can go on without any message that has a check.
    fn has_no_check(&self) -> Option<Text> {
        let description = &self.pair.description;
        let has_check = |message| description.fields_of(message).any(|id| description.fields[id].check.is_some());
        let claims = self.claims();
        let is_checked = match claims.is_empty() {
            true => self.pair.script(self.ours).sent().into_iter().all(has_check),
            false => claims.iter().any(|claim| has_check(claim.message)),
        };
        (!is_checked)
            .then(|| text!("The messages that we send for recognition have no check.", "我方用于互认的报文没有校验。"))
    }
}
