//! A profile loads with exactly the values that were written, and whatever loads is safe to run.

use std::time::Duration;

use appendix_a::AppendixA;
use model::error::Result;
use model::profile::{Profile, builtin};
use protosniff_protocol::{Change, Current, Handshake, Temperature, Voltage, Window};

use crate::choices::Choices;
use crate::devices;
use crate::reference::Sum;
use crate::saved::Editor;

pub fn check(input: &[u8]) {
    let choices = &mut Choices(input);
    match choices.byte() % 4 {
        0 => round_trip(choices),
        1 => any_file(choices.0),
        _ => {
            let mut file = choices.pick(builtin::ALL).1.as_bytes().to_vec();
            while !choices.is_over() {
                let at = choices.below(file.len() + 1);
                file.splice(at..file.len().min(at + choices.below(16)), choices.bytes(63).iter().copied());
            }
            any_file(&file);
        }
    }
}

fn load(file: &[u8]) -> Result<(AppendixA, Profile)> {
    let profile = Profile::parse("profile", file)?;
    Ok((AppendixA::new(&profile)?, profile))
}

fn any_file(file: &[u8]) {
    let (protocol, profile) = match load(file) {
        Ok(loaded) => loaded,
        Err(error) => return assert!(error.hint().is_some() && error.cause().contains(", line "), "{error}"),
    };
    let (battery, limits, link, test) = (protocol.battery, protocol.charger.limits, protocol.link, profile.test);
    let is_sound = |window: Window<Temperature>| window.min <= window.max && window.max <= Temperature::MAX;
    assert!(is_sound(battery.charge_temperature) && is_sound(limits.temperature), "{profile:?}");
    assert!(limits.voltage.min <= limits.voltage.max && limits.current.min <= limits.current.max, "{limits:?}");
    assert!(battery.charge_voltage.max(limits.voltage.max) <= Voltage::MAX, "{profile:?}");
    assert!(battery.max_charge_current.max(limits.current.max) <= Current::MAX, "{profile:?}");
    let offered =
        link.offers().filter_map(|offer| if let Change::PeriodMs(ms) = offer.change { Some(ms) } else { None });
    assert!(offered.chain([link.period_ms]).all(|ms| ms > 0 && link.timeout_ms >= 3 * ms), "{link:?}");
    // Otherwise no current could ever fail a case.
    assert!(test.amps > 0.0 && test.amps.is_finite() && test.hold > test.transient, "{test:?}");
    if !(profile.has_battery && profile.has_charger) {
        let temperature = battery.charge_temperature.min;
        assert!(battery.check(&limits, temperature).is_ok(), "the derived device does not match: {profile:?}");
    }
}

fn round_trip(choices: &mut Choices) {
    let editor = Editor::choose(choices);
    let (charger, mut battery) = (devices::charger(choices), devices::pack_for(&devices::charger(choices)));
    let handshakes =
        [("negotiate", Handshake::Negotiate), ("QUERY", Handshake::Query), ("announce", Handshake::Announce)];
    let handshake;
    (handshake, battery.handshake) = choices.pick(&handshakes);
    let (checksum, sum) = choices.pick(&[
        ("\"CRC-8\"", Sum::Smbus),
        ("\"crc-8/maxim\"", Sum::Maxim),
        ("{ poly = 0x31, refin = true, refout = true }", Sum::Maxim),
        ("\"sum\"", Sum::Add),
        ("\"xor\"", Sum::Xor),
    ]);
    let (period_ms, transient_ms) = (1 + choices.below(60_000) as u32, choices.below(5001) as u64);
    let (timeout_ms, hold_ms) = (3 * period_ms + u32::from(choices.word()), 2 * transient_ms + 10);
    let (milliamps, offered_baud) = (1 + choices.below(10_000), 50 + choices.below(60_000) as u32);
    let name = format!("电池 {}", choices.text(20).replace('\'', ""));

    let style = choices.byte() % 3;
    let number = |hundredths: u16, unit: &str| match style {
        0 => format!("{}.{:02}", hundredths / 100, hundredths % 100),
        1 => (f64::from(hundredths) / 100.0).to_string(),
        _ => format!("\"{}.{:02} {unit}\"", hundredths / 100, hundredths % 100),
    };
    let volts = |voltage: Voltage| number(voltage.hundredths(), "V");
    let amps = |current: Current| number(current.hundredths(), "A");
    let degrees = |window: Window<Temperature>| format!("[{}, {}]", window.min.celsius(), window.max.celsius());
    let chemistries: Vec<_> = charger.chemistries().map(|chemistry| chemistry.code()).collect();
    let limits = charger.limits;
    let lines = [
        format!(
            "[battery] # 电池组\nname = '{name}'\nchemistry = \"{}\"",
            battery.chemistry.to_string().to_uppercase()
        ),
        format!("charge_voltage = {}", volts(battery.charge_voltage)),
        format!("max_charge_current = {}", amps(battery.max_charge_current)),
        format!("charge_temperature = {}", degrees(battery.charge_temperature)),
        format!("[charger]\nchemistries = {chemistries:?}\ntemperature = {}", degrees(limits.temperature)),
        format!("voltage = [{}, {}]", volts(limits.voltage.min), volts(limits.voltage.max)),
        format!("current = [{}, {}]", amps(limits.current.min), amps(limits.current.max)),
        format!("[link]\nperiod_ms = {period_ms}\ntimeout_ms = {timeout_ms}"),
        format!("checksum = {checksum}\nhandshake = \"{handshake}\""),
        format!("[negotiate]\nbaud = {{ flag = 0x0101, to = {offered_baud} }}"),
        format!("[test]\nhold_ms = {hold_ms}\ntransient_ms = {transient_ms}\nthreshold = {milliamps}e-3\n"),
    ];
    let text = lines.join("\n");

    let (protocol, profile) = load(&editor.save(&text)).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let (link, test) = (protocol.link, profile.test);
    assert_eq!((protocol.battery, protocol.charger, profile.name), (battery, charger, Some(name)), "{text}");
    assert_eq!((link.period_ms, link.timeout_ms, link.dialect.checksum()), (period_ms, timeout_ms, sum.in_product()));
    assert!(link.offers().map(|offer| offer.change).eq([Change::Baud(offered_baud)]), "{text}");
    assert_eq!([test.hold, test.transient], [hold_ms, transient_ms].map(Duration::from_millis));
    assert_eq!(test.amps, milliamps as f64 / 1000.0);
}
