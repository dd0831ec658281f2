//! Plain numbers from C become the codec's quantities, or are refused.

use protosniff_protocol::{Chemistry, Current, Temperature, Voltage, Window};

use crate::status::*;

pub(crate) fn chemistry(code: u8) -> Result<Chemistry> {
    Chemistry::from_code(code).ok_or(PROTOSNIFF_ERROR_VALUE)
}

pub(crate) fn voltage(centivolts: u16) -> Result<Voltage> {
    require(centivolts <= Voltage::MAX.hundredths(), PROTOSNIFF_ERROR_VALUE)?;
    Ok(Voltage::from_hundredths(centivolts))
}

pub(crate) fn current(centiamps: u16) -> Result<Current> {
    require(centiamps <= Current::MAX.hundredths(), PROTOSNIFF_ERROR_VALUE)?;
    Ok(Current::from_hundredths(centiamps))
}

pub(crate) fn temperature(celsius: i16) -> Result<Temperature> {
    let temperature = Temperature::saturating_from_celsius(celsius);
    require(temperature.celsius() == celsius, PROTOSNIFF_ERROR_VALUE)?;
    Ok(temperature)
}

pub(crate) fn window<T: PartialOrd>(min: T, max: T) -> Result<Window<T>> {
    require(min <= max, PROTOSNIFF_ERROR_VALUE)?;
    Ok(Window::new(min, max))
}
