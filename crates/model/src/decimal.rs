//! Exact decimal numbers: 584 at a scale of 0.1 is 58.4, never 58.400000000000006.

use std::cmp::Ordering;
use std::fmt;
use std::time::Duration;

/// Enough for a scale of 2 to the minus 18, and small enough that a 64-bit word times a scale fits.
const MAX_DECIMALS: u8 = 18;

/// `units` in steps of 10 to the minus `decimals`. Numbers compare by value, so 3.0 equals 3.
#[derive(Clone, Copy, Debug, Default)]
pub struct Decimal {
    pub units: i128,
    pub decimals: u8,
}

impl Decimal {
    pub const ONE: Self = Self::new(1, 0);

    pub const fn new(units: i128, decimals: u8) -> Self {
        Self { units, decimals }
    }

    /// To the nearest microsecond.
    pub fn seconds(time: Duration) -> Self {
        Self::new(i128::from(time.as_secs()) * 1_000_000 + i128::from((time.subsec_nanos() + 500) / 1000), 6)
    }

    /// Reads `58.4`, `-3`, `1e-3` or `0x1F`.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_ascii_lowercase();
        let (sign, digits) = match text.strip_prefix('-') {
            Some(digits) => (-1, digits),
            None => (1, text.strip_prefix('+').unwrap_or(&text)),
        };
        if let Some(hex) = digits.strip_prefix("0x") {
            return Some(Self::new(sign * i128::from(u64::from_str_radix(hex, 16).ok()?), 0));
        }
        let (mantissa, exponent) = digits.split_once('e').unwrap_or((digits, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let all = format!("{whole}{fraction}");
        if all.len() > 30 || !all.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let decimals = fraction.len() as i32 - i32::from(exponent.parse::<i8>().ok()?);
        let units = all.parse::<i128>().ok()?.checked_mul(10_i128.checked_pow((-decimals).max(0) as u32)?)?;
        (decimals <= MAX_DECIMALS.into()).then(|| Self::new(sign * units, decimals.max(0) as u8))
    }

    /// The shortest decimal that reads back as `number`, rounded where that is too long.
    pub fn from_f64(number: f64) -> Option<Self> {
        Self::parse(&number.to_string()).or_else(|| Self::parse(&format!("{number:.12}")))
    }

    pub fn to_f64(self) -> f64 {
        self.units as f64 / 10_f64.powi(self.decimals.into())
    }

    /// The same number in steps of 10 to the minus `decimals`, if it is a whole number of them.
    pub fn units_at(self, decimals: u8) -> Option<i128> {
        let factor = 10_i128.checked_pow(decimals.abs_diff(self.decimals).into())?;
        if decimals >= self.decimals {
            self.units.checked_mul(factor)
        } else {
            (self.units % factor == 0).then_some(self.units / factor)
        }
    }
}

impl<T: Into<i128>> From<T> for Decimal {
    fn from(whole: T) -> Self {
        Self::new(whole.into(), 0)
    }
}

impl Ord for Decimal {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        if self.decimals == other.decimals {
            return self.units.cmp(&other.units);
        }
        let decimals = self.decimals.max(other.decimals);
        match (self.units_at(decimals), other.units_at(decimals)) {
            (Some(ours), Some(theirs)) => ours.cmp(&theirs),
            _ => self.to_f64().total_cmp(&other.to_f64()),
        }
    }
}

impl PartialOrd for Decimal {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Decimal {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Decimal {}

/// With every decimal place of its scale: `58.40`.
impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (magnitude, one) = (self.units.unsigned_abs(), 10_u128.pow(self.decimals.into()));
        write!(f, "{}{}", if self.units < 0 { "-" } else { "" }, magnitude / one)?;
        match usize::from(self.decimals) {
            0 => Ok(()),
            width => write!(f, ".{:0width$}", magnitude % one),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_read_exactly() {
        for (text, shown) in [("58.40", "58.40"), ("-.5", "-0.5"), ("1e-3", "0.001"), ("2E2", "200"), ("-0x1F", "-31")]
        {
            assert_eq!(Decimal::parse(text).unwrap().to_string(), shown);
        }
        for text in ["", ".", "1,5", "--1", "1e", "nan", "1e-19", "1e100", "0x"] {
            assert_eq!(Decimal::parse(text), None, "{text}");
        }
        assert_eq!(Decimal::from_f64(16.06), Some(Decimal::new(1606, 2)));
        assert!(Decimal::new(30, 1) == Decimal::from(3) && Decimal::new(299, 2) < Decimal::from(3));
    }
}
