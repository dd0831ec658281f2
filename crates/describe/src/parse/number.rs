//! The keys of a field that holds a number or a check.

use model::counting::Order;
use model::decimal::Decimal;
use model::document::{Node, Table};
use model::error::Result;
use model::phrases::excerpt;

use super::keys::{self, ORDERS, TYPES};
use crate::bits::Width;
use crate::check::Rule;
use crate::crc::{self, Crc, Parameters};
use crate::expression::{Formula, Input};
use crate::number::{Kind, Number};

pub const NUMBER_KEYS: &[&str] = &[
    "bits", "bcd", "sign", "scale", "offset", "names", "flags", "null", "range", "read", "write", "counts", "counter",
];
const SIMPLE_CHECKS: [&str; 4] = ["sum8", "sum16", "sum32", "xor8"];

pub fn is_little(table: &Table, by_default: bool) -> Result<bool> {
    Ok(table.read("order", |node| node.choice(ORDERS))?.map_or(by_default, |order| order == "little"))
}

/// The rule of a `check`, and its bits.
pub fn rule(node: Node) -> Result<(Rule, u8)> {
    let parameters = match node.as_text() {
        Some(name) => match &*crc::bare(name) {
            "sum" | "sum8" => return Ok((Rule::Sum, 8)),
            "sum16" => return Ok((Rule::Sum, 16)),
            "sum32" => return Ok((Rule::Sum, 32)),
            "xor" | "xor8" => return Ok((Rule::Xor, 8)),
            "crc" | "crc16" => {
                let hint = "name one: crc-16/modbus, crc-16/xmodem and crc-16/ccitt-false are the most common";
                return Err(node.fault(format!("`{}` could be any of many CRCs", excerpt(name)), hint));
            }
            _ => crc::by_name(name, &SIMPLE_CHECKS).map_err(|error| node.blame(error))?,
        },
        None => crc_parameters(&node.table(&keys::CRC)?)?,
    };
    Ok((Rule::Crc(Crc::new(parameters)), parameters.width.next_multiple_of(8)))
}

fn crc_parameters(table: &Table) -> Result<Parameters> {
    let width = table.need("width", "16")?.whole(1..=64)?;
    let word = |node: Node| node.whole(0..=Width { bits: width, is_little: false }.mask());
    let refin = table.flag("refin")?;
    Ok(Parameters {
        width,
        poly: word(table.need("poly", "0x1021")?)?,
        init: table.read("init", word)?.unwrap_or(0),
        refin,
        refout: table.read("refout", Node::flag)?.unwrap_or(refin),
        xorout: table.read("xorout", word)?.unwrap_or(0),
    })
}

/// `usual_bits` is the width where neither `type` nor `bits` gives one. A `read` or `write` may name `siblings`.
pub fn number(table: &Table, is_little: bool, usual_bits: u8, siblings: &[String]) -> Result<Number> {
    let named = table.read("type", |node| node.choice(TYPES))?.unwrap_or("u");
    let bits = table.read("bits", |node| node.whole(1..=64))?.or(named[1..].parse().ok()).unwrap_or(usual_bits);
    let kind = match (table.read("sign", |node| node.choice(&["twos-complement", "magnitude"]))?, &named[..1]) {
        (_, "f") => {
            table.refuse(
                &["bits", "bcd", "sign", "names", "flags", "read", "write", "counts", "counter"],
                "for a float",
            )?;
            Kind::Float
        }
        (_, "b") => {
            table.refuse(
                &["bcd", "sign", "scale", "offset", "flags", "read", "write", "counts", "counter"],
                "for a bool",
            )?;
            Kind::Bool
        }
        (_, "d") => {
            table.refuse(&["bits", "bcd", "sign", "flags", "read", "write", "counts", "counter"], "for a decimal")?;
            Kind::TwosComplement
        }
        (_, letter) if table.flag("bcd")? => {
            table.refuse(&["sign", "flags", "counter", "check", "formula"], "beside `bcd`")?;
            if letter != "u" || bits % 4 != 0 {
                return Err(table.fault("BCD has four bits for each digit, and no sign", "give it a type such as u16"));
            }
            Kind::Bcd
        }
        (Some("magnitude"), _) => Kind::SignAndMagnitude,
        (Some(_), _) | (None, "i") => Kind::TwosComplement,
        (None, _) => Kind::Unsigned,
    };
    let mut number = Number::new(Width { bits, is_little }, kind);
    scale(table, &mut number)?;
    let mask = number.width.mask();
    number.names = table.read("names", |node| names(node, mask))?.unwrap_or_default();
    if let Some(node) = table.get("flags") {
        table.refuse(&["names", "scale", "offset", "sign", "range", "read", "write"], "beside `flags`")?;
        number.flags = (0..bits).map(|bit| format!("bit{bit}")).collect();
        names(node, u64::from(bits) - 1)?.into_iter().for_each(|(bit, name)| number.flags[bit as usize] = name);
        refuse_twins(node, number.flags.iter())?;
    }
    number.null = table.read("null", |node| raw_whole(node, number.width))?;
    number.range = table.read("range", range)?;
    if table.get("read").or(table.get("write")).is_some() {
        let formula = |key, own: &str, example| {
            let node = table.need(key, example)?;
            let others = siblings
                .iter()
                .cloned()
                .zip((0..).map(Input::Field))
                .filter(|(name, _)| !name.is_empty() && name != own);
            Formula::compile(node.text()?, others.chain([(own.into(), Input::Own)]).collect())
                .map_err(|error| node.blame(error))
        };
        number.conversion =
            Some((formula("read", "raw", "\"raw - 40\"")?, formula("write", "value", "\"value + 40\"")?));
    }
    Ok(number)
}

