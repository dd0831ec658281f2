//! The six limits that a charger reports.

use crate::dialect::value_warnings;
use crate::{Current, Flag, Temperature, Voltage, Window};

/// What a charger can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The charge voltages it offers.
    pub voltage: Window<Voltage>,
    /// The currents it offers.
    pub current: Window<Current>,
    /// The pack temperatures at which it charges.
    pub temperature: Window<Temperature>,
}

impl Limits {
    /// The limits made of three windows.
    pub const fn new(voltage: Window<Voltage>, current: Window<Current>, temperature: Window<Temperature>) -> Self {
        Self { voltage, current, temperature }
    }

    /// The data word that answers a query for `flag`, if it is one of the six.
    pub fn word(&self, flag: Flag) -> Option<u16> {
        let window = self.words_of(flag)?;
        Some(if flag.code() % 2 == 1 { window.min } else { window.max })
    }

    /// Whether a set of `flag` to `data` lies inside the limits.
    pub fn allows(&self, flag: Flag, data: u16) -> bool {
        self.words_of(flag).is_some_and(|window| window.contains(data))
    }

    fn words_of(&self, flag: Flag) -> Option<Window<u16>> {
        let Self { voltage, current, temperature } = self;
        let (min, max) = match flag {
            Flag::MIN_VOLTAGE | Flag::MAX_VOLTAGE => (voltage.min.hundredths(), voltage.max.hundredths()),
            Flag::MIN_CURRENT | Flag::MAX_CURRENT => (current.min.hundredths(), current.max.hundredths()),
            Flag::MIN_TEMPERATURE | Flag::MAX_TEMPERATURE => {
                (temperature.min.raw().into(), temperature.max.raw().into())
            }
            _ => return None,
        };
        Some(Window::new(min, max))
    }
}

/// The answers heard so far, in the order of [`Flag::LIMITS`].
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Answers([Option<u16>; 6]);

impl Answers {
    /// A limit outside the ranges of Appendix A is no answer: `FFFF` must not read as 655 V.
    pub fn is_valid(flag: Flag, data: u16) -> bool {
        value_warnings(flag, data).doubts() == 0
    }

    pub fn get(&self, flag: Flag) -> Option<u16> {
        *self.0.get(usize::from(flag.code()).checked_sub(1)?)?
    }

    pub fn insert(&mut self, flag: Flag, data: u16) {
        if let Some(slot) = self.0.get_mut(usize::from(flag.code()).wrapping_sub(1)) {
            *slot = Some(data);
        }
    }

    pub fn complete(&self) -> Option<Limits> {
        let [min_v, max_v, min_i, max_i, min_t, max_t] = self.0;
        let temperature = |word: u16| u8::try_from(word).ok().map(Temperature::from_raw);
        Some(Limits::new(
            Window::new(Voltage::from_hundredths(min_v?), Voltage::from_hundredths(max_v?)),
            Window::new(Current::from_hundredths(min_i?), Current::from_hundredths(max_i?)),
            Window::new(temperature(min_t?)?, temperature(max_t?)?),
        ))
    }
}
