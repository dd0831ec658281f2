//! Wrong values to claim on the wire. Only the claims are wrong: the bench supply stays at the pack's safe settings.

use model::error::{Error, Result};
use model::text::{Text, text};
use protosniff_protocol::{Basic, Limits, Temperature, Voltage, Window};

use crate::vocabulary::Vocabulary;

fn percent(voltage: Voltage, percent: u32) -> Voltage {
    Voltage::from_hundredths((u32::from(voltage.hundredths()) * percent / 100) as u16).min(Voltage::MAX)
}

/// Ranges above and below `range`. They start 5 % off, nearer than the 7 % between 48 V NMC and LFP packs.
pub fn voltages_outside(range: Window<Voltage>) -> Result<[Window<Voltage>; 2]> {
    let above = Window::new(percent(range.max, 105), percent(range.max, 125));
    let below = Window::new(percent(range.min, 75), percent(range.min, 95));
    if above.min > range.max && below.max < range.min {
        return Ok([above, below]);
    }
    Err(Error::new(
        format!("no voltage can be claimed on both sides of {range}"),
        "give the device's real voltages in the profile",
    ))
}

pub fn shifted(temperature: Temperature, degrees: i16) -> Temperature {
    Temperature::saturating_from_celsius(temperature.celsius() + degrees)
}

pub fn describe_charger(limits: Limits) -> Text {
    let ranges = [
        (limits.voltage.min.to_string(), limits.voltage.max.to_string()),
        (limits.current.min.to_string(), limits.current.max.to_string()),
        (limits.temperature.min.to_string(), limits.temperature.max.to_string()),
    ];
    let [en, zh] = [(" to ", ", "), ("～", "，")]
        .map(|(to, comma)| ranges.clone().map(|(min, max)| format!("{min}{to}{max}")).join(comma));
    text!("A charger that reports {en}.", "充电器报告：{zh}。")
}

pub fn describe_request(request: Basic, words: &Vocabulary) -> Text {
    let (chemistry, Basic { voltage, current, temperature, .. }) = (words.chemistry_name(request.chemistry), request);
    text!(
        "A pack that asks for {chemistry}, {voltage}, {current} at {temperature}.",
        "电池组请求：{chemistry}，{voltage}，{current}，{temperature}。"
    )
}
