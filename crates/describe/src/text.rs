//! Between the characters on the wire and the text or the decimal number that they spell.

use model::decimal::Decimal;
use model::error::{Error, Result};
use model::message::{Item, Latin1, Value};
use model::phrases::{excerpt, spaced_hex};

use super::Strictness;
use super::field::Amount;
use super::number::Number;
use super::warning::Warning;

/// With more digits, or more places after its scale, a value would not be exact.
pub const MAX_DIGITS: u8 = 18;

/// How a field of characters is written, apart from its size.
#[derive(Clone, Debug, Default)]
pub struct Spelling {
    /// Fills up a fixed size: behind text, and in front of a number.
    pub pad: u8,
    /// Its last character is sent first.
    pub is_reversed: bool,
    /// The scale, names and range of a decimal number.
    pub number: Option<Box<Number>>,
    /// The digits after the point with which a number is sent.
    pub places: u8,
}

pub fn find(bytes: &[u8], delimiter: &[u8]) -> Option<usize> {
    bytes.windows(delimiter.len()).position(|window| starts_with(window, delimiter))
}

/// Tags and delimiters are a few bytes, for which a call to `memcmp` costs more than a loop.
#[inline(always)]
pub fn starts_with(bytes: &[u8], start: &[u8]) -> bool {
    bytes.len() >= start.len() && bytes.iter().zip(start).all(|(one, other)| one == other)
}

impl Spelling {
    /// The characters in the field's bytes, without a delimiter or filling.
    fn characters<'a>(&self, size: &Amount, held: &'a [u8]) -> &'a [u8] {
        let is_text = |&byte: &u8| byte != self.pad;
        match size {
            Amount::Until(delimiter) => held.strip_suffix(&delimiter[..]).unwrap_or(held),
            Amount::Fixed(_) if self.number.is_some() && self.pad == b'0' => held,
            Amount::Fixed(_) if self.is_reversed || self.number.is_some() => {
                &held[held.iter().position(is_text).unwrap_or(held.len())..]
            }
            Amount::Fixed(_) => &held[..held.iter().rposition(is_text).map_or(0, |last| last + 1)],
            _ => held,
        }
    }

    /// What the field's bytes say, and what is odd about that.
    pub fn read<'a>(&'a self, size: &Amount, held: &'a [u8], has_unit: bool) -> (Item<'a>, Option<Warning>) {
        let bytes = self.characters(size, held);
        let Some(number) = &self.number else {
            return (Item::Text(Latin1 { bytes, is_reversed: self.is_reversed }), None);
        };
        let Some(written) = decimal(bytes).filter(|it| it.decimals + number.decimals <= MAX_DIGITS) else {
            // Dashes or blanks are the usual way to say that there is no value.
            return (Item::Null, bytes.iter().any(|byte| !b"- ".contains(byte)).then_some(Warning::UnknownCode));
        };
        let code = (written.decimals == 0).then_some(written.units as u64);
        if code.is_some_and(|code| number.null == Some(code) || number.name_of(code).is_some()) {
            return (number.item(written.units as u64, written.units), None);
        }
        let offset = i128::from(number.offset) * 10_i128.pow(written.decimals.into());
        let value = Decimal::new(written.units * i128::from(number.scale) + offset, number.decimals + written.decimals);
        let is_outside = number.range.is_some_and(|(low, high)| !(low..=high).contains(&value));
        let is_code = !number.names.is_empty() && !has_unit;
        (Item::Number(value), is_outside.then_some(Warning::OutOfRange).or(is_code.then_some(Warning::UnknownCode)))
    }

    /// The field's bytes for a value. Bytes are taken as they are on the wire.
    pub fn write(&self, size: &Amount, value: &Value, unit: &str, strictness: Strictness) -> Result<Vec<u8>> {
        let mut bytes = match (value, &self.number) {
            (Value::Bytes(bytes), _) => bytes.clone(),
            (Value::Null, Some(number)) if number.null.is_none() => b"-".into(),
            (_, Some(number)) => {
                let offset = number.offset.saturating_mul(10_i64.pow(self.places.into()));
                let finer = Number { offset, decimals: number.decimals + self.places, ..(**number).clone() };
                let written = Decimal::new(finer.whole(finer.raw(value, unit, strictness)?), self.places);
                written.to_string().into()
            }
            (Value::Text(_) | Value::Number(_), None) => {
                let text = if self.is_reversed { value.to_string().chars().rev().collect() } else { value.to_string() };
                let bytes = text.chars().map(|c| u8::try_from(c).ok()).collect::<Option<_>>();
                bytes.ok_or_else(|| Error::new("text holds one byte for each character", "use ASCII or Latin-1"))?
            }
            _ => return Err(Error::new(format!("`{}` does not fit", excerpt(&value.to_string())), "give hex or text")),
        };
        match size {
            Amount::Fixed(size) => {
                let at = match self.number {
                    Some(_) => usize::from(self.pad == b'0' && bytes.len() > 1 && bytes[0] == b'-'),
                    None if self.is_reversed => 0,
                    None => bytes.len(),
                };
                let pad = if self.number.is_some() && bytes == b"-" { b'-' } else { self.pad };
                bytes.splice(at..at, std::iter::repeat_n(pad, size.saturating_sub(bytes.len())));
            }
            Amount::Until(delimiter) => {
                if !matches!(value, Value::Bytes(_)) || !bytes.ends_with(delimiter) {
                    bytes.extend(delimiter);
                }
                if find(&bytes, delimiter) != Some(bytes.len() - delimiter.len()) {
                    let cause = format!("the value holds {}, which ends the field", spaced_hex(delimiter));
                    return Err(Error::new(cause, "leave it out"));
                }
            }
            _ => {}
        }
        Ok(bytes)
    }
}

/// Digits with perhaps a sign, a point and blanks around them.
fn decimal(bytes: &[u8]) -> Option<Decimal> {
    let text = str::from_utf8(bytes).ok()?.trim_matches(' ');
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    if !(1..=MAX_DIGITS.into()).contains(&(whole.len() + fraction.len())) {
        return None;
    }
    let append = |units: i64, digit: u8| digit.is_ascii_digit().then(|| 10 * units + i64::from(digit - b'0'));
    let units = whole.bytes().chain(fraction.bytes()).try_fold(0, append)?;
    Some(Decimal::new((if text.starts_with('-') { -units } else { units }).into(), fraction.len() as u8))
}
