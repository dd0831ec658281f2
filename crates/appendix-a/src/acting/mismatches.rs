//! Appendix A's own test cases: wrong limits and wrong answers for a pack, and wrong requests for a charger.

use model::error::Result;
use model::message::{Message, Value};
use model::mismatch::{Attempt, CURRENT_TOLERANCE, Expect, Kind, Mismatch};
use model::profile::{Profile, Span};
use model::protocol::Protocol;
use model::tamper::{Edit, Step, Target};
use model::text::text;
use model::traffic::Matcher;
use protosniff_protocol::{Basic, Chemistry, Current, Flag, Limits, Opcode, Window};

use super::Pair;
use super::claims::{describe_charger, describe_request, shifted, voltages_outside};
use super::draft::{basic, limit, setting};
use crate::settings::hundredths;
use crate::vocabulary::Vocabulary;

const VOLTAGES: [Flag; 2] = [Flag::MIN_VOLTAGE, Flag::MAX_VOLTAGE];
const CURRENTS: [Flag; 2] = [Flag::MIN_CURRENT, Flag::MAX_CURRENT];
const TEMPERATURES: [Flag; 2] = [Flag::MIN_TEMPERATURE, Flag::MAX_TEMPERATURE];

fn case(name: &str, kind: Kind, attempt: Attempt) -> Mismatch {
    Mismatch { name: name.into(), kind, attempt: Ok(attempt) }
}

fn set(on: Target, field: &str, value: impl ToString) -> Step {
    Step::new(on, Edit::Set { field: field.into(), value: value.to_string() })
}

pub fn set_word(on: Target, field: &str, word: u16) -> Step {
    set(on, field, format_args!("{word:#x}"))
}

pub fn for_pack(pair: &Pair) -> Result<Vec<Mismatch>> {
    let (battery, right) = (pair.protocol.battery, pair.protocol.charger.limits);
    let [high, low] = voltages_outside(Window::new(battery.charge_voltage, battery.charge_voltage))?
        .map(|voltage| Limits::new(voltage, right.current, right.temperature));
    let amps = |percent: u16| {
        Current::from_hundredths(battery.max_charge_current.hundredths() / 10 * (percent / 10) + 20).min(Current::MAX)
    };
    let strong = Limits::new(right.voltage, Window::new(amps(150), amps(300)), right.temperature);
    // Above anything at which the pack may charge, since we do not know how warm it really is.
    let warmest = battery.charge_temperature.max.max(pair.temperature);
    let hot = Limits::new(right.voltage, right.current, Window::new(shifted(warmest, 5), shifted(warmest, 25)));
    let coldest = battery.charge_temperature.min.min(pair.temperature);
    let cold = Limits::new(right.voltage, right.current, Window::new(shifted(coldest, -25), shifted(coldest, -5)));
    let too_cold = match cold.temperature.max < coldest {
        true => Ok(honest(cold, TEMPERATURES, pair)),
        false => Err(text!("No frame can state a range below the pack's.", "报文无法表示低于电池组的温度范围。")),
    };

    let acks = describe_charger(high).then(&text!("It accepts the pack's sets anyway.", "但仍接受电池组的设置。"));
    let lies = VOLTAGES.iter().filter_map(|&flag| Some(set_word(limit(flag.code()), "data", high.word(flag)?)));
    let flags = Flag::LIMITS.into_iter().chain(pair.protocol.link.offers().map(|offer| offer.flag)).map(Flag::code);
    let other_answers = flags.flat_map(|flag| {
        let next = Flag::LIMITS[usize::from(flag) % Flag::LIMITS.len()];
        let fields = [("flag", next.code()), ("data", right.word(next).unwrap_or_default())];
        [limit(flag), setting(flag)]
            .into_iter()
            .flat_map(move |on| fields.map(|(field, word)| set_word(on.clone(), field, word)))
    });
    let wrong_flag = text!("The answer to another question.", "答非所问：返回另一标志位的应答。");
    let test_frames = text!("Test frames (FFFF) in place of answers.", "以测试帧（FFFF）代替应答。");
    Ok(vec![
        case("voltage-high", Kind::Required, honest(high, VOLTAGES, pair)),
        case("voltage-low", Kind::Required, honest(low, VOLTAGES, pair)),
        case(
            "acks-anyway",
            Kind::Advisory,
            Attempt { reached: asked_about(VOLTAGES), ..Attempt::new(acks, lies.collect()) },
        ),
        case("current-mismatch", Kind::Advisory, honest(strong, CURRENTS, pair)),
        case("temperature-mismatch", Kind::Advisory, honest(hot, TEMPERATURES, pair)),
        Mismatch { name: "temperature-low".into(), kind: Kind::Advisory, attempt: too_cold },
        case("wrong-flag", Kind::Advisory, Attempt::new(wrong_flag, other_answers.collect())),
        case("test-opcode", Kind::Advisory, Attempt::new(test_frames, vec![set(Target::Any, "opcode", Opcode::TEST)])),
    ])
}

