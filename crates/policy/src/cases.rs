//! The test cases that follow from what the fields mean.

use model::mismatch::{Attempt, Kind, Mismatch};
use model::profile::Profile;
use model::side::Side;
use model::tamper::Edit;
use model::text::{Text, text};
use model::variations::Family;

use crate::meaning::{Meaning, Topic};
use crate::outline::{Counter, Field, Outline, Possible};

/// A wrong voltage is this far off: nearer than the 7 % between 48 V NMC and LFP packs.
const VOLTAGE_OFF: f64 = 0.05;
pub(crate) const DEGREES_OFF: f64 = 5.0;

pub(crate) fn required_family(name: &str, sent: Text, variations: Vec<Attempt>) -> Family {
    Family { name: name.into(), kind: Kind::Required, sent, variations }
}

/// One wrong bit in each byte.
fn every_byte(field: &Field) -> Vec<u8> {
    vec![1; field.size]
}

impl Outline {
    /// The cases for a device that hears this end.
    pub fn cases(&self) -> Vec<Mismatch> {
        let (required, advisory) = (Mismatch::required, Mismatch::advisory);
        let sides = [("voltage-high", 1.0), ("voltage-low", -1.0)];
        let mut cases = Vec::from(sides.map(|(name, sign)| required(name, self.wrong_voltage(sign))));
        cases.extend(sides.into_iter().flat_map(|(name, sign)| self.each_voltage_alone(name, sign)));
        cases.extend(self.wrong_identities());
        cases.push(required("wrong-proof", self.wrong_proof()));
        let (coldest, warmest) = self.right_temperatures();
        let too_hot = self.other_number(Topic::Temperature, warmest + DEGREES_OFF, 1.0);
        let too_cold = self.other_number(Topic::Temperature, coldest - DEGREES_OFF, -1.0);
        let too_strong = 1.5 * self.profile.battery.max_charge_current.to_f64();
        match self.sender {
            Side::Charger => cases.extend([
                advisory("current-mismatch", self.other_number(Topic::Current, too_strong, 1.0)),
                advisory("temperature-mismatch", too_hot),
                advisory("temperature-low", too_cold),
            ]),
            Side::Battery => cases.extend([
                required("chemistry-mismatch", self.foreign_chemistry(0)),
                required("temperature-high", too_hot),
                required("temperature-low", too_cold),
                required("half-current", self.half_current()),
                advisory("request-changes", self.request_changes()),
            ]),
        }
        cases.extend([advisory("stale-counter", self.stale_counter()), advisory("replay", self.replay())]);
        let unchecked =
            text!("The messages that we send for recognition have no check.", "我方用于互认的报文没有校验。");
        cases.extend((!self.is_checked()).then(|| required("bad-checksum", Err(unchecked))));
        cases
    }

    pub(crate) fn lacks(&self, meaning: Meaning) -> Text {
        let (meaning, ours, zh) = (meaning.name(), self.sender, self.pick("电池组", "充电器"));
        text!(
            "No field that the {ours} sends has means = \"{meaning}\".",
            "{zh}发送的报文中没有 means = \"{meaning}\" 的字段。"
        )
    }

    pub(crate) fn voltage_off(&self, sign: f64) -> f64 {
        let (lowest, highest) = self.right_voltages();
        (if sign > 0.0 { highest } else { lowest }) * (1.0 + sign * VOLTAGE_OFF)
    }

    /// Too high if `sign` is 1, and too low if it is -1.
    pub fn wrong_voltage(&self, sign: f64) -> Possible {
        self.other_number(Topic::Voltage, self.voltage_off(sign), sign)
    }

    /// A guessed voltage may really be part of an identity. Its refusal would then hide another field that goes
    /// unchecked, so each field of a wrong voltage is also changed alone.
    fn each_voltage_alone(&self, case: &str, sign: f64) -> Vec<Mismatch> {
        let guess = self.to_confirm(&self.about(Topic::Voltage));
        let mut values = self.values(Topic::Voltage, self.voltage_off(sign), sign);
        values.retain(|&(field, value)| self.is_refused(field, value));
        let alone = |&(field, value): &(&Field, _)| {
            let name = field.full_name();
            let sent = text!("The right messages, but `{name}` alone is wrong.", "报文正确，仅“{name}”错误。");
            let attempt = Attempt { guess: guess.clone(), ..self.attempt(sent, &[field], [field.set(value)]) };
            Mismatch::required(&format!("{case}-{name}"), Ok(attempt))
        };
        values.iter().filter(|_| guess.is_some() && values.len() > 1).map(alone).collect()
    }

