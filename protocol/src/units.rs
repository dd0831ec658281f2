//! Exact integer quantities. A float would turn 16.06 V into 1605 hundredths.

use core::fmt;
use core::str::FromStr;

use nom::bytes::complete::tag;
use nom::character::complete::{digit0, u32 as whole_number};
use nom::combinator::{all_consuming, opt};
use nom::sequence::preceded;
use nom::{IResult, Parser};

/// Why text is not a quantity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum QuantityError {
    /// It is not a decimal number.
    NotANumber,
    /// It has finer steps than the wire carries.
    TooPrecise,
    /// It lies outside the range of Appendix A.
    OutOfRange,
}

impl fmt::Display for QuantityError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotANumber => "is not a number",
            Self::TooPrecise => "has finer steps than the wire carries",
            Self::OutOfRange => "is out of range",
        })
    }
}

impl core::error::Error for QuantityError {}

fn parse_hundredths(text: &str) -> Result<i64, QuantityError> {
    let sign = opt(tag("-").or(tag("+")));
    let parsed: IResult<_, _, ()> = all_consuming((sign, whole_number, opt(preceded(tag("."), digit0)))).parse(text);
    let (_, (sign, whole, fraction)) = parsed.map_err(|_| QuantityError::NotANumber)?;
    let mut digits = fraction.unwrap_or("").bytes().map(|digit| i64::from(digit - b'0'));
    let cents = digits.next().unwrap_or(0) * 10 + digits.next().unwrap_or(0);
    if digits.any(|digit| digit != 0) {
        return Err(QuantityError::TooPrecise);
    }
    let magnitude = i64::from(whole) * 100 + cents;
    Ok(if sign == Some("-") { -magnitude } else { magnitude })
}

macro_rules! hundredths {
    ($(#[$doc:meta])* $name:ident, $unit:literal, $max:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u16);

        impl $name {
            /// The highest value that Appendix A allows.
            pub const MAX: Self = Self($max);

            /// Wraps a word from the wire. Values above [`Self::MAX`] are kept.
            #[inline]
            pub const fn from_hundredths(hundredths: u16) -> Self {
                Self(hundredths)
            }

            /// The word on the wire.
            #[inline]
            pub const fn hundredths(self) -> u16 {
                self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}.{:02} {}", self.0 / 100, self.0 % 100, $unit)
            }
        }

        impl FromStr for $name {
            type Err = QuantityError;

            fn from_str(text: &str) -> Result<Self, QuantityError> {
                u16::try_from(parse_hundredths(text)?)
                    .ok()
                    .filter(|&word| word <= $max)
                    .map(Self)
                    .ok_or(QuantityError::OutOfRange)
            }
        }
    };
}

hundredths!(
    /// Hundredths of a volt.
    Voltage, "V", 29_999
);
hundredths!(
    /// Hundredths of an ampere.
    Current, "A", 9_999
);

/// Whole degrees Celsius, carried on the wire as °C + 50.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Temperature(u8);

impl Temperature {
    /// -50 °C.
    pub const MIN: Self = Self(0);
    /// 150 °C, the limit in A.1.6.
    pub const MAX: Self = Self(200);
    /// 100 °C, the limit in A.2 e).
    pub(crate) const DISPUTED_ABOVE: Self = Self(150);

    /// The temperature nearest to `celsius` between [`Self::MIN`] and [`Self::MAX`].
    pub const fn saturating_from_celsius(celsius: i16) -> Self {
        match celsius {
            ..-50 => Self::MIN,
            151.. => Self::MAX,
            _ => Self((celsius + 50) as u8),
        }
    }

    /// Wraps a byte from the wire. Values above [`Self::MAX`] are kept.
    #[inline]
    pub const fn from_raw(raw: u8) -> Self {
        Self(raw)
    }

    /// The byte on the wire.
    #[inline]
    pub const fn raw(self) -> u8 {
        self.0
    }

    /// Degrees Celsius.
    #[inline]
    pub const fn celsius(self) -> i16 {
        self.0 as i16 - 50
    }
}

impl fmt::Display for Temperature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} °C", self.celsius())
    }
}

impl FromStr for Temperature {
    type Err = QuantityError;

    fn from_str(text: &str) -> Result<Self, QuantityError> {
        match parse_hundredths(text)? {
            hundredths if hundredths % 100 != 0 => Err(QuantityError::TooPrecise),
            hundredths @ -5_000..=15_000 => Ok(Self((hundredths / 100 + 50) as u8)),
            _ => Err(QuantityError::OutOfRange),
        }
    }
}

/// A range that includes both ends. One whose `min` is above its `max` holds nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Window<T> {
    /// The lowest value inside.
    pub min: T,
    /// The highest value inside.
    pub max: T,
}

impl<T: PartialOrd> Window<T> {
    /// The window from `min` to `max`.
    pub const fn new(min: T, max: T) -> Self {
        Self { min, max }
    }

    /// Whether `value` lies inside.
    pub fn contains(&self, value: T) -> bool {
        self.min <= value && value <= self.max
    }
}

impl<T: fmt::Display> fmt::Display for Window<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} to {}", self.min, self.max)
    }
}
