//! Checks the values in a frame: against Appendix A, the limits that the charger reported, and the profile.

use model::audit::Ledger;
use model::stream::Entry;
use model::text::{Text, text};
use protosniff_protocol::{Basic, Extended, Flag, Frame, Limits, Opcode, Warning, Warnings};

use super::checks::{self, RuleId};
use crate::AppendixA;

/// Appendix A keeps this data word for tests.
pub const TEST_DATA: u16 = 0xFFFF;
const OUT_OF_RANGE: [Warning; 3] = [Warning::VoltageRange, Warning::CurrentRange, Warning::TemperatureRange];

/// Data words in the order of [`Flag::LIMITS`]: the lowest and highest voltage, current and temperature.
#[derive(Clone, Copy, Default)]
pub struct Reported([Option<u16>; 6]);

fn index_of(flag: Flag) -> Option<usize> {
    Flag::LIMITS.iter().position(|&limit| limit == flag)
}

impl Reported {
    fn of(limits: Limits) -> Self {
        Self(Flag::LIMITS.map(|flag| limits.word(flag)))
    }

    pub fn learn(&mut self, response: Extended) {
        if let Some(index) = index_of(response.flag).filter(|_| response.data != TEST_DATA) {
            self.0[index] = Some(response.data);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(Option::is_none)
    }

    /// What is wrong with `word` by the limit at `index`, or `None` if that limit is not known.
    fn compare(&self, index: usize, word: u16, protocol: &AppendixA) -> Option<Option<Text>> {
        let (limit, is_upper) = (self.0[index]?, index % 2 == 1);
        let term = protocol.words.flags.get(Flag::LIMITS[index].code())?;
        let (name, scale) = (&term.name, term.scale.as_ref()?);
        let (unit, value, bound) = (&scale.unit, scale.value(word), scale.value(limit));
        Some(match is_upper {
            true if word > limit => Some(text!(
                "{value} {unit} is above {name} {bound} {unit}.",
                "{value} {unit} 高于 {name} {bound} {unit}。"
            )),
            false if word < limit => Some(text!(
                "{value} {unit} is below {name} {bound} {unit}.",
                "{value} {unit} 低于 {name} {bound} {unit}。"
            )),
            _ => None,
        })
    }

    /// As [`Self::compare`], over several limits.
    fn compare_all(&self, words: impl Iterator<Item = (usize, u16)>, protocol: &AppendixA) -> Option<Option<Text>> {
        words.filter_map(|(index, word)| self.compare(index, word, protocol)).reduce(|a, b| match (a, b) {
            (Some(a), Some(b)) => Some(a.then(&b)),
            (a, b) => a.or(b),
        })
    }

    /// A pack that asks for no current is refusing to charge, so only the highest voltage and current bind it.
    fn compare_request(&self, request: Basic, protocol: &AppendixA) -> Option<Option<Text>> {
        let words = [request.voltage.hundredths(), request.current.hundredths(), request.temperature.raw().into()];
        let binding = (0..6).filter(|index| words[1] > 0 || matches!(index, 1 | 3));
        self.compare_all(binding.map(|index| (index, words[index / 2])), protocol)
    }
}

pub fn against_appendix(entry: &Entry, frame: Frame, warnings: Warnings, protocol: &AppendixA, ledger: &mut Ledger) {
    let has_value = match frame {
        Frame::Basic(Basic { reserved, .. }) => {
            let what = || text!("The reserved byte is {reserved:02X}.", "保留字节为 {reserved:02X}。");
            ledger.check(RuleId::ReservedByte).judge(entry, warnings.contains(Warning::ReservedByte).then(what));
            true
        }
        Frame::Extended(frame) => frame.carries_value() && index_of(frame.flag).is_some() && frame.data != TEST_DATA,
        _ => false,
    };
    if has_value {
        let what = || {
            let frame = protocol.words.describe(frame);
            text!("\"{frame}\" is out of range.", "“{frame}”超出范围。")
        };
        ledger
            .check(RuleId::Ranges)
            .judge(entry, OUT_OF_RANGE.iter().any(|&warning| warnings.contains(warning)).then(what));
    }
    for warning in
        warnings.iter().filter(|warning| !OUT_OF_RANGE.contains(warning) && *warning != Warning::ReservedByte)
    {
        ledger.note(checks::left_open(warning.name()), 1);
    }
}

pub fn against_charger(entry: &Entry, frame: Frame, reported: &Reported, protocol: &AppendixA, ledger: &mut Ledger) {
    let (check, compared) = match frame {
        Frame::Basic(request) => (RuleId::RequestsInLimits, reported.compare_request(request, protocol)),
        Frame::Extended(set) if set.opcode == Opcode::SET => {
            let window = index_of(set.flag).into_iter().flat_map(|index| [index & !1, index | 1]);
            (RuleId::SetsInLimits, reported.compare_all(window.map(|index| (index, set.data)), protocol))
        }
        _ => return,
    };
    compared.into_iter().for_each(|violation| ledger.check(check).judge(entry, violation));
}

/// The pack's own limits where the profile has them, and else the charger's.
pub fn against_profile(entry: &Entry, request: Basic, protocol: &AppendixA, ledger: &mut Ledger) {
    let battery = &protocol.battery;
    let (limits, suits) = if protocol.has_battery {
        let (volts, amps) = (battery.charge_voltage.hundredths(), battery.max_charge_current.hundredths());
        let [coldest, hottest] =
            [battery.charge_temperature.min, battery.charge_temperature.max].map(|t| t.raw().into());
        let limits = Reported([None, Some(volts), None, Some(amps), Some(coldest), Some(hottest)]);
        (limits, request.chemistry == battery.chemistry)
    } else if protocol.has_charger {
        (Reported::of(protocol.charger.limits), protocol.charger.chemistries().any(|known| known == request.chemistry))
    } else {
        return;
    };
    let mut violation = limits.compare_request(request, protocol).flatten();
    if !suits {
        let name = protocol.words.chemistry_name(request.chemistry);
        let what = text!("The profile's chemistry is not {name}.", "配置文件的电池类型不是 {name}。");
        violation = Some(what.then(&violation.unwrap_or_default()));
    }
    ledger.check(RuleId::RequestsInProfile).judge(entry, violation);
}