    /// One case for each name, since a pack may check its maker and not its model.
    fn wrong_identities(&self) -> Vec<Mismatch> {
        let mut claims = self.distinct_claims();
        claims.retain(|twins| twins[0].meaning == Some(Meaning::Identity));
        let case = |(at, twins): (usize, &Vec<&Field>)| {
            let is_name_taken = claims[..at].iter().any(|other| other[0].name == twins[0].name);
            let name = if is_name_taken { twins[0].full_name() } else { twins[0].name.clone() };
            let sent = text!("The right messages, but with another `{name}`.", "报文正确，但“{name}”不同。");
            let name = if at == 0 { "wrong-identity".into() } else { format!("wrong-identity-{name}") };
            Mismatch::required(&name, Ok(self.flipping(sent, twins, every_byte)))
        };
        let lacking =
            claims.is_empty().then(|| Mismatch::required("wrong-identity", Err(self.lacks(Meaning::Identity))));
        claims.iter().enumerate().map(case).chain(lacking).collect()
    }

    /// Inverts some `bits` of each of these identities or proofs.
    pub(crate) fn flipping(&self, sent: Text, fields: &[&Field], bits: impl Fn(&Field) -> Vec<u8>) -> Attempt {
        let attempt = self.attempt(sent, fields, fields.iter().map(|field| field.flip(bits(field))));
        if !fields.iter().any(|field| field.has_dependents && field.meaning == Some(Meaning::Identity)) {
            return attempt;
        }
        let false_identities = fields.iter().map(|field| (field.id, bits(field))).collect();
        // The steps change nothing more, and only show when the messages go out.
        let steps = fields.iter().map(|field| field.flip(Vec::new())).collect();
        Attempt { profile: Some(Profile { false_identities, ..Profile::clone(&self.profile) }), steps, ..attempt }
    }

    fn wrong_proof(&self) -> Possible {
        let proofs = self.about(Topic::Proof);
        let sent = text!("The right messages, but a wrong answer to the challenge.", "报文正确，但对挑战的应答错误。");
        if proofs.is_empty() { Err(self.lacks(Meaning::Proof)) } else { Ok(self.flipping(sent, &proofs, every_byte)) }
    }

    pub(crate) fn replay(&self) -> Possible {
        let proofs = self.about(Topic::Proof);
        if proofs.is_empty() {
            return Err(text!(
                "With no challenge, an earlier session is the same as a new one.",
                "没有挑战应答时，重放的会话与新会话无异。"
            ));
        }
        let sent = text!("The answers of an earlier good session, played back.", "重放此前一次正常会话中的应答。");
        Ok(self.attempt(sent, &proofs, proofs.iter().map(|field| field.step(Edit::Replay))))
    }

    /// A pack whose chemistry is number `at` among those that the charger does not serve.
    pub(crate) fn foreign_chemistry(&self, at: usize) -> Possible {
        let fields = self.about(Topic::Chemistry);
        let value = fields.first().and_then(|it| it.foreign.get(at).cloned());
        let value = value.ok_or_else(|| self.lacks(Meaning::BatteryChemistry))?;
        let steps = fields.iter().filter_map(|field| Some(field.set(field.foreign.get(at).or(field.foreign.first())?)));
        let sent = text!("A pack whose chemistry is {value}.", "电池组的化学体系为 {value}。");
        let mut profile = Profile::clone(&self.profile);
        profile.battery.chemistry = value;
        let profile = fields.iter().any(|field| field.has_dependents).then_some(profile);
        Ok(Attempt { profile, ..self.attempt(sent, &fields, steps) })
    }

    /// Puts the attempt off until current flows. Its steps must be in a message that keeps coming.
    fn later(&self, attempt: Attempt) -> Possible {
        if !self.messages.iter().any(|it| it.is_repeated && attempt.steps.iter().any(|step| step.on == it.target)) {
            return Err(text!("That field is not sent once current flows.", "出现电流后不再发送该字段。"));
        }
        Ok(attempt.once_current_flows(self.pace.release_time()))
    }

    pub(crate) fn request_changes(&self) -> Possible {
        self.later(self.wrong_voltage(1.0)?)
    }

    pub(crate) fn stale_counter(&self) -> Possible {
        let counters: Vec<_> = self.fields.iter().filter(|field| field.counter.is_some()).collect();
        let steps = counters.iter().filter_map(|field| match field.counter? {
            Counter::Rising { lowest } => Some(field.set(lowest)),
            // One fixed value would be right again each time that the device's counter comes round.
            Counter::Repeated { highest } => Some(field.flip((1_u64 << highest.max(1).ilog2()).to_be_bytes().into())),
        });
        let sent = if counters.iter().any(|field| matches!(field.counter, Some(Counter::Repeated { .. }))) {
            text!("Replies with the counter of a request long past.", "应答中的计数值属于很早以前的请求。")
        } else if counters.is_empty() {
            return Err(text!(
                "We send no counter that the device could check.",
                "我方报文中没有可供被测设备检查的计数器。"
            ));
        } else {
            text!("The counter stays at one value.", "计数值保持不变。")
        };
        self.later(Attempt { guess: self.to_confirm(&counters), ..Attempt::new(sent, steps.collect()) })
    }
}