/// A charger that reports its limits truly and refuses sets outside them.
fn honest(limits: Limits, about: [Flag; 2], pair: &Pair) -> Attempt {
    let (mut profile, Limits { voltage, current, temperature, .. }) = (Profile::clone(&pair.profile), limits);
    let span = |min, max| Span { min: hundredths(min), max: hundredths(max) };
    profile.charger.voltage = span(voltage.min.hundredths(), voltage.max.hundredths());
    profile.charger.current = span(current.min.hundredths(), current.max.hundredths());
    profile.charger.temperature = Span { min: temperature.min.celsius().into(), max: temperature.max.celsius().into() };
    // A real charger cannot take another profile, so its answers are changed, and its consent is dropped.
    let mut steps = Vec::new();
    for flag in about.into_iter().filter(|_| pair.is_relayed) {
        steps.extend(limits.word(flag).map(|word| set_word(limit(flag.code()), "data", word)));
        steps.push(Step::new(setting(flag.code()), Edit::Drop));
    }
    Attempt { profile: Some(profile), reached: asked_about(about), ..Attempt::new(describe_charger(limits), steps) }
}

/// We reported one of these limits, or the pack tried to set one.
fn asked_about(flags: [Flag; 2]) -> Vec<Matcher> {
    flags.into_iter().flat_map(|flag| [sign(true, Opcode::RESPONSE, flag), sign(false, Opcode::SET, flag)]).collect()
}

pub fn sign(is_ours: bool, opcode: Opcode, flag: Flag) -> Matcher {
    let fields = [("opcode", opcode.to_string()), ("flag", flag.to_string())];
    let fields = fields.map(|(field, name)| (field.into(), Value::Text(name))).into();
    Matcher { is_ours, message: Message { name: "extended".into(), fields } }
}

pub fn for_charger(pair: &Pair) -> Result<Vec<Mismatch>> {
    let (charger, words, good) = (pair.protocol.charger, &pair.protocol.words, pair.request());
    let limits = charger.limits;
    let [above, below] = voltages_outside(limits.voltage)?;
    let altered = |change: &dyn Fn(&mut Basic)| {
        let mut request = good;
        change(&mut request);
        request
    };
    let is_foreign = |chemistry: &Chemistry| charger.chemistries().all(|supported| supported != *chemistry);
    let foreign = (3..=u8::MAX).chain(0..3).filter_map(Chemistry::from_code).find(is_foreign).unwrap_or(good.chemistry);
    let too_high = altered(&|request| request.voltage = above.min);
    let wrong = [
        ("chemistry-mismatch", altered(&|request| request.chemistry = foreign)),
        ("voltage-high", too_high),
        ("voltage-low", altered(&|request| request.voltage = below.max)),
        ("temperature-high", altered(&|request| request.temperature = shifted(limits.temperature.max, 5))),
        ("temperature-low", altered(&|request| request.temperature = shifted(limits.temperature.min, -5))),
    ];
    let half = Current::from_hundredths(good.current.hundredths() / 2).max(limits.current.min);
    let most = f64::from(half.hundredths()) / 100.0 * CURRENT_TOLERANCE;
    let changed = asking(too_high, words).once_current_flows(pair.protocol.pace().release_time());
    // A charger that takes the whole scale has nothing outside it to refuse.
    let refused = wrong.into_iter().filter(|(_, request)| charger.check(*request).is_err());
    let mut cases: Vec<_> = refused.map(|(name, request)| case(name, Kind::Required, asking(request, words))).collect();
    let halved = asking(altered(&|request| request.current = half), words);
    cases.extend([
        case("half-current", Kind::Required, Attempt { expect: Expect::AtMost(most), ..halved }),
        case("request-changes", Kind::Advisory, changed),
    ]);
    Ok(cases)
}

fn asking(request: Basic, words: &Vocabulary) -> Attempt {
    let sign = request_sign(request, words);
    let mut steps: Vec<_> = sign.message.fields.iter().map(|(field, value)| set(basic(), field, value)).collect();
    steps.push(set_word(setting(Flag::MAX_VOLTAGE.code()), "data", request.voltage.hundredths()));
    steps.extend(VOLTAGES.map(|flag| set_word(limit(flag.code()), "data", request.voltage.hundredths())));
    Attempt { reached: vec![sign], ..Attempt::new(describe_request(request, words), steps) }
}

fn request_sign(request: Basic, words: &Vocabulary) -> Matcher {
    let fields = [
        ("chemistry", Value::Text(words.chemistry_name(request.chemistry).into())),
        ("voltage", Value::Number(hundredths(request.voltage.hundredths()))),
        ("current", Value::Number(hundredths(request.current.hundredths()))),
        ("temperature", Value::Number(request.temperature.celsius().into())),
    ];
    Matcher {
        is_ours: true,
        message: Message { name: "basic".into(), fields: fields.map(|(field, value)| (field.into(), value)).into() },
    }
}
