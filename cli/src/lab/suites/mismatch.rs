//! Wrong values to claim on the wire. Only the claims are wrong: the bench supply stays at the pack's safe settings.

use protosniff_protocol::{Basic, Temperature, Voltage, Window};

use crate::engine::profile::Profile;
use crate::error::{Error, Result};
use crate::text::{Text, text};

/// The controls need a profile whose pack and charger accept each other.
pub fn check_pair(profile: &Profile) -> Result<()> {
    let by_pack =
        profile.battery.check(&profile.charger.limits, profile.temperature).err().map(|refusal| ("pack", refusal));
    let by_charger = profile.charger.check(profile.request()).err().map(|refusal| ("charger", refusal));
    by_pack.or(by_charger).map_or(Ok(()), |(side, refusal)| {
        let cause = format!("the pack and the charger in {} do not match; the {side} says: {refusal}", profile.origin);
        Err(Error::new(cause, "make them match, or leave one table out to have it derived"))
    })
}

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

pub fn describe_charger(profile: &Profile) -> Text {
    let limits = profile.charger.limits;
    let ranges = [
        (limits.voltage.min.to_string(), limits.voltage.max.to_string()),
        (limits.current.min.to_string(), limits.current.max.to_string()),
        (limits.temperature.min.to_string(), limits.temperature.max.to_string()),
    ];
    let [en, zh] = [(" to ", ", "), ("～", "，")]
        .map(|(to, comma)| ranges.clone().map(|(min, max)| format!("{min}{to}{max}")).join(comma));
    text!("A charger that reports {en}.", "充电器报告：{zh}。")
}

pub fn describe_request(request: Basic, profile: &Profile) -> Text {
    let (chemistry, Basic { voltage, current, temperature, .. }) =
        (profile.words.chemistry_name(request.chemistry), request);
    text!(
        "A pack that asks for {chemistry}, {voltage}, {current} at {temperature}.",
        "电池组请求：{chemistry}，{voltage}，{current}，{temperature}。"
    )
}
