//! Packs, chargers and links of the fuzzer's choosing, within what a profile can say.

use protosniff_protocol::*;

use crate::choices::Choices;
use crate::reference::Sum;

pub fn link(choices: &mut Choices) -> LinkConfig {
    let periods = [200, 1, 20, 100, 333];
    let (period_ms, offered_ms) = (choices.pick(&periods), choices.pick(&periods));
    let mut link = LinkConfig::default();
    link.period_ms = period_ms;
    link.timeout_ms = period_ms.max(offered_ms) * choices.pick(&[5, 3, 4, 12]) + choices.pick(&[0, 1, 50]);
    link.dialect.set_checksum(choices.pick(&Sum::ALL).in_product());
    let checksum = choices.pick(&Sum::ALL).in_product();
    for (code, change) in
        (0x0145..).zip([Change::Baud(19_200), Change::PeriodMs(offered_ms), Change::Checksum(checksum)])
    {
        if choices.flag() {
            link.add_offer(Offer::new(Flag::from_code(code), choices.byte().into(), change)).unwrap();
        }
    }
    link
}

fn window<T: Ord>(choices: &mut Choices, end: usize, make: impl Fn(u16) -> T) -> Window<T> {
    let (a, b) = (choices.below(end) as u16, choices.below(end) as u16);
    Window::new(make(a.min(b)), make(a.max(b)))
}

pub fn charger(choices: &mut Choices) -> ChargerConfig {
    let chemistries = [choices.byte() % 8, choices.byte()].into_iter().filter_map(Chemistry::from_code);
    let voltage = window(choices, 30_000, Voltage::from_hundredths);
    let current = window(choices, 10_000, Current::from_hundredths);
    let temperature = window(choices, 201, |raw| Temperature::from_raw(raw as u8));
    ChargerConfig::new(chemistries, Limits::new(voltage, current, temperature))
}

/// A pack that `charger` suits.
pub fn pack_for(charger: &ChargerConfig) -> BatteryConfig {
    let (chemistry, limits) = (charger.chemistries().next().unwrap(), charger.limits);
    BatteryConfig::new(chemistry, limits.voltage.max, limits.current.max, limits.temperature)
}