/// A number as it is on the wire. A negative one is in two's complement.
pub fn raw_whole(node: Node, width: Width) -> Result<u64> {
    let mask = i128::from(width.mask());
    let lowest = if node.decimal()?.units < 0 { -mask / 2 - 1 } else { 0 };
    Ok(node.whole(lowest..=mask)? as u64 & width.mask())
}

fn scale(table: &Table, number: &mut Number) -> Result<()> {
    let scale = table.read("scale", Node::decimal)?.unwrap_or(Decimal::ONE);
    let offset = table.read("offset", Node::decimal)?.unwrap_or_default();
    number.decimals = scale.decimals.max(offset.decimals);
    let [scale, offset] =
        [scale, offset].map(|part| part.units_at(number.decimals).and_then(|units| units.try_into().ok()));
    let unusable =
        || table.fault("the scale is zero, or it or the offset has too many digits", "use at most 18 digits");
    (number.scale, number.offset) = scale.filter(|&scale| scale != 0).zip(offset).ok_or_else(unusable)?;
    Ok(())
}

fn range(node: Node) -> Result<(Decimal, Decimal)> {
    match node.list().into_iter().map(Node::decimal).collect::<Result<Vec<_>>>()?[..] {
        [low, high] if low <= high => Ok((low, high)),
        _ => Err(node.fault("a range needs two values, the lowest first", "write [lowest, highest]")),
    }
}

/// A table by number, or a list from 0 in which an empty name is a gap.
fn names(node: Node, highest: u64) -> Result<Vec<(u64, String)>> {
    let numbered: Vec<_> = match node.is_table() {
        true => node.entries()?.into_iter().map(|(key, name)| (key.to_owned(), name)).collect(),
        false => node.list().into_iter().enumerate().map(|(code, name)| (code.to_string(), name)).collect(),
    };
    let mut names = Vec::new();
    for (key, name) in numbered {
        let code =
            Decimal::parse(&key).and_then(|code| u64::try_from(code.units_at(0)?).ok()).filter(|&code| code <= highest);
        let wrong = || {
            name.fault(
                format!("`{}` does not fit this field", excerpt(&key)),
                format!("number them from 0 to {highest}"),
            )
        };
        names.push((code.ok_or_else(wrong)?, name.words()?));
    }
    names.retain(|(_, name)| !name.is_empty());
    names.order_by(Ord::cmp);
    if let Some(pair) = names.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        return Err(node.fault(format!("{} has two names", pair[0].0), "keep one"));
    }
    refuse_twins(node, names.iter().map(|(_, name)| name))?;
    Ok(names)
}

/// A name must lead back to its number, or a frame could not be encoded from its values.
fn refuse_twins<'a>(node: Node, mut names: impl Iterator<Item = &'a String>) -> Result<()> {
    let mut seen = std::collections::HashSet::new();
    match names.find(|name| !seen.insert(*name) || Decimal::parse(name).is_some()) {
        Some(name) => {
            Err(node.fault(format!("`{}` is a number, or names two of them", excerpt(name)), "give each its own name"))
        }
        None => Ok(()),
    }
}
