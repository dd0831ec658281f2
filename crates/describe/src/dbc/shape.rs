//! A signal's type and scale, as those of a description's field.

use model::counting::Order;
use model::decimal::Decimal;
use model::error::{Error, Result};

use super::Signal;
use crate::bits::Width;
use crate::field::{Amount, Shape};
use crate::number::{Kind, Number};

pub fn shape(signal: &Signal) -> Result<Shape> {
    let bits = signal.bits;
    let kind = match bits {
        32 | 64 if signal.is_float => Kind::Float,
        _ if signal.is_float => return Err(Error::new(format!("a float cannot have {bits} bits"), "give it 32 or 64")),
        ..=64 if signal.is_signed => Kind::TwosComplement,
        ..=64 => Kind::Unsigned,
        _ if (bits | signal.start_bit).is_multiple_of(8) => return Ok(Shape::Bytes(Amount::Fixed(bits / 8))),
        _ => return Err(Error::new("it has over 64 bits, and is not whole bytes", "split it")),
    };
    let mut number = Number::new(Width { bits: bits as u8, is_little: signal.is_little }, kind);
    (number.scale, number.offset, number.decimals) = scaling(signal.scale, signal.offset)
        .ok_or_else(|| Error::new("its factor or offset is too large or too small", "use at most 18 digits"))?;
    let mask = number.width.mask();
    let fits =
        |(raw, _): &&(i128, String)| kind != Kind::Float && (-i128::from(mask / 2) - 1..=mask.into()).contains(raw);
    // Of two names for one number, the later counts.
    number.names =
        signal.names.iter().filter(fits).rev().map(|(raw, name)| (*raw as u64 & mask, name.clone())).collect();
    number.names.order_by_key(|(raw, _)| *raw);
    number.names.dedup_by_key(|(raw, _)| *raw);
    let (low, high) = signal.range;
    number.range = Decimal::from_f64(low).zip(Decimal::from_f64(high)).filter(|_| low < high);
    Ok(Shape::Number(Box::new(number)))
}

/// Both as whole numbers of one decimal step. Editors write 1/255 with more digits than fit, and the last are dropped.
fn scaling(scale: f64, offset: f64) -> Option<(i64, i64, u8)> {
    let exact = |number: f64| Decimal::parse(&number.to_string()).or_else(|| Decimal::parse(&format!("{number:.18}")));
    let parts = [exact(scale)?, exact(offset)?];
    (0..=parts[0].decimals.max(parts[1].decimals)).rev().find_map(|decimals| {
        let [units, offset] = parts.map(|part| {
            let rounded = || (part.to_f64() * 10_f64.powi(decimals.into())).round() as i128;
            i64::try_from(part.units_at(decimals).unwrap_or_else(rounded)).ok()
        });
        Some((units.filter(|&units| units != 0 || scale == 0.0)?, offset?, decimals))
    })
}
