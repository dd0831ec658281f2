//! What each end of Appendix A sends, as the test policy needs it, and the cases that only Appendix A has.

use model::decimal::Decimal;
use model::error::{Error, Result};
use model::message::{Message, Value};
use model::mismatch::{Attempt, Mismatch};
use model::protocol::Protocol;
use model::side::Side;
use model::tamper::{Edit, Step, Target};
use model::text::text;
use model::traffic::Matcher;
use policy::meaning::{Meaning, Topic};
use policy::{Check, Field, Form, Outline, Precision};
use protosniff_protocol::{Chemistry, Extended, FRAME_LEN, Flag, Frame, Opcode};

use super::Pair;
use super::draft::{basic, limit, setting};
use crate::AppendixA;
use crate::settings::{amps, celsius, hundredths, volts};

/// A field's id is its place here: the pack's four in a basic frame, and then the charger's in the order of their flags.
const MEANINGS: [Meaning; 10] = [
    Meaning::BatteryChemistry,
    Meaning::BatteryVoltage,
    Meaning::BatteryCurrent,
    Meaning::BatteryTemperature,
    Meaning::ChargerMinVoltage,
    Meaning::ChargerMaxVoltage,
    Meaning::ChargerMinCurrent,
    Meaning::ChargerCurrent,
    Meaning::ChargerMinTemperature,
    Meaning::ChargerMaxTemperature,
];

/// The id and the meaning of the limit that a response states, and its value.
pub fn stated_limit(response: Extended) -> Option<(usize, Meaning, f64)> {
    let id = 4 + Flag::LIMITS.iter().position(|&flag| flag == response.flag && response.opcode == Opcode::RESPONSE)?;
    let word = f64::from(response.data);
    Some((
        id,
        MEANINGS[id],
        if MEANINGS[id].topic() == Topic::Temperature { word - ZERO_CELSIUS } else { word / 100.0 },
    ))
}

/// As a temperature is written on the wire.
const ZERO_CELSIUS: f64 = -(protosniff_protocol::Temperature::MIN.celsius() as f64);

pub fn precision(meaning: Meaning) -> Precision {
    Precision { step: if meaning.topic() == Topic::Temperature { 1.0 } else { 0.01 }, tolerance: 0.0 }
}

pub fn set_word(on: Target, field: &str, word: u16) -> Step {
    Step::new(on, Edit::Set { field: field.into(), value: format!("{word:#x}") })
}

pub fn matcher(is_ours: bool, opcode: Opcode, flag: Flag) -> Matcher {
    let fields = [("opcode", opcode.to_string()), ("flag", flag.to_string())];
    let fields = fields.map(|(field, name)| (field.into(), Value::Text(name))).into();
    Matcher { is_ours, message: Message { name: "extended".into(), fields } }
}

impl Pair {
    pub(super) fn outline(&self, sender: Side) -> Outline {
        let request = self.request();
        let sets =
            [(Flag::MAX_VOLTAGE, request.voltage.hundredths()), (Flag::MAX_CURRENT, request.current.hundredths())]
                .map(|(flag, word)| (setting(flag.code()), Extended::new(Opcode::SET, flag, word)));
        let queries = Flag::LIMITS.map(|flag| (limit(flag.code()), Extended::new(Opcode::QUERY, flag, 0)));
        let message = |target, frame: Frame| policy::Message {
            target,
            name: match frame {
                Frame::Extended(frame) => format!("{} {}", frame.flag, frame.opcode),
                _ => "basic".into(),
            },
            sample: frame.encode(self.protocol.link.dialect.checksum()).into(),
            length: FRAME_LEN,
            checks: vec![Check { id: 0, name: "checksum".into(), bits: 8 }],
            is_repeated: matches!(frame, Frame::Basic(_)),
            is_optional: false,
            is_reply: sender == Side::Charger,
            is_unasked: false,
        };
        let asked = queries.into_iter().chain(sets);
        let (messages, ids) = match sender {
            Side::Battery => {
                (asked.map(|(on, it)| message(on, it.into())).chain([message(basic(), request.into())]).collect(), 0..4)
            }
            Side::Charger => (asked.map(|(on, it)| message(on, self.good_answer(it).into())).collect(), 4..10),
        };
        let (profile, pace, fields) =
            (self.profile.clone(), self.protocol.pace(), ids.map(|id| self.field(id)).collect());
        let (origin, is_relayed) = (AppendixA::NAME.into(), self.is_relayed && sender == Side::Charger);
        Outline { sender, profile, pace, origin, is_learned: false, is_relayed, messages, fields }
    }

    fn field(&self, id: usize) -> Field {
        let (meaning, flag) = (MEANINGS[id], id.checked_sub(4).map(|at| Flag::LIMITS[at]));
        let nearest = move |wanted| {
            Decimal::from_f64(wanted).map(|wanted| match meaning.topic() {
                Topic::Voltage => hundredths(volts(wanted).hundredths()),
                Topic::Current => hundredths(amps(wanted).hundredths()),
                _ => celsius(wanted).celsius().into(),
            })
        };
        let is_foreign = |chemistry: &Chemistry| self.protocol.charger.chemistries().all(|served| served != *chemistry);
        // The standard's own codes, and the last that a basic frame can hold.
        let foreign = (3..=5).chain(0..3).chain([0xFE]).filter_map(Chemistry::from_code).filter(is_foreign);
        let range = flag.map_or(&[][..], |_| &Flag::LIMITS[(id - 4) & !1..][..2]);
        let reached = match flag {
            // We reported either end of the range, or the pack tried to set one.
            Some(_) => range
                .iter()
                .flat_map(|&flag| [matcher(true, Opcode::RESPONSE, flag), matcher(false, Opcode::SET, flag)])
                .collect(),
            None => vec![Matcher { is_ours: true, message: Message { name: "basic".into(), fields: Vec::new() } }],
        };
        let size = if matches!(meaning, Meaning::BatteryChemistry | Meaning::BatteryTemperature) { 1 } else { 2 };
        Field {
            id,
            message: flag.map_or(basic(), |flag| limit(flag.code())),
            name: flag.map_or(meaning.short_name(), |_| "data").into(),
            meaning: Some(meaning),
            form: Form::Number {
                bits: 8 * size as u32,
                all_ones: (size == 2).then_some(f64::from(u16::MAX) / 100.0),
                nearest: Box::new(nearest),
            },
            size,
            precision: precision(meaning),
            is_negative: false,
            counter: None,
            expected: Vec::new(),
            foreign: foreign.map(|chemistry| self.protocol.words.chemistry_name(chemistry).into()).collect(),
            is_free: false,
            is_check: false,
            // A charger refuses sets outside its limits, and a pack sets the voltage that it asks for.
            has_dependents: flag.is_some() || meaning == Meaning::BatteryVoltage,
            guessed_at: None,
            reached,
            consents: range.iter().map(|flag| setting(flag.code())).collect(),
        }
    }

    pub(super) fn cases(&self, device: Side) -> Result<Vec<Mismatch>> {
        let outline = self.outline(device.other());
        let (Ok(mut too_high), Ok(_)) = (outline.wrong_voltage(1.0), outline.wrong_voltage(-1.0)) else {
            let cause = format!("no voltage can be claimed on both sides of those in {}", self.profile.origin);
            return Err(Error::new(cause, "give the device's real voltages in the profile"));
        };
        let mut cases = outline.cases();
        // No user can give Appendix A an identity or a counter, so their absence is not worth listing.
        cases.retain(|case| case.attempt.is_ok() || case.name.starts_with("temperature"));
        if device == Side::Charger {
            return Ok(cases);
        }
        too_high.steps.retain(|step| step.edit != Edit::Drop);
        too_high.sent = too_high.sent.then(&text!("The pack's sets are accepted anyway.", "但仍接受电池组的设置。"));
        cases.insert(2, Mismatch::advisory("acks-anyway", Ok(Attempt { profile: None, departure: None, ..too_high })));
        let flags = Flag::LIMITS.into_iter().chain(self.protocol.link.offers().map(|offer| offer.flag)).map(Flag::code);
        let other_answers = flags.flat_map(|flag| {
            let next = Flag::LIMITS[usize::from(flag) % Flag::LIMITS.len()];
            let fields = [("flag", next.code()), ("data", self.protocol.charger.limits.word(next).unwrap_or_default())];
            [limit(flag), setting(flag)]
                .into_iter()
                .flat_map(move |on| fields.map(|(field, word)| set_word(on.clone(), field, word)))
        });
        let wrong_flag = text!("The answer to another question.", "答非所问：返回另一标志位的应答。");
        let test_frames = text!("Test frames (FFFF) in place of answers.", "以测试帧（FFFF）代替应答。");
        cases.extend([
            Mismatch::advisory("wrong-flag", Ok(Attempt::new(wrong_flag, other_answers.collect()))),
            Mismatch::advisory(
                "test-opcode",
                Ok(Attempt::new(test_frames, vec![set_word(Target::Any, "opcode", Opcode::TEST.code())])),
            ),
        ]);
        Ok(cases)
    }
}
